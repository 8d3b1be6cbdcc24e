"""Decides whether a run starts, resumes or replaces another, and where it writes."""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pcert._crypto.linkage import LinkageLayout
from pcert._errors import ParameterError
from pcert._fleet import inventory, journal, replacement
from pcert._fleet.inventory import PKI
from pcert._fleet.record import FILE, RunRecord
from pcert._fleet.tasks import Job
from pcert._scms.directory import US
from pcert._storage import locks


@dataclass(frozen=True)
class Run:
    """`start` is None for the current period. It replaces the start in the job's order."""

    job: Job
    pki: Path | None
    start: int | None
    layout: LinkageLayout | None
    force: bool
    jobs: int
    scheduler: str | None
    profile: str


class Plan:
    """Making one only completes a swap that was killed, so a refused run costs no earlier one.

    `folder` is where the run writes: `out`, or a hidden folder while an earlier run is there.
    """

    def __init__(self, run: Run, out: Path, start: int) -> None:
        self.record = RunRecord(new_run_id(), start, _options(run))
        self.folder, self.resumed = out, False
        self._run, self._out, self._old = run, out, inventory.Digests()
        self._unlisted: list[str] = []  # the folders of an earlier run that has no inventory
        self._replaces_pki = False
        staging = out / replacement.FOLDER
        if staging.is_symlink():
            raise inventory.in_the_way(staging)
        staged = RunRecord.read(staging)
        if staged and replacement.is_under_way(out):
            if staged.options == self.record.options:
                self.record, self.folder, self.resumed = staged, staging, True
                return
            replacement.swap(out, {})
            staged = None

        earlier = RunRecord.read(out)
        if staged and run.force and not self._obstacle(staged, staging):
            self.record, self.resumed = staged, True
        elif earlier and not earlier.finished and not self._obstacle(earlier, out):
            self.record, self.resumed = earlier, True
            return
        occupied = [out / name for name in inventory.OUTPUTS if os.path.lexists(out / name)]
        if earlier and not run.force:
            state = "a finished run; use" if earlier.finished else self._obstacle(earlier, out)
            raise ParameterError(f"{out} holds {state} --force to replace it")
        if occupied and not run.force:
            raise ParameterError(f"{occupied[0]} exists; use --force to write into it")
        if earlier or occupied or self.resumed:
            self.folder = staging
        self._replaces_pki = bool(earlier and earlier.options["pki"] is None and not run.pki)
        if earlier and earlier.root is not None and (out / inventory.FILE).is_file():
            written = inventory.unchanged(out, inventory.read(out / inventory.FILE))
            keeps = f"{PKI}/" if run.pki else ()
            self._old = {name: d for name, d in written.items() if not name.startswith(keeps)}
        elif earlier:
            self._unlisted = [*inventory.OUTPUTS, *[PKI] * self._replaces_pki]
        self._check_place_of_pki()
        with self._pki_to_itself():  # so that it refuses before the work, and not only after
            pass

    @property
    def pki(self) -> Path:
        return self._run.pki or self.folder / PKI

    def begin(self, root: bytes, *, afresh: bool) -> None:
        """Clears what a kill left behind, and records the run."""
        if self.folder == self._out or not self.resumed:
            replacement.discard(self._out)
        inventory.remove_drafts(self.folder)
        if not self.resumed:
            journal.clear(self.folder)
            (self.folder / inventory.FILE).unlink(missing_ok=True)
        if afresh and (self._run.pki or not self.pki.exists()):
            self.record = replace(self.record, root=inventory.digest(root))
        self.record.write(self.folder)

    def check_free(self, names: Iterable[str]) -> None:
        staying = (name for name in names if name.partition("/")[0] not in self._unlisted)
        inventory.check_free(self._out, staying, self._old)

    def give_up(self) -> None:
        """After a failure, removes a replacement that holds nothing worth resuming."""
        # Even half a batch counts in a PKI that others use.
        worth = journal.begun if self._run.pki else journal.done
        if self.folder != self._out and not worth(self.folder):
            replacement.discard(self._out)

    def finish(self) -> tuple[list[Path], Path | None]:
        """The files of others that a replacement left among its own, and where it moved any."""
        if not self.record.finished:
            replace(self.record, finished=True).write(self.folder)
        journal.clear(self.folder)
        if self.folder == self._out:
            return [], None
        aside = self._out / f"replaced-{inventory.digest(self.record.run_id.encode())[:8]}"
        with self._pki_to_itself():
            if self._unlisted:
                replacement.move_aside(self._out, self._unlisted, aside)
            replacement.swap(self._out, self._old)
        self.folder, self._old = self._out, {}
        own = inventory.read(self._out / inventory.FILE)
        tops = inventory.OUTPUTS if self._run.pki else (*inventory.OUTPUTS, PKI)
        others = set(inventory.names_under(self._out, tops)) - own.keys() - {f"{PKI}/{locks.FILE}"}
        return sorted(self._out / name for name in others), aside if aside.exists() else None

    def _pki_to_itself(self) -> AbstractContextManager[None]:
        """A server, or another run, holds a shared lock on the PKI that it uses."""
        if self._replaces_pki and (self._out / PKI / locks.FILE).exists():
            cause = "it is in use, by `pcert serve` or another run; stop that first"
            return locks.exclusive(self._out / PKI, cause)
        return nullcontext()

    def _obstacle(self, earlier: RunRecord, folder: Path) -> str | None:
        """Why the run in this folder cannot be resumed, as the middle of a refusal."""
        if earlier.options != self.record.options:
            return f"a run with other options; repeat those in {folder / FILE} to resume it, or use"
        root = (self._run.pki or folder / PKI) / "root.oer"
        if root.is_file():
            same = earlier.root in (None, inventory.digest(root.read_bytes()))
        else:
            same = not (root.parent.exists() or earlier.finished or journal.begun(folder))
        if not same:
            return "an unfinished run whose PKI was removed or replaced; use"
        return None if journal.is_sound(folder) or not self._run.force else "a damaged journal; use"

    def _check_place_of_pki(self) -> None:
        place = self._out / PKI
        goes = f"{PKI}/root.oer" in self._old or PKI in self._unlisted
        if self._run.pki or not os.path.lexists(place) or goes:
            return
        if not self._replaces_pki or place.is_symlink() or os.path.lexists(place / "root.oer"):
            raise ParameterError(
                f"{place} exists, and pcert cannot tell that a run made it there; "
                "give it as --pki to use it, or move it"
            )


def new_run_id() -> str:
    return os.urandom(6).hex()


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
    } | ({} if run.profile == US else {"profile": run.profile})
