"""ECIES as IEEE 1609.2 profiles it: it wraps one AES key, bound to the recipient by P1."""

from cryptography.hazmat.primitives import constant_time, hashes, hmac
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.kdf.x963kdf import X963KDF

from pcert._crypto.aes import KEY_SIZE, xor
from pcert._errors import DecryptionError

_SHA256 = hashes.SHA256()
_ECDH = ec.ECDH()
_MAC_KEY_SIZE = 32
_TAG_SIZE = 16


def kdf2(secret: bytes, parameter: bytes, size: int) -> bytes:
    return X963KDF(_SHA256, size, parameter).derive(secret)


def mac1(key: bytes, message: bytes) -> bytes:
    state = hmac.HMAC(key, _SHA256)
    state.update(message)
    return state.finalize()[:_TAG_SIZE]


def agree(
    own: ec.EllipticCurvePrivateKey, other: ec.EllipticCurvePublicKey, parameter: bytes, size: int
) -> bytes:
    if own.curve.name != other.curve.name:
        raise DecryptionError(f"one key is on {own.curve.name}, the other on {other.curve.name}")
    return kdf2(own.exchange(_ECDH, other), parameter, size)


def wrap(
    key: bytes,
    recipient: ec.EllipticCurvePublicKey,
    p1: bytes,
    ephemeral: ec.EllipticCurvePrivateKey,
) -> tuple[bytes, bytes]:
    """Returns c and t. The public half of `ephemeral` is v."""
    derived = agree(ephemeral, recipient, p1, KEY_SIZE + _MAC_KEY_SIZE)
    c = xor(key, derived[:KEY_SIZE])
    return c, mac1(derived[KEY_SIZE:], c)


def unwrap(
    v: ec.EllipticCurvePublicKey,
    c: bytes,
    t: bytes,
    recipient: ec.EllipticCurvePrivateKey,
    p1: bytes,
) -> bytes:
    derived = agree(recipient, v, p1, KEY_SIZE + _MAC_KEY_SIZE)
    if not constant_time.bytes_eq(mac1(derived[KEY_SIZE:], c), t):
        raise DecryptionError("the ECIES tag is wrong: altered, or for another key")
    return xor(c, derived[:KEY_SIZE])
