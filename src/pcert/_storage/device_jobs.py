"""A device that is provisioned over HTTP: how far each of its requests has come."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.time import SECOND, Validity, to_time32, window
from pcert._dot2dot1.pdu import Pdu, ScmsMessage, request_hash
from pcert._errors import ParameterError, PcertError
from pcert._scms.admission import Policy
from pcert._scms.directory import CLOCK_DIFFERENCE, Directory, chain_of
from pcert._scms.eca import default_validity
from pcert._scms.ee import EndEntity
from pcert._scms.ee_responses import Issued
from pcert._scms.orders import Pending
from pcert._storage import device_files as stored
from pcert._storage.device import DeviceFolder
from pcert._storage.files import fields_of, holds, read_file, read_versioned, versioned, write_file
from pcert._storage.passphrases import GivenPassphrase

PROGRESS, CHAIN = "provisioning.json", "chain"


class Period(NamedTuple):
    """One download. The times are Time32, and `files` are its certificates and keys."""

    start: int
    end: int
    files: list[str]


@dataclass(eq=False)
class Job:
    """`due` is the Time32 of the next download, and None until the request is acknowledged."""

    request: stored.Request
    due: int | None = None
    periods: list[Period] = field(default_factory=list)
    closed: bool = False

    @cached_property
    def request_hash(self) -> bytes:
        return request_hash(self.request.message)

    @cached_property
    def body(self) -> ScmsMessage | None:
        return Pdu.from_bytes(self.request.pdu).body

    @property
    def next_i(self) -> int | None:
        return None if self.request.first_i is None else self.request.first_i + len(self.periods)


class JobFolder(DeviceFolder):
    """Only the enrollments that lead to the directory's anchors count."""

    def __init__(self, path: Path, passphrase: GivenPassphrase, policy: Policy, now: int) -> None:
        super().__init__(path, passphrase=passphrase, policy=policy)
        _ = self._canonical_key  # any prompt for its passphrase comes before the work
        self._enrollments: dict[bytes, Certificate] | None = None
        self._known: dict[str, Any] = {}
        self._pending: dict[bytes, Pending] = {}
        self._signers: dict[bytes, Credential] = {}
        self._empty = _empty_files(path)
        self.jobs = list(map(Job, self._files.records()))
        if (progress := path / PROGRESS).exists():
            self._known = read_versioned(progress).get("requests", {})
        with fields_of(progress):
            for job in self.jobs:
                if entry := self._known.get(job.request_hash.hex()):
                    self._restore(job, entry, now)

    def use(self, directory: Directory) -> None:
        self._given_directory, self._enrollments = directory, None
        vars(self).pop("_entity", None)

    def keep_chain(self, authorities: Iterable[Certificate]) -> None:
        """Stores these and their issuers, but no root: that is for the user to trust."""
        chains = (chain_of(one, self._directory) for one in authorities)
        for certificate in {member for chain in chains for member in chain}:
            path = self._path / CHAIN / f"{certificate.hashed_id8.hex()}.oer"
            if certificate.issuer_id and not holds(path, certificate.encoded):
                write_file(path, certificate.encoded, force=True, durable=False)

    @property
    def entity(self) -> EndEntity:
        return self._entity

    def usual_enrollment(self, start: int) -> Validity:
        return default_validity(start, self._enrollment_bound)

    def own_enrollments(self) -> dict[bytes, Certificate]:
        if self._enrollments is None:
            anchors = set(self._directory.also_trusted)
            self._enrollments = {
                one.hashed_id8: one
                for one in self._files.enrollments().values()
                if anchors.intersection(chain_of(one, self._directory))
            }
        return self._enrollments

    def in_force(self, now: int) -> Certificate | None:
        """Of the valid ones, that which lasts longest."""
        valid = [one for one in self.own_enrollments().values() if is_valid(one, now)]
        return max(valid, key=lambda one: window(one.validity)[1], default=None)

    def enrollment(self, *, at: datetime) -> Credential:
        if (certificate := self.in_force(to_time32(at))) is None:
            raise ParameterError(f"{self._path} has no enrollment that is valid now")
        return self.signer(certificate.hashed_id8)

    def signer(self, hashed_id8: bytes) -> Credential:
        if hashed_id8 not in self._signers:
            self._signers[hashed_id8] = self._files.enrollment(0, hashed_id8)
        return self._signers[hashed_id8]

    def pending(self, job: Job) -> Pending:
        if job.request_hash not in self._pending:
            self._pending[job.request_hash] = self._files.request(job.request_hash)[0]
        return self._pending[job.request_hash]

    def acknowledge(self, job: Job, first_i: int | None, due: int) -> None:
        if first_i != job.request.first_i:
            job.request = job.request._replace(first_i=first_i)
            self._files.update(self.pending(job), job.request)
        job.due = due
        self.save(job)

    def store(self, job: Job, issued: Sequence[Issued], *, force: bool) -> None:
        """The caller saves the job. Nothing is flushed, since it can all be fetched again."""
        secret = self._passphrase.known
        force = force or bool(self._empty)
        names = stored.save_issued(self._path, issued, job.request_hash, secret, force, False)
        self.keep_chain(chain_of(issued[0].credential.certificate, self._directory)[1:2])
        start, end = window(issued[0].credential.certificate.validity)
        job.periods.append(Period(start // SECOND, end // SECOND, names))

    def enroll(self, job: Job, response: bytes, *, at: datetime, force: bool) -> None:
        enrollment = self._entity.accept_enrollment(self.pending(job), response, at=at)
        self.keep_chain(chain_of(enrollment.certificate, self._directory)[1:])
        files = stored.enrollment_files(enrollment)
        stored.save(self._path, files, self._passphrase.known, force=force)
        self._signers[enrollment.certificate.hashed_id8] = enrollment
        self._enrollments = None
        self.close(job)

    def close(self, job: Job) -> None:
        job.closed = True
        self.save(job)

    def save(self, job: Job) -> None:
        entry = {"due": job.due, "periods": job.periods, "closed": job.closed}
        self._known[job.request_hash.hex()] = entry
        write_file(self._path / PROGRESS, versioned({"requests": self._known}), force=True)

    @property
    def _enrollment_bound(self) -> Certificate:
        """The ECA, or the RA while no chain file has shown the ECA."""
        return self._directory.certificates.get("eca") or self._directory["ra"]

    def _restore(self, job: Job, entry: dict[str, Any], now: int) -> None:
        job.due, job.closed = None if entry["due"] is None else int(entry["due"]), entry["closed"]
        for start, end, files in entry["periods"]:
            if end > now and self._is_lost(files):
                job.due, job.closed = now, False
                break
            job.periods.append(Period(int(start), int(end), files))

    def _is_lost(self, files: list[str]) -> bool:
        """A device may remove the certificates that it has used, but not all of them."""
        held = {name for name in files if (self._path / name).is_file()}
        return not self._empty.isdisjoint(files) or not any(n.endswith(".oer") for n in held)

    def _remember(self, pending: Pending, signer: Credential | None) -> bytes:
        self.jobs.append(Job(self._store_request(pending, signer)))
        self._pending[pending.request_hash] = pending
        return pending.message


def is_valid(enrollment: Certificate, now: int) -> bool:
    """An ECA whose clock is a little ahead starts it a little later."""
    start, end = window(enrollment.validity)
    return start - CLOCK_DIFFERENCE * SECOND <= now * SECOND < end


def _empty_files(device: Path) -> set[str]:
    """What a power cut leaves of files that were not flushed."""
    paths = *device.glob("certs/*.oer"), *device.glob("keys/*.pem")
    empty = (path for path in paths if path.is_file() and not path.stat().st_size)
    return {path.relative_to(device).as_posix() for path in empty}


def saved_chain(device: Path) -> Iterator[Certificate]:
    """The authorities that it has met. They are only a cache, so a damaged one is passed over."""
    for path in sorted((device / CHAIN).glob("*.oer")):
        with suppress(PcertError):
            yield Certificate.from_bytes(read_file(path), strict=False)
