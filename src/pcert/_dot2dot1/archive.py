"""Flat zip files, in memory. A name in one is only ever a label, never a path."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable

from pcert import _limits
from pcert._errors import InputError

_FLAT_NAME = re.compile(r"[0-9A-Za-z_][0-9A-Za-z_.-]{0,99}")
_CENTRAL_ENTRY = b"PK\x01\x02"
_BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


def write_zip(entries: Iterable[tuple[str, bytes]]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in entries:
            info = zipfile.ZipInfo(name)  # dated 1980, so equal contents give equal bytes
            info.create_system = 3
            info.external_attr = 0o644 << 16
            archive.writestr(info, content)
    return buffer.getvalue()


def read_zip(data: bytes) -> dict[str, bytes]:
    # Counted first, because zipfile builds an object for every entry that it lists.
    if len(data) > _limits.FILE_SIZE or data.count(_CENTRAL_ENTRY) > _limits.ZIP_ENTRIES:
        limit = f"{_limits.FILE_SIZE} bytes or {_limits.ZIP_ENTRIES} entries"
        raise InputError(f"the zip is above the limit of {limit}")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_entries(archive.infolist())
            entries = {}
            for info in archive.infolist():
                with archive.open(info) as entry:
                    entries[info.filename] = entry.read(info.file_size + 1)
            return entries
    except _BROKEN as error:
        raise InputError(f"the zip is damaged: {ascii(str(error))[1:-1][:200]}") from None


def _check_entries(entries: list[zipfile.ZipInfo]) -> None:
    for info in entries:
        name = repr(info.orig_filename[:100])
        if not _FLAT_NAME.fullmatch(info.orig_filename):
            raise InputError(f"the zip entry {name} is a path or an odd name; it must be flat")
        if info.file_size > _limits.ZIP_ENTRY_SIZE:
            limit = _limits.ZIP_ENTRY_SIZE
            raise InputError(f"the zip entry {name} is above the limit of {limit} bytes")
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"the zip entry {name} is neither stored nor deflated")
    if sum(info.file_size for info in entries) > _limits.FILE_SIZE:
        raise InputError(f"the zip unpacks to more than the limit of {_limits.FILE_SIZE} bytes")
    if len({info.filename.lower() for info in entries}) < len(entries):
        raise InputError("the zip has two entries of one name")
