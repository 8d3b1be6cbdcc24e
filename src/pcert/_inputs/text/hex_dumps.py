"""Dumps with an offset on each line: xxd, hexdump -C, od -Ax -tx1 and Wireshark."""

import re

from pcert import _limits
from pcert._errors import InputError

_FIRST_ROW = re.compile(r"^[ \t]{0,16}+(?:0x)?0{4,8}(?::[ \t]*| +|\t)[0-9a-fA-F]{2}", re.M)
_ROW = re.compile(r"\s*(?:0x)?([0-9a-fA-F]{4,8})(?:(:)\s*|\s+|$)(.*)")
# With a colon, as xxd and tcpdump write it, two spaces end the bytes. Without one, two spaces may
# part the halves of a row, and a row has 16 bytes at most.
_GROUPS = re.compile(r"(?:(?:[0-9a-fA-F]{2})++(?: |$))++")
_BYTES = re.compile(r"(?:[0-9a-fA-F]{2}(?: |$)){1,8}+(?: ?(?:[0-9a-fA-F]{2}(?: |$)){1,8}+)?")
_WORDS = re.compile(r"[0-9a-fA-F]{4}(?: |$)")


def read_dumps(text: str) -> list[bytes]:
    """One entry for each dump, as an offset of zero starts a new one. Other lines are titles."""
    first = _FIRST_ROW.search(text)
    rows = text[first.start() :].split("\n") if first else []
    if not rows or not _is_dump(rows[0], text[: first.start() if first else 0]):
        return []
    dumps: list[bytearray] = []
    previous, repeating, total = b"", False, 0
    for line in rows:
        if line.strip() == "*":
            repeating = True
        if not (row := _ROW.fullmatch(line.rstrip())):
            continue
        offset, octets = int(row[1], 16), row_bytes(row[3], has_colon=bool(row[2]))
        if offset == 0:
            total += len(dumps[-1]) if dumps else 0
            dumps.append(bytearray())
        if len(dumps) > _limits.OBJECTS_PER_FILE:
            raise InputError(f"it holds more than the limit of {_limits.OBJECTS_PER_FILE} dumps")
        if total + offset > _limits.FILE_SIZE:
            raise InputError(f"the dump is above the limit of {_limits.FILE_SIZE} bytes")
        if repeating and previous:
            dumps[-1] += previous * ((offset - len(dumps[-1])) // len(previous))
        if offset != len(dumps[-1]):
            where = f"offset {offset:#x} follows {len(dumps[-1]):#x} bytes"
            raise InputError(f"the hex dump has a gap or a damaged row: {where}")
        dumps[-1] += octets
        previous, repeating = octets, False
    return [bytes(dump) for dump in dumps]


def _is_dump(line: str, before: str) -> bool:
    """Plain hex in groups can have a line that starts with zeros too."""
    row = _ROW.fullmatch(line.rstrip())
    if row and not row[2] and _WORDS.match(row[3]) and len(row[1]) == 7:
        raise InputError("plain hexdump and od swap each pair of bytes; use hexdump -C or xxd")
    follows_hex = re.search(r"^(?:[0-9a-fA-F]{2,}+[ \t]*)++\n\s*\Z", before[-200:], re.M)
    return bool(row and row_bytes(row[3], has_colon=bool(row[2])) and not follows_hex)


def row_bytes(row: str, *, has_colon: bool) -> bytes:
    """The bytes of a row, which is given without its offset."""
    is_grouped = has_colon and not re.match(r"(?:\w\w ){8} \w\w ", row)
    match = (_GROUPS if is_grouped else _BYTES).match(row)
    return bytes.fromhex(match[0]) if match else b""
