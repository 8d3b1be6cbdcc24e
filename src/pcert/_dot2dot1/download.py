"""The files that a device downloads from the RA. Names are hex, in either case."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from pcert._dot2dot1.archive import read_zip, write_zip
from pcert._errors import InputError, RefusedError

_FILE = re.compile(
    r"([0-9a-f]{16})(?:(?:[_-]([0-9a-f]{1,4}))?\.zip|([_-]enroll\.oer))", re.I | re.A
)
_RESPONSE_TAGS = (b"\x80", b"\x81", b"\x82")
_INFO = re.compile(r"([0-9a-f]{1,4})\.info", re.I | re.A)
_RESPONSE = re.compile(r"([0-9a-f]{1,4})_([0-9a-f]{1,8})", re.I | re.A)


class FileName(NamedTuple):
    request_hash: bytes
    i: int | None = None  # for a butterfly request
    successor: bool = False

    def __str__(self) -> str:
        ending = "_enroll.oer" if self.successor else ".zip"
        return self.request_hash.hex().upper() + ("" if self.i is None else f"_{self.i:X}") + ending


class Contents(NamedTuple):
    name: str  # of the one response to a non-butterfly request
    info: bytes | None
    i: int | None
    responses: dict[int, bytes]  # by j


def parse_name(text: str) -> FileName:
    if not (match := _FILE.fullmatch(text)):
        raise RefusedError("unknown-file", f"{text!r} is not the name of a download")
    return FileName(
        bytes.fromhex(match[1]), int(match[2], 16) if match[2] else None, bool(match[3])
    )


def pack(name: FileName, info: bytes, responses: Mapping[int, bytes]) -> bytes:
    if name.i is None:
        return write_zip([(name.request_hash.hex().upper(), responses[0])])
    files = [(f"{name.i:X}_{j:X}", responses[j]) for j in sorted(responses)]
    return write_zip([(f"{name.i:X}.info", info), *files])


def unpack(data: bytes) -> Contents:
    # OpenSCMS stores each response as an AcaResponse, which puts a tag before it.
    entries = {
        name: content[1:] if content[:1] in _RESPONSE_TAGS else content
        for name, content in read_zip(data).items()
    }
    infos = [match for name in entries if (match := _INFO.fullmatch(name))]
    if not infos and len(entries) == 1:
        name, response = entries.popitem()
        return Contents(name, None, None, {0: response})
    if len(infos) != 1:
        raise InputError(f"a download has one info file, not {len(infos)}")
    info, i = entries.pop(infos[0][0]), int(infos[0][1], 16)
    responses = {}
    for name, response in entries.items():
        match = _RESPONSE.fullmatch(name)
        if not match or int(match[1], 16) != i or int(match[2], 16) in responses:
            raise InputError(f"the entry {name!r} is not a new response of period {i:X}")
        responses[int(match[2], 16)] = response
    if not responses:
        raise InputError("the download holds no response")
    return Contents("", info, i, responses)
