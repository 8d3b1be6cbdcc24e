"""Finds the messages in what GeoNetworking, WSMP or UDP carries."""

import re
from collections.abc import Iterator
from contextlib import suppress

from pcert._errors import DecodeError
from pcert._inputs.frames import headers
from pcert._inputs.frames.headers import Carrier, FramePayload
from pcert._inputs.items import SPDU, Item, Kind, NotAnObjectError, failed
from pcert._inputs.objects.foreign import OLD_ETSI, foreign_bytes, j2735_message
from pcert._inputs.objects.search import Search, damaged, first_head, read_at

UNSECURED = Item("", b"", None, note="a V2X frame that is not secured", kind=Kind.UNSECURED)
_KNOWN_CONTENT = re.compile(rb"\x03[\x80-\x84]")
_ENVELOPED = (Carrier.WSMP, Carrier.SECURED_GEONETWORKING)
_FCS_SIZE = 4
_SMALLEST_PLAIN_GEONETWORKING = 32


def carried(payload: FramePayload) -> list[Item]:
    carrier, data = payload
    if carrier in _ENVELOPED and data[:1] == b"\x03":
        return [_unwrapped(read_at(data, 0, SPDU), carrier)]
    if carrier is Carrier.UDP:
        return _datagram_items(data)
    if carrier is Carrier.ICMP:
        return []
    if carrier is Carrier.PLAIN_GEONETWORKING:
        return [_broadcast_list(data) or UNSECURED]
    if found := searched(data):
        return found
    if carrier is Carrier.WSMP:
        if data[:1] == b"\x02" and data[1:2] <= b"\x0c":
            older = "it is the pre-ASN.1 format of IEEE 1609.2-2013, which pcert does not read"
            return [failed(NotAnObjectError(older, Kind.LEGACY))]
        return [UNSECURED]
    if data[:1] in (b"\x01", b"\x02"):
        return [failed(NotAnObjectError(f"it is {OLD_ETSI}", Kind.LEGACY))]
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
    if (data := headers.broadcast_list(packet)) is None:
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
            return [UNSECURED]
        elif (foreign := foreign_bytes(payload.data)) and foreign.kind is Kind.LEGACY and start:
            return [failed(foreign)]
    return tunnelled(data) or searched(data)


def _datagram_payloads(data: bytes) -> Iterator[FramePayload]:
    # C-V2X puts a byte for the protocol family before the packet.
    for packet in (data, data[1:]):
        yield FramePayload(Carrier.UDP, packet)
        if packet[:1] in (b"\x02", b"\x03", b"\x0b"):
            with suppress(IndexError):
                yield from headers.wsmp(packet)
        if packet[:1] in (b"\x01", b"\x02", b"\x11", b"\x12") and len(packet) > 4:
            yield from headers.geonetworking(packet)


def _is_plain_geonetworking(payload: FramePayload) -> bool:
    """Its common header states the length of what follows an extended header of up to 48 bytes."""
    carrier, data = payload
    if carrier is not Carrier.PLAIN_GEONETWORKING or len(data) < _SMALLEST_PLAIN_GEONETWORKING:
        return False
    extended_header = len(data) - 8 - int.from_bytes(data[4:6])
    return data[0] in (0x00, 0x10, 0x20) and extended_header in (24, 28, 32, 44, 48)


def tunnelled(data: bytes) -> list[Item]:
    """The message of a V2X frame inside another protocol."""
    for payload in headers.behind_unknown_headers(data):
        if _KNOWN_CONTENT.match(payload.data):
            item, head = read_at(payload.data, 0, SPDU), first_head(data)
            is_outermost = head is None or data.find(item.data) <= head
            if item.kind is Kind.OBJECT and is_outermost and fills(item, data):
                return [item._replace(searched=True)]
    return []


def fills(item: Item, data: bytes) -> bool:
    """Padding and a checksum may follow the message in a frame."""
    after = data[data.find(item.data) + len(item.data) :]
    return not after[:-_FCS_SIZE].strip(b"\0")


def searched(data: bytes) -> list[Item]:
    if first_head(data) is None:
        return []
    return [item._replace(searched=True) for item in search_of(data).objects(data)]


def search_of(frame: bytes) -> Search:
    return Search(credit=16 * len(frame))
