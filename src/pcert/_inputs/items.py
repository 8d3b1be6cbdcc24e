"""What reading an input gives: objects, and an account of all that was not one."""

from datetime import UTC, datetime, timedelta
from enum import Enum
from typing import NamedTuple

from pcert._errors import InputError, PcertError
from pcert._oer.codec import Reading

CERTIFICATE, SPDU = "Certificate", "Ieee1609Dot2Data"
PEER_TO_PEER = "Ieee1609dot2Peer2PeerPDU"
ZIP, PACKED = "zip", "gzip or capture"  # for bytes that are yet to be opened
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Kind(Enum):
    OBJECT = "object"

    # These come with an error.
    DAMAGED = "damaged"
    LEGACY = "legacy"  # ETSI's format from before ASN.1
    RADIO_DAMAGE = "radio damage"  # a frame with a bad FCS
    FOREIGN = "foreign"  # something else altogether, such as a key
    UNREADABLE = "unreadable"  # a file that is missing, or that the system will not give

    # These come with a note.
    UNSECURED = "unsecured"  # a V2X frame with no IEEE 1609.2 envelope
    PASSED_OVER = "passed over"  # the bytes, frames or files that held no object


class Item(NamedTuple):
    """One object. With an `error`, `data` and `type_name` say what it seemed to be."""

    source: str
    data: bytes
    type_name: str | None
    error: PcertError | None = None
    note: str | None = None
    kind: Kind = Kind.OBJECT
    reading: Reading | None = None  # from `KEEPING`, so its value must not be changed
    origin: str = ""  # the file, which is the start of `source`
    frame: int | None = None  # as Wireshark numbers them
    microseconds: int | None = None  # the frame's timestamp, since 1970
    line: int | None = None
    offset: int | None = None
    searched: bool = False
    ends_line: bool = False  # it is all of the data that ends a line of words
    bad_fcs: bool = False  # it does not match, though the radio took the frame for sound
    unread: int = 0  # on a note: the bytes of data that were passed over, and may be an object

    def __repr__(self) -> str:
        return f"<Item {self.source!r}>"

    @property
    def captured(self) -> datetime | None:
        if self.microseconds is None:
            return None
        return _UNIX_EPOCH + timedelta(microseconds=self.microseconds)


class Frame(NamedTuple):
    """A captured frame, not yet opened. It is cheap to send to another process."""

    capture: str
    origin: str
    number: int
    microseconds: int | None
    link_type: int
    data: bytes
    size_on_air: int
    has_fcs: bool = False
    flagged_bad: bool = False


class CaptureEnd(NamedTuple):
    capture: str
    origin: str
    link_types: frozenset[int]
    error: InputError | None


Piece = Item | Frame | CaptureEnd


class NotAnObjectError(InputError):
    """A failure to read that is not the damage of an object."""

    def __init__(self, message: str, kind: Kind = Kind.FOREIGN) -> None:
        super().__init__(message)
        self.kind = kind


def failed(error: PcertError, source: str = "") -> Item:
    kind = error.kind if isinstance(error, NotAnObjectError) else Kind.DAMAGED
    return Item(source, b"", None, error, kind=kind, origin=source)


def passed_over(note: str, source: str = "") -> Item:
    return Item(source, b"", None, note=note, kind=Kind.PASSED_OVER, origin=source)


def search_note(found: int, other_bytes: int) -> Item:
    by_search = f"found {found} object(s) by search, and " if found else ""
    return passed_over(f"{by_search}passed over {other_bytes} other byte(s)")
