"""Decides what a device still needs: an enrollment, a successor, certificates, or nothing."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache, partial
from typing import TypeAlias

from pcert._crypto.curves import curve_named
from pcert._dot2 import keys
from pcert._dot2.certificate import Certificate
from pcert._dot2.time import SECOND, Validity, from_time32, to_time32, window
from pcert._dot2dot1 import parameters
from pcert._dot2dot1.messages import EeEcaCertRequest, EeRaCertRequest
from pcert._dot2dot1.messages import EeRaSuccessorEnrollmentCertRequest as SuccessorRequest
from pcert._errors import RefusedError
from pcert._http.errands import Errands
from pcert._http.refusals import StatusError
from pcert._scms.directory import CLOCK_DIFFERENCE
from pcert._scms.orders import Butterfly
from pcert._scms.tbs_rules import requested_key
from pcert._scms.wishes import Wish
from pcert._storage.device_jobs import Job, is_valid
from pcert.butterfly import rsa

Progress: TypeAlias = Callable[[str, int, int], None]
_DAY = 24 * 3600
_RENEWAL = 30 * _DAY  # before an enrollment's end
_OVERLAP = 3600
_SOON = 10  # seconds to wait for a period that the device does not need yet
_MOST_PERIODS = 1000  # in one run, from an RA that never stops
_PARAMETERS = {
    Butterfly.ORIGINAL: parameters.OriginalParams,
    Butterfly.UNIFIED: parameters.UnifiedParams,
    Butterfly.COMPACT: parameters.CompactUnifiedParams,
    Butterfly.NONE_ENCRYPTED: parameters.EncryptionKeyParams,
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

    errands: Errands
    wish: Wish
    start: int | None
    periods: int
    wait: float
    identities: tuple[bool, ...]
    periods_of_a_request: int
    progress: Progress
    warn: Callable[[str], None]
    _stored: int = field(default=0, init=False)
    _downloads: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self._device, self._schedule = self.errands.device, self.errands.directory.schedule
        first = self.errands.now() if self.start is None else self.start
        self._moments = range(first, 2**32, self._schedule.length)[: self.periods]
        self._expected = self.periods
        self._is_wanted = cache(partial(_asks_for, self.wish))

    def run(self) -> Provisioned:
        self._enroll()
        for job in self._orders():
            self._resume(job)
        for moment in self._moments:
            if self._lacks(moment):
                self._request(moment)
        ends = [period.end for job in self._orders() for period in job.periods]
        until = from_time32(max(ends)) if ends else None
        return Provisioned(self._enrollment(), self._stored, until)

    def _enroll(self) -> None:
        device, now = self._device, self.errands.now()
        for job in self._own(SuccessorRequest):
            self._renewing(partial(self._resume, job))
        if device.in_force(now) is None:
            self._say("enrolling")
            for job in [j for j in device.jobs if isinstance(j.body, EeEcaCertRequest)][-1:]:
                self._resume_enrollment(job)
        if device.in_force(now) is None:
            self._enroll_anew()
        elif _end(self._enrollment().validity) < now + _RENEWAL:
            self._renewing(self._renew)

    def _resume_enrollment(self, job: Job) -> None:
        """The same bytes again, so that an answer that was lost enrolls nobody twice."""
        if not job.closed:
            with suppress(StatusError):  # a new request may fare better, or else reports why not
                self.errands.send(job)

    def _enroll_anew(self) -> None:
        """An open ECA knows no canonical key, and any other takes no request without one."""
        refusals = []
        for anonymous in self.identities:
            try:
                self.errands.begin(partial(self._ask_eca, anonymous=anonymous))
                return
            except StatusError as refusal:
                if refusal.rule not in ("unregistered", "signature"):
                    raise
                refusals.append((anonymous, refusal))
        named = min(refusals, key=lambda entry: entry[0])[1]
        advice = f"register its id {self._device.canonical_id} with the key in its canonical.pub"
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
        offered = self._device.usual_enrollment(self._period_start(self.errands.now()))
        if _end(offered) < _end(self._enrollment().validity) + _DAY:
            return False
        self._say("renewing the enrollment")
        job = self.errands.begin(partial(self._ask_eca, successor=True))
        self.errands.collect(job, self.wait)
        return True

    def _ask_eca(self, at: datetime, anonymous: bool = False, successor: bool = False) -> None:
        eca, psids = self.errands.directory.certificates.get("eca"), []
        if eca and eca.issue_permissions and all(group.ranges for group in eca.issue_permissions):
            psids = [permission.psid for permission in self.wish.order.permissions]
        start = self._period_start(to_time32(at))
        validity = self._device.usual_enrollment(min(start, self.start or start))
        self._device.request_enrollment(
            at=at,
            psids=psids,
            implicit=self.errands.lenient and self.wish.order.implicit,
            start=validity.not_before,
            duration=validity.duration,
            anonymous=anonymous,
            successor=successor,
        )

    def _request(self, moment: int) -> None:
        for earlier in self._orders():
            if not earlier.closed:
                self._device.close(earlier)
        bits = self.wish.rsa_bits
        if bits:
            self._say("making an RSA key")
        caterpillar = rsa.generate_caterpillar(bits) if bits else None

        def ask(at: datetime) -> None:
            validity = Validity(self._first_start(moment, at), self.wish.order.validity.duration)
            order = replace(self.wish.order, validity=validity)
            self._device.request_certificates(order, at=at, broken_rsa=caterpillar)

        if self.wish.order.butterfly.expands:
            self._expected = max(self._expected, self._downloads + self.periods_of_a_request)
        self._say("requesting certificates")
        try:
            job = self.errands.begin(ask)
        except StatusError as refusal:
            # Only the RA knows how many periods must fit within the enrollment.
            if refusal.rule != "requested-validity" or not self._renew():
                raise
            job = self.errands.begin(ask)
        self._finish(job)

    def _resume(self, job: Job) -> None:
        signer = self._device.own_enrollments()[job.request.enrollment or b""]
        if job.closed or not is_valid(signer, self.errands.now()):
            return
        try:
            if job.due is None:
                self.errands.send(job)
            self._finish(job)
        except RefusedError as refusal:
            if refusal.rule == "blocked" or not (job.closed or self._is_outdated(job)):
                raise
            self._device.close(job)
            self.warn(f"request {job.request_hash.hex()} is given up: it was {refusal}")

    def _is_outdated(self, job: Job) -> bool:
        """Whether its next certificates have ended. Then it must not stand in a new one's way."""
        if not isinstance(job.body, EeRaCertRequest):
            return False
        end = _end(job.body.tbs_cert.validity) + len(job.periods) * self._schedule.length
        return end <= self.errands.now()

    def _finish(self, job: Job) -> None:
        """The standard never says which period is the last, so a later one may not exist."""
        while not job.closed and self._downloads < _MOST_PERIODS:
            is_certain = not job.periods or self.errands.is_pcert
            ahead = max((job.due or 0) - self.errands.now(), 0)
            if not is_certain and not self._is_worth_waiting(ahead):
                return
            what = "the download" if job.next_i is None else f"period {job.next_i}"
            self._say(f"waiting for {what}")
            try:
                patience = self.wait if is_certain else min(self.wait, ahead + _SOON)
                stored = self.errands.collect(job, patience)
            except RefusedError as refusal:
                if is_certain or refusal.rule not in ("not-ready", "unknown-file"):
                    raise
                return
            self._stored, self._downloads = self._stored + stored, self._downloads + bool(stored)

    def _is_worth_waiting(self, seconds: int) -> bool:
        return seconds <= self.wait and (seconds <= _SOON or any(map(self._lacks, self._moments)))

    def _first_start(self, moment: int, at: datetime) -> int:
        """Where the certificates begin that are to be valid at that moment."""
        if self.start is not None:
            return moment
        now = to_time32(at)
        moment = now if moment == self._moments[0] else moment
        held = [end for _, end in self._spans() if end <= moment]
        earliest = self._period_start(now if self.errands.lenient else moment)
        start = max(earliest, self._enrollment().validity.start, *held)
        duration = self.wish.order.validity.duration
        return start if _end(Validity(start, duration)) > moment else moment

    def _period_start(self, moment: int) -> int:
        """OpenSCMS refuses a start that lies much before the request."""
        if self.errands.lenient:
            return moment
        return self._schedule.start_of(self._schedule.period_of(moment))

    def _lacks(self, moment: int) -> bool:
        slack = min(CLOCK_DIFFERENCE, self._schedule.length // 100)
        return not any(start - slack <= moment < end for start, end in self._spans())

    def _spans(self) -> Iterable[tuple[int, int]]:
        """For how long each download serves. The next is due when the two begin to overlap."""
        for job in self._orders():
            for start, end, _ in job.periods:
                if job.request.first_i is None:
                    yield start, end - min(_OVERLAP, (end - start) // 10)
                else:
                    yield start, min(end, start + self._schedule.length)

    def _enrollment(self) -> Certificate:
        return self._device.enrollment(at=self.errands.clock.now()).certificate

    def _own(self, kind: type) -> list[Job]:
        signers = self._device.own_enrollments()
        signed = (job for job in self._device.jobs if job.request.enrollment in signers)
        return [job for job in signed if isinstance(job.body, kind)]

    def _orders(self) -> list[Job]:
        """The requests for the kind of certificate that is wanted."""
        return [job for job in self._own(EeRaCertRequest) if self._is_wanted(job)]

    def _say(self, step: str) -> None:
        self.progress(step, self._downloads, max(self._expected, self._downloads + 1))


def _asks_for(wish: Wish, job: Job) -> bool:
    assert isinstance(job.body, EeRaCertRequest)
    order, tbs, params = wish.order, job.body.tbs_cert, job.body.additional_params
    if isinstance(key := requested_key(tbs), rsa.PublicKey):
        is_of_kind = key.modulus.bit_length() == wish.rsa_bits
    else:
        is_on_curve = keys.as_point(key).curve is curve_named(order.curve)
        is_of_kind = not wish.rsa_bits and is_on_curve
        is_of_kind &= isinstance(params, _PARAMETERS[order.butterfly])
    return (
        is_of_kind
        and (job.body.type == "implicit") == order.implicit
        and set(tbs.app_permissions) == set(order.permissions)
        and (tbs.region, tbs.validity.duration) == (order.region, order.validity.duration)
        and (order.butterfly.expands or tbs.id == order.name)
    )


def _end(validity: Validity) -> int:
    return window(validity)[1] // SECOND
