"""Butterfly keys on RSA, as Abel C. H. Chen proposed them. **This scheme is broken.**

    device  N = ρζ, s·S ≡ 1 (mod φ), α = g·h·φ, β = v·h·φ    generate_caterpillar
    RA      J = S + r·α, for a random r                      cocoon_keys
    ACA     H = J + o·β, for a random o                      butterfly_keys
    device  s, unchanged, for every H                        Caterpillar.private_key

It protects neither the key nor privacy. Any multiple of φ factors N: the RA has α, the ACA has β,
and anyone who sees two certificates has H₁ − H₂. Every certificate also shows the same N. The
scheme is here for study and for comparison only.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import gcd, lcm

from cryptography.hazmat.primitives.asymmetric import rsa

from pcert._arguments import checked
from pcert._crypto import rsa_padding
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._errors import InvalidKeyError, ParameterError
from pcert._limits import MAX_RSA_BITS, MIN_RSA_BITS

__all__ = [
    "Caterpillar",
    "PublicKey",
    "butterfly_keys",
    "caterpillar_from_primes",
    "cocoon_keys",
    "encrypt",
    "generate_caterpillar",
    "signature_holds",
    "textbook_power",
    "unsafe_small_caterpillar",
    "works_with",
]

_MULTIPLIER_SIZE = 16
_EXPONENT = 65537


class PublicKey:
    """N with S, J or H. `cryptography` cannot hold the last two, which are larger than N."""

    __slots__ = ("_exponent", "_modulus")

    def __init__(self, modulus: int, exponent: int) -> None:
        self._modulus = modulus
        self._exponent = exponent  # an expansion leaves it as GMP made it

    @property
    def modulus(self) -> int:
        """N, which all keys of one caterpillar share."""
        return self._modulus

    @property
    def exponent(self) -> int:
        """S, J or H."""
        return int(self._exponent)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PublicKey):
            return NotImplemented
        return (self._modulus, self._exponent) == (other._modulus, other._exponent)

    def __hash__(self) -> int:
        return hash((self._modulus, self.exponent))

    def __repr__(self) -> str:
        sizes = self._modulus.bit_length(), self._exponent.bit_length()
        return "<RSA public key: {}-bit modulus, {}-bit exponent>".format(*sizes)


@checked
@dataclass(frozen=True)
class Caterpillar:
    """What the device keeps. α goes to the RA and β to the ACA, though each reveals s."""

    public: PublicKey
    rho: int = field(repr=False)
    zeta: int = field(repr=False)
    s: int = field(repr=False)
    alpha: int = field(repr=False)
    beta: int = field(repr=False)

    def private_key(self) -> rsa.RSAPrivateKey:
        """s as an ordinary key, which signs and decrypts for every H."""
        p, q, d = self.rho, self.zeta, self.s
        _check_size(self.public.modulus.bit_length())
        public = rsa.RSAPublicNumbers(self.public.exponent, self.public.modulus)
        crt = rsa.rsa_crt_dmp1(d, p), rsa.rsa_crt_dmq1(d, q), rsa.rsa_crt_iqmp(p, q)
        # The primes were tested when the caterpillar was made; a second test takes seconds.
        numbers = rsa.RSAPrivateNumbers(p, q, d, *crt, public)
        return numbers.private_key(unsafe_skip_rsa_key_validation=True)


@checked
def generate_caterpillar(bits: int = 3072) -> Caterpillar:
    """The device's step. As in the paper's example, g, h and v are as long as ρ and ζ."""
    _check_size(bits)
    if bits % 8:
        raise ParameterError(f"the RSA size must be a multiple of 8 bits, not {bits}")
    numbers = rsa.generate_private_key(_EXPONENT, bits).private_numbers()
    g, h, v = (_random_prime(bits // 2) for _ in range(3))
    return _assemble(numbers.p, numbers.q, g, h, v, _EXPONENT)


@checked
def caterpillar_from_primes(
    rho: int, zeta: int, g: int, h: int, v: int, exponent: int = _EXPONENT
) -> Caterpillar:
    """The device's step, with primes that were made earlier."""
    _check_size((rho * zeta).bit_length())
    return unsafe_small_caterpillar(rho, zeta, g, h, v, exponent)


@checked
def unsafe_small_caterpillar(
    rho: int, zeta: int, g: int, h: int, v: int, exponent: int
) -> Caterpillar:
    """Like `caterpillar_from_primes`, at any size. It exists for the paper's 10-bit example."""
    import gmpy2  # here and below, since it is slow to import and `decode` needs only `PublicKey`

    if rho == zeta or not all(gmpy2.is_prime(number, 1) for number in (rho, zeta, g, h, v)):
        raise ParameterError("ρ, ζ, g, h and v must be prime, and ρ must differ from ζ")
    return _assemble(rho, zeta, g, h, v, exponent)


@checked
def cocoon_keys(
    caterpillar: PublicKey, alpha: int, count: int, *, r: Sequence[int] | None = None
) -> list[PublicKey]:
    """The RA's step: `count` keys J = S + r·α. Each r is 128 random bits, unless given."""
    import gmpy2

    modulus, exponent, step = (
        caterpillar._modulus,
        gmpy2.mpz(caterpillar._exponent),
        gmpy2.mpz(alpha),
    )
    return [PublicKey(modulus, exponent + factor * step) for factor in _multipliers(count, r)]


@checked
def butterfly_keys(
    cocoons: Sequence[PublicKey], beta: int, *, o: Sequence[int] | None = None
) -> list[PublicKey]:
    """The ACA's step: H = J + o·β for each J. Each o is 128 random bits, unless given."""
    import gmpy2

    step = gmpy2.mpz(beta)
    pairs = zip(cocoons, _multipliers(len(cocoons), o), strict=True)
    return [PublicKey(key._modulus, key._exponent + factor * step) for key, factor in pairs]


@checked
def works_with(public: PublicKey, key: rsa.RSAPrivateKey) -> bool:
    """The device's check: s undoes H for every message exactly when s·H ≡ 1 (mod λ(N))."""
    numbers = key.private_numbers()
    undoes = numbers.d * public.exponent % lcm(numbers.p - 1, numbers.q - 1) == 1
    return undoes and public.modulus == numbers.public_numbers.n


@checked
def encrypt(
    public: PublicKey, message: bytes, label: bytes = b"", *, randomness: Randomness = SYSTEM
) -> bytes:
    """RSAES-OAEP with SHA-256."""
    size = _byte_size(public)
    padded = rsa_padding.oaep(message, label, randomness.octets(rsa_padding.HASH_SIZE), size)
    return textbook_power(int.from_bytes(padded), public.exponent, public.modulus).to_bytes(size)


@checked
def signature_holds(public: PublicKey, signature: bytes, message: bytes) -> bool:
    """RSASSA-PKCS1-v1_5 with SHA-256. What holds under one H holds under all of the device's."""
    size, number = _byte_size(public), int.from_bytes(signature)
    if len(signature) != size or number >= public.modulus:
        return False
    recovered = textbook_power(number, public.exponent, public.modulus)
    return recovered.to_bytes(size) == rsa_padding.pkcs1_v15(message, size)


@checked
def textbook_power(number: int, exponent: int, modulus: int) -> int:
    """RSA with no padding: the paper encrypts with H as the exponent, and decrypts with s."""
    import gmpy2

    if not 0 <= number < modulus or exponent < 0:
        raise ParameterError("the number must lie below the modulus, and nothing be negative")
    return int(gmpy2.powmod(number, exponent, modulus))


def _assemble(rho: int, zeta: int, g: int, h: int, v: int, exponent: int) -> Caterpillar:
    phi = (rho - 1) * (zeta - 1)
    if not 1 < exponent < phi or gcd(exponent, phi) != 1:
        raise ParameterError("S must lie between 1 and φ, and share no factor with φ")
    public = PublicKey(rho * zeta, exponent)
    return Caterpillar(public, rho, zeta, pow(exponent, -1, phi), g * h * phi, v * h * phi)


def _multipliers(count: int, given: Sequence[int] | None) -> Sequence[int]:
    if given is not None:
        if len(given) != count or any(factor < 1 for factor in given):
            raise ParameterError(f"{count} keys need {count} positive multipliers")
        return given
    pool = os.urandom(_MULTIPLIER_SIZE * count)
    starts = range(0, len(pool), _MULTIPLIER_SIZE)
    return [int.from_bytes(pool[at : at + _MULTIPLIER_SIZE]) for at in starts]


def _random_prime(bits: int) -> int:
    import gmpy2

    while True:
        start = int.from_bytes(os.urandom((bits + 7) // 8)) >> -bits % 8 | 1 << bits - 1
        if (prime := gmpy2.next_prime(start)).bit_length() == bits:
            return int(prime)


def _check_size(bits: int) -> None:
    if not MIN_RSA_BITS <= bits <= MAX_RSA_BITS:
        raise ParameterError(
            f"the RSA size must be {MIN_RSA_BITS} to {MAX_RSA_BITS} bits, not {bits}"
        )


def _byte_size(public: PublicKey) -> int:
    bits = public.modulus.bit_length()
    if not MIN_RSA_BITS <= bits <= MAX_RSA_BITS:
        raise InvalidKeyError(
            f"the RSA modulus has {bits} bits, not {MIN_RSA_BITS} to {MAX_RSA_BITS}"
        )
    return (bits + 7) // 8
