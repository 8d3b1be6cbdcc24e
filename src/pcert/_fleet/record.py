"""What a run was asked to do, kept in its folder so that it can be resumed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pcert._fleet import inventory
from pcert._storage.files import fields_of, read_versioned, versioned, write_file
from pcert._storage.pki_files import RUN_RECORD

FILE = RUN_RECORD


@dataclass(frozen=True)
class RunRecord:
    """`root` is the digest of the PKI's root. Older runs have none, and no inventory."""

    run_id: str
    start: int
    options: dict[str, Any]
    root: str | None = None
    finished: bool = False

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        path = folder / FILE
        if path.is_symlink():
            raise inventory.in_the_way(path)
        if not path.exists():
            return None
        stored = read_versioned(path)
        with fields_of(path):
            options = stored["options"]
            needed = {name: int(options[name]) for name in ("devices", "count", "periods")}
            options |= needed | {"pki": options["pki"]}
            root, finished = stored.get("root"), bool(stored["finished"])
            return cls(str(stored["run"]), int(stored["start"]), options, root, finished)

    def write(self, folder: Path) -> None:
        contents = {"run": self.run_id, "start": self.start, "options": self.options}
        contents |= {"root": self.root, "finished": self.finished}
        write_file(folder / FILE, versioned(contents), force=True)
