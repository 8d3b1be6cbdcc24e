"""Input past each limit: how to make it, and the words that must be in its refusal."""

import gzip
import io
import zipfile
from functools import reduce

from pcert import _limits as limits
from tests.support import frames

MIB = limits.MIB
_CERTIFICATE_HEAD = bytes.fromhex("000301 80 0102030405060708 10 83 000000 0000 00000000 840001")


def _zip(entries):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries:
            archive.writestr(name, content)
    return buffer.getvalue()


def _lists_that_add_up():
    head = _CERTIFICATE_HEAD.replace(b"\x10\x83", b"\x08\x83")
    empty_ssps = b"\x80\x01\x20\x80" + b"\x02\xff\xff" + bytes(65535)
    return head + b"\x01\x01\x00\x80\x01\x3c" + empty_ssps * 60


EXCESS = {
    "a zip of 17 MiB": (lambda: b"PK\x03\x04" + bytes(17 * MIB), "limit of 16777216 bytes"),
    "a gigabyte of zeros in gzip": (lambda: gzip.compress(bytes(MIB)) * 1024, "500 times its size"),
    "gzip in gzip, ten deep": (
        lambda: reduce(lambda data, _: gzip.compress(data), range(10), b"\x03\x80\x00"),
        "nest above the limit of 4",
    ),
    "a length of a terabyte": (lambda: b"\x03\x80\x85" + b"\xff" * 5, "limit of 4194304 bytes"),
    "a list of four billion": (
        lambda: _CERTIFICATE_HEAD + b"\x04" + b"\xff" * 4,
        "250000 elements",
    ),
    "60 lists of 65,535 empty strings": (_lists_that_add_up, "250000 elements"),
    "a million nested envelopes": (lambda: b"\x03\x81\x00\x40" * MIB, "limit of 80 levels"),
    "an integer of 100 bytes": (
        lambda: _CERTIFICATE_HEAD + b"\x01\x01\x00\x64" + b"\x01" * 100,
        "limit of 64 bytes",
    ),
    "an RSA modulus of 32,768 bits": (
        lambda: _CERTIFICATE_HEAD + b"\x01\x00\x80\xbe\x82\x10\x05\x82\x10\x00" + b"\x01" * 4098,
        "must be 1 to 2048",
    ),
    "five million tiny objects": (lambda: b"\x03\x80\x00" * (5 * MIB), "limit of 20000 objects"),
    "8 MiB of spaced hex, one huge object": (
        lambda: b"03 80 83 50 00 00 " + b"00 " * (5 * MIB // 2),
        "limit of 4194304 bytes",
    ),
    "a dump that repeats a row for 4 GiB": (
        lambda: b"00000000  03 80 00 00\n*\nfffffff0\n",
        "limit of 16777216 bytes",
    ),
    "a zip entry of 64 MiB": (lambda: _zip([("1_0", bytes(64 * MIB))]), "limit of 1048576 bytes"),
    "a zip of 20,000 entries": (
        lambda: _zip((f"1_{j}", b"") for j in range(20_000)),
        "1024 entries",
    ),
    "a captured frame of 4 GiB": (
        lambda: frames.pcap(frames.ETHERNET, []) + bytes(8) + b"\xff" * 8,
        "limit of 1048576 bytes",
    ),
}
