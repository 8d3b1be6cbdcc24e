"""`pcert.issue`, and the one place where it and the command have their options checked."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property, partial
from pathlib import Path

from pcert._arguments import checked
from pcert._crypto.linkage import LinkageLayout
from pcert._dot2.certificate import Credential
from pcert._dot2.permissions import Permission
from pcert._dot2.regions import Region
from pcert._dot2.time import Duration, Validity, to_time32
from pcert._errors import ParameterError
from pcert._fleet import cluster, run
from pcert._fleet.credentials import read_folder
from pcert._fleet.plan import Run
from pcert._fleet.tasks import Job
from pcert._scms import request_parameters
from pcert._scms.directory import ETSI, Directory
from pcert._scms.ra import check_quantity
from pcert._storage.key_formats import check_passphrase
from pcert._storage.pki_files import choose_profile


@dataclass(frozen=True, eq=False)
class IssueResult:
    """What `issue` returns.

    `validity` is that of the first period. `kept` are the files that a replaced run had not
    written, and that now lie among the new one's. If that run had no inventory, it is the folder
    to which all of it was moved.
    """

    directory: Directory = field(repr=False)
    validity: Validity
    kept: Sequence[Path]
    _open: Callable[[], Iterable[Credential]] = field(repr=False)

    @cached_property
    def credentials(self) -> list[Credential]:
        """By device, then by period. A fleet in a folder is read from there on first use."""
        return list(self._open())


@checked
def issue(
    *,
    scheme: str = "ecc",
    count: int = 20,
    periods: int = 1,
    devices: int = 1,
    butterfly: str = "original",
    implicit: bool = False,
    curve: str | None = None,
    rsa_bits: int | None = None,
    psids: Iterable[int | Permission] = (),
    region: Region | None = None,
    start: datetime | None = None,
    duration: Duration = request_parameters.USUAL_DURATION,
    linkage: str | None = None,
    at: datetime | None = None,
    pki: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    passphrase: bytes | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    profile: str | None = None,
) -> IssueResult:
    """Issues pseudonym certificates, by running every party in turn, as `pcert issue` does.

    Without `out`, no file is made. The PKI is a new one, or the folder `pki`, which records what
    it issues. `at` is the time of the exchange, and by default the present. `passphrase` opens
    the PKI's keys, and protects those that are written. With the `profile` "etsi", or a European
    `pki`, the certificates are authorization tickets.
    """
    profile = choose_profile(profile, None if pki is None else Path(pki))
    parameters = request_parameters.from_options(
        0,
        scheme=scheme,
        butterfly=butterfly,
        implicit=implicit,
        curve=curve,
        rsa_bits=rsa_bits,
        psids=psids,
        region=region,
        duration=duration,
        profile=profile,
    )
    wanted = describe(
        parameters,
        request_parameters.as_argument,
        count=count,
        periods=periods,
        devices=devices,
        start=start,
        linkage=linkage,
        pki=None if pki is None else Path(pki),
        force=bool(force),
        jobs=jobs,
        scheduler=scheduler,
        profile=profile,
    )
    if force and out is None:
        raise ParameterError("force needs out")
    if at is not None:
        to_time32(at)
    if parameters.rsa_bits:
        request_parameters.warn_of_rsa()
    secret = check_passphrase(None if passphrase is None else os.fsencode(passphrase))
    caller = run.Caller(lambda: at or datetime.now(UTC), lambda: secret, lambda: secret)
    if out is None:
        summary, credentials = run.in_memory(wanted, caller)
        return IssueResult(summary.directory, summary.validity, [], lambda: credentials)
    summary = run.into_folder(wanted, Path(out), caller)
    read = partial(
        read_folder, Path(out).resolve(), wanted.job, summary.directory, secret, caller.clock()
    )
    kept = [*summary.kept, *filter(None, [summary.moved_to])]
    result = IssueResult(summary.directory, summary.validity, kept, read)
    if devices == 1:
        _ = result.credentials  # while the folder is sure to be there
    return result


def describe(
    parameters: request_parameters.RequestParameters,
    spell: request_parameters.Spelling,
    *,
    count: int,
    periods: int,
    devices: int,
    start: datetime | None,
    linkage: str | None,
    pki: Path | None,
    force: bool,
    jobs: int | None,
    scheduler: str | None,
    profile: str,
) -> Run:
    if profile == ETSI and linkage is not None:
        raise request_parameters.conflict(spell("profile", ETSI), spell("linkage", None))
    if scheduler is not None and jobs is not None:
        raise request_parameters.conflict(spell("scheduler", None), spell("jobs", None))
    if scheduler is not None:
        cluster.require_protected(scheduler)
    for name, number in {"periods": periods, "devices": devices, "jobs": jobs}.items():
        if number is not None and number < 1:
            raise ParameterError(f"{spell(name, None)} must be 1 or more, not {number}")
    check_quantity(count, periods)
    if not parameters.order.butterfly.expands:
        raise ParameterError(
            f"{spell('butterfly', parameters.order.butterfly.value)} makes no pseudonyms"
        )
    if linkage is not None and linkage.lower() not in list(LinkageLayout):
        choices = " or ".join(LinkageLayout)
        raise ParameterError(f"{spell('linkage', None)} is {choices}, not {linkage!r}")
    return Run(
        job=Job(parameters.order, count, periods, devices, parameters.rsa_bits),
        pki=pki,
        start=None if start is None else to_time32(start),
        layout=None if linkage is None else LinkageLayout(linkage.lower()),
        force=force,
        jobs=jobs or 1,
        profile=profile,
        scheduler=scheduler,
    )
