"""The one source of secrets, passed as an argument so that vectors can replace it."""

import os
from random import SystemRandom
from typing import TypeVar

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._crypto.curves import Curve

_Item = TypeVar("_Item")


class Randomness:
    """Draws from the operating system, or from OpenSSL's generator, which that seeds."""

    deterministic_signatures = False
    # An object of any class may stand in, with as many of these as the call uses.
    _known_by = ("octets", "private_key", "shuffle", "deterministic_signatures")

    def octets(self, count: int) -> bytes:
        """So many random bytes."""
        return os.urandom(count)

    def private_key(self, curve: Curve) -> ec.EllipticCurvePrivateKey:
        """A new key on the curve."""
        return ec.generate_private_key(curve.native)

    def shuffle(self, items: list[_Item]) -> None:
        """Puts the items in a random order, in place."""
        SystemRandom().shuffle(items)


SYSTEM = Randomness()
