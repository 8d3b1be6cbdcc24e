"""Carries out a run, or resumes one."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain, islice

from pcert._crypto.linkage import LinkageLayout
from pcert._dot2.time import SECOND, UNITS, Validity, from_time32, to_time32
from pcert._errors import ParameterError
from pcert._fleet import journal
from pcert._fleet.plan import Plan, Run
from pcert._fleet.pools import Finished, Runner
from pcert._fleet.tasks import Job, PackedPki, Task
from pcert._scms.directory import Directory, Identity, Schedule, create_pki
from pcert._scms.orders import Butterfly
from pcert._storage import pki_folder
from pcert._storage.database import exclusive
from pcert._storage.keyfiles import Passphrase
from pcert._storage.pki_folder import ONLINE_ROLES

_LOCK = ".lock"
_PKI_YEARS = 20


def issue(
    run: Run,
    runner: Runner,
    *,
    clock: Callable[[], datetime],
    passphrase: Passphrase,
    new_passphrase: Passphrase,
    progress: Callable[[], Callable[[int], None]],
) -> Validity:
    """Returns the validity of the first period.

    `progress` is called once no prompt can follow. What it returns hears of each batch's size.
    """
    pki, schedule = run.pki or run.out / "pki", _check_pki(run)
    start = schedule.current_start(clock()) if run.start is None else run.start
    _check_span(run.job, schedule, start)
    with ExitStack() as stack:
        stack.enter_context(exclusive(run.out / _LOCK))
        plan = Plan(run, start)
        validity = replace(run.job.order.validity, start=plan.start)
        job = replace(run.job, order=replace(run.job.order, validity=validity))
        makes_pki = run.pki is None and not (plan.resumed and pki.exists())
        if makes_pki:
            parties = _new_pki(job, clock())
            directory = replace(Directory.of(parties), layout=run.layout or LinkageLayout.CAMP)
        else:
            directory = pki_folder.read_directory(pki)
            parties = {
                r: pki_folder.read_identity(pki, directory, r, passphrase) for r in ONLINE_ROLES
            }
        protection = new_passphrase()
        packed = PackedPki.of(directory, {role: parties[role] for role in ONLINE_ROLES})

        begun = journal.begun(run.out) if plan.resumed else set()
        missing = (first for first in job.batches() if first not in begun)
        tasks = (Task(job, packed, plan.run_id, n, clock(), protection) for n in missing)
        advance = progress()
        advance(sum(map(job.certificates_in, begun)))
        # Nothing is written, or removed, until one batch has shown that the PKI serves this job.
        results = _primed(runner(tasks))
        plan.begin()
        if makes_pki:
            pki_folder.write_pki(pki, parties, schedule, directory.layout, protection)
        stores = {r: stack.enter_context(pki_folder.open_state(pki, r)) for r in ONLINE_ROLES}
        log = journal.Journal(run.out, stores)
        log.recover()
        for task, outcome in results:
            log.commit(task.first_device, outcome)
            advance(job.certificates_in(task.first_device))
        plan.finish()
    return validity


def _primed(results: Iterator[Finished]) -> Iterator[Finished]:
    return chain(list(islice(results, 1)), results)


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


def _new_pki(job: Job, now: datetime) -> dict[str, Identity]:
    schedule, validity = Schedule(), job.order.validity
    first = min(now - timedelta(seconds=schedule.length), validity.not_before)
    last = validity.start + job.periods * schedule.length + validity.duration.microseconds // SECOND
    needed = (max(last, to_time32(now)) - to_time32(first)) * SECOND // UNITS["years"] + 1
    return create_pki(
        first,
        curve=job.order.curve,
        years=max(needed, _PKI_YEARS),
        compact=job.order.butterfly is Butterfly.COMPACT,
    )
