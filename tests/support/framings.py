"""One message under each stack of headers that pcert reads."""

import struct

from tests.support import frames
from tests.support.frames import ETHERNET, GEONETWORKING, IPV4, IPV6, RADIOTAP, SNAP, WIFI, WSMP

SPDU = b"\x03\x80\x81\x90" + bytes(range(144))
WSM, SECURED = frames.wsmp(SPDU), frames.geonetworking(SPDU)
WIRED = frames.ethernet(GEONETWORKING, SECURED)
WIRELESS = frames.wifi(WSMP, WSM)
ON_AIR = frames.radiotap(WIRELESS)
COOKED = b"\x00\x00\x00\x01\x00\x06" + bytes(8)


def in_udp(payload, port=9000):
    return frames.ethernet(IPV4, frames.ipv4(frames.udp(payload, port)))


# Wireshark finds the message in each of these too.
FRAMINGS = {
    "GeoNetworking": (ETHERNET, WIRED),
    "padding": (ETHERNET, WIRED + b"\x00"),
    "VLAN": (ETHERNET, frames.ethernet(b"\x81\x00\x00\x05" + WSMP, WSM)),
    "three VLANs": (
        ETHERNET,
        frames.ethernet(bytes.fromhex("9100000188a8000281000003") + WSMP, WSM),
    ),
    "SNAP": (ETHERNET, frames.ethernet((8 + len(WSM)).to_bytes(2) + SNAP + WSMP, WSM)),
    "WSMP extensions": (
        ETHERNET,
        frames.ethernet(WSMP, frames.wsmp(SPDU, extensions=b"\x01\x04\x01\x93")),
    ),
    "radiotap": (RADIOTAP, ON_AIR),
    "radiotap with a timer": (
        RADIOTAP,
        struct.pack("<HHII4xQB", 0, 25, 0x80000003, 0, 2**64 - 1, 0x10) + WIRELESS,
    ),
    "GeoNetworking on air": (RADIOTAP, frames.radiotap(frames.wifi(GEONETWORKING, SECURED))),
    "A-MSDU": (WIFI, frames.amsdu(WSMP, [WSM])),
    "PPI": (192, frames.ppi(WIRELESS)),
    "Prism": (119, struct.pack("<II", 0x44, 144) + bytes(136) + WIRELESS),
    "AVS": (163, struct.pack(">II", 0x80211001, 64) + bytes(56) + WIRELESS),
    "cooked": (113, COOKED + WSMP + WSM),
    "cooked LLC": (113, COOKED + b"\x00\x04" + SNAP + WSMP + WSM),
    "cooked VLAN": (113, COOKED + b"\x81\x00\x00\x05" + WSMP + WSM),
    "cooked, version 2": (276, WSMP + bytes(6) + b"\x00\x01" + bytes(10) + WSM),
    "cooked LLC, version 2": (
        276,
        b"\x00\x04" + bytes(7) + b"\x01" + bytes(10) + SNAP + WSMP + WSM,
    ),
    "GRE": (ETHERNET, frames.ethernet(IPV4, frames.ipv4(b"\x00\x00\x65\x58" + WIRED, 47))),
    "VXLAN": (ETHERNET, in_udp(b"\x08" + bytes(7) + WIRED, 4789)),
    "TZSP": (ETHERNET, in_udp(b"\x01\x00\x00\x01\x01" + WIRED, 37008)),
    "provider backbone": (ETHERNET, frames.ethernet(b"\x88\xe7" + bytes(4), WIRED)),
}
FURTHER_FRAMINGS = {
    "long PSID": (ETHERNET, frames.ethernet(WSMP, frames.wsmp(SPDU, b"\xe0\x00\x00\x17"))),
    "WSMP 2": (ETHERNET, frames.ethernet(WSMP, b"\x02\x20\x0f\x01\xac\x80\x00\x94" + SPDU)),
    "WSMP-S": (ETHERNET, frames.ethernet(WSMP, b"\x02\x20\x81\x00\x96\x81\x01" + SPDU)),
    "no SNAP": (WIFI, frames.wifi(WSMP, WSM, snap=b"")),
    "padded 802.11": (WIFI, frames.wifi(WSMP, WSM, snap=bytes(2) + SNAP)),
    "Cohda and Ethernet": (158, b"\xb4" + bytes(47) + WIRED),
    "Cohda and 802.11": (157, bytes(36) + WIRELESS),
    "unknown link type": (147, bytes(5) + WIRED),
    "bare in UDP": (ETHERNET, in_udp(SPDU) + bytes(4)),
    "WSMP in UDP": (101, frames.ipv4(frames.udp(WSM))),
    "GeoNetworking in UDP": (0, b"\x02\0\0\0" + frames.ipv4(frames.udp(SECURED))),
    "C-V2X with WSMP": (113, COOKED + IPV6 + frames.ipv6(frames.udp(b"\x01" + WSM))),
    "C-V2X with GeoNetworking": (229, frames.ipv6(frames.udp(b"\x03" + SECURED))),
    "IPv6 options": (229, frames.ipv6(b"\x11" + bytes(7) + frames.udp(WSM), protocol=0)),
}
