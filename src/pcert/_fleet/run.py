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
from pcert._errors import InvalidKeyError, ParameterError, RefusedError, StorageError
from pcert._fleet import cluster, inventory, journal
from pcert._fleet.credentials import read_outcome
from pcert._fleet.inventory import PKI
from pcert._fleet.plan import Plan, Run, new_run_id
from pcert._fleet.tasks import Finished, PackedPki, Runner, Task, on_a_pool, run_here
from pcert._scms.directory import Directory, Identity, Schedule, create_pki
from pcert._scms.orders import Butterfly
from pcert._storage import locks, pki_files
from pcert._storage.files import read_file
from pcert._storage.key_formats import Passphrase, parse_key
from pcert._storage.pki import PkiFolder, add_records, check_in_service
from pcert._storage.pki_files import ONLINE_ROLES

_PKI_YEARS = 20


@dataclass(frozen=True)
class Caller:
    """`progress` is called once no prompt can follow. What it returns hears each batch's size."""

    clock: Callable[[], datetime]
    passphrase: Passphrase
    new_passphrase: Passphrase
    progress: Callable[[], Callable[[int], None]] = lambda: lambda _: None


class RunResult(NamedTuple):
    directory: Directory
    validity: Validity  # of the first period
    kept: list[Path]  # files among the run's own that it did not write
    moved_to: Path | None  # where it has put an earlier run that had no inventory


def into_folder(run: Run, out: Path, caller: Caller) -> RunResult:
    given, start = _prepare(run, caller)
    caller = replace(caller, new_passphrase=cache(caller.new_passphrase))
    try:
        with locks.exclusive(out):
            plan = Plan(run, out, start)
            job = run.job.starting(plan.record.start)
            directory = given.directory if given else None
            if not plan.record.finished:
                try:
                    directory = _issue(replace(run, job=job), plan, given, caller)
                except (StorageError, ParameterError, RefusedError, OSError):
                    plan.give_up()
                    raise
            kept, moved_to = plan.finish()
    except OSError as error:
        cause = error.strerror or error
        raise StorageError(f"cannot write {error.filename or out}: {cause}") from None
    return RunResult(
        directory or pki_files.read_directory(plan.pki), job.order.validity, kept, moved_to
    )


def in_memory(run: Run, caller: Caller) -> tuple[RunResult, list[Credential]]:
    given, start = _prepare(run, caller)
    job, run_id = run.job.starting(start), new_run_id()
    with ExitStack() as stack:
        if given:
            directory = given.directory
            parties = _read_parties(Path(given), directory, caller)
        else:
            directory, parties = _new_pki(replace(run, job=job), caller.clock())
        packed = PackedPki.of(
            directory, {role: parties[role] for role in ONLINE_ROLES[run.profile]}
        )
        tasks = (Task(job, packed, run_id, n, caller.clock(), None, True) for n in job.batches())
        runner = stack.enter_context(_runner(run, len(job.batches())))
        pki = _using(stack, given) if given else None
        batches = {}
        for task, outcome in runner(tasks):
            if pki:
                check_in_service(pki)
                add_records(pki, journal.records_of(outcome))
            batches[task.first_device] = list(read_outcome(outcome))
    credentials = [credential for first in sorted(batches) for credential in batches[first]]
    return RunResult(directory, job.order.validity, [], None), credentials


def _issue(run: Run, plan: Plan, given: PkiFolder | None, caller: Caller) -> Directory:
    makes_pki = given is None and not (plan.resumed and plan.pki.exists())
    if makes_pki:
        directory, parties = _new_pki(run, caller.clock())
    else:
        directory = given.directory if given else pki_files.read_directory(plan.pki)
        parties = _read_parties(plan.pki, directory, caller)
    begun = journal.begun(plan.folder) if plan.resumed else set()
    protection = _protection_so_far(plan.folder, caller) if begun else caller.new_passphrase()
    job = replace(run.job, lone_last=bool(begun) and plan.record.root is None)
    missing = [first for first in job.batches() if first not in begun]
    packed = PackedPki.of(directory, {role: parties[role] for role in ONLINE_ROLES[run.profile]})
    tasks = (Task(job, packed, plan.record.run_id, n, caller.clock(), protection) for n in missing)
    with ExitStack() as stack:
        runner = stack.enter_context(_runner(run, len(missing)))
        pki = _using(stack, given) if given else None
        advance = caller.progress()
        advance(sum(map(job.certificates_in, begun)))
        # Nothing is written until one batch has shown that the PKI serves this job.
        results = _with_first_done(runner(tasks))
        plan.begin(directory["root"].encoded, afresh=not begun)
        if makes_pki:
            _write_pki(plan, directory, parties, protection)
        pki = pki or stack.enter_context(PkiFolder(plan.pki))
        log = journal.Journal(plan.folder, pki)
        log.recover()
        for task, outcome in results:
            check_in_service(pki)  # it may have been revoked since the run began
            plan.check_free(journal.files_of(outcome))
            log.commit(task.first_device, outcome)
            advance(job.certificates_in(task.first_device))
    return directory


def _prepare(run: Run, caller: Caller) -> tuple[PkiFolder | None, int]:
    """The PKI that was given, and the start of the first certificates."""
    given = PkiFolder(run.pki) if run.pki else None
    if given and run.layout not in (None, given.directory.layout):
        raise ParameterError(f"{run.pki} uses the {given.directory.layout} linkage layout")
    schedule = given.directory.schedule if given else Schedule()
    start = schedule.current_start(caller.clock()) if run.start is None else run.start
    for moment in (start, start + (run.job.periods - 1) * schedule.length):
        schedule.period_of(moment)
        to_time32(from_time32(moment))
    return given, start


def _runner(run: Run, batches: int) -> AbstractContextManager[Runner]:
    if run.scheduler is not None:
        return cluster.connect(run.scheduler)
    if min(run.jobs, batches) > 1:
        return on_a_pool(min(run.jobs, batches))
    return nullcontext(run_here)


def _with_first_done(results: Iterator[Finished]) -> Iterator[Finished]:
    return chain(list(islice(results, 1)), results)


def _read_parties(pki: Path, directory: Directory, caller: Caller) -> dict[str, Identity]:
    roles = ONLINE_ROLES[directory.profile]
    return {r: pki_files.read_identity(pki, directory, r, caller.passphrase) for r in roles}


def _using(stack: ExitStack, pki: PkiFolder) -> PkiFolder:
    """A PKI that others may use too. The lock keeps `--force` elsewhere from removing it."""
    stack.enter_context(locks.shared(Path(pki)))
    stack.enter_context(pki)
    check_in_service(pki)
    return pki


def _protection_so_far(folder: Path, caller: Caller) -> bytes | None:
    """A run goes on as it began: with the passphrase of the keys it has written, or without."""
    written = (read_file(path) for path in folder.glob("device*/**/canonical.pem"))
    unfinished = (data for name, data in journal.unfinished_files(folder) if name.endswith(".pem"))
    if (sample := next(chain(unfinished, written), None)) is None:
        return caller.new_passphrase()
    if b"ENCRYPTED" not in sample:
        if caller.new_passphrase():
            raise ParameterError("the run began without a passphrase, so resume it without one")
        return None
    passphrase = caller.new_passphrase() or caller.passphrase()
    try:
        parse_key(sample, lambda: passphrase)
    except InvalidKeyError as error:
        cause = f"the run began with a passphrase, and needs it to resume: {error}"
        raise ParameterError(cause) from None
    return passphrase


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
        profile=run.profile,
    )
    return replace(Directory.of(parties), layout=run.layout or LinkageLayout.CAMP), parties


def _write_pki(
    plan: Plan, directory: Directory, parties: Mapping[str, Identity], passphrase: bytes | None
) -> None:
    """Whatever files a PKI has, they are in the inventory before they are in their place."""
    draft = plan.folder / journal.FOLDER
    shutil.rmtree(draft / PKI, ignore_errors=True)
    pki_files.write_pki(draft / PKI, parties, directory.schedule, directory.layout, passphrase)
    digests = inventory.digests_of(draft, inventory.names_under(draft, [PKI]))
    plan.check_free(digests)
    inventory.append(plan.folder / inventory.FILE, digests)
    (draft / PKI).rename(plan.pki)
