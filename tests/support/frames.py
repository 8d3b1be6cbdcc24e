"""Frames and capture files, built byte by byte."""

import struct
import zlib

GEONETWORKING, WSMP = b"\x89\x47", b"\x88\xdc"
SNAP = bytes.fromhex("aaaa03000000")
IPV4, IPV6 = b"\x08\x00", b"\x86\xdd"
ETHERNET, WIFI, RADIOTAP = 1, 105, 127
_QOS_DATA = b"\x88\x00" + bytes(2) + b"\xff" * 18 + bytes(2)


def geonetworking(spdu, next_header=2):
    return bytes([0x10 | next_header, 0, 0x1A, 1]) + spdu


def single_hop(payload, port):
    """GeoNetworking from its common header on: a single-hop broadcast with BTP-B."""
    common = b"\x20\x50\0\0" + (4 + len(payload)).to_bytes(2) + b"\1\0"
    return common + bytes(28) + port.to_bytes(2) + bytes(2) + payload


def wsmp(spdu, psid=b"\x20", extensions=b""):
    length = bytes([len(spdu)]) if len(spdu) < 128 else (0x8000 | len(spdu)).to_bytes(2)
    return (b"\x0b" + extensions if extensions else b"\x03") + b"\x00" + psid + length + spdu


def ethernet(ethertype, packet):
    return b"\xff" * 6 + b"\x02" * 6 + ethertype + packet


def with_fcs(frame):
    return frame + zlib.crc32(frame).to_bytes(4, "little")


def wifi(ethertype, packet, snap=SNAP):
    return with_fcs(_QOS_DATA + bytes(2) + snap + ethertype + packet)


def amsdu(ethertype, packets):
    body = b""
    for packet in packets:
        body += bytes(-len(body) % 4)
        body += ethernet((8 + len(packet)).to_bytes(2), SNAP + ethertype + packet)
    return _QOS_DATA + b"\x80\x00" + body


def radiotap(frame, flags=0x10):
    """The flags say that the frame ends in its FCS, and 0x40 that the radio found it bad."""
    return b"\x00\x00\x0a\x00\x06\x00\x00\x00" + bytes([flags, 0x0C]) + frame


def ppi(frame, flags=1):
    common = struct.pack("<HH8xH10x", 2, 20, flags)
    return struct.pack("<HHI", 0, 8 + len(common), WIFI) + common + frame


def udp(payload, port=9000):
    return struct.pack(">HHHH", port, port, 8 + len(payload), 0) + payload


def ipv4(packet, protocol=17):
    addresses = bytes([192, 0, 2, 1, 192, 0, 2, 2])
    return struct.pack(">HHIBBH", 0x4500, 20 + len(packet), 0, 64, protocol, 0) + addresses + packet


def ipv6(packet, protocol=17):
    return struct.pack(">IHBB", 6 << 28, len(packet), protocol, 1) + bytes(range(32)) + packet


def pcap(link_type, frames, order="<"):
    header = struct.pack(f"{order}IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type)
    return header + b"".join(pcap_record(frame, 0, order) for frame in frames)


def pcap_record(frame, microseconds, order="<"):
    seconds, fraction = divmod(microseconds, 10**6)
    return struct.pack(f"{order}IIII", seconds, fraction, len(frame), len(frame)) + frame


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    size = struct.pack(f"{order}I", len(body) + 12)
    return struct.pack(f"{order}I", kind) + size + body + size


def option(code, value):
    return struct.pack("<HH", code, len(value)) + value + bytes(-len(value) % 4)


def interface_block(link_type, options=b"", order="<"):
    return block(1, struct.pack(f"{order}HHI", link_type, 0, 65535) + options, order)


def packet_block(interface, frame, ticks=0, options=b"", order="<"):
    header = struct.pack(f"{order}IIIII", interface, *divmod(ticks, 1 << 32), *[len(frame)] * 2)
    return block(6, header + frame + bytes(-len(frame) % 4) + options, order)


def pcapng(link_types, frames, order="<"):
    """`frames` are pairs of an interface's number and a frame."""
    blocks = [block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1), order)]
    blocks += [interface_block(link_type, order=order) for link_type in link_types]
    blocks += [packet_block(interface, frame, order=order) for interface, frame in frames]
    return b"".join(blocks)
