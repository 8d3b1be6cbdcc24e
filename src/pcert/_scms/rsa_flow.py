"""How α and β travel: α′ opens with the RA's key alone, and β′ with the ACA's."""

from pcert._crypto.randomness import Randomness
from pcert._dot2.certificate import Certificate
from pcert._dot2.encryption import decrypt, encrypt
from pcert._dot2.keys import PrivateKey, number_bytes
from pcert._dot2.recipients import Recipient
from pcert._errors import RefusedError
from pcert._limits import MAX_RSA_BITS, MIN_RSA_BITS
from pcert.butterfly import rsa

_MULTIPLIER_SIZE = 16


def seal_expansion(number: int, holder: Certificate, randomness: Randomness) -> bytes:
    recipient = Recipient.from_certificate(holder)
    return encrypt(number_bytes(number), [recipient], randomness=randomness)


def open_expansion(
    sealed: bytes, key: rsa.PublicKey, decryption: tuple[Recipient, PrivateKey]
) -> int:
    bits = key.modulus.bit_length()
    if not MIN_RSA_BITS <= bits <= MAX_RSA_BITS:
        detail = f"the modulus has {bits} bits, not {MIN_RSA_BITS} to {MAX_RSA_BITS}"
        raise RefusedError("rsa-size", detail)
    number = int.from_bytes(decrypt(sealed, *decryption))
    # Only the device can tell a multiple of φ. The bounds keep J and H within their fields.
    if not bits <= number.bit_length() <= 2 * bits + 64 or number % 2:
        raise RefusedError("rsa-size", "the expansion value cannot be a small multiple of φ")
    if key.exponent.bit_length() > 2 * bits + 256:
        raise RefusedError("rsa-size", "the exponent is more than twice as long as the modulus")
    return number


def multipliers(count: int, randomness: Randomness) -> list[int]:
    return [int.from_bytes(randomness.octets(_MULTIPLIER_SIZE)) for _ in range(count)]
