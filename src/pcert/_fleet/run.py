"""Carries out a run, or resumes one."""

import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from pcert._crypto.linkage import LinkageLayout
from pcert._dot2.certificate import Credential
from pcert._dot2.time import SECOND, UNITS, Validity, from_time32, to_time32
from pcert._errors import ParameterError, StorageError
from pcert._fleet import cluster, inventory, journal
from pcert._fleet.credentials import read_outcome
from pcert._fleet.inventory import PKI
from pcert._fleet.plan import Plan, Run, new_run_id
from pcert._fleet.tasks import Finished, PackedPki, Runner, Task, run_here
from pcert._scms.directory import Directory, Identity, Schedule, create_pki
from pcert._scms.orders import Butterfly
from pcert._storage import pki_files
from pcert._storage.database import Database, exclusive
from pcert._storage.keyfiles import Passphrase
from pcert._storage.pki_files import ONLINE_ROLES

_LOCK = ".lock"
_PKI_YEARS = 20


@dataclass(frozen=True)
class Caller:
    """`progress` is called once no prompt can follow. What it returns hears each batch's size."""

    clock: Callable[[], datetime]
    passphrase: Passphrase
    new_passphrase: Passphrase
    progress: Callable[[], Callable[[int], None]] = lambda: lambda _: None


class Summary(NamedTuple):
    directory: Directory
    validity: Validity  # of the first period
    kept: list[Path]  # files among the run's own that it did not write


def into_folder(run: Run, out: Path, caller: Caller) -> Summary:
    given, start = _prepare(run, caller)
    caller = replace(caller, new_passphrase=cache(caller.new_passphrase))
    try:
        with exclusive(out / _LOCK):
            plan = Plan(run, out, start, [caller.passphrase, caller.new_passphrase])
            job = run.job.starting(plan.record.start)
            directory = given
            if not plan.record.finished:
                try:
                    directory = _issue(replace(run, job=job), plan, given, caller)
                except (StorageError, ParameterError, OSError):
                    plan.give_up()
                    raise
            kept = plan.finish()
    except OSError as error:
        cause = error.strerror or error
        raise StorageError(f"cannot write {error.filename or out}: {cause}") from None
    return Summary(directory or pki_files.read_directory(plan.pki), job.order.validity, kept)


def in_memory(run: Run, caller: Caller) -> tuple[Summary, list[Credential]]:
    given, start = _prepare(run, caller)
    job, run_id = run.job.starting(start), new_run_id()
    with ExitStack() as stack:
        if given and run.pki:
            directory, parties = given, _read_parties(run.pki, given, caller)
        else:
            directory, parties = _new_pki(replace(run, job=job), caller.clock())
        packed = PackedPki.of(directory, {role: parties[role] for role in ONLINE_ROLES})
        tasks = (Task(job, packed, run_id, n, caller.clock(), None, True) for n in job.batches())
        runner = stack.enter_context(_runner(run, len(job.batches())))
        stores = _open_states(stack, run.pki) if run.pki else {}
        batches = {}
        for task, outcome in runner(tasks):
            journal.keep_records(stores, outcome)
            batches[task.first_device] = list(read_outcome(outcome))
    credentials = [credential for first in sorted(batches) for credential in batches[first]]
    return Summary(directory, job.order.validity, []), credentials


def _issue(run: Run, plan: Plan, given: Directory | None, caller: Caller) -> Directory:
    makes_pki = given is None and not (plan.resumed and plan.pki.exists())
    if makes_pki:
        directory, parties = _new_pki(run, caller.clock())
    else:
        directory = given or pki_files.read_directory(plan.pki)
        parties = _read_parties(plan.pki, directory, caller)
    protection = caller.new_passphrase()
    begun = journal.begun(plan.folder) if plan.resumed else set()
    job = replace(run.job, lone_last=bool(begun) and plan.record.root is None)
    missing = [first for first in job.batches() if first not in begun]
    packed = PackedPki.of(directory, {role: parties[role] for role in ONLINE_ROLES})
    tasks = (Task(job, packed, plan.record.run_id, n, caller.clock(), protection) for n in missing)
    with ExitStack() as stack:
        runner = stack.enter_context(_runner(run, len(missing)))
        advance = caller.progress()
        advance(sum(map(job.certificates_in, begun)))
        # Nothing is written until one batch has shown that the PKI serves this job.
        results = _primed(runner(tasks))
        plan.begin(directory["root"].encoded, afresh=not begun)
        if makes_pki:
            _write_pki(plan, directory, parties, protection)
        log = journal.Journal(plan.folder, _open_states(stack, plan.pki))
        log.recover()
        for task, outcome in results:
            plan.check_free(journal.files_of(outcome))
            log.commit(task.first_device, outcome)
            advance(job.certificates_in(task.first_device))
    return directory


def _prepare(run: Run, caller: Caller) -> tuple[Directory | None, int]:
    """The PKI that was given, and the start of the first certificates."""
    given = pki_files.read_directory(run.pki) if run.pki else None
    if given and run.layout not in (None, given.layout):
        raise ParameterError(f"{run.pki} uses the {given.layout} linkage layout")
    schedule = given.schedule if given else Schedule()
    start = schedule.current_start(caller.clock()) if run.start is None else run.start
    for moment in (start, start + (run.job.periods - 1) * schedule.length):
        schedule.period_of(moment)
        to_time32(from_time32(moment))
    return given, start


def _runner(run: Run, batches: int) -> AbstractContextManager[Runner]:
    if run.scheduler is not None:
        return cluster.connect(run.scheduler)
    if min(run.jobs, batches) > 1:
        from pcert._fleet import pools

        return pools.start(min(run.jobs, batches))
    return nullcontext(run_here)


def _primed(results: Iterator[Finished]) -> Iterator[Finished]:
    return chain(list(islice(results, 1)), results)


def _read_parties(pki: Path, directory: Directory, caller: Caller) -> dict[str, Identity]:
    return {r: pki_files.read_identity(pki, directory, r, caller.passphrase) for r in ONLINE_ROLES}


def _open_states(stack: ExitStack, pki: Path) -> dict[str, Database]:
    return {role: stack.enter_context(pki_files.open_state(pki, role)) for role in ONLINE_ROLES}


def _new_pki(run: Run, now: datetime) -> tuple[Directory, dict[str, Identity]]:
    job = run.job
    schedule, validity = Schedule(), job.order.validity
    first = min(now - timedelta(seconds=schedule.length), validity.not_before)
    last = validity.start + job.periods * schedule.length + validity.duration.microseconds // SECOND
    needed = (max(last, to_time32(now)) - to_time32(first)) * SECOND // UNITS["years"] + 1
    parties = create_pki(
        first,
        curve=job.order.curve,
        years=max(needed, _PKI_YEARS),
        compact=job.order.butterfly is Butterfly.COMPACT,
    )
    return replace(Directory.of(parties), layout=run.layout or LinkageLayout.CAMP), parties


def _write_pki(
    plan: Plan, directory: Directory, parties: Mapping[str, Identity], passphrase: bytes | None
) -> None:
    """Whatever files a PKI has, they are in the inventory before they are in their place."""
    draft = plan.folder / journal.FOLDER
    shutil.rmtree(draft / PKI, ignore_errors=True)
    pki_files.write_pki(draft / PKI, parties, directory.schedule, directory.layout, passphrase)
    digests = inventory.survey(draft, inventory.names_under(draft, [PKI]))
    plan.check_free(digests)
    inventory.append(plan.folder / inventory.FILE, digests)
    (draft / PKI).rename(plan.pki)
