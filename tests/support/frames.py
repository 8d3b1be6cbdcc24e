"""Frames and capture files, built byte by byte."""

import struct

GEONETWORKING, WSMP = b"\x89\x47", b"\x88\xdc"
SNAP = bytes.fromhex("aaaa03000000")
ETHERNET, WIFI, RADIOTAP = 1, 105, 127


def geonetworking(spdu, next_header=2):
    return bytes([0x10 | next_header, 0, 0x1A, 1]) + spdu


def wsmp(spdu, psid=b"\x20", extensions=b""):
    length = bytes([len(spdu)]) if len(spdu) < 128 else (0x8000 | len(spdu)).to_bytes(2)
    return (b"\x0b" + extensions if extensions else b"\x03") + b"\x00" + psid + length + spdu


def ethernet(ethertype, packet):
    return b"\xff" * 6 + b"\x02" * 6 + ethertype + packet


def wifi(ethertype, packet, snap=SNAP):
    qos_data = b"\x88\x00" + bytes(2) + b"\xff" * 18 + bytes(4)
    return qos_data + snap + ethertype + packet + b"\xde\xad\xbe\xef"


def radiotap(frame):
    return b"\x00\x00\x0a\x00\x06\x00\x00\x00\x10\x0c" + frame


def pcap(link_type, frames, order="<"):
    header = struct.pack(f"{order}IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type)
    records = (struct.pack(f"{order}IIII", 0, 0, len(f), len(f)) + f for f in frames)
    return header + b"".join(records)


def pcapng(link_types, frames, order="<"):
    """`frames` are pairs of an interface's number and a frame."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + size + body + size

    blocks = [block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))]
    blocks += [block(1, struct.pack(f"{order}HHI", kind, 0, 65535)) for kind in link_types]
    for interface, frame in frames:
        header = struct.pack(f"{order}IIIII", interface, 0, 0, len(frame), len(frame))
        blocks.append(block(6, header + frame))
    return b"".join(blocks)
