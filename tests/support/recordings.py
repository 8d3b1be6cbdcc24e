"""Captures whose frames have timestamps, and what `verify` makes of them."""

import struct
from datetime import timedelta

from tests.support import frames
from tools.vectors.seeded import NOW


def framed(message):
    return frames.ethernet(frames.WSMP, frames.wsmp(message))


def record(frame, moment):
    return struct.pack("<IIII", int(moment.timestamp()), 0, len(frame), len(frame)) + frame


def capture(messages, start=NOW, step=timedelta(seconds=1)):
    records = (record(framed(m), start + n * step) for n, m in enumerate(messages))
    return frames.pcap(frames.ETHERNET, []) + b"".join(records)


def spoiled(message):
    """With another s in its signature."""
    return message[:-1] + bytes([message[-1] ^ 1])
