"""Takes one request of a device from its making to the last of its answers."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TypeAlias

from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.messages import Spdu
from pcert._dot2.time import format_time32, to_time32
from pcert._dot2dot1.download import unpack
from pcert._dot2dot1.messages import EcaEeCertResponse, EeRaCertRequest, RaEeCertAck, RaEeCertInfo
from pcert._errors import PcertError, RefusedError
from pcert._http.client import authorities
from pcert._http.client.rest import Rest
from pcert._http.client.transport import FailureError, ServerError
from pcert._http.clock import Clock
from pcert._http.refusals import AUTHORIZATION, ENROLLMENT, SUCCESSOR, StatusError
from pcert._scms import ee_responses
from pcert._scms.admission import Policy, refusing
from pcert._scms.bodies import request_in
from pcert._scms.directory import CLOCK_DIFFERENCE, US, Directory, chain_of
from pcert._scms.ee_responses import Issued
from pcert._scms.etsi.station import end_entity
from pcert._scms.orders import Pending
from pcert._storage.device_files import Request
from pcert._storage.device_record import DeviceRecord

Maker: TypeAlias = Callable[[datetime], tuple[Pending, Credential | None]]
"""Makes a request of this date. It returns that, and the enrollment that has signed it."""

_LEAP_SECONDS = timedelta(seconds=5)  # which OpenSCMS's Time32 leaves out
_FIRST_POLL, _LONGEST_POLL = 0.5, 2.0
_MISTIMED = ("future-time", "stale")
_TRIES_WHEN_MISTIMED = 3


@dataclass(repr=False)
class Requester:
    """`is_pcert` says that the server tells a file that is not ready from one that never comes."""

    record: DeviceRecord
    directory: Directory
    policy: Policy
    clock: Clock
    ra: Rest
    eca: Rest
    is_pcert: bool
    stored: int = field(default=0, init=False)  # certificates for use, in this run
    _just_acknowledged: Request | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.lenient = self.policy.lenient is not None
        self.entity = end_entity(self.directory, self.policy)
        self.record.store_authorities(chain_of(self.directory["ra"], self.directory))

    def now(self) -> int:
        return to_time32(self.clock.now())

    def enrollments(self) -> dict[bytes, Certificate]:
        """By HashedId8. Only those that lead to the anchors count."""
        anchors = set(self.directory.also_trusted)
        return {
            one.hashed_id8: one
            for one in self.record.enrollments()
            if anchors.intersection(chain_of(one, self.directory))
        }

    def begin(self, make: Maker) -> Request:
        """Makes a request and sends it. OpenSCMS may refuse one that crosses into a new second."""
        tries = _TRIES_WHEN_MISTIMED if self.lenient else 1
        while True:
            request = self.record.add_request(*make(self._date()))
            try:
                self.send(request)
                return request
            except StatusError as refusal:
                if refusal.rule == "future-time" and not (self.lenient or self.is_pcert):
                    advice = "; for OpenSCMS's clock, use the lenient option"
                    raise RefusedError(refusal.rule, refusal.detail + advice) from None
                if refusal.rule not in _MISTIMED or not (tries := tries - 1):
                    raise
            time.sleep(1 - self.clock.now().microsecond / 1e6)

    def send(self, request: Request) -> None:
        """An enrollment is stored at once. Anything else is acknowledged."""
        route, pending = _route(request), self.record.pending(request)
        try:
            answer = (self.eca if route == ENROLLMENT else self.ra).post(route, request.message)
        except StatusError:
            self.record.close(request)
            raise
        if route == ENROLLMENT:
            self._store_enrollment(request, answer)
            return
        with self._reading(route):
            Spdu.from_bytes(answer)
        request.first_i = self.entity.accept_ack(pending, answer, at=self.clock.now())
        ack = ee_responses.answer_in(answer)
        assert not isinstance(ack, EcaEeCertResponse)
        request.due, self._just_acknowledged = self._due(ack), request
        self.record.update(request)

    def collect(self, request: Request, i: int | None, patience: float) -> None:
        """Downloads and stores one file."""
        data = self._download(request, i, patience)
        if _route(request) == SUCCESSOR:
            self._store_enrollment(request, data)
            return
        with self._reading(AUTHORIZATION):
            unpack(data)
        if not self.is_pcert and self.directory.profile == US:
            self._use(authorities.with_issuers_of(data, self.directory, self.ra))
        pending = self.record.pending(request)
        issued = self.entity.accept_download(pending, data, at=self.clock.now())
        self._check_period(request, i, issued)
        if i not in request.answers:
            if info := ee_responses.download_info(pending, data):
                request.due = self._due(info)
            is_last = not info or (self.is_pcert and info.next_dl_time != info.generation_time)
            request.closed = is_last or i == 0xFFFF
        self._store(request, issued)

    def _check_period(self, request: Request, i: int | None, issued: Sequence[Issued]) -> None:
        if issued[0].i != i:
            raise RefusedError("download", f"it is of period {issued[0].i}, not {i}")

    def _store(self, request: Request, issued: Sequence[Issued]) -> None:
        first = issued[0].credential.certificate
        self.record.store_authorities(chain_of(first, self.directory)[1:])
        self.record.store_issued(request, issued)
        self.stored += len(issued)

    def _date(self) -> datetime:
        """The time to write in a request."""
        return self.clock.now() - _LEAP_SECONDS * self.lenient

    def _download(self, request: Request, i: int | None, patience: float) -> bytes:
        deadline, pause, polls = time.monotonic() + patience, _FIRST_POLL, 0
        due = 0 if i in request.answers else request.due or 0
        if (wait := due - self.now()) > patience:
            when = format_time32(due)
            raise RefusedError("not-ready", f"the download is due {when}; run this again then")
        is_new, self._just_acknowledged = request is self._just_acknowledged, None
        time.sleep(max(wait, min(pause, patience) if is_new else 0))  # no RA is ready at once
        signer = self.record.signer(self.enrollments()[request.enrollment or b""])
        pending = self.record.pending(request)

        def sign() -> bytes:
            named = int(str(i), 16) if self._may_read_decimal(i) and polls % 2 else i
            return self.entity.request_download(signer, pending, named, at=self._date())

        while True:
            try:
                return self.ra.download(_route(request), sign)
            except (StatusError, FailureError) as error:
                if not self._means_later(request, i, error):
                    if getattr(error, "rule", None) in ("dropped", "unknown-file"):
                        self.record.close(request)
                    raise
                if (left := deadline - time.monotonic()) <= 0:
                    said = f"after {patience:g} s the RA says: {getattr(error, 'detail', error)}"
                    raise RefusedError("not-ready", f"{said}; run this again later") from None
            pause, polls = min(2 * pause, _LONGEST_POLL), polls + 1
            time.sleep(min(pause, left))

    def _may_read_decimal(self, i: int | None) -> bool:
        """OpenSCMS reads the hex period in a file's name as decimal, unless it has a letter."""
        return self.lenient and not self.is_pcert and 9 < (i or 0) < 10_000 and f"{i:X}".isdigit()

    def _means_later(
        self, request: Request, i: int | None, error: StatusError | FailureError
    ) -> bool:
        if isinstance(error, FailureError):
            is_openscms = self.lenient and error.status == 500 and _route(request) == SUCCESSOR
            return is_openscms or (error.status == 404 and not self.is_pcert)
        if error.rule == "unknown-file":
            return not self.is_pcert and self._may_read_decimal(i)
        return error.status == 404 or error.rule == "download-wait"

    def _store_enrollment(self, request: Request, response: bytes) -> None:
        with self._reading(_route(request)):
            Spdu.from_bytes(response)
        with refusing():
            answer = ee_responses.answer_in(response)
            if not isinstance(answer, EcaEeCertResponse):
                raise RefusedError("message-type", "the answer is no ecaEeCertResponse")
            self._use(authorities.widened(self.directory, answer.eca_cert_chain))
        pending = self.record.pending(request)
        enrollment = self.entity.accept_enrollment(pending, response, at=self.clock.now())
        self.record.store_authorities(chain_of(enrollment.certificate, self.directory)[1:])
        self.record.store_enrollment(request, enrollment)

    def _use(self, directory: Directory) -> None:
        if directory != self.directory:
            self.directory, self.entity = directory, end_entity(directory, self.policy)

    def _due(self, answer: RaEeCertAck | RaEeCertInfo) -> int:
        """nextDlTime on our clock. The wait counts from now, unless the answer is an old one."""
        named, made = to_time32(answer.next_dl_time), to_time32(answer.generation_time)
        if named <= made:
            return self.now()
        return min(self.now() + named - made, named + CLOCK_DIFFERENCE)

    @contextmanager
    def _reading(self, route: str) -> Iterator[None]:
        """What cannot even be decoded is the server's fault, and no refusal by the device."""
        try:
            yield
        except PcertError as error:
            raise ServerError(f"the answer to {route} is not {self.ra.protocol}: {error}") from None


def _route(request: Request) -> str:
    if request.enrollment is None:
        return ENROLLMENT
    is_order = isinstance(request_in(request.pdu), EeRaCertRequest)
    return AUTHORIZATION if is_order else SUCCESSOR
