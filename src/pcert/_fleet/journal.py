"""Makes a batch count once, wherever a run is killed.

A batch changes several databases and many files. It is first written whole to one journal file, and
applying a journal twice changes nothing, so a rerun finishes it without issuing anything again.
"""

import os
import re
import shutil
import struct
from collections.abc import Iterator, Mapping
from pathlib import Path

from pcert._errors import InputError, StorageError
from pcert._fleet import inventory
from pcert._fleet.tasks import STATE
from pcert._storage.database import Database, dump
from pcert._storage.device_files import is_private
from pcert._storage.files import write_file
from pcert._storage.pki import PkiFolder, add_records
from pcert._storage.pki_files import ROLES

FOLDER = ".progress"
_NAME = re.compile(rf"(?:{'|'.join(inventory.OUTPUTS)}|devices/[0-9]+)/[0-9A-Za-z][0-9A-Za-z_.-]*")
_SIZES = struct.Struct(">HI")


class Journal:
    def __init__(self, out: Path, pki: PkiFolder) -> None:
        self._out = out
        self._pki = pki

    def commit(self, batch: int, outcome: Mapping[str, bytes]) -> None:
        entries = (
            _SIZES.pack(len(n), len(data)) + n.encode() + data for n, data in outcome.items()
        )
        path = self._out / FOLDER / f"{batch}.journal"
        write_file(path, b"".join(entries), private=True, force=True)
        self._apply(path, outcome)

    def recover(self) -> None:
        for path in _journals(self._out):
            outcome = {name: self._as_dump(name, data) for name, data in _entries(path)}
            for name, data in files_of(outcome).items():
                if os.path.lexists(self._out / name) and not _is_start_of(data, self._out, name):
                    raise inventory.in_the_way(self._out / name)
            self._apply(path, outcome)

    def _as_dump(self, name: str, data: bytes) -> bytes:
        """Up to version 0.2.0, a journal held each role's records as an SQLite file."""
        if not (name.startswith(STATE) and data.startswith(b"SQLite")):
            return data
        write_file(path := self._out / FOLDER / "records.sqlite", data, force=True, private=True)
        with Database(path) as records:
            return dump(records)

    def _apply(self, journal: Path, outcome: Mapping[str, bytes]) -> None:
        files = files_of(outcome)
        # Records first: no certificate may reach a file before it can be revoked.
        add_records(self._pki, records_of(outcome))
        digests = {name: inventory.digest(data) for name, data in files.items()}
        inventory.append(self._out / inventory.FILE, digests)
        for name, data in files.items():
            write_file(self._out / name, data, force=True, private=is_private(name), durable=False)
        journal.with_suffix(".done").touch()
        journal.unlink()


def records_of(outcome: Mapping[str, bytes]) -> dict[str, bytes]:
    return {role: outcome[STATE + role] for role in sorted(ROLES) if STATE + role in outcome}


def files_of(outcome: Mapping[str, bytes]) -> dict[str, bytes]:
    files = {name: data for name, data in outcome.items() if not name.startswith(STATE)}
    for name in files:
        if not _NAME.fullmatch(name):
            raise StorageError(f"a batch names the file {name!r}, which pcert never writes")
    return files


def begun(out: Path) -> set[int]:
    """The batches that are done, or that `recover` will finish."""
    return done(out) | {int(path.stem) for path in _journals(out)}


def done(out: Path) -> set[int]:
    return {int(path.stem) for path in (out / FOLDER).glob("*.done") if path.stem.isdecimal()}


def unfinished_files(out: Path) -> Iterator[tuple[str, bytes]]:
    for path in _journals(out):
        yield from files_of(dict(_entries(path))).items()


def is_sound(out: Path) -> bool:
    try:
        for _ in unfinished_files(out):
            pass
    except (InputError, StorageError):
        return False
    return True


def clear(out: Path) -> None:
    shutil.rmtree(out / FOLDER, ignore_errors=True)


def _journals(out: Path) -> list[Path]:
    return sorted(path for path in (out / FOLDER).glob("*.journal") if path.stem.isdecimal())


def _is_start_of(data: bytes, out: Path, name: str) -> bool:
    """A power cut can leave a file short."""
    path = out / name
    return path.is_file() and not path.is_symlink() and data.startswith(path.read_bytes())


def _entries(path: Path) -> Iterator[tuple[str, bytes]]:
    data, at = path.read_bytes(), 0
    while at < len(data):
        name_size, size = _SIZES.unpack(data[at : at + _SIZES.size].ljust(_SIZES.size, b"\xff"))
        start = at + _SIZES.size + name_size
        if start + size > len(data):
            raise InputError(f"{path} is damaged; use --force to start again")
        yield data[start - name_size : start].decode("ascii", "replace"), data[start : start + size]
        at = start + size
