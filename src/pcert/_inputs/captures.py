"""Streams the frames of a pcap or pcapng file, through dpkt."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

import dpkt
from dpkt import pcapng

from pcert import _limits
from pcert._errors import InputError

_SECTION = b"\x0a\x0d\x0d\x0a"
_LITTLE_ENDIAN = b"\x4d\x3c\x2b\x1a"
_SMALLEST_BLOCK = 12
_SIMPLE_PACKET = 3
_PACKETS = {pcapng.PCAPNG_BT_EPB: "EnhancedPacketBlock", pcapng.PCAPNG_BT_PB: "PacketBlock"}


class _Bounded:
    """dpkt reads as many bytes as a header claims, and takes a short read for the end."""

    def __init__(self, head: bytes, stream: BinaryIO) -> None:
        self._head = head
        self._stream = stream

    def read(self, count: int) -> bytes:
        if count > _limits.FRAME_SIZE:
            raise InputError(f"a frame is above the limit of {_limits.FRAME_SIZE} bytes")
        data, self._head = self._head[:count], self._head[count:]
        data += self._stream.read(count - len(data))
        if 0 < len(data) < count:
            raise InputError("the capture is truncated")
        return data


def frames(head: bytes, stream: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Each frame with its link type. `head` is what has been read of the stream already."""
    source = _Bounded(head, stream)
    try:
        if head.startswith(_SECTION):
            yield from _pcapng(source)
        else:
            reader = dpkt.pcap.Reader(source)
            # The top bits of the link type only say whether frames end in a checksum.
            yield from ((reader.datalink() & 0xFFFF, frame) for _, frame in reader)
    except (dpkt.Error, ValueError, IndexError, struct.error):
        raise InputError("the capture is damaged") from None


def _pcapng(source: _Bounded) -> Iterator[tuple[int, bytes]]:
    """dpkt's own reader gives every frame the link type of the first interface."""
    order, link_types = "<", list[int]()
    while block := source.read(_SMALLEST_BLOCK):
        if block.startswith(_SECTION):
            order, link_types = "<" if block[8:] == _LITTLE_ENDIAN else ">", []
        kind, size = struct.unpack(f"{order}II", block[:8])
        block += source.read(max(size - _SMALLEST_BLOCK, 0))
        if len(block) != size:
            raise InputError("the capture is truncated or damaged")
        suffix = "LE" if order == "<" else ""
        if kind == pcapng.PCAPNG_BT_IDB:
            link_types.append(getattr(pcapng, f"InterfaceDescriptionBlock{suffix}")(block).linktype)
        elif kind in _PACKETS:
            packet = getattr(pcapng, _PACKETS[kind] + suffix)(block)
            yield link_types[packet.iface_id], packet.pkt_data
        elif kind == _SIMPLE_PACKET:
            yield link_types[0], block[12:-4]
