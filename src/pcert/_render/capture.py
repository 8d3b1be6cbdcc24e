"""Writes messages as a pcap file of Ethernet frames, with GeoNetworking or WSMP headers."""

import struct

from pcert._dot2.messages import HeaderInfo
from pcert._dot2.permissions import SECURITY_MANAGEMENT_PSID, p_encoded
from pcert._dot2.time import SECOND, from_time64, unix_microseconds
from pcert._etsi import psids
from pcert._inputs.frames.headers import ETHERNET, GEONETWORKING, WSMP

_LARGEST_FRAME = 262_144  # Wireshark calls a file with a larger one damaged
_LARGEST_WSM = 0x3FFF
_END_OF_PCAP_TIME = SECOND << 32
_ADDRESSES = bytes.fromhex("ffffffffffff 020000000001")  # to all, from a local address
_SECURED_BASIC_HEADER = bytes.fromhex("12 00 05 01")  # version 1, for one second and one hop
_WSMP_HEADER = bytes.fromhex("03 00")  # version 3, addressed by PSID, with no extensions

FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, _LARGEST_FRAME, ETHERNET)


class Records:
    """A message with no time of its own keeps that of its frame, or takes the one before it."""

    def __init__(self) -> None:
        self._microseconds = 0

    def record(
        self, message: bytes, header: HeaderInfo | None, captured: int | None
    ) -> bytes | None:
        """None if the message is too large for a frame."""
        psid = header.psid if header else SECURITY_MANAGEMENT_PSID
        time64 = header.generation_time64 if header else None
        generated = None if time64 is None else unix_microseconds(from_time64(time64))
        for time in (captured, generated):
            if time is not None and 0 <= time < _END_OF_PCAP_TIME:
                self._microseconds = time
        frame = _ADDRESSES + _headers(psid, len(message)) + message
        if len(frame) > _LARGEST_FRAME:
            return None
        sizes = len(frame), len(frame)
        return struct.pack("<IIII", *divmod(self._microseconds, SECOND), *sizes) + frame


def _headers(psid: int, size: int) -> bytes:
    """GeoNetworking also takes what WSMP has no room for."""
    address = p_encoded(psid)
    if psid in psids.ALL or address is None or size > _LARGEST_WSM:
        return GEONETWORKING.to_bytes(2) + _SECURED_BASIC_HEADER
    length = size.to_bytes(1) if size < 0x80 else (0x8000 | size).to_bytes(2)
    return WSMP.to_bytes(2) + _WSMP_HEADER + address + length
