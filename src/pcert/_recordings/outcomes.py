"""What became of each item of a recording, and how that travels to a file or another process."""

import io
import pickle
from functools import lru_cache
from typing import Any, NamedTuple

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurvePublicKey

from pcert._dot2.certificate import Certificate
from pcert._inputs.items import Item, Kind, Piece
from pcert._verify.verdicts import Report

BEYOND_VERDICTS = (Kind.LEGACY, Kind.RADIO_DAMAGE, Kind.UNREADABLE)  # no fault of the object's


class Outcome(NamedTuple):
    """Times are Time64. What is no object, and no error either, has a `note` and no `report`."""

    source: str
    origin: str
    kind: Kind
    report: Report | None  # shared by all that fared alike
    note: str | None = None
    in_frame: bool = False
    captured: int | None = None  # negative if the capture's clock was before 2004
    generated: int | None = None
    at: int | None = None  # when it was judged
    signer: bytes | None = None  # a HashedId8
    psid: int | None = None
    pending: Item | None = None  # kept while a later item could change the report

    @property
    def waits_with(self) -> Report | None:
        return self.report if self.pending else None

    @property
    def time(self) -> int | None:
        return self.generated if self.captured is None or self.captured < 0 else self.captured

    @property
    def verdict(self) -> str:
        if self.report is None or self.kind in BEYOND_VERDICTS:
            return self.kind.value
        return self.report.verdict

    @property
    def reason(self) -> str:
        if self.report is None:
            return self.verdict
        if self.kind in BEYOND_VERDICTS:
            return f"{self.verdict}: {self.report.findings[0].detail}"
        return self.report.reason


def without_reading(piece: Piece) -> Piece:
    """So that it can be pickled."""
    return piece._replace(reading=None) if isinstance(piece, Item) else piece


def packed(things: object) -> bytes:
    """For pcert's own pipes and temporary files. `pickle.loads` reads it."""
    _Packer(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(things)
    return stream.getvalue()


class _Packer(pickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is Certificate:
            return _certificate, (thing.encoded,)
        if isinstance(thing, tuple) or not isinstance(thing, EllipticCurvePublicKey):
            return NotImplemented
        form = serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
        return _public_key, (thing.public_bytes(*form),)


@lru_cache(maxsize=1024)
def _certificate(encoded: bytes) -> Certificate:
    return Certificate.from_bytes(encoded, strict=False)


def _public_key(encoded: bytes) -> object:
    return serialization.load_der_public_key(encoded)
