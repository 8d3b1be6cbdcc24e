"""The public half of RFC 8017's paddings, with SHA-256.

`cryptography` has both, but refuses a key whose exponent exceeds its modulus, as H does.
"""

from pcert._crypto.aes import xor
from pcert._crypto.hashing import sha256
from pcert._errors import ParameterError

HASH_SIZE = 32
_SHA256_DIGEST_INFO = bytes.fromhex("3031300d060960864801650304020105000420")


def oaep(message: bytes, label: bytes, seed: bytes, size: int) -> bytes:
    room = size - 2 * HASH_SIZE - 2
    if len(message) > room:
        raise ParameterError(f"OAEP under this key holds {room} bytes, not {len(message)}")
    block = sha256(label) + bytes(room - len(message)) + b"\x01" + message
    masked_block = xor(block, _mgf1(seed, len(block)))
    return b"\x00" + xor(seed, _mgf1(masked_block, HASH_SIZE)) + masked_block


def pkcs1_v15(message: bytes, size: int) -> bytes:
    digest_info = _SHA256_DIGEST_INFO + sha256(message)
    return b"\x00\x01" + b"\xff" * (size - len(digest_info) - 3) + b"\x00" + digest_info


def _mgf1(seed: bytes, size: int) -> bytes:
    blocks = (sha256(seed + counter.to_bytes(4)) for counter in range(-(-size // HASH_SIZE)))
    return b"".join(blocks)[:size]
