"""Works out what the bytes are, and where one object ends and the next begins."""

from contextlib import suppress

from pcert import _limits
from pcert._asn1 import CODEC
from pcert._errors import DecodeError, InputError
from pcert._inputs import frames
from pcert._inputs.foreign import foreign_bytes, unrecognised
from pcert._inputs.items import CERTIFICATE, SPDU, Item, failed

__all__ = ["CERTIFICATE", "SPDU", "Item", "evident_type", "failed", "from_frame", "split"]
_OTHER_TYPES = (
    "ScmsPdu",
    "CrlContents",
    "SequenceOfCertificate",
    "SignedCertificateRequest",
    "Ieee1609dot2Peer2PeerPDU",
    "ToBeSignedCertificate",
    "BackOfficePdu",
)


_LIKELY_TYPES = {0x01: "CrlContents", 0x02: "ScmsPdu", 0x03: SPDU, 0x80: CERTIFICATE}


def split(data: bytes, type_name: str | None) -> list[Item]:
    """The objects in some bytes. Only the last can have an error. Sources are left empty."""
    if type_name is None and evident_type(data, 0) is None:
        return [_identify(data)]
    items: list[Item] = []
    start = 0
    while True:
        name = type_name or evident_type(data, start) or ""
        try:
            end = CODEC.inspect_at(data, start, name).end
        except DecodeError as error:
            if type_name and items:
                return [*items[:-1], _whole(items[-1].data + data[start:], name)]
            error.offset -= start
            return [*items, Item("", data[start:], name, error)]
        if end < len(data) and (end == start or not (type_name or evident_type(data, end))):
            return [*items, _whole(data[start:], name)]
        items.append(Item("", data[start:end], name))
        if end == len(data):
            return items
        if len(items) >= _limits.OBJECTS_PER_FILE:
            return [failed(InputError(f"it holds more than the limit of {len(items)} objects"))]
        start = end


def from_frame(payload: bytes, source: str = "") -> Item:
    """A frame may end in padding or a checksum, so bytes after the object are not an error."""
    if payload[:1] != b"\x03" and (foreign := foreign_bytes(payload)):
        return failed(InputError(str(foreign)), source)
    try:
        return Item(source, payload[: CODEC.inspect_at(payload, 0, SPDU).end], SPDU)
    except DecodeError as error:
        return Item(source, payload, SPDU, error)


def evident_type(data: bytes, start: int) -> str | None:
    match tuple(data[start : start + 4]):
        # The second form is a certificate with padding bits set in its first byte.
        case (0x00 | 0x80, 3, *_) | (_, 3, 0 | 1, 0x80 | 0x81 | 0x82 | 0x83):
            return CERTIFICATE
        case (3, tag, *_) if 0x80 <= tag < 0xC0:
            return SPDU
    return None


def _whole(data: bytes, type_name: str) -> Item:
    try:
        CODEC.inspect(data, type_name)
    except DecodeError as error:
        return Item("", data, type_name, error)
    return Item("", data, type_name)


def _identify(data: bytes) -> Item:
    if not data:
        return failed(InputError("it is empty"))
    if len(data) > _limits.OBJECT_SIZE:
        return failed(foreign_bytes(data) or unrecognised(data))
    attempts = (_whole(data, name) for name in _OTHER_TYPES)
    fitting = [item for item in attempts if item.error is None] + _as_frames(data)
    if len(fitting) > 1:
        names = " and as ".join(item.note or item.type_name or "" for item in fitting)
        return failed(InputError(f"it reads both as {names}; choose with --type"))
    if fitting:
        return fitting[0]
    if foreign := foreign_bytes(data):
        return failed(foreign)
    # Nothing fits. A damaged object of a likely type says more than "unknown" does.
    likely = _whole(data, _LIKELY_TYPES[data[0]]) if data[0] in _LIKELY_TYPES else None
    if likely and len(data) not in (32, 48):
        started_well = isinstance(likely.error, DecodeError) and likely.error.offset >= 8
        if started_well or data[0] in (0x03, 0x80):
            return likely
    return failed(unrecognised(data))


def _as_frames(data: bytes) -> list[Item]:
    """A frame by itself, as Wireshark or a radio's log shows it."""
    found = []
    for name, read in {
        "WSMP": frames.wsmp,
        "GeoNetworking": frames.geonetworking,
        "Ethernet": frames.ethernet,
        "802.11": frames.wifi,
        "radiotap": frames.radiotap,
    }.items():
        with suppress(InputError):
            if (payload := read(data)) and not (item := from_frame(payload)).error:
                found.append(item._replace(note=f"the payload of one {name} frame"))
    # A radiotap header can pass for another header too, but both then find the same bytes.
    return list({item.data: item for item in found}.values())
