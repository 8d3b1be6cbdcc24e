"""The registration authority. It knows the devices, and never sees their pseudonyms."""

from dataclasses import replace
from datetime import datetime
from functools import cached_property

from pcert._asn1 import encode
from pcert._dot2.time import Validity, read_validity, to_time32
from pcert._dot2dot1.download import parse_name
from pcert._dot2dot1.roles import la_id_of
from pcert._errors import ParameterError, RefusedError
from pcert._oer.schema import Value
from pcert._scms import messages, ra_intake, tbs_rules
from pcert._scms.admission import Received, earlier_answer, open_signed, refusing
from pcert._scms.directory import period_starting
from pcert._scms.la import MOST_CERTIFICATES
from pcert._scms.messages import SUCCESSOR_REQUEST
from pcert._scms.party import Authority
from pcert._scms.quotas import download_quota, request_quota
from pcert._scms.ra_downloads import find_file, why_given_up
from pcert._scms.ra_expansion import Expander, overlap
from pcert._scms.ra_queue import ANSWERED, Queue
from pcert._scms.records import (
    Authorization,
    BlockedEnrollment,
    DroppedRequest,
    EnrollmentTwin,
    LinkageShare,
    Slot,
    Succession,
)
from pcert._scms.store import Row
from pcert._verify import permission_rules

_ANSWERERS = {"laRaLinkageResponse": "la", "acaRaCertResponse": "aca", "ecaEeCertResponse": "eca"}
_CHAIN_ID_SIZE = 16


class RegistrationAuthority(Authority):
    """Takes requests from devices, gets them answered, and serves the answers for download."""

    @refusing()
    def accept(self, request: bytes, *, at: datetime, count: int = 20, periods: int = 1) -> bytes:
        """Acknowledges an authorization or a successor enrollment request.

        The standard leaves it to the RA how many certificates a butterfly request yields:
        here `count` for each of `periods`.
        """
        check_quantity(count, periods)
        now, request_hash = to_time32(at), messages.request_hash(request)
        received, inner = self._open(request, now, "eeRaCertRequest", SUCCESSOR_REQUEST)
        record: Authorization | Succession | None
        with self._store.transaction():
            self._refuse_blocked(received)
            digest = received.digest()
            record = self._store.get(Authorization, digest) or self._store.get(Succession, digest)
            if record:
                return earlier_answer(record, request_hash)
            if received.name == SUCCESSOR_REQUEST:
                record = self._succession(received, inner, request_hash, now)
            else:
                record = self._authorization(received, request_hash, now, count, periods)
                self._check_overlap(received, record)
            device = min(received.signer_ids).hex()
            request_quota(self._admission.policy).spend(self._store, device, now)
            self._store.put(record)
            for twin in received.signer_ids[1:]:
                self._store.put(EnrollmentTwin(record.enrollment, twin))
        return record.answer

    def la_requests(self, *, at: datetime) -> list[bytes]:
        """One message for each request that lacks linkage values. Both LAs must answer it."""
        return [
            self._sign(
                "raLaLinkageRequest",
                {
                    "generationTime": to_time32(at),
                    "chainId": waiting.chain_id,
                    "firstI": waiting.first_i,
                    "lastI": waiting.first_i + waiting.periods - 1,
                    "jmax": waiting.count,
                },
            )
            for waiting in self._queue.unexpanded()
            if self._queue.shares(waiting) is None
        ]

    def aca_requests(self, *, at: datetime, limit: int | None = None) -> list[bytes]:
        """Expands what is ready, and returns every unanswered request, shuffled across devices.

        With `limit` it returns at most that many, and expands little more than it returns.
        """
        if limit is not None and limit < 1:
            raise ParameterError(f"the limit is 1 or more, not {limit}")
        return self._queue.for_the_aca(to_time32(at), self._admission.policy.max_age, limit)

    def eca_requests(self, *, at: datetime) -> list[bytes]:
        """One message for each successor request that the ECA has not answered."""
        return [
            self._sign(
                "raEcaSuccessorRequest",
                {
                    "generationTime": to_time32(at),
                    "requestHash": waiting.request_hash,
                    "request": messages.from_bytes(waiting.request),
                },
            )
            for waiting in self._store.find(Succession, response=b"")
            if not self._store.get(BlockedEnrollment, waiting.enrollment)
            and not why_given_up(self._store, waiting, to_time32(at))
        ]

    @refusing()
    def drop(self, request: bytes, reason: RefusedError | str) -> None:
        """Gives up the device's request behind a message that an LA, the ACA or the ECA refused.

        Nothing more is sent for it. Periods that are complete are still served, and a download of
        any other reports the reason.
        """
        found = open_signed(messages.from_bytes(request))[1:]
        body = messages.expect(
            found, "raLaLinkageRequest", "raAcaCertRequest", "raEcaSuccessorRequest"
        )
        own_hash = messages.request_hash(request)
        with self._store.transaction():
            if found[0] == "raEcaSuccessorRequest":
                succession = self._requested(Succession, request_hash=body["requestHash"])
                self._store.put(DroppedRequest(succession.request_hash, str(reason)))
            elif found[0] == "raLaLinkageRequest":
                self._queue.drop(
                    self._requested(Authorization, chain_id=body["chainId"]), str(reason)
                )
            else:
                slot = self._requested(Slot, request_hash=own_hash)
                self._queue.drop(
                    self._requested(Authorization, request_hash=slot.authorization), str(reason)
                )

    @refusing()
    def collect(self, response: bytes, *, at: datetime) -> None:
        """Takes an answer from an LA, the ACA or the ECA. A second copy changes nothing."""
        received = self._admission.receive(messages.from_bytes(response), to_time32(at), _ANSWERERS)
        with self._store.transaction():
            if received.name == "acaRaCertResponse":
                self._collect_certificate(received.body)
            elif received.name == "laRaLinkageResponse":
                self._collect_linkage(received)
            else:
                found = self._store.find(Succession, request_hash=received.body["requestHash"])
                if not found:
                    raise _unrequested(received.body["requestHash"])
                self._store.put(replace(found[0], response=found[0].response or response))

    @refusing()
    def download(self, request: bytes, *, at: datetime) -> tuple[str, bytes]:
        """Answers an EeRaDownloadRequestSpdu with the name and the contents of a file."""
        now = to_time32(at)
        received, _ = self._open(request, now, "eeRaDownloadRequest")
        self._admission.check_fresh(received.body, now)
        self._refuse_blocked(received)
        name = parse_name(received.body["filename"])
        ids = received.signer_ids
        contents = find_file(self._store, name, ids, self._directory.schedule, now)
        download_quota(self._admission.policy).spend(self._store, min(ids).hex(), now)
        return str(name), contents

    @cached_property
    def _decryption(self) -> ra_intake.Decryption:
        return self._identity.decryption()

    @cached_property
    def _queue(self) -> Queue:
        expander = Expander(self._identity, self._directory.schedule, self._randomness)
        return Queue(self._store, expander, lambda: self._la_ids, self._randomness)

    def _requested(self, kind: type[Row], **identifier: bytes) -> Row:
        for record in self._store.find(kind, **identifier):
            return record
        raise _unrequested(*identifier.values())

    def _open(self, request: bytes, now: int, *names: str) -> tuple[Received, Value]:
        return ra_intake.open_request(request, self._decryption, self._admission, now, *names)

    def _refuse_blocked(self, received: Received) -> None:
        if any(self._store.get(BlockedEnrollment, form) for form in received.signer_ids):
            raise RefusedError("blocked", f"the device enrolled as {received.signer} is revoked")

    def _succession(
        self, received: Received, inner: Value, request_hash: bytes, now: int
    ) -> Succession:
        _, name, body = open_signed(received.body)
        self._admission.check_fresh(messages.expect((name, body), "eeEcaCertRequest"), now)
        current = self._directory.schedule.period_of(now)
        info = messages.body(now, currentI=current, requestHash=request_hash, nextDlTime=now)
        answer, enrollment = self._sign("raEeCertInfo", info), received.signer.hashed_id8
        request = messages.to_bytes(inner)
        return Succession(received.digest(), request_hash, answer, enrollment, request, b"")

    def _authorization(
        self, received: Received, request_hash: bytes, now: int, count: int, periods: int
    ) -> Authorization:
        self._admission.check_fresh(received.body, now)
        body = ra_intake.approve(received, self._decryption, self._admission)
        tbs, aca, schedule = body["tbsCert"], self._directory["aca"], self._directory.schedule
        butterfly = ra_intake.params_of(body)[0] in ra_intake.BUTTERFLY_KINDS
        if not butterfly:
            count = periods = 1
        # What the ACA would refuse is refused here, before it is acknowledged.
        ra_intake.check_aca_serves(body, aca)
        claims = list(permission_rules.claims(tbs_rules.app_permissions(tbs)))
        first = read_validity(tbs["validityPeriod"])
        last = Validity(first.start + (periods - 1) * schedule.length, first.duration)
        for validity in (first, last):
            tbs_rules.check_validity(validity, received.signer)
            tbs_rules.check_within_issuer(claims, tbs, validity, aca)
        try:
            first_i, _ = (period_starting(schedule, span.start) for span in (first, last))
        except ParameterError as error:
            raise RefusedError("requested-validity", str(error)) from None

        ack = messages.body(
            now, requestHash=request_hash, firstI=first_i if butterfly else None, nextDlTime=now
        )
        linked = tbs["id"][0] == "linkageData"
        return Authorization(
            digest=received.digest(),
            request_hash=request_hash,
            answer=self._sign("raEeCertAck", ack),
            enrollment=received.signer.hashed_id8,
            body=encode(body, "EeRaCertRequest"),
            first_i=first_i,
            periods=periods,
            count=count,
            chain_id=self._randomness.octets(_CHAIN_ID_SIZE) if linked else b"",
            expanded=0,
        )

    def _check_overlap(self, received: Received, record: Authorization) -> None:
        if (allowed := self._admission.policy.max_overlap) is None:
            return
        schedule = self._directory.schedule
        for form in received.signer_ids:
            for earlier in self._store.find(Authorization, enrollment=form):
                seconds = overlap(record, earlier, schedule)
                if seconds > allowed and not self._store.get(DroppedRequest, earlier.request_hash):
                    name = earlier.request_hash.hex()
                    detail = f"it overlaps request {name} by {seconds} s; the limit is {allowed} s"
                    raise RefusedError("max-overlap", detail)

    def _collect_certificate(self, body: Value) -> None:
        slot = self._store.get(Slot, body["requestHash"])
        kind, response = body["acaResponse"]
        if slot is None:
            raise _unrequested(body["requestHash"])
        if kind not in ("plain", "private", "cubk"):
            raise RefusedError("unsupported", f"the response has the unknown form {kind}")
        if slot.answered != ANSWERED:
            place = slot.request_hash, slot.authorization, slot.i, slot.j
            self._store.put(Slot(*place, ANSWERED, messages.to_bytes(response)))

    def _collect_linkage(self, received: Received) -> None:
        body, la_id = received.body, la_id_of(received.signer)
        found = self._store.find(Authorization, chain_id=body["chainId"])
        if not found or la_id not in self._la_ids:
            raise _unrequested(body["chainId"])
        wanted = found[0].periods * found[0].count
        if [value["laId"] for value in body["values"]] != [la_id] * wanted:
            raise RefusedError("linkage-values", f"expected {wanted} values from LA {la_id.hex()}")
        if not found[0].expanded:
            payload = received.signed.payload() or b""
            self._store.put(LinkageShare(body["chainId"] + la_id, payload))


def check_quantity(count: int, periods: int) -> None:
    if not 1 <= count <= 255:
        raise ParameterError(f"a period has 1 to 255 certificates, not {count}")
    if not 1 <= count * periods <= MOST_CERTIFICATES:
        total = count * periods
        raise ParameterError(f"a request yields 1 to {MOST_CERTIFICATES} certificates, not {total}")


def _unrequested(identifier: bytes) -> RefusedError:
    return RefusedError("request-hash", f"it answers {identifier.hex()}, which was not requested")
