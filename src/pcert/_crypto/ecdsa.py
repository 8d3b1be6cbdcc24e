"""ECDSA with the signature as two integers."""

from functools import cache

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec, utils

from pcert._crypto.hashing import ALGORITHMS
from pcert._crypto.randomness import Randomness


@cache
def _scheme(hash_name: str, deterministic: bool) -> ec.ECDSA:
    return ec.ECDSA(ALGORITHMS[hash_name], deterministic_signing=deterministic)


def sign(
    key: ec.EllipticCurvePrivateKey, message: bytes, hash_name: str, randomness: Randomness
) -> tuple[int, int]:
    scheme = _scheme(hash_name, randomness.deterministic_signatures)
    return utils.decode_dss_signature(key.sign(message, scheme))


def holds(key: ec.EllipticCurvePublicKey, r: int, s: int, message: bytes, hash_name: str) -> bool:
    try:
        key.verify(utils.encode_dss_signature(r, s), message, _scheme(hash_name, False))
    except InvalidSignature:
        return False
    return True
