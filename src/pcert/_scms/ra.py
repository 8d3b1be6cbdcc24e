"""The registration authority. It knows the devices, and never sees their pseudonyms."""

from dataclasses import replace
from datetime import datetime
from functools import cached_property

from pcert._asn1 import decode, encode
from pcert._dot2.signed import signed_request
from pcert._dot2.time import Validity, read_validity, to_time32
from pcert._dot2dot1.download import FileName, pack, parse_name
from pcert._dot2dot1.roles import la_id_of
from pcert._errors import ParameterError, RefusedError
from pcert._oer.schema import Value
from pcert._scms import messages, ra_intake, tbs_rules
from pcert._scms.admission import Received, earlier_answer, open_signed, refusing
from pcert._scms.directory import period_starting
from pcert._scms.la import MOST_CERTIFICATES
from pcert._scms.messages import SUCCESSOR_REQUEST
from pcert._scms.party import Authority
from pcert._scms.ra_expansion import aca_request_bodies
from pcert._scms.records import (
    Authorization,
    BlockedEnrollment,
    EnrollmentTwin,
    LinkageShare,
    Slot,
    Succession,
)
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
            for waiting in self._waiting()
            if self._shares(waiting) is None
        ]

    def aca_requests(self, *, at: datetime) -> list[bytes]:
        """Expands what is ready, and returns every unanswered request, shuffled across devices."""
        now = to_time32(at)
        with self._store.transaction():
            batch = [self._renewed(slot, now) for slot in self._store.find(Slot, answered=0)]
            for waiting in self._waiting():
                if (shares := self._shares(waiting)) is not None:
                    batch += self._expand(waiting, shares, now)
        self._randomness.shuffle(batch)
        return batch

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
        ]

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
        for form in received.signer_ids:
            owner = {"request_hash": name.request_hash, "enrollment": form}
            for succession in self._store.find(Succession, **owner) if name.successor else ():
                if not succession.response:
                    raise RefusedError("not-ready", "the ECA has not answered yet")
                return str(name), succession.response
            for authorization in self._store.find(Authorization, **owner):
                return str(name), self._archive(authorization, name, now)
        raise RefusedError("unknown-file", f"this device has no request that yields {name}")

    @cached_property
    def _decryption(self) -> ra_intake.Decryption:
        return self._identity.decryption()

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

    def _waiting(self) -> list[Authorization]:
        waiting = self._store.find(Authorization, expanded=0)
        return [w for w in waiting if not self._store.get(BlockedEnrollment, w.enrollment)]

    def _shares(self, waiting: Authorization) -> list[LinkageShare] | None:
        """None until both LAs have answered."""
        keys = [waiting.chain_id + la_id for la_id in self._la_ids] if waiting.chain_id else []
        shares = [share for key in keys if (share := self._store.get(LinkageShare, key))]
        return shares if len(shares) == len(keys) else None

    def _expand(self, waiting: Authorization, shares: list[LinkageShare], now: int) -> list[bytes]:
        values = [messages.read_payload(share.response)[1]["values"] for share in shares]
        bodies = aca_request_bodies(
            waiting, values, self._directory.schedule, self._decryption, now, self._randomness
        )
        requests = [self._request(waiting.request_hash, *entry) for entry in bodies]
        self._store.put(replace(waiting, expanded=1))
        for share in shares:
            self._store.remove(LinkageShare, share.key)
        return requests

    def _request(self, authorization: bytes, i: int, j: int, body: Value) -> bytes:
        pdu = messages.pdu("raAcaCertRequest", body)
        request = messages.to_bytes(signed_request(pdu, self._credential, self._randomness))
        self._store.put(Slot(messages.request_hash(request), authorization, i, j, 0, request))
        return request

    def _renewed(self, slot: Slot, now: int) -> bytes:
        """The same bytes get the same certificate, so they are sent again until they are stale."""
        _, _, body = open_signed(messages.from_bytes(slot.message))
        if now - body["generationTime"] <= self._admission.policy.max_age:
            return slot.message
        self._store.remove(Slot, slot.request_hash)
        return self._request(slot.authorization, slot.i, slot.j, body | {"generationTime": now})

    def _collect_certificate(self, body: Value) -> None:
        slot = self._store.get(Slot, body["requestHash"])
        kind, response = body["acaResponse"]
        if slot is None:
            raise _unrequested(body["requestHash"])
        if kind not in ("plain", "private", "cubk"):
            raise RefusedError("unsupported", f"the response has the unknown form {kind}")
        if not slot.answered:
            message = messages.to_bytes(response)
            self._store.put(Slot(slot.request_hash, slot.authorization, slot.i, slot.j, 1, message))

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

    def _archive(self, authorization: Authorization, name: FileName, now: int) -> bytes:
        kind = ra_intake.params_of(decode(authorization.body, "EeRaCertRequest"))[0]
        i = authorization.first_i if name.i is None else name.i
        in_range = 0 <= i - authorization.first_i < authorization.periods
        if (
            name.successor
            or not in_range
            or (name.i is None) == (kind in ra_intake.BUTTERFLY_KINDS)
        ):
            raise RefusedError("unknown-file", f"that request does not yield {name}")
        slots = self._store.find(Slot, authorization=authorization.request_hash, i=i)
        responses = {slot.j: slot.message for slot in slots if slot.answered}
        if len(responses) < authorization.count:
            detail = f"{len(responses)} of {authorization.count} certificates have been issued"
            raise RefusedError("not-ready", detail)
        more = i + 1 < authorization.first_i + authorization.periods
        next_time = now if more else min(self._directory.schedule.start_of(i + 1), 2**32 - 1)
        info = messages.body(now, currentI=i, requestHash=name.request_hash, nextDlTime=next_time)
        return pack(name, messages.to_bytes(messages.plain("raEeCertInfo", info)), responses)


def check_quantity(count: int, periods: int) -> None:
    if not 1 <= count <= 255:
        raise ParameterError(f"a period has 1 to 255 certificates, not {count}")
    if not 1 <= count * periods <= MOST_CERTIFICATES:
        total = count * periods
        raise ParameterError(f"a request yields 1 to {MOST_CERTIFICATES} certificates, not {total}")


def _unrequested(identifier: bytes) -> RefusedError:
    return RefusedError("request-hash", f"it answers {identifier.hex()}, which was not requested")
