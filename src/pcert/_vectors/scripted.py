"""Randomness that a vector dictates. Nothing outside this package imports it."""

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._crypto.curves import Curve
from pcert._crypto.randomness import Randomness


class Scripted(Randomness):
    """Hands out the given draws in order, and signs as RFC 6979 does."""

    deterministic_signatures = True

    def __init__(self, *draws: bytes) -> None:
        self._draws = list(draws)

    def octets(self, count: int) -> bytes:
        return self._draws.pop(0)

    def private_key(self, curve: Curve) -> ec.EllipticCurvePrivateKey:
        return curve.private_key(int.from_bytes(self._draws.pop(0)))
