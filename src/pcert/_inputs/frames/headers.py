"""Walks the headers of a frame, down to what GeoNetworking, WSMP or UDP carries.

A header that is cut short raises IndexError. Traffic that is not known here gives no payloads.
"""

import re
import struct
from collections.abc import Callable, Iterator
from enum import Enum
from typing import NamedTuple

from pcert._errors import InputError

CUT_HEADERS = (IndexError, struct.error)
ETHERNET = 1
COHDA_LINK_TYPES = (157, 158)
GEONETWORKING, WSMP, _IPV4, _IPV6 = 0x8947, 0x88DC, 0x0800, 0x86DD
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100, 0x9200)
_LONGEST_8023_FRAME = 1500
_SNAP = (bytes.fromhex("aaaa03000000"), bytes.fromhex("aaaa030000f8"))
_V2X_ETHERTYPE = re.compile(rb"\x89\x47[\x00-\x02\x10-\x12]|\x88\xdc[\x02\x03\x0b]")
_LONGEST_UNKNOWN_HEADERS = 256
_SECURED_PACKET = 2
_COMMON_HEADER, _BTP_HEADER = 8, 4
_EXTENDED_HEADERS = {2: 48, 3: 44, 4: 44, 5: 28}  # their sizes, by the header type
_BTP, _LIST_PORTS = (1, 2), (2014, 2015)
_FIRST_WSM_ELEMENT, _SAFETY_SUPPLEMENT = 128, 129
_UDP, _ICMP, _IPV6_FRAGMENT, _IPV6_OPTIONS = 17, (1, 58), 44, (0, 43, 60)


class Carrier(Enum):
    SECURED_GEONETWORKING = 0
    PLAIN_GEONETWORKING = 1
    WSMP = 2
    UDP = 3
    ICMP = 4  # it quotes a packet that was captured already


class FramePayload(NamedTuple):
    carrier: Carrier
    data: bytes


def geonetworking(packet: bytes) -> list[FramePayload]:
    if len(packet) < 4:
        raise IndexError
    is_secured = packet[0] & 0x0F == _SECURED_PACKET
    carrier = Carrier.SECURED_GEONETWORKING if is_secured else Carrier.PLAIN_GEONETWORKING
    return [FramePayload(carrier, packet[4:])]


def broadcast_list(packet: bytes) -> bytes | None:
    """From GeoNetworking's common header on: what BTP carries to the port of CTLs or of CRLs."""
    extended = _EXTENDED_HEADERS.get(packet[1] >> 4) if len(packet) > _COMMON_HEADER else None
    if extended is None or packet[0] >> 4 not in _BTP:
        return None
    start = _COMMON_HEADER + extended
    if int.from_bytes(packet[start : start + 2]) not in _LIST_PORTS:
        return None
    return packet[start + _BTP_HEADER : start + int.from_bytes(packet[4:6])]


def wsmp(packet: bytes) -> list[FramePayload]:
    first = packet[0]
    if first == 2:  # the 2010 edition
        at = _after_psid(packet, 1)
        while packet[at] < _FIRST_WSM_ELEMENT:
            at += 2 + packet[at + 1]
        element, length, at = packet[at], (packet[at + 1] & 0x0F) << 8 | packet[at + 2], at + 3
        end = at + length
        if element == _SAFETY_SUPPLEMENT:
            while packet[at] & 0x80:  # each control byte says whether another follows
                at += 1
            at += 1
    elif first & 0xF7 == 3:
        at = _after_extensions(packet, 1) if first & 8 else 1
        transport = packet[at]
        at = _after_psid(packet, at + 1) if transport < 2 else at + 5  # or two port numbers
        length, at = _count(packet, _after_extensions(packet, at) if transport & 1 else at)
        end = at + length
    else:
        raise InputError(f"the WSMP version or subtype {first:#04x} is not supported")
    return [FramePayload(Carrier.WSMP, packet[at:end])]


def cellular(packet: bytes) -> list[FramePayload]:
    """C-V2X puts a byte for the protocol family before the packet."""
    read = {1: wsmp, 3: geonetworking}.get(packet[0])
    return read(packet[1:]) if read else []


def _count(packet: bytes, at: int) -> tuple[int, int]:
    """IEEE 1609.3 writes counts and lengths in one byte, or in two with the top bit set."""
    first = packet[at]
    return (first, at + 1) if first < 128 else ((first & 0x3F) << 8 | packet[at + 1], at + 2)


def _after_psid(packet: bytes, at: int) -> int:
    first = packet[at]
    return at + 1 + (first >= 0x80) + (first >= 0xC0) + (first >= 0xE0)


def _after_extensions(packet: bytes, at: int) -> int:
    count, at = _count(packet, at)
    for _ in range(count):
        length, at = _count(packet, at + 1)
        at += length
    return at


def ethernet(frame: bytes) -> list[FramePayload]:
    return _by_ethertype(frame, 12)


def _by_ethertype(frame: bytes, at: int) -> list[FramePayload]:
    while True:
        ethertype, at = frame[at] << 8 | frame[at + 1], at + 2
        if ethertype in _VLAN_TAGS:
            at += 2
        elif ethertype <= _LONGEST_8023_FRAME and frame.startswith(_SNAP, at):
            at += 6
        else:
            read = _NETWORKS.get(ethertype)
            return read(frame[at:]) if read else []


def wifi(frame: bytes) -> list[FramePayload]:
    control, flags = frame[0], frame[1]
    is_data, is_null, is_qos = control & 0x0F == 0x08, control & 0x40, control & 0x80
    if not is_data or is_null or flags & 0x40:  # the last bit marks link-layer encryption
        return []
    at = 24 + 6 * (flags & 3 == 3)
    is_aggregate = is_qos and frame[at] & 0x80
    at += (6 if flags & 0x80 else 2) if is_qos else 0
    # Some drivers pad the header by two bytes.
    for start in (at, at + 2):
        found = _subframes(frame, start) if is_aggregate else None
        if found := found or _link_payload(frame[start:]):
            return found
    return []


def _subframes(frame: bytes, at: int) -> list[FramePayload]:
    """An A-MSDU: each subframe has two addresses and a length, and is padded to four bytes."""
    found = []
    while at + 14 < len(frame):
        size = 14 + int.from_bytes(frame[at + 12 : at + 14])
        found += _link_payload(frame[at + 14 : at + size])
        at += size + -size % 4
    return found


def _link_payload(body: bytes) -> list[FramePayload]:
    """At 5.9 GHz the SNAP header may be left out."""
    if body.startswith(_SNAP):
        return _by_ethertype(body, 6)
    return _by_ethertype(body, 0) if int.from_bytes(body[:2]) in _NETWORKS else []


def _ip(packet: bytes) -> list[FramePayload]:
    if len(packet) < 20:
        return []
    if packet[0] >> 4 == 4:
        protocol, at = packet[9], 4 * (packet[0] & 0x0F)
        is_later_fragment = int.from_bytes(packet[6:8]) & 0x1FFF
    else:
        protocol, at, is_later_fragment = packet[6], 40, 0
        while at + 8 <= len(packet) and (protocol in _IPV6_OPTIONS or protocol == _IPV6_FRAGMENT):
            if protocol == _IPV6_FRAGMENT:
                is_later_fragment = int.from_bytes(packet[at + 2 : at + 4]) >> 3
            protocol, at = packet[at], at + 8 + 8 * packet[at + 1]
    if protocol in _ICMP:
        return [FramePayload(Carrier.ICMP, b"")]
    if protocol != _UDP or is_later_fragment:
        return []
    length = int.from_bytes(packet[at + 4 : at + 6]) or len(packet)
    return [FramePayload(Carrier.UDP, packet[at + 8 : at + length])]


def behind_unknown_headers(frame: bytes) -> Iterator[FramePayload]:
    """What would follow each pair of bytes that can be the EtherType of V2X."""
    for match in _V2X_ETHERTYPE.finditer(frame, 0, _LONGEST_UNKNOWN_HEADERS):
        try:
            yield from _by_ethertype(frame, match.start())
        except IndexError:
            continue


def _cohda(frame: bytes) -> list[FramePayload]:
    """The size of the radio's descriptor varies with its firmware. Ethernet or 802.11 follows."""
    found = list(behind_unknown_headers(frame))
    return [payload for payload in found if payload.data[:1] == b"\x03"][:1] or found[-1:]


_NETWORKS: dict[int, Callable[[bytes], list[FramePayload]]] = {
    GEONETWORKING: geonetworking,
    WSMP: wsmp,
    _IPV4: _ip,
    _IPV6: _ip,
}
LINK_TYPES: dict[int, Callable[[bytes], list[FramePayload]]] = {
    ETHERNET: ethernet,
    105: wifi,
    113: lambda frame: _by_ethertype(frame, 14),  # Linux cooked
    276: lambda frame: _by_ethertype(frame[:2] + frame[20:], 0),  # Linux cooked, version 2
    **dict.fromkeys((0, 108), lambda frame: _ip(frame[4:])),  # BSD loopback
    **dict.fromkeys((12, 14, 101, 228, 229), _ip),
    **dict.fromkeys(COHDA_LINK_TYPES, _cohda),
}
