"""The one signature scheme of 1609.2: it signs H(data) ‖ H(signer's certificate)."""

from cryptography.hazmat.primitives.asymmetric import ec, padding

from pcert._crypto import ecdsa
from pcert._crypto.curves import curve_of
from pcert._crypto.hashing import ALGORITHMS, digest
from pcert._crypto.randomness import Randomness
from pcert._dot2 import canonical
from pcert._dot2.keys import VERIFICATION_CURVES, PrivateKey, PublicKey, algorithm_name
from pcert._oer.schema import Value
from pcert._typed import Structure, to_value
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
    if isinstance(key, rsa.PublicKey):
        return RSA_SIGNATURE
    return algorithm_name(VERIFICATION_CURVES, curve_of(key), "signs") + "Signature"


def sign(key: PrivateKey, data: bytes, signer: bytes, randomness: Randomness) -> Value:
    if not isinstance(key, ec.EllipticCurvePrivateKey):
        message = signing_input("sha256", data, signer)
        return RSA_SIGNATURE, key.sign(message, padding.PKCS1v15(), ALGORITHMS["sha256"])
    curve = curve_of(key)
    hash_name, size = curve.hash_name, curve.size
    name = algorithm_name(VERIFICATION_CURVES, curve, "signs") + "Signature"
    r, s = ecdsa.sign(key, signing_input(hash_name, data, signer), hash_name, randomness)
    return name, {"rSig": ("x-only", r.to_bytes(size)), "sSig": s.to_bytes(size)}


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
