"""Streams the frames of a pcap or pcapng file, and numbers them as Wireshark does."""

import struct
from collections.abc import Iterator
from io import BufferedReader
from typing import NamedTuple

from pcert import _limits
from pcert._errors import InputError
from pcert._inputs.items import CaptureEnd, Frame
from pcert._inputs.streams import PCAP_MAGICS, PCAPNG

_NO_LINK_TYPE = -1  # for a record that Wireshark numbers, but that holds no frame to read
_MILLION = 1_000_000
_YEAR_10000 = 253_402_300_800 * _MILLION
_NANOSECOND_MAGIC, _MODIFIED_MAGIC = 0xA1B23C4D, 0xA1B2CD34
_FCS_SIZE = 4

_BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_SMALLEST_BLOCK = 12
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
# Journal entries, system calls and custom blocks.
_NUMBERED_BLOCKS = {9, 0x204, 0x216, 0x221, 0xBAD, 0x40000BAD}
_PACKET_FLAGS, _TIME_RESOLUTION, _FCS_LENGTH, _TIME_OFFSET = 2, 9, 13, 14
_CRC_ERROR = 1 << 24
_MOST_INTERFACES = 1 << 16


_Record = tuple[int | None, int, bytes, int, bool, bool]
"""The fields of a `Frame` that follow its number."""


class _Interface(NamedTuple):
    link_type: int
    ticks_per_second: int
    offset_seconds: int
    has_fcs: bool


_NO_FRAME: _Record = (None, _NO_LINK_TYPE, b"", 0, False, False)


def frames(stream: BufferedReader, source: str, origin: str) -> Iterator[Frame | CaptureEnd]:
    link_types, fault = set[int](), None
    try:
        magic = _read(stream, 4)
        records = _pcapng(stream) if magic == PCAPNG else _pcap(stream, magic)
        for number, record in enumerate(records, start=1):
            frame = Frame(source, origin, number, *record)
            link_types.add(frame.link_type)
            yield frame
    except InputError as error:
        fault = error
    except struct.error:
        fault = InputError("the capture is damaged: a block is too short for its fields")
    yield CaptureEnd(source, origin, frozenset(link_types - {_NO_LINK_TYPE}), fault)


def _read(stream: BufferedReader, count: int, *, may_end: bool = False) -> bytes:
    data = stream.read(count)
    if len(data) < count and (data or not may_end):
        raise InputError("the capture is truncated")
    return data


def _pcap(stream: BufferedReader, magic_bytes: bytes) -> Iterator[_Record]:
    magic = PCAP_MAGICS[magic_bytes]
    order = ">" if magic == int.from_bytes(magic_bytes) else "<"
    (link,) = struct.unpack(f"{order}16xI", _read(stream, 20))
    # The top bits of the link type give the size of the FCS, in pairs of bytes.
    link_type, has_fcs = link & 0xFFFF, bool(link >> 26 & 1) and 2 * (link >> 28) == _FCS_SIZE
    header = struct.Struct(f"{order}IIII" + "8x" * (magic == _MODIFIED_MAGIC))
    divisor = 1000 if magic == _NANOSECOND_MAGIC else 1
    while fields := _read(stream, header.size, may_end=True):
        seconds, fraction, size, size_on_air = header.unpack(fields)
        if size > _limits.FRAME_SIZE:
            raise InputError(f"a frame is above the limit of {_limits.FRAME_SIZE} bytes")
        time = seconds * _MILLION + fraction // divisor
        yield time, link_type, _read(stream, size), size_on_air, has_fcs, False


def _pcapng(stream: BufferedReader) -> Iterator[_Record]:
    order, interfaces = "<", list[_Interface]()
    head = PCAPNG + _read(stream, _SMALLEST_BLOCK - len(PCAPNG))
    while head:
        if head.startswith(PCAPNG):
            if head[8:] not in _BYTE_ORDERS:
                raise InputError("the capture is damaged: a section has no byte order")
            order, interfaces = _BYTE_ORDERS[head[8:]], []
        kind, body = _block(stream, head, order)
        if kind == _INTERFACE and len(interfaces) < _MOST_INTERFACES:
            interfaces.append(_interface(body, order))
        elif kind in (_PACKET, _OLD_PACKET, _SIMPLE_PACKET):
            yield _packet(kind, body, order, interfaces)
        elif kind in _NUMBERED_BLOCKS:
            yield _NO_FRAME
        head = _read(stream, _SMALLEST_BLOCK, may_end=True)


def _block(stream: BufferedReader, head: bytes, order: str) -> tuple[int, bytes]:
    """Of a block that is too large to hold, only the start is kept."""
    kind, size = struct.unpack_from(f"{order}II", head)
    if size < _SMALLEST_BLOCK:
        raise InputError("the capture is damaged: a block is shorter than its header")
    unread = size + -size % 4 - _SMALLEST_BLOCK
    body = tail = head[8:] + _read(stream, min(unread, _limits.FRAME_SIZE))
    for left in range(unread - _limits.FRAME_SIZE, 0, -_limits.FRAME_SIZE):
        tail = _read(stream, min(left, _limits.FRAME_SIZE))
    if tail[-4:] != head[4:8]:
        raise InputError("the capture is damaged: the two lengths of a block differ")
    return kind, body[:-4]


def _options(body: bytes, at: int, order: str) -> dict[int, bytes]:
    """Those that fit in the block. None is read as text, so a bad comment does no harm."""
    found = {}
    while at + 4 <= len(body):
        code, size = struct.unpack_from(f"{order}HH", body, at)
        if code == 0:
            break
        found[code] = body[at + 4 : at + 4 + size]
        at += 4 + size + -size % 4
    return found


def _interface(body: bytes, order: str) -> _Interface:
    (link_type,) = struct.unpack_from(f"{order}H", body)
    options = _options(body, 8, order)
    resolution = (options.get(_TIME_RESOLUTION) or b"\x06")[0]
    ticks_per_second = (2 if resolution & 0x80 else 10) ** (resolution & 0x7F)
    offset = _number(options.get(_TIME_OFFSET, b"")[:8], order, signed=True)
    # Writers disagree on whether this length is in bytes or in bits.
    has_fcs = _number(options.get(_FCS_LENGTH, b""), order) in (_FCS_SIZE, 8 * _FCS_SIZE)
    return _Interface(link_type, ticks_per_second, offset, has_fcs)


def _packet(kind: int, body: bytes, order: str, interfaces: list[_Interface]) -> _Record:
    if kind == _SIMPLE_PACKET:
        (size_on_air,) = struct.unpack_from(f"{order}I", body)
        interface = _described(0, interfaces)
        data = body[4 : 4 + size_on_air]
        return None, interface.link_type, data, size_on_air, interface.has_fcs, False
    fields = f"{order}IIIII" if kind == _PACKET else f"{order}H2xIIII"
    index, high, low, size, size_on_air = struct.unpack_from(fields, body)
    interface = _described(index, interfaces)
    time = (high << 32 | low) * _MILLION // interface.ticks_per_second
    time += interface.offset_seconds * _MILLION
    flags = _number(_options(body, 20 + size + -size % 4, order).get(_PACKET_FLAGS, b""), order)
    return (
        time if 0 <= time < _YEAR_10000 else None,
        interface.link_type,
        body[20 : 20 + size],
        size_on_air,
        interface.has_fcs or flags >> 5 & 0xF == _FCS_SIZE,
        bool(flags & _CRC_ERROR),
    )


def _described(index: int, interfaces: list[_Interface]) -> _Interface:
    if index >= len(interfaces):
        raise InputError(f"the capture is damaged: it does not describe interface {index}")
    return interfaces[index]


def _number(data: bytes, order: str, *, signed: bool = False) -> int:
    return int.from_bytes(data, "little" if order == "<" else "big", signed=signed)
