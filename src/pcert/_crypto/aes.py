"""AES-128, as IEEE 1609.2 uses it: CCM for data, and bare blocks for deriving values."""

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESCCM

from pcert._errors import DecryptionError, InvalidKeyError

KEY_SIZE = 16
NONCE_SIZE = 12
_ECB = modes.ECB()


def xor(first: bytes, second: bytes) -> bytes:
    return (int.from_bytes(first) ^ int.from_bytes(second)).to_bytes(len(first))


def davies_meyer(key: bytes, blocks: bytes) -> bytes:
    """AES(key, block) XOR block, for any number of blocks in one call."""
    return xor(Cipher(algorithms.AES(checked_key(key)), _ECB).encryptor().update(blocks), blocks)


def ccm_encrypt(key: bytes, nonce: bytes, plaintext: bytes) -> bytes:
    return AESCCM(checked_key(key)).encrypt(nonce, plaintext, None)


def ccm_decrypt(key: bytes, nonce: bytes, ciphertext: bytes) -> bytes:
    try:
        return AESCCM(checked_key(key)).decrypt(nonce, ciphertext, None)
    except InvalidTag:
        raise DecryptionError("the AES-CCM tag is wrong: altered, or another key") from None


def checked_key(key: bytes) -> bytes:
    if len(key) != KEY_SIZE:
        raise InvalidKeyError(f"an AES-128 key has {KEY_SIZE} bytes, not {len(key)}")
    return key
