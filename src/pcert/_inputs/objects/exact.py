"""Reads bytes that are nothing but values of one type, and says why others are not."""

from pcert import _limits
from pcert._asn1 import KEEPING
from pcert._errors import DecodeError, InputError
from pcert._inputs.items import SPDU, Item, failed
from pcert._inputs.objects.foreign import foreign_bytes, unrecognised
from pcert._inputs.objects.search import damaged, evident_type, first_head, read_at
from pcert._oer.codec import Reading
from pcert._oer.schema import UNKNOWN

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


def why_nothing(data: bytes) -> Item:
    """The failure for bytes in which nothing was found."""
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


def bare_structures(data: bytes) -> list[Item]:
    """Each type, other than a certificate or a message, of which the bytes are one whole value."""
    attempts = (_whole(data, name) for name in _OTHER_TYPES)
    return [item for item in attempts if item.reading and not _is_a_mere_length(item.reading, data)]


def _is_a_mere_length(reading: Reading, data: bytes) -> bool:
    """An unknown alternative is a tag and a length, and so is a vendor's header on a message."""
    content = reading.value.get("content") if isinstance(reading.value, dict) else None
    return bool(content and content[0].startswith(UNKNOWN)) and first_head(data) is not None
