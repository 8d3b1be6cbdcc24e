"""Butterfly keys on elliptic curves, as in IEEE 1609.2.1.

    device  A = a·G, and an AES key for the function f     generate_caterpillar
    RA      B = A + f(i, j)·G                              cocoon_keys
    ACA     B + c·G, for a random c                        butterfly_key
    device  a + f(i, j) + c                                cocoon_private_key, butterfly_private_key

The RA never learns c, nor the ACA f, so neither can tell whose key is in a certificate. A second
caterpillar, made for encryption, gives the cocoon keys Q under which the ACA sends c.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._arguments import checked
from pcert._crypto import aes
from pcert._crypto.curves import curve_named, curve_of, scalar_of
from pcert._crypto.points import Point, add, times_generator
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._errors import ParameterError

__all__ = [
    "Caterpillar",
    "Point",
    "PublicCaterpillar",
    "Purpose",
    "butterfly_key",
    "butterfly_private_key",
    "cocoon_keys",
    "cocoon_private_key",
    "expansion_values",
    "generate_caterpillar",
]

_COUNTERS = [counter.to_bytes(4) for counter in (1, 2, 3)]
_EXPANSION_SIZE = 48


class Purpose(Enum):
    """Keeps f for signing keys apart from f for encryption keys."""

    SIGNING = b"\x00\x00\x00\x00"
    ENCRYPTION = b"\xff\xff\xff\xff"


@checked
@dataclass(frozen=True)
class PublicCaterpillar:
    """What the device gives the RA. The expansion key must stay between the two."""

    point: Point
    expansion_key: bytes = field(repr=False)
    purpose: Purpose = Purpose.SIGNING


@checked
@dataclass(frozen=True)
class Caterpillar:
    """What the device keeps."""

    key: ec.EllipticCurvePrivateKey = field(repr=False)
    expansion_key: bytes = field(repr=False)
    purpose: Purpose = Purpose.SIGNING

    def public(self) -> PublicCaterpillar:
        """What the device gives the RA."""
        point = Point.from_key(self.key.public_key())
        return PublicCaterpillar(point, self.expansion_key, self.purpose)


@checked
def generate_caterpillar(
    curve: str = "P-256", purpose: Purpose = Purpose.SIGNING, *, randomness: Randomness = SYSTEM
) -> Caterpillar:
    """The device's first step."""
    key = randomness.private_key(curve_named(curve))
    return Caterpillar(key, randomness.octets(aes.KEY_SIZE), purpose)


@checked
def expansion_values(caterpillar: PublicCaterpillar, i: int, indices: Iterable[int]) -> list[int]:
    """f(i, j) for each j: three AES blocks, reduced modulo the order of the group."""
    return _expand(caterpillar, caterpillar.point.curve.order, i, indices)


@checked
def cocoon_keys(caterpillar: PublicCaterpillar, i: int, indices: Iterable[int]) -> list[Point]:
    """The RA's step: B (or Q) for period i and each j."""
    point = caterpillar.point
    values = _expand(caterpillar, point.curve.order, i, indices)
    return [add(point, times_generator(point.curve, value)) for value in values]


@checked
def butterfly_key(cocoon: Point, c: ec.EllipticCurvePrivateKey | None = None) -> tuple[Point, int]:
    """The ACA's step: returns B + C, and the c that only the device may see."""
    numbers = (c or SYSTEM.private_key(cocoon.curve)).private_numbers()
    public = numbers.public_numbers
    offset = Point(curve_of(c) if c else cocoon.curve, public.x, public.y)
    return add(cocoon, offset), numbers.private_value


@checked
def cocoon_private_key(caterpillar: Caterpillar, i: int, j: int) -> ec.EllipticCurvePrivateKey:
    """b (or q), the private key of one cocoon key."""
    (value,) = _expand(caterpillar, curve_of(caterpillar.key).order, i, [j])
    return _offset(caterpillar.key, value)


@checked
def butterfly_private_key(cocoon: ec.EllipticCurvePrivateKey, c: int) -> ec.EllipticCurvePrivateKey:
    """The device's last step: b + c, the private key of the certificate."""
    return _offset(cocoon, c)


def _offset(key: ec.EllipticCurvePrivateKey, amount: int) -> ec.EllipticCurvePrivateKey:
    curve = curve_of(key)
    return curve.private_key((scalar_of(key) + amount) % curve.order)


def _expand(
    caterpillar: Caterpillar | PublicCaterpillar, order: int, i: int, indices: Iterable[int]
) -> list[int]:
    try:
        prefix = caterpillar.purpose.value + i.to_bytes(4)
        blocks = [prefix + j.to_bytes(4) + counter for j in indices for counter in _COUNTERS]
    except OverflowError:
        raise ParameterError("i and j must each fit in 32 bits") from None
    output = aes.davies_meyer(caterpillar.expansion_key, b"".join(blocks))
    starts = range(0, len(output), _EXPANSION_SIZE)
    return [int.from_bytes(output[at : at + _EXPANSION_SIZE]) % order for at in starts]
