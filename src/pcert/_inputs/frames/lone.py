"""Reads bytes as one frame whose link type nobody has stated."""

from contextlib import suppress

from pcert._errors import InputError
from pcert._inputs.frames import headers, radios
from pcert._inputs.frames.headers import CUT_HEADERS
from pcert._inputs.frames.messages import UNSECURED, carried, fills
from pcert._inputs.items import Item, Kind, NotAnObjectError, failed
from pcert._inputs.objects.foreign import foreign_bytes
from pcert._inputs.objects.search import first_head

_WITH_ETHERTYPE = {
    "Ethernet": headers.ethernet,
    "802.11": headers.wifi,
    "radiotap": lambda data: headers.wifi(radios.HEADERS[radios.RADIOTAP](data).data),
}
_READERS = _WITH_ETHERTYPE | {
    "WSMP": headers.wsmp,
    "GeoNetworking": headers.geonetworking,
    "C-V2X": headers.cellular,
}


def lone_frames(data: bytes) -> list[Item]:
    """The bytes as one frame, as Wireshark or a radio's log shows it, if they fit that exactly."""
    found: dict[bytes, Item] = {}
    for name, read in _READERS.items():
        with suppress(InputError, *CUT_HEADERS):
            payloads = read(data)
            item = carried(payloads[0]) if len(payloads) == 1 else []
            if not item:
                continue
            has_ethertype = name in _WITH_ETHERTYPE
            if item[0].kind is Kind.OBJECT and fills(item[0], data):
                found.setdefault(
                    item[0].data, item[0]._replace(note=f"the payload of one {name} frame")
                )
            elif item[0].kind is Kind.LEGACY and (has_ethertype or foreign_bytes(payloads[0].data)):
                found.setdefault(b"", item[0])
            elif item[0].kind is Kind.UNSECURED and has_ethertype:
                found.setdefault(b"", failed(NotAnObjectError(f"it is {UNSECURED.note}")))
    head = first_head(data)
    # A vendor's header can pass for one of these, and lead into the middle of a message.
    return [
        item
        for item in found.values()
        if head is None or (item.data and not item.searched and data.find(item.data) <= head)
    ]
