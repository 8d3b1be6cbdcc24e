"""The registration authority. It knows the devices, and never sees their pseudonyms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property, partial

from pcert._arguments import checked
from pcert._dot2.certificate import ids_of
from pcert._dot2.messages import Spdu
from pcert._dot2.time import to_time32
from pcert._dot2.unsigned import LinkageData
from pcert._dot2dot1 import pdu
from pcert._dot2dot1.back_office import (
    LaRaLinkageResponse,
    RaEcaSuccessorRequest,
    RaLaLinkageRequest,
)
from pcert._dot2dot1.download import parse_name
from pcert._dot2dot1.messages import (
    AcaRaCertResponse,
    EcaEeCertResponse,
    EeEcaCertRequest,
    EeRaCertRequest,
    EeRaDownloadRequest,
    RaAcaCertRequest,
    RaEeCertAck,
    RaEeCertInfo,
)
from pcert._dot2dot1.messages import EeRaSuccessorEnrollmentCertRequest as SuccessorRequest
from pcert._dot2dot1.roles import la_id_of
from pcert._errors import ParameterError, RefusedError
from pcert._scms import eca, ra_intake, tbs_rules
from pcert._scms.admission import Sender, earlier_answer, refusing
from pcert._scms.bodies import body_of
from pcert._scms.devices import Devices
from pcert._scms.directory import chain_of, period_starting
from pcert._scms.la import MOST_CERTIFICATES
from pcert._scms.party import Authority
from pcert._scms.quotas import download_quota, request_quota
from pcert._scms.ra_downloads import find_file, why_given_up
from pcert._scms.ra_expansion import Expander, overlap, shifted
from pcert._scms.ra_queue import Queue
from pcert._scms.records import (
    ANSWERED,
    Authorization,
    BlockedEnrollment,
    DroppedRequest,
    EnrollmentTwin,
    ExpectedRefusal,
    LinkageShare,
    RequestKey,
    Slot,
    Succession,
    Successor,
)
from pcert._scms.store import Row

_CHAIN_ID_SIZE = 16


class RegistrationAuthority(Authority):
    """Takes requests from devices, gets them answered, and serves the answers for download."""

    @checked
    @refusing()
    def accept(self, request: bytes, *, at: datetime, count: int = 20, periods: int = 1) -> bytes:
        """Acknowledges an authorization or a successor enrollment request.

        The standard leaves it to the RA how many certificates a butterfly request yields:
        here `count` for each of `periods`.
        """
        check_quantity(count, periods)
        message = ra_intake.decrypted(request, self._decryption)
        return self._accept(message, pdu.request_hash(request), at, count, periods)

    def _accept(
        self, message: Spdu, request_hash: bytes, at: datetime, count: int, periods: int
    ) -> bytes:
        self._check_in_service()
        asked, device = self._admission.receive(message, at, EeRaCertRequest, SuccessorRequest)
        store = self._store
        record: Authorization | Succession | None
        with store.transaction():
            self._refuse_blocked(device)
            record = store.get(Authorization, device.digest) or store.get(Succession, device.digest)
            if record:
                return earlier_answer(record, request_hash)
            if isinstance(asked, EeRaCertRequest):
                record = self._authorization(asked, device, request_hash, at, count, periods)
                self._check_overlap(device, record)
            else:
                record = self._succession(message, device, request_hash, at)
            request_quota(self._admission.policy).spend(store, self._names_of(device), at)
            store.put(record)
            for twin in device.ids[1:]:
                store.put(EnrollmentTwin(record.enrollment, twin))
        return record.answer

    @checked
    def la_requests(self, *, at: datetime) -> list[bytes]:
        """One message for each request that lacks linkage values. Both LAs must answer it."""
        requests = (
            RaLaLinkageRequest(
                generation_time=at,
                chain_id=waiting.chain_id,
                first_i=waiting.first_i,
                last_i=waiting.first_i + waiting.periods - 1,
                jmax=waiting.count,
            )
            for waiting in self._queue.unexpanded()
            if self._queue.shares(waiting) is None
        )
        return list(map(self._sign, requests))

    @checked
    def aca_requests(self, *, at: datetime, limit: int | None = None) -> list[bytes]:
        """Expands what is ready, and returns every unanswered request, shuffled across devices.

        With `limit` it returns at most that many, and expands little more than it returns.
        """
        if limit is not None and limit < 1:
            raise ParameterError(f"the limit is 1 or more, not {limit}")
        return self._queue.for_the_aca(at, self._admission.policy.max_age, limit)

    @checked
    def eca_requests(self, *, at: datetime) -> list[bytes]:
        """One message for each successor request that the ECA has still to answer.

        One that the RA expects the ECA to refuse is returned once, and then counts as dropped.
        """
        requests, store = [], self._store
        for waiting in store.find(Succession, response=b""):
            if store.get(BlockedEnrollment, waiting.enrollment) or why_given_up(store, waiting, at):
                continue
            request = RaEcaSuccessorRequest(
                generation_time=at,
                request_hash=waiting.request_hash,
                request=Spdu.from_bytes(waiting.request),
            )
            requests.append(self._sign(request))
            if expected := store.get(ExpectedRefusal, waiting.request_hash):
                store.put(DroppedRequest(expected.request_hash, expected.reason))
        return requests

    @checked
    @refusing()
    def collect(self, response: bytes, *, at: datetime) -> None:
        """Takes an answer from an LA, the ACA or the ECA. A second copy changes nothing."""
        self._collect_all([response], at)

    @checked
    @refusing()
    def drop(self, request: bytes, reason: RefusedError | str) -> None:
        """Gives up the device's request behind a message that an LA, the ACA or the ECA refused.

        Nothing more is sent for it. Periods that are complete are still served, and a download of
        any other reports the reason.
        """
        kinds = RaLaLinkageRequest, RaAcaCertRequest, RaEcaSuccessorRequest
        refused = body_of(Spdu.from_bytes(self._in_the_clear(request)), *kinds)
        with self._store.transaction():
            match refused:
                case RaEcaSuccessorRequest(request_hash=request_hash):
                    self._requested(Succession, request_hash=request_hash)
                    self._store.put(DroppedRequest(request_hash, str(reason)))
                    return
                case RaLaLinkageRequest(chain_id=chain_id):
                    record = self._requested(Authorization, chain_id=chain_id)
                case _:
                    slot = self._requested(Slot, request_hash=pdu.request_hash(request))
                    record = self._requested(Authorization, request_hash=slot.authorization)
            self._queue.drop(record, str(reason))

    @checked
    @refusing()
    def download(self, request: bytes, *, at: datetime) -> tuple[str, bytes]:
        """Answers an EeRaDownloadRequestSpdu with the name and the contents of a file."""
        return self._download(ra_intake.decrypted(request, self._decryption), at)

    def _download(self, message: Spdu, at: datetime) -> tuple[str, bytes]:
        self._check_in_service()
        asked, device = self._admission.receive(message, at, EeRaDownloadRequest)
        self._admission.check_fresh(asked.generation_time, at)
        self._refuse_blocked(device)
        name = parse_name(asked.filename)
        schedule, info_file = self._directory.schedule, partial(self._info_file, at=at)
        contents = find_file(self._store, name, device.ids, schedule, at, info_file)
        download_quota(self._admission.policy).spend(self._store, self._names_of(device), at)
        return str(name), contents

    @cached_property
    def _decryption(self) -> ra_intake.Decryption:
        return self._identity.decryption()

    @cached_property
    def _queue(self) -> Queue:
        schedule = self._directory.schedule
        expander = Expander(
            self._for_the_aca, self._in_the_clear, self._decryption, schedule, self._randomness
        )
        return Queue(self._store, expander, lambda: self._la_ids, self._randomness)

    # The European EA overrides the next five.

    def _approve(self, asked: EeRaCertRequest, device: Sender) -> EeRaCertRequest:
        issuers = chain_of(self._directory["aca"], self._directory)
        return ra_intake.approve(asked, device, self._decryption, self._admission, issuers)

    def _acknowledge(self, request_hash: bytes, first_i: int | None, at: datetime) -> bytes:
        return self._sign(
            RaEeCertAck(
                generation_time=at, request_hash=request_hash, first_i=first_i, next_dl_time=at
            )
        )

    def _for_the_aca(self, request: RaAcaCertRequest) -> tuple[bytes, RequestKey | None]:
        return self._sign(request), None

    def _in_the_clear(self, own_request: bytes) -> bytes:
        return own_request

    def _info_file(self, info: RaEeCertInfo, at: datetime) -> bytes:
        return pdu.unsecured(info).to_bytes()

    def _requested(self, kind: type[Row], **identifier: bytes) -> Row:
        for record in self._store.find(kind, **identifier):
            return record
        raise _unrequested(*identifier.values())

    def _enrollments_of(self, device: Sender) -> set[bytes]:
        return Devices(self._store, self._others.get("eca")).with_ids(device.ids).ids

    def _names_of(self, device: Sender) -> Iterator[str]:
        """A generator, so that nothing is looked up where there is no limit."""
        yield from map(bytes.hex, self._enrollments_of(device))

    def _refuse_blocked(self, device: Sender) -> None:
        if any(self._store.get(BlockedEnrollment, form) for form in device.ids):
            raise RefusedError("blocked", f"the device enrolled as {device.certificate} is revoked")

    def _succession(
        self, message: Spdu, device: Sender, request_hash: bytes, at: datetime
    ) -> Succession:
        """The ECA decides. What it is likely to refuse is noted, and acknowledged all the same."""
        admission, inner = self._admission, body_of(message, SuccessorRequest).request
        asked = body_of(inner, EeEcaCertRequest)
        admission.check_fresh(asked.generation_time, at)
        issuer = self._directory.certificates.get("eca", device.chain[1])
        try:
            with refusing():
                if asked.canonical_id is None:
                    admission.check_signed_with(inner, tbs_rules.requested_key(asked.tbs_cert))
                eca.approve(asked, chain_of(issuer, self._directory), device, admission, at)
        except RefusedError as refusal:
            self._store.put(ExpectedRefusal(request_hash, str(refusal)))
        ack = RaEeCertInfo(
            generation_time=at,
            current_i=self._directory.schedule.period_of(to_time32(at)),
            request_hash=request_hash,
            next_dl_time=at,
        )
        answer, enrollment = self._sign(ack), device.certificate.hashed_id8
        return Succession(device.digest, request_hash, answer, enrollment, message.to_bytes(), b"")

    def _authorization(
        self,
        asked: EeRaCertRequest,
        device: Sender,
        request_hash: bytes,
        at: datetime,
        count: int,
        periods: int,
    ) -> Authorization:
        self._admission.check_fresh(asked.generation_time, at)
        approved = self._approve(asked, device)
        if not (butterfly := ra_intake.is_butterfly(approved)):
            count = periods = 1
        first_i = self._first_period(approved, device, periods)
        linked = isinstance(approved.tbs_cert.id, LinkageData)
        return Authorization(
            digest=device.digest,
            request_hash=request_hash,
            answer=self._acknowledge(request_hash, first_i if butterfly else None, at),
            enrollment=device.certificate.hashed_id8,
            body=approved.to_bytes(),
            first_i=first_i,
            periods=periods,
            count=count,
            chain_id=self._randomness.octets(_CHAIN_ID_SIZE) if linked else b"",
            expanded=0,
        )

    def _first_period(self, approved: EeRaCertRequest, device: Sender, periods: int) -> int:
        """What the ACA would refuse in any period is refused here, before it is acknowledged."""
        tbs, aca, schedule = approved.tbs_cert, self._directory["aca"], self._directory.schedule
        ra_intake.check_aca_serves(approved, aca)
        first, last = tbs.validity, shifted(tbs.validity, periods - 1, schedule)
        for validity in (first, last):
            tbs_rules.check_validity(validity, device.certificate, self._admission)
        tbs_rules.check_within_issuers(tbs, chain_of(aca, self._directory), self._admission)
        tbs_rules.check_validity(last, aca, self._admission)
        try:
            period_starting(schedule, last.start)
            return period_starting(schedule, first.start)
        except ParameterError as error:
            raise RefusedError("requested-validity", str(error)) from None

    def _check_overlap(self, device: Sender, record: Authorization) -> None:
        if (allowed := self._admission.policy.max_overlap) is None:
            return
        for form in self._enrollments_of(device):
            for earlier in self._store.find(Authorization, enrollment=form):
                seconds = overlap(record, earlier, self._directory.schedule)
                if seconds > allowed and not self._store.get(DroppedRequest, earlier.request_hash):
                    name = earlier.request_hash.hex()
                    detail = f"it overlaps request {name} by {seconds} s; the limit is {allowed} s"
                    raise RefusedError("max-overlap", detail)

    def _collect_all(self, responses: Sequence[bytes], at: datetime) -> None:
        received = self._admission.receive_all(
            responses, at, LaRaLinkageResponse, AcaRaCertResponse, EcaEeCertResponse
        )
        with self._store.transaction():
            for response, (answer, sender) in zip(responses, received, strict=True):
                match answer:
                    case AcaRaCertResponse():
                        self._collect_certificate(answer)
                    case LaRaLinkageResponse():
                        self._collect_linkage(answer, sender)
                    case EcaEeCertResponse():
                        self._collect_successor(answer, response)

    def _collect_successor(self, answer: EcaEeCertResponse, response: bytes) -> None:
        waiting = self._requested(Succession, request_hash=answer.request_hash)
        self._store.put(replace(waiting, response=waiting.response or response))
        for form in ids_of(answer.certificate):
            self._store.put(Successor(form, waiting.enrollment))

    def _collect_certificate(self, answer: AcaRaCertResponse) -> None:
        if (slot := self._store.get(Slot, answer.request_hash)) is None:
            raise _unrequested(answer.request_hash)
        response = answer.aca_response.message.to_bytes()
        if slot.answered != ANSWERED:
            place = slot.request_hash, slot.authorization, slot.i, slot.j
            self._store.put(Slot(*place, ANSWERED, response))

    def _collect_linkage(self, answer: LaRaLinkageResponse, la: Sender) -> None:
        la_id = la_id_of(la.certificate)
        record = self._requested(Authorization, chain_id=answer.chain_id)
        if la_id not in self._la_ids:
            raise _unrequested(answer.chain_id)
        wanted = record.periods * record.count
        if [value.la_id for value in answer.values] != [la_id] * wanted:
            raise RefusedError("linkage-values", f"expected {wanted} values from LA {la_id.hex()}")
        if not record.expanded:
            self._store.put(LinkageShare(answer.chain_id + la_id, pdu.pdu_in(la.signed).to_bytes()))


@refusing()
def collect_all(ra: RegistrationAuthority, responses: Sequence[bytes], at: datetime) -> None:
    """Quicker than `collect` on each. If one is refused, none is taken."""
    ra._collect_all(responses, at)


def check_quantity(count: int, periods: int) -> None:
    if not 1 <= count <= 255:
        raise ParameterError(f"a period has 1 to 255 certificates, not {count}")
    if not 1 <= count * periods <= MOST_CERTIFICATES:
        total = count * periods
        raise ParameterError(f"a request yields 1 to {MOST_CERTIFICATES} certificates, not {total}")


def _unrequested(identifier: bytes) -> RefusedError:
    return RefusedError("request-hash", f"it answers {identifier.hex()}, which was not requested")
