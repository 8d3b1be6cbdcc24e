"""Public points. They are added here; every multiplication is left to `cryptography`."""

from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._crypto.curves import Curve, curve_of
from pcert._errors import InvalidKeyError


class Point(NamedTuple):
    """A public key, in a form that is cheap to add and to encode."""

    curve: Curve
    x: int
    y: int

    @classmethod
    def from_key(cls, key: ec.EllipticCurvePublicKey) -> "Point":
        """The point of a `cryptography` key."""
        numbers = key.public_numbers()
        return cls(curve_of(key), numbers.x, numbers.y)

    def to_key(self) -> ec.EllipticCurvePublicKey:
        """The `cryptography` key. Raises `InvalidKeyError` if the point is not on its curve."""
        size = self.curve.size
        return self.curve.public_key(b"\x04" + self.x.to_bytes(size) + self.y.to_bytes(size))

    def to_bytes(self) -> bytes:
        """The compressed SEC 1 form."""
        return bytes([2 + self.y % 2]) + self.x.to_bytes(self.curve.size)


def times_generator(curve: Curve, scalar: int) -> Point:
    numbers = curve.private_key(scalar).public_key().public_numbers()
    return Point(curve, numbers.x, numbers.y)


def add(first: Point, second: Point) -> Point:
    import gmpy2  # it is slow to import, and most commands add no points

    curve, x1, y1 = first
    other_curve, x2, y2 = second
    if curve is not other_curve:
        raise InvalidKeyError(f"one key is on {curve.name}, the other on {other_curve.name}")
    prime, x1, y1 = gmpy2.mpz(curve.prime), gmpy2.mpz(x1), gmpy2.mpz(y1)
    if x1 != x2:
        slope = (y2 - y1) * gmpy2.invert(x2 - x1, prime) % prime
    elif y1 == y2:
        slope = (3 * x1 * x1 + curve.a) * gmpy2.invert(2 * y1, prime) % prime
    else:
        raise InvalidKeyError("the sum of the keys is the point at infinity")
    x = (slope * slope - x1 - x2) % prime
    return Point(curve, int(x), int((slope * (x1 - x) - y1) % prime))


def multiply(point: Point, scalar: int) -> Point:
    """ECDH gives x of k·P but not y. The x of (k+1)·P tells the two candidates apart."""
    curve, key = point.curve, point.to_key()
    scalar %= curve.order
    if scalar == 1:
        return point
    if scalar == curve.order - 1:
        return _negate(point)
    x, next_x = (curve.private_key(k).exchange(ec.ECDH(), key) for k in (scalar, scalar + 1))
    candidate = Point.from_key(curve.public_key(b"\x02" + x))
    return candidate if add(candidate, point).x == int.from_bytes(next_x) else _negate(candidate)


def _negate(point: Point) -> Point:
    return Point(point.curve, point.x, point.curve.prime - point.y)
