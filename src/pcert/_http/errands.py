"""One request of a device, from sending it to storing the last of its answers."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from pcert._dot2.certificate import Credential
from pcert._dot2.time import format_time32, to_time32
from pcert._dot2dot1.messages import EcaEeCertResponse, EeRaCertRequest, RaEeCertAck, RaEeCertInfo
from pcert._errors import RefusedError
from pcert._http import authorities
from pcert._http.refusals import AUTHORIZATION, ENROLLMENT, SUCCESSOR, StatusError
from pcert._http.setup import Clock
from pcert._http.transport import FailureError, Session
from pcert._scms import ee_responses
from pcert._scms.admission import refusing
from pcert._scms.directory import CLOCK_DIFFERENCE, Directory
from pcert._storage.device_jobs import Job, JobFolder

_LEAP_SECONDS = timedelta(seconds=5)  # which OpenSCMS's Time32 leaves out
_FIRST_POLL, _LONGEST_POLL = 0.5, 2.0
_MISTIMED = ("future-time", "stale")
_TRIES_WHEN_MISTIMED = 3


@dataclass(repr=False)
class Errands:
    """`is_pcert` says that the server tells a file that is not ready from one that never comes."""

    device: JobFolder
    directory: Directory
    ra: Session
    eca: Session
    clock: Clock
    lenient: bool
    is_pcert: bool
    force: bool
    _acknowledged: set[Job] = field(default_factory=set, init=False)

    def now(self) -> int:
        return to_time32(self.clock.now())

    def stamp(self) -> datetime:
        """The time to write in a request."""
        return self.clock.now() - _LEAP_SECONDS * self.lenient

    def begin(self, make: Callable[[datetime], object]) -> Job:
        """Makes a request and sends it. OpenSCMS may refuse one that crosses into a new second."""
        tries = _TRIES_WHEN_MISTIMED if self.lenient else 1
        while True:
            make(self.stamp())
            try:
                self.send(job := self.device.jobs[-1])
                return job
            except StatusError as refusal:
                if refusal.rule == "future-time" and not (self.lenient or self.is_pcert):
                    advice = "; for OpenSCMS's clock, use the lenient option"
                    raise RefusedError(refusal.rule, refusal.detail + advice) from None
                if refusal.rule not in _MISTIMED or not (tries := tries - 1):
                    raise
            time.sleep(1 - self.clock.now().microsecond / 1e6)

    def send(self, job: Job) -> None:
        """An enrollment is stored at once. Anything else is acknowledged."""
        to_eca = job.request.enrollment is None
        route = ENROLLMENT if to_eca else _route(job)
        try:
            answer = (self.eca if to_eca else self.ra).post(route, job.request.message)
        except StatusError:
            self.device.close(job)
            raise
        if to_eca:
            self._store_enrollment(job, answer)
            return
        pending = self.device.pending(job)
        first_i = self.device.entity.accept_ack(pending, answer, at=self.clock.now())
        ack = ee_responses.answer_in(answer)
        assert not isinstance(ack, EcaEeCertResponse)
        self.device.acknowledge(job, first_i, self._due(ack))
        self._acknowledged.add(job)

    def collect(self, job: Job, patience: float) -> int:
        """Downloads and stores the next file. Returns how many certificates for use it held."""
        data = self._download(job, patience)
        if _route(job) == SUCCESSOR:
            self._store_enrollment(job, data)
            return 0
        if not self.is_pcert:
            self._use(authorities.with_issuers_of(data, self.directory, self.ra))
        pending = self.device.pending(job)
        issued = self.device.entity.accept_download(pending, data, at=self.clock.now())
        if issued[0].i != job.next_i:
            raise RefusedError("download", f"it is of period {issued[0].i}, not {job.next_i}")
        self.device.store(job, issued, force=self.force)
        if info := ee_responses.download_info(pending, data):
            job.due = self._due(info)
        is_last = not info or (self.is_pcert and info.next_dl_time != info.generation_time)
        job.closed = is_last or issued[0].i == 0xFFFF
        self.device.save(job)
        return len(issued)

    def _download(self, job: Job, patience: float) -> bytes:
        deadline, pause, polls = time.monotonic() + patience, _FIRST_POLL, 0
        if (wait := (job.due or 0) - self.now()) > patience:
            when = format_time32(job.due or 0)
            raise RefusedError("not-ready", f"the download is due {when}; run this again then")
        is_new = job in self._acknowledged and not job.periods  # no RA is that quick
        time.sleep(max(wait, min(pause, patience) if is_new else 0))
        signer = self.device.signer(job.request.enrollment or b"")
        while True:
            try:
                return self.ra.download(_route(job), self._signing(job, signer, polls))
            except (StatusError, FailureError) as error:
                if not self._means_later(job, error):
                    if getattr(error, "rule", None) in ("dropped", "unknown-file"):
                        self.device.close(job)
                    raise
                if (left := deadline - time.monotonic()) <= 0:
                    said = f"after {patience:g} s the RA says: {getattr(error, 'detail', error)}"
                    raise RefusedError("not-ready", f"{said}; run this again later") from None
            pause, polls = min(2 * pause, _LONGEST_POLL), polls + 1
            time.sleep(min(pause, left))

    def _signing(self, job: Job, signer: Credential, polls: int) -> Callable[[], bytes]:
        i, pending = job.next_i, self.device.pending(job)
        if i is not None and self._may_read_decimal(i) and polls % 2:
            i = int(str(i), 16)
        return lambda: self.device.entity.request_download(signer, pending, i, at=self.stamp())

    def _may_read_decimal(self, i: int | None) -> bool:
        """OpenSCMS reads the hex period in a file's name as decimal, unless it has a letter."""
        return self.lenient and not self.is_pcert and 9 < (i or 0) < 10_000 and f"{i:X}".isdigit()

    def _means_later(self, job: Job, error: StatusError | FailureError) -> bool:
        if isinstance(error, FailureError):
            return self.lenient and error.status == 500 and _route(job) == SUCCESSOR
        if error.rule == "unknown-file":
            return not self.is_pcert and self._may_read_decimal(job.next_i)
        return error.status == 404 or error.rule == "download-wait"

    def _store_enrollment(self, job: Job, response: bytes) -> None:
        with refusing():
            answer = ee_responses.answer_in(response)
            if not isinstance(answer, EcaEeCertResponse):
                raise RefusedError("message-type", "the answer is no ecaEeCertResponse")
            self._use(authorities.widened(self.directory, answer.eca_cert_chain))
        self.device.enroll(job, response, at=self.clock.now(), force=self.force)

    def _use(self, directory: Directory) -> None:
        if directory != self.directory:
            self.directory = directory
            self.device.use(directory)

    def _due(self, answer: RaEeCertAck | RaEeCertInfo) -> int:
        """nextDlTime on our clock. The wait counts from now, unless the answer is an old one."""
        named, made = to_time32(answer.next_dl_time), to_time32(answer.generation_time)
        if named <= made:
            return self.now()
        return min(self.now() + named - made, named + CLOCK_DIFFERENCE)


def _route(job: Job) -> str:
    return AUTHORIZATION if isinstance(job.body, EeRaCertRequest) else SUCCESSOR
