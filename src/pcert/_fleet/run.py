"""Plans a run in its output folder, and carries it out or resumes it."""

import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from pcert._crypto.linkage import LinkageLayout
from pcert._dot2.time import SECOND, UNITS, Validity, from_time32, to_time32
from pcert._errors import ParameterError
from pcert._fleet import journal
from pcert._fleet.pools import Runner
from pcert._fleet.tasks import Job, PackedPki, Task
from pcert._scms.directory import Schedule, create_pki
from pcert._scms.orders import Butterfly
from pcert._storage import pki_folder
from pcert._storage.database import exclusive
from pcert._storage.files import fields_of, read_versioned, versioned, write_file
from pcert._storage.keyfiles import Passphrase

_PLAN = "issue.json"
_LOCK = ".lock"
_PKI_YEARS = 20


@dataclass(frozen=True)
class Run:
    """`start` is None for the current period. It replaces the start in the job's order."""

    job: Job
    out: Path
    pki: Path | None
    start: int | None
    layout: LinkageLayout | None
    force: bool


def issue(
    run: Run,
    runner: Runner,
    *,
    clock: Callable[[], datetime],
    passphrase: Passphrase,
    new_passphrase: bytes | None,
    progress: Callable[[], Callable[[int], None]],
) -> Validity:
    """Returns the validity of the first period.

    `progress` is called once no prompt can follow. What it returns hears of each batch's size.
    """
    pki = run.pki or run.out / "pki"
    schedule = _check_pki(run)
    start = schedule.current_start(clock()) if run.start is None else run.start
    _check_span(run.job, schedule, start)
    with ExitStack() as stack:
        stack.enter_context(exclusive(run.out / _LOCK))
        plan = _plan(run, start)
        with fields_of(run.out / _PLAN):
            validity = replace(run.job.order.validity, start=int(plan["start"]))
            run_id = str(plan["run"])
        job = replace(run.job, order=replace(run.job.order, validity=validity))
        if run.pki is None and not pki.exists():
            _make_pki(pki, job, run.layout or LinkageLayout.CAMP, clock(), new_passphrase)

        directory = pki_folder.read_directory(pki)
        roles = pki_folder.ONLINE_ROLES
        identities = {r: pki_folder.read_identity(pki, directory, r, passphrase) for r in roles}
        stores = {role: stack.enter_context(pki_folder.open_state(pki, role)) for role in roles}
        log, packed = journal.Journal(run.out, stores), PackedPki.of(directory, identities)
        log.recover()
        advance = progress()

        def report(first: int) -> None:
            advance(min(job.batches().step, job.devices - first) * job.count * job.periods)

        for first in filter(log.is_done, job.batches()):
            report(first)
        missing = (first for first in job.batches() if not log.is_done(first))
        tasks = (Task(job, packed, run_id, first, clock(), new_passphrase) for first in missing)
        for task, outcome in runner(tasks):
            log.commit(task.first_device, outcome)
            report(task.first_device)
        write_file(run.out / _PLAN, versioned(plan | {"finished": True}), force=True)
        shutil.rmtree(run.out / journal.FOLDER, ignore_errors=True)
    return validity


def _check_pki(run: Run) -> Schedule:
    if run.pki is None:
        return Schedule()
    directory = pki_folder.read_directory(run.pki)
    if run.layout not in (None, directory.layout):
        raise ParameterError(f"{run.pki} uses the {directory.layout} linkage layout")
    return directory.schedule


def _check_span(job: Job, schedule: Schedule, start: int) -> None:
    for moment in (start, start + (job.periods - 1) * schedule.length):
        schedule.period_of(moment)
        to_time32(from_time32(moment))


def _plan(run: Run, start: int) -> dict[str, Any]:
    """The plan of an unfinished run with the same options, or else a new one."""
    path, options = run.out / _PLAN, _options(run)
    earlier = read_versioned(path) if path.exists() else None
    if earlier is None:
        taken = [name for name in journal.OUTPUTS if (run.out / name).exists()]
        if taken and not run.force:
            raise ParameterError(f"{run.out / taken[0]} exists; use --force to write into it")
        if run.pki is None and (run.out / "pki").exists():
            raise ParameterError(f"{run.out / 'pki'} exists; give it as --pki to use it")
    else:
        unfinished = not earlier.get("finished")
        if unfinished and earlier.get("options") == options and not run.force:
            return earlier
        if not run.force and not unfinished:
            raise ParameterError(f"{run.out} holds a finished run; use --force to replace it")
        if not run.force and journal.has_progress(run.out):
            advice = f"repeat those in {path} to resume it, or use --force to replace it"
            raise ParameterError(f"{run.out} holds an unfinished run with other options; {advice}")
        _clear(run, earlier)
    plan = {"run": os.urandom(6).hex(), "start": start, "options": options, "finished": False}
    write_file(path, versioned(plan), force=True)
    return plan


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


def _clear(run: Run, earlier: dict[str, Any]) -> None:
    """Removes what the earlier run wrote. Its PKI goes only if it made that PKI itself."""
    with fields_of(run.out / _PLAN):
        made_pki = earlier["options"]["pki"] is None
    if run.pki is None and not made_pki and (run.out / "pki").exists():
        raise ParameterError(f"{run.out / 'pki'} exists; give it as --pki to use it")
    stale = [journal.FOLDER, *journal.OUTPUTS] + ["pki"] * (made_pki and run.pki is None)
    for name in stale:
        shutil.rmtree(run.out / name, ignore_errors=True)


def _make_pki(
    folder: Path, job: Job, layout: LinkageLayout, now: datetime, passphrase: bytes | None
) -> None:
    schedule, validity = Schedule(), job.order.validity
    first = min(now - timedelta(seconds=schedule.length), validity.not_before)
    last = validity.start + job.periods * schedule.length + validity.duration.microseconds // SECOND
    needed = (max(last, to_time32(now)) - to_time32(first)) * SECOND // UNITS["years"] + 1
    identities = create_pki(
        first,
        curve=job.order.curve,
        years=max(needed, _PKI_YEARS),
        compact=job.order.butterfly is Butterfly.COMPACT,
    )
    pki_folder.write_pki(folder, identities, schedule, layout, passphrase)
