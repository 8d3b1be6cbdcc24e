"""Fixed randomness, for regenerating the vectors. It is not part of the package."""

from datetime import UTC, datetime
from typing import TypeVar

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._crypto.curves import Curve
from pcert._crypto.hashing import sha256
from pcert._crypto.randomness import Randomness

NOW = datetime(2027, 1, 6, 12, tzinfo=UTC)
_Item = TypeVar("_Item")


class Seeded(Randomness):
    deterministic_signatures = True

    def __init__(self, label: str) -> None:
        self._state = sha256(label.encode())

    def octets(self, count: int) -> bytes:
        output = b""
        while len(output) < count:
            self._state = sha256(self._state)
            output += sha256(b"output" + self._state)
        return output[:count]

    def private_key(self, curve: Curve) -> ec.EllipticCurvePrivateKey:
        return curve.private_key(
            int.from_bytes(self.octets(curve.size + 8)) % (curve.order - 1) + 1
        )

    def shuffle(self, items: list[_Item]) -> None:
        items.sort(key=lambda _: self.octets(8))
