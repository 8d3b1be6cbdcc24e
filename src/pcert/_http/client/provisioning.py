"""Decides what a device still needs: an enrollment, a successor, certificates, or nothing."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache, partial
from typing import TypeAlias

from pcert._crypto.curves import curve_named
from pcert._dot2 import keys
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.time import Validity, end_of, from_time32, to_time32
from pcert._dot2dot1 import parameters as additional
from pcert._dot2dot1.messages import EeRaCertRequest
from pcert._dot2dot1.pdu import ScmsMessage
from pcert._errors import InputError, ParameterError, RefusedError
from pcert._http.client.requester import Requester
from pcert._http.refusals import StatusError
from pcert._scms.bodies import request_in
from pcert._scms.directory import CLOCK_DIFFERENCE, early_start_allowed
from pcert._scms.ee import is_sound
from pcert._scms.orders import Butterfly, Pending
from pcert._scms.registrar import default_validity
from pcert._scms.request_parameters import RequestParameters
from pcert._scms.tbs_rules import requested_key
from pcert._storage.device_files import Answer, Request
from pcert.butterfly import rsa

Progress: TypeAlias = Callable[[str, int, int], None]
_DAY = 24 * 3600
_RENEWAL = 30 * _DAY  # before an enrollment's end
_OVERLAP = 3600
_SOON = 10  # seconds to wait for a period that the device does not need yet
_MOST_PERIODS = 1000  # in one run, from an RA that never stops
_PARAMETERS = {
    Butterfly.ORIGINAL: additional.OriginalParams,
    Butterfly.UNIFIED: additional.UnifiedParams,
    Butterfly.COMPACT: additional.CompactUnifiedParams,
    Butterfly.NONE_ENCRYPTED: additional.EncryptionKeyParams,
    Butterfly.NONE: type(None),
}


@dataclass(frozen=True)
class Provisioned:
    """`stored` counts the certificates of this run, and `until` is when the last one held ends."""

    enrollment: Certificate
    stored: int
    until: datetime | None


@dataclass(repr=False)
class Provisioning:
    """`identities` says for each attempt to enroll whether it is anonymous."""

    requester: Requester
    wanted: RequestParameters
    start: int | None
    periods: int
    requests_for_a_period: int
    wait: float
    identities: tuple[bool, ...]
    periods_of_a_request: int
    progress: Progress
    warn: Callable[[str], None]
    _downloads: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self._record, self._schedule = self.requester.record, self.requester.directory.schedule
        first = self.requester.now() if self.start is None else self.start
        self._moments = range(first, 2**32, self._schedule.length)[: self.periods]
        self._expected = self.periods
        self._body = cache(lambda request: request_in(request.pdu))

    def run(self) -> Provisioned:
        self._enroll()
        for request in self._orders():
            self._fetch_lost(request, "aca")
            self._resume(request)
        for moment in self._moments:
            for _ in range(self._shortfall(moment)):
                self._request(moment)
        ends = [answer.end for request in self._orders() for answer in request.answers.values()]
        until = from_time32(max(ends)) if ends else None
        return Provisioned(self._enrollment().certificate, self.requester.stored, until)

    def _enroll(self) -> None:
        requests = self._record.requests()
        for request in [
            one for one in requests if not isinstance(self._body(one), EeRaCertRequest)
        ]:
            if self._is_gone(request):
                self._fetch_lost(request, "eca")
            if request.enrollment:
                self._renewing(partial(self._resume, request))
        if self._in_force() is None:
            self._say("enrolling")
            for request in [one for one in requests if one.enrollment is None][-1:]:
                self._resume_enrollment(request)
        if (enrollment := self._in_force()) is None:
            self._enroll_anew()
        elif end_of(enrollment.validity) < self.requester.now() + _RENEWAL:
            self._renewing(self._renew)

    def _is_gone(self, request: Request) -> bool:
        """The enrollments of another PKI may lie in the folder too, and are left alone."""
        return not all(
            self._record.is_usable(one, lambda _: True) for one in request.answers.values()
        )

    def _resume_enrollment(self, request: Request) -> None:
        """The same bytes again, so that an answer that was lost enrolls nobody twice."""
        if not request.closed and self._can_go_on(request):
            with suppress(StatusError):  # a new request may fare better, or else reports why not
                self.requester.send(request)

    def _enroll_anew(self) -> None:
        """An open ECA knows no canonical key, and any other takes no request without one."""
        refusals = []
        for anonymous in self.identities:
            try:
                self.requester.begin(partial(self._ask_eca, anonymous=anonymous))
                return
            except StatusError as refusal:
                if refusal.rule not in ("unregistered", "signature"):
                    raise
                refusals.append((anonymous, refusal))
        named = min(refusals, key=lambda entry: entry[0])[1]
        advice = f"register its id {self._record.canonical_id} with the key in its canonical.pub"
        raise RefusedError(named.rule, f"{named.detail}; {advice}")

    def _renewing(self, renew: Callable[[], object]) -> None:
        """A device whose renewal fails can still use the enrollment that it has."""
        try:
            renew()
        except RefusedError as refusal:
            if refusal.rule == "blocked":
                raise
            self.warn(f"the renewal of the enrollment was {refusal}")

    def _renew(self) -> bool:
        """The successor starts at once: certificates must lie within the one that asks for them."""
        current = self._enrollment()
        offered = self._usual_enrollment(self._period_start(self.requester.now()))
        if end_of(offered) < end_of(current.certificate.validity) + _DAY:
            return False
        self._say("renewing the enrollment")
        self._finish(self.requester.begin(partial(self._ask_eca, current=current)))
        return True

    def _ask_eca(
        self, at: datetime, anonymous: bool = False, current: Credential | None = None
    ) -> tuple[Pending, Credential | None]:
        eca, psids = self.requester.directory.certificates.get("eca"), []
        if eca and eca.issue_permissions and all(group.ranges for group in eca.issue_permissions):
            psids = [permission.psid for permission in self.wanted.order.permissions]
        start, record = self._period_start(to_time32(at)), self._record
        pending = self.requester.entity.request_enrollment(
            at=at,
            psids=psids,
            validity=self._usual_enrollment(min(start, self.start or start)),
            implicit=self.requester.lenient and self.wanted.order.implicit,
            canonical=None if anonymous or current else (record.canonical_id, record.canonical_key),
            current=current,
        )
        return pending, current

    def _usual_enrollment(self, start: int) -> Validity:
        """Within the ECA's life, or the RA's while no chain file has shown the ECA."""
        directory = self.requester.directory
        return default_validity(start, directory.certificates.get("eca") or directory["ra"])

    def _request(self, moment: int) -> None:
        for earlier in self._orders():
            if not earlier.closed:
                self._record.close(earlier)
        order, bits = self.wanted
        if bits:
            self._say("making an RSA key")
        caterpillar = rsa.generate_caterpillar(bits) if bits else None

        def ask(at: datetime) -> tuple[Pending, Credential]:
            signer, entity = self._enrollment(), self.requester.entity
            dated = replace(order, validity=self._first_validity(moment, at))
            return entity.request_certificates(signer, dated, at=at, broken_rsa=caterpillar), signer

        if order.butterfly.expands:
            self._expected = max(self._expected, self._downloads + self.periods_of_a_request)
        self._say("requesting certificates")
        try:
            request = self.requester.begin(ask)
        except StatusError as refusal:
            # Only the RA knows how many periods must fit within the enrollment, and an AA's
            # response code does not tell the cause.
            wanted = self._first_validity(moment, self.requester.clock.now())
            outlasts = end_of(wanted) > end_of(self._enrollment().certificate.validity)
            if not (outlasts or refusal.rule == "requested-validity") or not self._renew():
                raise
            request = self.requester.begin(ask)
        self._finish(request)

    def _fetch_lost(self, request: Request, issuer: str) -> None:
        """What the record lists but the device cannot use is fetched again, or else struck off."""
        check = partial(is_sound, self.requester.entity, issuer_role=issuer)
        for answer in list(request.answers.values()):
            if answer.end > self.requester.now() and not self._record.is_usable(answer, check):
                self._say(f"fetching {_described(answer.i)} again")
                if not (self._can_go_on(request) and self._fetch_again(request, answer)):
                    del request.answers[answer.i]
                    self._record.close(request)

    def _fetch_again(self, request: Request, answer: Answer) -> bool:
        try:
            if request.enrollment is None:
                self.requester.send(request)
            else:
                self.requester.collect(request, answer.i, self.wait)
        except RefusedError as refusal:
            if refusal.rule in ("blocked", "not-ready"):
                raise
            self.warn(f"what request {request.hash.hex()} yielded is lost: it was {refusal}")
            return False
        return True

    def _can_go_on(self, request: Request) -> bool:
        """It needs its keys, and a valid enrollment certificate if one has signed it."""
        try:
            self._record.pending(request)
        except InputError:
            return False
        return request.enrollment is None or request.enrollment in self._valid_enrollments()

    def _resume(self, request: Request) -> None:
        if request.closed or not self._can_go_on(request):
            return
        try:
            if request.due is None:
                self.requester.send(request)
            self._finish(request)
        except RefusedError as refusal:
            if refusal.rule == "blocked" or not (request.closed or self._is_outdated(request)):
                raise
            self._record.close(request)
            self.warn(f"request {request.hash.hex()} is given up: it was {refusal}")

    def _is_outdated(self, request: Request) -> bool:
        """Whether its next certificates have ended. Then it must not stand in a new one's way."""
        if not isinstance(body := self._body(request), EeRaCertRequest):
            return False
        end = end_of(body.tbs_cert.validity) + len(request.answers) * self._schedule.length
        return end <= self.requester.now()

    def _finish(self, request: Request) -> None:
        """The standard never says which period is the last, so a later one may not exist."""
        while not request.closed and self._downloads < _MOST_PERIODS:
            if (i := request.next_i) in request.answers:  # its only answer came as a file
                self._record.close(request)
                return
            is_certain = not request.answers or self.requester.is_pcert
            ahead = max((request.due or 0) - self.requester.now(), 0)
            if not is_certain and not self._is_worth_waiting(ahead):
                return
            self._say(f"waiting for {_described(i)}")
            try:
                patience = self.wait if is_certain else min(self.wait, ahead + _SOON)
                self.requester.collect(request, i, patience)
            except RefusedError as refusal:
                is_past_the_last = refusal.rule == "unknown-file" and request.answers
                if is_past_the_last or (refusal.rule == "not-ready" and not is_certain):
                    return
                raise
            self._downloads += isinstance(self._body(request), EeRaCertRequest)

    def _is_worth_waiting(self, seconds: int) -> bool:
        return seconds <= self.wait and (
            seconds <= _SOON or any(map(self._shortfall, self._moments))
        )

    def _first_validity(self, moment: int, at: datetime) -> Validity:
        """That of the first certificates, which are to be valid at that moment."""
        duration = self.wanted.order.validity.duration
        if self.start is not None:
            return Validity(moment, duration)
        now = to_time32(at)
        moment = now if moment == self._moments[0] else moment
        held = [end for _, end in self._spans() if end <= moment]
        earliest = self._period_start(now if self.requester.lenient else moment)
        start = max(earliest, self._enrollment().certificate.validity.start, *held)
        return Validity(start if end_of(Validity(start, duration)) > moment else moment, duration)

    def _period_start(self, moment: int) -> int:
        """OpenSCMS refuses a start that lies much before the request."""
        if self.requester.lenient:
            return moment
        return self._schedule.start_of(self._schedule.period_of(moment))

    def _shortfall(self, moment: int) -> int:
        """How many requests are still to be made for that moment."""
        slack = early_start_allowed(self._schedule)
        held = sum(start - slack <= moment < end for start, end in self._spans())
        return max(self.requests_for_a_period - held, 0)

    def _spans(self) -> Iterable[tuple[int, int]]:
        """For how long each answer serves. The next is due when the two begin to overlap."""
        for request in self._orders():
            for i, start, end, _ in request.answers.values():
                if i is None:
                    yield start, end - min(_OVERLAP, (end - start) // 10)
                else:
                    yield start, min(end, start + self._schedule.length)

    def _valid_enrollments(self) -> dict[bytes, Certificate]:
        """An ECA whose clock is a little ahead starts one a little later."""
        now = self.requester.now()
        return {
            name: one
            for name, one in self.requester.enrollments().items()
            if one.validity.start - CLOCK_DIFFERENCE <= now < end_of(one.validity)
        }

    def _in_force(self) -> Certificate | None:
        valid = self._valid_enrollments().values()
        return max(valid, key=lambda one: end_of(one.validity), default=None)

    def _enrollment(self) -> Credential:
        if (certificate := self._in_force()) is None:
            raise ParameterError(f"{self._record.path} has no enrollment that is valid now")
        return self._record.signer(certificate)

    def _orders(self) -> list[Request]:
        """The requests to this PKI for the kind of certificate that is wanted."""
        signers = self.requester.enrollments()
        own = (one for one in self._record.requests() if one.enrollment in signers)
        return [one for one in own if _asks_for(self.wanted, self._body(one))]

    def _say(self, step: str) -> None:
        self.progress(step, self._downloads, max(self._expected, self._downloads + 1))


def _described(i: int | None) -> str:
    return "the download" if i is None else f"period {i}"


def _asks_for(wanted: RequestParameters, body: ScmsMessage | None) -> bool:
    if not isinstance(body, EeRaCertRequest):
        return False
    order, tbs, params = wanted.order, body.tbs_cert, body.additional_params
    if isinstance(key := requested_key(tbs), rsa.PublicKey):
        is_of_kind = key.modulus.bit_length() == wanted.rsa_bits
    else:
        is_on_curve = keys.as_point(key).curve is curve_named(order.curve)
        is_of_kind = not wanted.rsa_bits and is_on_curve
        is_of_kind &= isinstance(params, _PARAMETERS[order.butterfly])
    return (
        is_of_kind
        and (body.type == "implicit") == order.implicit
        and set(tbs.app_permissions) == set(order.permissions)
        and (tbs.region, tbs.validity.duration) == (order.region, order.validity.duration)
        and (order.butterfly.expands or tbs.id == order.name)
    )
