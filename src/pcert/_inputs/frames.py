"""Finds the Ieee1609Dot2Data in a frame: GeoNetworking or WSMP, over Ethernet or 802.11.

Each function returns the bytes from where that data starts, or None for other traffic.
"""

from collections.abc import Callable

from pcert._errors import InputError

_GEONETWORKING, _WSMP, _VLAN_TAGS = 0x8947, 0x88DC, (0x8100, 0x88A8)
_SNAP = bytes.fromhex("aaaa03000000")
_SECURED_PACKET = 2


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, count: int) -> bytes:
        if count > len(self.rest):
            raise InputError("the frame is truncated inside its headers")
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def number(self, size: int = 1) -> int:
        return int.from_bytes(self.take(size))

    def count(self) -> int:
        """IEEE 1609.3 writes counts and lengths in one byte, or in two with the top bit set."""
        first = self.number()
        return first if first < 128 else (first & 0x3F) << 8 | self.number()

    def skip_psid(self) -> None:
        first = self.number()
        self.take((first >= 0x80) + (first >= 0xC0) + (first >= 0xE0))

    def skip_extensions(self) -> None:
        for _ in range(min(self.count(), 255)):
            self.take(1)
            self.take(self.count())


def geonetworking(packet: bytes) -> bytes | None:
    cursor = _Cursor(packet)
    return cursor.rest if cursor.take(4)[0] & 0x0F == _SECURED_PACKET else None


def wsmp(packet: bytes) -> bytes | None:
    cursor = _Cursor(packet)
    first = cursor.number()
    if first == 2:  # the 2010 edition
        cursor.skip_psid()
        for _ in range(255):
            if cursor.number() >= 128:
                break
            cursor.take(cursor.number())
        length = cursor.number(2) & 0x0FFF
    elif first & 0xF7 == 3:
        if first & 8:
            cursor.skip_extensions()
        transport = cursor.number()
        if transport < 2:
            cursor.skip_psid()
        else:
            cursor.take(4)  # two port numbers
        if transport & 1:
            cursor.skip_extensions()
        length = cursor.count()
    else:
        raise InputError(f"the WSMP version or subtype {first:#04x} is not supported")
    return cursor.rest[:length] if cursor.rest[:1] == b"\x03" else None


def ethernet(frame: bytes) -> bytes | None:
    cursor = _Cursor(frame)
    cursor.take(12)
    for _ in range(2):
        if int.from_bytes(cursor.rest[:2]) in _VLAN_TAGS:
            cursor.take(4)
    return _by_ethertype(cursor.take(2), cursor.rest)


def wifi(frame: bytes) -> bytes | None:
    cursor = _Cursor(frame)
    control, flags = cursor.take(2)
    is_data, is_null, is_qos = control & 0x0C == 0x08, control & 0x40, control & 0x80
    if not is_data or is_null or flags & 0x40:  # the last bit marks link-layer encryption
        return None
    cursor.take(22 + 6 * (flags & 3 == 3) + ((6 if flags & 0x80 else 2) if is_qos else 0))
    # Some drivers pad the header by two bytes. At 5.9 GHz the SNAP header may be left out.
    for padding in (0, 2):
        body = cursor.rest[padding:].removeprefix(_SNAP)
        if int.from_bytes(body[:2]) in (_GEONETWORKING, _WSMP):
            return _by_ethertype(body[:2], body[2:])
    return None


def radiotap(frame: bytes) -> bytes | None:
    cursor = _Cursor(frame)
    cursor.take(max(int.from_bytes(cursor.take(4)[2:], "little") - 4, 0))
    return wifi(cursor.rest)


def _by_ethertype(ethertype: bytes, packet: bytes) -> bytes | None:
    read = {_GEONETWORKING: geonetworking, _WSMP: wsmp}.get(int.from_bytes(ethertype))
    return read(packet) if read else None


LINK_TYPES: dict[int, Callable[[bytes], bytes | None]] = {
    1: ethernet,
    105: wifi,
    113: lambda frame: _by_ethertype(frame[14:16], frame[16:]),  # Linux cooked
    127: radiotap,
    276: lambda frame: _by_ethertype(frame[:2], frame[20:]),  # Linux cooked, version 2
}
