"""Time and memory for searching logs, sound and hostile, at two sizes. See `make bench-logs`.

Usage: python -m tests.benchmarks.logs [MEGABYTES]
"""

import base64
import gzip
import os
import sys
import tempfile
from functools import cache
from pathlib import Path

from tests.benchmarks.measuring import run
from tools.vectors.chains import Chain

MEGABYTES = 200
GROWTH = 10
_VARIETY = 5000  # records, after which a log repeats itself
_READ = """
import sys
from pcert._inputs.sources import read_items
found = sum(item.reading is not None for item in read_items(sys.argv[1:2]))
sys.exit(found != int(sys.argv[2]))
"""


@cache
def _signed():
    return Chain().message()


def _message():
    """Each has other bytes for a signature, so that a log does not compress to nothing."""
    return _signed()[:-64] + os.urandom(64)


def _csv():
    return b"2027-01-06 12:00:00.250,-71,%b\n" % _message().hex().encode()


# How to make a record, and the number of objects in it.
LOGS = {
    "binary, with vendor headers": (lambda: b"\x02" + bytes(25) + _message(), 1),
    "CSV with hex": (_csv, 1),
    "the same in gzip": (_csv, 1),
    "JSON with base64, in one line": (lambda: b'{"pdu":"%b"},' % base64.b64encode(_message()), 1),
    "random bytes": (lambda: os.urandom(256), 0),
    "hostile: nested envelopes": (lambda: b"\x03\x81\x00\x40", 0),
    "hostile: overlapping lengths": (lambda: b"\x03\x81\x00\x40\x03\x80\x83\x3f\x00\x00", 0),
    "hostile: lines of cut messages": (lambda: b"rx %b\n" % _signed()[:100].hex().encode(), 0),
}


def write_log(path, name, megabytes):
    """Returns the number of objects in it, and its size before any compression."""
    record, objects = LOGS[name]
    records = b"".join(record() for _ in range(_VARIETY))
    repeats = max(round(megabytes * 1e6 / len(records)), 1)
    with gzip.open(path, "wb", 1) if "gzip" in name else path.open("wb") as stream:
        for _ in range(repeats):
            stream.write(records)
    return objects * _VARIETY * repeats, repeats * len(records)


def measure(path, name, megabytes):
    """Processor time, scaled to the size that was asked for, since a log holds whole records."""
    objects, written = write_log(path, name, megabytes)
    before = os.times()
    taken = run([sys.executable, "-c", _READ, path, objects])
    after = os.times()
    seconds = after.children_user + after.children_system
    seconds -= before.children_user + before.children_system
    return taken._replace(seconds=seconds * megabytes * 1e6 / written)


def main(megabytes=MEGABYTES):
    print("| Log | MB | Seconds | Against a tenth of it | Peak MB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "log")
        for name in LOGS:
            size = megabytes / 4 if "hostile" in name else megabytes
            small, large = measure(path, name, size / GROWTH), measure(path, name, size)
            times = f"{large.seconds:.1f} | {large.seconds / small.seconds:.1f}×"
            print(f"| {name} | {size:g} | {times} | {large.megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
