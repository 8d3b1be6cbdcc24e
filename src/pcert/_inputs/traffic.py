"""Turns frames into items: messages, and the frames that were unsecured, legacy or damaged."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress

from pcert._errors import DecodeError, InputError
from pcert._inputs import frames, radios
from pcert._inputs.foreign import OLD_ETSI, foreign_bytes, j2735_message
from pcert._inputs.frames import Carrier, Payload
from pcert._inputs.items import (
    SPDU,
    CaptureEnd,
    Frame,
    Item,
    Kind,
    KindOfError,
    Piece,
    failed,
    passed_over,
)
from pcert._inputs.radios import Fcs
from pcert._inputs.search import Search, damaged, first_head, read_at

_CUT_HEADERS = (IndexError, struct.error)
_UNSECURED = Item("", b"", None, note="a V2X frame that is not secured", kind=Kind.UNSECURED)
# The start of a signed message in hex or base64, as a roadside unit or a broker is sent it.
_SPELT_MESSAGE = re.compile(rb"03810[01][24]0|A4E[AB][IQ]")
_KNOWN_CONTENT = re.compile(rb"\x03[\x80-\x84]")
_ENVELOPED = (Carrier.WSMP, Carrier.SECURED_GEONETWORKING)
_FCS_SIZE = 4
_SMALLEST_PLAIN_GEONETWORKING = 32
_LONE_FRAMES = {
    "Ethernet": frames.ethernet,
    "802.11": frames.wifi,
    "radiotap": lambda data: frames.wifi(radios.HEADERS[radios.RADIOTAP](data).data),
    "WSMP": frames.wsmp,
    "GeoNetworking": frames.geonetworking,
}


def with_frames_opened(pieces: Iterator[Piece]) -> Iterator[Item]:
    secured = other = 0
    for piece in pieces:
        if isinstance(piece, Frame):
            items = frame_items(piece)
            other += not items
            for item in items:
                secured += item.kind is not Kind.UNSECURED
                yield item
        elif isinstance(piece, CaptureEnd):
            yield from closing(piece, secured, other)
            secured = other = 0
        else:
            yield piece


def frame_items(frame: Frame) -> list[Item]:
    """Traffic other than V2X gives no item."""
    capture, origin, number, time, link_type, data, _, has_fcs, flagged_bad = frame
    fcs = Fcs.FLAGGED if flagged_bad else None
    try:
        if has_fcs or link_type in radios.HEADERS:
            link_type, data, fcs = radios.without_radio_header(frame)
        found = _link_items(link_type, data)
    except _CUT_HEADERS:
        found = [failed(InputError("the frame is truncated inside its headers"))]
    items: list[Item] = []
    for item in found:
        if fcs or item.error:
            item = _with_cause(item, frame, fcs)
        source = f"{capture}#{number}.{len(items) + 1}" if items else f"{capture}#{number}"
        # Built by position, which takes a quarter of the time of `_replace`.
        items.append(Item._make((source, *item[1:7], origin, number, time, None, None, *item[12:])))
    return items


def _with_cause(item: Item, frame: Frame, fcs: Fcs | None) -> Item:
    """What the radio or the capture did to a frame is not the fault of its sender."""
    if fcs is Fcs.FLAGGED or (fcs and item.kind is Kind.DAMAGED):
        return failed(KindOfError("radio damage: the frame has a bad FCS", Kind.RADIO_DAMAGE))
    if fcs and item.kind is Kind.OBJECT:
        return item._replace(bad_fcs=True, note="the FCS of the frame does not match")
    if item.kind is Kind.DAMAGED and len(frame.data) < frame.size_on_air:
        return item._replace(note="the capture kept only the start of the frame")
    return item


def closing(end: CaptureEnd, secured: int, other: int) -> list[Item]:
    """What is left to say of a capture, given the counts of its frames."""
    unknown = sorted(end.link_types - frames.LINK_TYPES.keys() - radios.HEADERS.keys())
    searched = f"; the link types {unknown} are unknown, and were searched" if unknown else ""
    items = []
    if secured and other:
        note = f"passed over {other} frame(s) of other traffic{searched}"
        items.append(passed_over(note, end.capture))
    if end.error or not secured:
        error = end.error or InputError(f"the capture holds no secured V2X frame{searched}")
        items.append(failed(error, end.capture))
    return [item._replace(origin=end.origin) for item in items]


def lone_frames(data: bytes) -> list[Item]:
    """The bytes as one frame, as Wireshark or a radio's log shows it, if they fit that exactly."""
    found: dict[bytes, Item] = {}
    for name, read in _LONE_FRAMES.items():
        with suppress(InputError, *_CUT_HEADERS):
            payloads = read(data)
            item = _carried(payloads[0]) if len(payloads) == 1 else []
            if not item:
                continue
            has_ethertype = name not in ("WSMP", "GeoNetworking")
            if item[0].kind is Kind.OBJECT and _fills(item[0], data):
                found.setdefault(
                    item[0].data, item[0]._replace(note=f"the payload of one {name} frame")
                )
            elif item[0].kind is Kind.LEGACY and (has_ethertype or foreign_bytes(payloads[0].data)):
                found.setdefault(b"", item[0])
            elif item[0].kind is Kind.UNSECURED and has_ethertype:
                found.setdefault(b"", failed(KindOfError(f"it is {_UNSECURED.note}")))
    head = first_head(data)
    # A vendor's header can pass for one of these, and lead into the middle of a message.
    return [
        item
        for item in found.values()
        if head is None or (item.data and not item.searched and data.find(item.data) <= head)
    ]


def _fills(item: Item, data: bytes) -> bool:
    """Padding and a checksum may follow the message in a frame."""
    after = data[data.find(item.data) + len(item.data) :]
    return not after[:-_FCS_SIZE].strip(b"\0")


def _link_items(link_type: int, data: bytes) -> list[Item]:
    read = frames.LINK_TYPES.get(link_type)
    try:
        payloads = read(data) if read else []
    except InputError as unsupported:
        return list(_searched(data)) or [failed(unsupported)]
    if len(payloads) == 1:
        return _carried(payloads[0])
    if payloads:
        return [item for payload in payloads for item in _carried(payload)]
    # A byte stream splits its messages, so damage there proves nothing, and a certificate there
    # may be a part of one.
    return _tunnelled(data) or [
        item for item in _searched(data) if item.kind is Kind.OBJECT and item.type_name == SPDU
    ]


def _carried(payload: Payload) -> list[Item]:
    carrier, data = payload
    if carrier in _ENVELOPED and data[:1] == b"\x03":
        return [_unwrapped(read_at(data, 0, SPDU), carrier)]
    if carrier is Carrier.UDP:
        return _datagram_items(data)
    if carrier is Carrier.ICMP:
        return []
    if carrier is Carrier.PLAIN_GEONETWORKING:
        return [_broadcast_list(data) or _UNSECURED]
    if found := list(_searched(data)):
        return found
    if carrier is Carrier.WSMP:
        if data[:1] == b"\x02" and data[1:2] <= b"\x0c":
            older = "it is the pre-ASN.1 format of IEEE 1609.2-2013, which pcert does not read"
            return [failed(KindOfError(older, Kind.LEGACY))]
        return [_UNSECURED]
    if data[:1] in (b"\x01", b"\x02"):
        return [failed(KindOfError(f"it is {OLD_ETSI}", Kind.LEGACY))]
    return [read_at(data, 0, SPDU)]


def _unwrapped(item: Item, carrier: Carrier) -> Item:
    """GeoNetworking may put an envelope without a signature around a list that it broadcasts."""
    if item.reading and carrier is Carrier.SECURED_GEONETWORKING:
        form, content = item.reading.value["content"]
        if form == "unsecuredData":
            return _broadcast_list(content) or item
    return item


def _broadcast_list(packet: bytes) -> Item | None:
    """A roadside unit sends a CRL or a CTL as it is, so nothing else is in its frame."""
    if (data := frames.broadcast_list(packet)) is None:
        return None
    item = read_at(data, 0, SPDU)
    if not item.error and (trailing := len(data) - len(item.data)):
        error = DecodeError(f"{trailing} trailing byte(s) follow the value", len(item.data))
        return damaged(data, SPDU, error)
    return item


def _datagram_items(data: bytes) -> list[Item]:
    """No port is set aside for V2X, so a reading must account for the whole datagram."""
    head = first_head(data)
    for payload in _datagram_payloads(data):
        start = len(data) - len(payload.data)
        if head is not None and head < start:
            continue
        if _KNOWN_CONTENT.match(payload.data):
            item = read_at(payload.data, 0, SPDU)
            if item.kind is Kind.OBJECT and len(item.data) == len(payload.data):
                return [_unwrapped(item, payload.carrier)]
        elif _is_plain_geonetworking(payload) and (listed := _broadcast_list(payload.data)):
            return [listed]
        elif head is not None:
            continue
        elif j2735_message(payload.data) or _is_plain_geonetworking(payload):
            return [_UNSECURED]
        elif (foreign := foreign_bytes(payload.data)) and foreign.kind is Kind.LEGACY and start:
            return [failed(foreign)]
    return _tunnelled(data) or list(_searched(data))


def _datagram_payloads(data: bytes) -> Iterator[Payload]:
    # C-V2X puts a byte for the protocol family before the packet.
    for packet in (data, data[1:]):
        yield Payload(Carrier.UDP, packet)
        if packet[:1] in (b"\x02", b"\x03", b"\x0b"):
            with suppress(IndexError):
                yield from frames.wsmp(packet)
        if packet[:1] in (b"\x01", b"\x02", b"\x11", b"\x12") and len(packet) > 4:
            yield from frames.geonetworking(packet)


def _is_plain_geonetworking(payload: Payload) -> bool:
    """Its common header states the length of what follows an extended header of up to 48 bytes."""
    carrier, data = payload
    if carrier is not Carrier.PLAIN_GEONETWORKING or len(data) < _SMALLEST_PLAIN_GEONETWORKING:
        return False
    extended_header = len(data) - 8 - int.from_bytes(data[4:6])
    return data[0] in (0x00, 0x10, 0x20) and extended_header in (24, 28, 32, 44, 48)


def _tunnelled(data: bytes) -> list[Item]:
    """The message of a V2X frame inside another protocol."""
    for payload in frames.behind_unknown_headers(data):
        if _KNOWN_CONTENT.match(payload.data):
            item, head = read_at(payload.data, 0, SPDU), first_head(data)
            is_outermost = head is None or data.find(item.data) <= head
            if item.kind is Kind.OBJECT and is_outermost and _fills(item, data):
                return [item._replace(searched=True)]
    return []


def _searched(data: bytes) -> Iterator[Item]:
    search = Search(credit=16 * len(data))
    if first_head(data) is not None:
        for item in search.objects(data):
            yield item._replace(searched=True)
    elif _SPELT_MESSAGE.search(data):
        from pcert._inputs.logs import log_items

        lines = io.StringIO(data.decode("latin-1"), newline=None)
        yield from (item for item in log_items(lines, None, search) if item.type_name == SPDU)
