"""The one signature scheme of 1609.2: it signs H(data) ‖ H(signer's certificate)."""

from typing import Any

from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from pcert._crypto import ecdsa
from pcert._crypto.curves import Curve, curve_of
from pcert._crypto.hashing import ALGORITHMS, digest
from pcert._crypto.randomness import Randomness
from pcert._dot2 import canonical, keys
from pcert._dot2.keys import VERIFICATION_CURVES, PrivateKey, PublicKey, algorithm_name
from pcert._oer.schema import Value
from pcert._typed.structure import Structure, to_value
from pcert.butterfly import rsa

RSA_SIGNATURE = "rsaSignature"
SUPPORTED = frozenset({RSA_SIGNATURE, *(f"{name}Signature" for name in VERIFICATION_CURVES)})


class Signature(Structure):
    """A signature of any algorithm, as it was sent."""

    @property
    def algorithm(self) -> str:
        """The ASN.1 name of the alternative, such as `ecdsaNistP256Signature`."""
        return str(self._value[0])


def signing_input(hash_name: str, data: bytes, signer: bytes) -> bytes:
    """`signer` is the whole canonical certificate, or empty for a self-signature."""
    return digest(hash_name, data) + digest(hash_name, signer)


def signature_name(key: PublicKey) -> str:
    """The alternative of Signature that goes with the key."""
    return RSA_SIGNATURE if isinstance(key, rsa.PublicKey) else _name_on(curve_of(key))


def _name_on(curve: Curve) -> str:
    return algorithm_name(VERIFICATION_CURVES, curve, "signs") + "Signature"


class SigningKey:
    """A private key, with all that its signatures have in common."""

    def __init__(self, key: PrivateKey, signer: bytes) -> None:
        self._key, self.hash_name = key, keys.hash_name(key)
        self._curve = None if isinstance(key, RSAPrivateKey) else curve_of(key)
        self._algorithm = _name_on(self._curve) if self._curve else RSA_SIGNATURE
        self._hashed = digest(self.hash_name, signer)

    def sign(self, data: bytes, randomness: Randomness) -> Value:
        key: Any = self._key  # an RSA key exactly if it has no curve
        message = digest(self.hash_name, data) + self._hashed
        if self._curve is None:
            return self._algorithm, key.sign(message, padding.PKCS1v15(), ALGORITHMS["sha256"])
        (r, s), size = ecdsa.sign(key, message, self.hash_name, randomness), self._curve.size
        return self._algorithm, {"rSig": ("x-only", r.to_bytes(size)), "sSig": s.to_bytes(size)}


def sign(key: PrivateKey, data: bytes, signer: bytes, randomness: Randomness) -> Value:
    return SigningKey(key, signer).sign(data, randomness)


def holds(key: PublicKey, signature: Signature, message: bytes, hash_name: str) -> bool:
    """The arithmetic alone. Whether the signature names the right algorithm is for the caller."""
    algorithm, content = canonical.signature(to_value(signature))
    if isinstance(key, rsa.PublicKey):
        usable = algorithm == RSA_SIGNATURE and hash_name == "sha256"
        return usable and rsa.signature_holds(key, content, message)
    if not algorithm.startswith("ecdsa") or content["rSig"][0] == "fill":
        return False
    r = int.from_bytes(content["rSig"][1])
    return ecdsa.holds(key, r, int.from_bytes(content["sSig"]), message, hash_name)


def nonce_part(signature: Signature) -> bytes | None:
    """The r of an ECDSA signature, which is the same wherever the nonce was."""
    algorithm, content = canonical.signature(to_value(signature))
    return content["rSig"][1] if algorithm.startswith("ecdsa") else None
