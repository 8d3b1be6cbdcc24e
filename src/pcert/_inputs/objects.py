"""Works out what some bytes are: objects, one bare structure, one frame, or a container."""

from collections.abc import Iterator

from pcert import _limits
from pcert._asn1 import KEEPING
from pcert._errors import DecodeError, InputError
from pcert._inputs.foreign import foreign_bytes, unrecognised
from pcert._inputs.items import PACKED, SPDU, ZIP, Item, Kind, failed
from pcert._inputs.search import Search, damaged, evident_type, first_head, read_at
from pcert._inputs.streams import GZIP
from pcert._oer.codec import Reading
from pcert._oer.schema import UNKNOWN
from pcert._storage.files import is_zip

PCAPNG = b"\x0a\x0d\x0d\x0a"
PCAP_MAGICS = {
    magic.to_bytes(4, order): magic
    for magic in (0xA1B2C3D4, 0xA1B23C4D, 0xA1B2CD34)
    for order in ("big", "little")
}
_OTHER_TYPES = (
    "ScmsPdu",
    "CrlContents",
    "SequenceOfCertificate",
    "SignedCertificateRequest",
    "Ieee1609dot2Peer2PeerPDU",
    "ToBeSignedCertificate",
    "BackOfficePdu",
    "EtsiTs102941Data",
)
_LAST_CONTENT_TAG = 0x84


def is_capture(data: bytes) -> bool:
    return data[:4] in PCAP_MAGICS or data[:4] == PCAPNG


def container(data: bytes) -> Item | None:
    if is_zip(data):
        return Item("", data, ZIP)
    return Item("", data, PACKED) if data.startswith(GZIP) or is_capture(data) else None


def objects_in(data: bytes, search: Search) -> Iterator[Item]:
    """An exact reading of all the bytes if one fits, and otherwise what a search finds."""
    if len(data) <= _limits.OBJECT_SIZE and not evident_type(data) and (item := _identify(data)):
        yield item
    else:
        yield from search.objects(data)


def why_nothing(data: bytes) -> Item:
    """The failure for bytes in which `objects_in` found nothing."""
    if not data:
        return failed(InputError("it is empty"))
    if foreign := foreign_bytes(data):
        return failed(foreign)
    type_name = evident_type(data)
    is_known = type_name != SPDU or data[1] <= _LAST_CONTENT_TAG
    if type_name and is_known and (item := _whole(data, type_name)).error:
        return item
    return failed(unrecognised(data))


def split(data: bytes, type_name: str) -> list[Item]:
    """Values of one type, and nothing else. Only the last can have an error."""
    items: list[Item] = []
    start = 0
    while len(items) < _limits.OBJECTS_PER_FILE:
        item = read_at(data, start, type_name)
        if item.error and items:
            return [*items[:-1], _whole(items[-1].data + data[start:], type_name)]
        if item.error or not item.data:
            return [*items, _whole(data[start:], type_name)]
        items.append(item)
        if (start := start + len(item.data)) == len(data):
            return items
    return [failed(InputError(f"it holds more than the limit of {len(items)} objects"))]


def _whole(data: bytes, type_name: str) -> Item:
    try:
        return Item("", data, type_name, reading=KEEPING.inspect(data, type_name))
    except DecodeError as error:
        return damaged(data, type_name, error)


def _identify(data: bytes) -> Item | None:
    from pcert._inputs.traffic import lone_frames

    attempts = (_whole(data, name) for name in _OTHER_TYPES)
    fitting = [
        item for item in attempts if item.reading and not _is_a_mere_length(item.reading, data)
    ]
    frames = lone_frames(data)
    fitting += (item for item in frames if item.kind is Kind.OBJECT)
    if len(fitting) > 1:
        names = " and as ".join(item.note or item.type_name or "" for item in fitting)
        return failed(InputError(f"it reads both as {names}; choose with --type"))
    return next(iter(fitting or frames), None)


def _is_a_mere_length(reading: Reading, data: bytes) -> bool:
    """An unknown alternative is a tag and a length, and so is a vendor's header on a message."""
    content = reading.value.get("content") if isinstance(reading.value, dict) else None
    return bool(content and content[0].startswith(UNKNOWN)) and first_head(data) is not None
