"""Makes a batch count once, wherever a run is killed.

A batch changes five databases and many files. It is first written whole to one journal file, and
applying a journal twice changes nothing, so a rerun finishes it without issuing anything again.
"""

import re
import struct
from collections.abc import Iterator, Mapping
from pathlib import Path

from pcert._errors import InputError, StorageError
from pcert._fleet.tasks import STATE
from pcert._storage.database import Database, merge
from pcert._storage.device_folder import is_private
from pcert._storage.files import write_file

FOLDER = ".progress"
OUTPUTS = ("certs", "keys", "messages", "device", "devices")
_NAME = re.compile(rf"(?:{'|'.join(OUTPUTS)}|devices/[0-9]+)/[0-9A-Za-z][0-9A-Za-z_.-]*")
_SIZES = struct.Struct(">HI")


class Journal:
    def __init__(self, out: Path, stores: Mapping[str, Database]) -> None:
        self._out = out
        self._stores = stores

    def commit(self, batch: int, outcome: Mapping[str, bytes]) -> None:
        entries = (
            _SIZES.pack(len(n), len(data)) + n.encode() + data for n, data in outcome.items()
        )
        path = self._out / FOLDER / f"{batch}.journal"
        write_file(path, b"".join(entries), private=True, force=True)
        self._apply(path, outcome)

    def recover(self) -> None:
        for path in sorted((self._out / FOLDER).glob("*.journal")):
            self._apply(path, dict(_entries(path)))

    def _apply(self, journal: Path, outcome: Mapping[str, bytes]) -> None:
        # Records first: no certificate may reach a file before it can be revoked.
        for role, store in self._stores.items():
            merge(store, outcome.get(STATE + role, b""))
        for name, data in outcome.items():
            if name.startswith(STATE):
                continue
            if not _NAME.fullmatch(name):
                raise StorageError(f"a batch names the file {name!r}, which pcert never writes")
            write_file(self._out / name, data, force=True, private=is_private(name), durable=False)
        journal.with_suffix(".done").touch()
        journal.unlink()


def begun(out: Path) -> set[int]:
    """The batches that are done, or that `recover` will finish."""
    return {int(path.stem) for path in (out / FOLDER).glob("*") if path.stem.isdecimal()}


def _entries(path: Path) -> Iterator[tuple[str, bytes]]:
    data, at = path.read_bytes(), 0
    while at < len(data):
        name_size, size = _SIZES.unpack(data[at : at + _SIZES.size].ljust(_SIZES.size, b"\xff"))
        start = at + _SIZES.size + name_size
        if start + size > len(data):
            raise InputError(f"{path} is damaged; use --force to start again")
        yield data[start - name_size : start].decode("ascii", "replace"), data[start : start + size]
        at = start + size
