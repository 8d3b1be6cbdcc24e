"""The headers that a capturing radio puts before a frame, and what they say of its FCS."""

import struct
import zlib
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from pcert._inputs.items import Frame

WIFI, PRISM, RADIOTAP, AVS, PPI = 105, 119, 127, 163, 192
_PRISM_SIZE = 144
_AVS_MAGIC = b"\x80\x21\x10"
_PPI_COMMON = 2


class Fcs(Enum):
    """What is wrong with it."""

    MISMATCHED = 1  # some drivers write junk there, so this alone proves no damage
    FLAGGED = 2


class _Stripped(NamedTuple):
    link_type: int
    data: bytes
    has_fcs: bool = False
    flagged_bad: bool = False


def without_radio_header(frame: Frame) -> tuple[int, bytes, Fcs | None]:
    """The link type of what follows the header, those bytes, and any fault of their FCS."""
    strip = HEADERS.get(frame.link_type)
    link_type, data, has_fcs, flagged_bad = (
        strip(frame.data) if strip else (frame.link_type, frame.data, False, False)
    )
    fcs = Fcs.FLAGGED if flagged_bad or frame.flagged_bad else None
    if (has_fcs or frame.has_fcs) and len(frame.data) >= frame.size_on_air:
        sent = int.from_bytes(data[-4:], "little")
        if not fcs and sent and sent != zlib.crc32(data[:-4]):
            fcs = Fcs.MISMATCHED
    return link_type, data, fcs


def _radiotap(frame: bytes) -> _Stripped:
    size, present = struct.unpack_from("<2xHI", frame)
    flags = 0
    if present & 2:
        at = 8
        while frame[at - 1] & 0x80:  # another word of presence bits follows
            at += 4
        if present & 1:  # a timer of eight bytes, which is aligned to eight
            at += -at % 8 + 8
        flags = frame[at]
    # An FCS does not cover the padding that a driver puts after the header.
    return _Stripped(WIFI, frame[size:], flags & 0x30 == 0x10, bool(flags & 0x40))


def _ppi(frame: bytes) -> _Stripped:
    is_aligned, size, link_type = struct.unpack_from("<xBHI", frame)
    at, flags = 8, 0
    while at + 4 <= size:
        kind, length = struct.unpack_from("<HH", frame, at)
        if kind == _PPI_COMMON:
            flags = frame[at + 12]
        at += 4 + length + (-length % 4 if is_aligned & 1 else 0)
    if link_type != PPI and link_type in HEADERS:
        return HEADERS[link_type](frame[size:])
    return _Stripped(link_type, frame[size:], bool(flags & 1), bool(flags & 4))


def _avs(frame: bytes) -> _Stripped:
    return _Stripped(WIFI, frame[int.from_bytes(frame[4:8]) :])


def _prism(frame: bytes) -> _Stripped:
    return _avs(frame) if frame.startswith(_AVS_MAGIC) else _Stripped(WIFI, frame[_PRISM_SIZE:])


HEADERS: dict[int, Callable[[bytes], _Stripped]] = {
    PRISM: _prism,
    RADIOTAP: _radiotap,
    AVS: _avs,
    PPI: _ppi,
}
