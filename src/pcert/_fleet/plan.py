"""What a run was asked to do, kept in its output folder so that it can be resumed."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pcert._crypto.linkage import LinkageLayout
from pcert._errors import ParameterError
from pcert._fleet import journal
from pcert._fleet.tasks import Job
from pcert._storage.files import fields_of, read_versioned, versioned, write_file

_FILE = "issue.json"
# What --force removes. Other files in these folders are the user's.
_WRITTEN = (
    journal.FOLDER,
    "certs/[0-9]*_[0-9]*.oer",
    "keys/[0-9]*_[0-9]*.pem",
    "keys/caterpillar.pem",
    "messages/[0-9][0-9]*-*",
    "device",
    "devices/[0-9]*",
)


@dataclass(frozen=True)
class Run:
    """`start` is None for the current period. It replaces the start in the job's order."""

    job: Job
    out: Path
    pki: Path | None
    start: int | None
    layout: LinkageLayout | None
    force: bool


class Plan:
    """Making one changes nothing on disk, so a run that is refused costs no earlier one."""

    def __init__(self, run: Run, start: int) -> None:
        self.run_id, self.start, self.resumed = os.urandom(6).hex(), start, False
        self._run, self._path = run, run.out / _FILE
        self._stale: tuple[str, ...] = ()
        made_pki = False
        if self._path.exists():
            earlier = read_versioned(self._path)
            with fields_of(self._path):
                made_pki, finished = earlier["options"]["pki"] is None, earlier["finished"]
                if not finished and not run.force and earlier["options"] == _options(run):
                    self.run_id, self.start = str(earlier["run"]), int(earlier["start"])
                    self.resumed = True
                    return
            if not run.force:
                advice = f"repeat those in {self._path} to resume it, or use"
                state = "a finished run; use" if finished else f"a run with other options; {advice}"
                raise ParameterError(f"{run.out} holds {state} --force to replace it")
            self._stale = _WRITTEN + ("pki",) * (made_pki and run.pki is None)
        elif not run.force:
            for name in journal.OUTPUTS:
                if (run.out / name).exists():
                    raise ParameterError(f"{run.out / name} exists; use --force to write into it")
        if run.pki is None and not made_pki and (run.out / "pki").exists():
            raise ParameterError(f"{run.out / 'pki'} exists; give it as --pki to use it")

    def begin(self) -> None:
        """Clears the run that this one replaces, or the drafts that a kill left behind."""
        drafts = (".*.part", "*/.*.part", "devices/*/.*.part")
        for pattern in drafts if self.resumed else self._stale:
            for path in list(self._run.out.glob(pattern)):
                if path.is_dir():
                    shutil.rmtree(path)
                else:
                    path.unlink()
        self._write(finished=False)

    def finish(self) -> None:
        self._write(finished=True)
        shutil.rmtree(self._run.out / journal.FOLDER, ignore_errors=True)

    def _write(self, *, finished: bool) -> None:
        contents = {"run": self.run_id, "start": self.start, "options": _options(self._run)}
        write_file(self._path, versioned(contents | {"finished": finished}), force=True)


def _options(run: Run) -> dict[str, Any]:
    job, order = run.job, run.job.order
    return {
        "pki": str(run.pki.resolve()) if run.pki else None,
        "devices": job.devices,
        "count": job.count,
        "periods": job.periods,
        "start": run.start,
        "duration": str(order.validity.duration),
        "permissions": list(map(str, order.permissions)),
        "region": str(order.region) if order.region else None,
        "butterfly": order.butterfly.value,
        "implicit": order.implicit,
        "curve": order.curve,
        "rsaBits": job.rsa_bits,
        "linkage": run.layout and run.layout.value,
    }
