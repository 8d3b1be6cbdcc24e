"""An example for `pcert vectors run -- python harness.py`. It computes ECIES alone."""

import hmac
import json
import sys

from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.x963kdf import X963KDF

CURVES = {"P-256": ec.SECP256R1(), "brainpoolP256r1": ec.BrainpoolP256R1()}


def private_key(fields):
    return ec.derive_private_key(int(fields["scalar"], 16), CURVES[fields["curve"]])


def ecies(given):
    key, p1, nonce, text = (bytes.fromhex(given[f]) for f in ("aesKey", "p1", "nonce", "plaintext"))
    recipient = private_key(given["recipient"]).public_key()
    secret = private_key(given["ephemeral"]).exchange(ec.ECDH(), recipient)
    derived = X963KDF(SHA256(), 48, p1).derive(secret)
    c = bytes(a ^ b for a, b in zip(key, derived[:16], strict=True))
    t = hmac.digest(derived[16:], c, "sha256")[:16]
    return {"c": c.hex(), "t": t.hex(), "ciphertext": AESCCM(key).encrypt(nonce, text, None).hex()}


for line in sys.stdin:
    case = json.loads(line)
    answer = {"output": ecies(case["input"])} if case["kind"] == "ecies" else {"skip": "not ECIES"}
    print(json.dumps(answer), flush=True)
