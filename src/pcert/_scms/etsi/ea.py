"""The enrolment authority. It knows the stations, and never sees their tickets."""

from datetime import datetime
from functools import cached_property
from typing import ClassVar

from pcert._arguments import checked
from pcert._crypto.hashing import digest, sha256
from pcert._dot2.builder import issue_explicit
from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import EncryptedMessage, SignedMessage, Spdu
from pcert._dot2.revocation_list import hash_entry
from pcert._dot2.time import to_time32
from pcert._dot2.unsigned import UnsignedCertificate, in_canonical_form
from pcert._dot2dot1.messages import EeRaCertRequest, EeRaDownloadRequest
from pcert._dot2dot1.pdu import request_hash
from pcert._errors import RefusedError
from pcert._etsi import messages
from pcert._etsi.messages import (
    AuthorizationValidationRequest,
    AuthorizationValidationResponse,
    CertificateSubjectAttributes,
    InnerEcRequest,
    InnerEcRequestSignedForPop,
    InnerEcResponse,
    PublicKeys,
)
from pcert._scms import tbs_rules
from pcert._scms.admission import Sender, digest_of, earlier_answer, refusing
from pcert._scms.bodies import body_of, contents, signed_in
from pcert._scms.devices import certificate_of
from pcert._scms.directory import CLOCK_DIFFERENCE, ETSI
from pcert._scms.etsi import attributes, envelopes
from pcert._scms.etsi.butterfly import EaAsRa
from pcert._scms.etsi.envelopes import Opened
from pcert._scms.quotas import request_quota
from pcert._scms.ra import check_quantity
from pcert._scms.records import Enrollment, Validation
from pcert._scms.registrar import Registrar, default_validity
from pcert._typed.structure import Structure

_REQUESTS: tuple[type[Structure], ...] = (
    InnerEcRequestSignedForPop,
    AuthorizationValidationRequest,
    EeRaCertRequest,
    EeRaDownloadRequest,
)
_NAME_SIZE = 8


class EnrolmentAuthority(Registrar):
    """Enrols stations, vouches for them to the AA, and expands their butterfly keys."""

    _profile: ClassVar = ETSI

    @checked
    def answer(
        self,
        request: bytes,
        *,
        at: datetime,
        open_to_all: bool = False,
        count: int = 20,
        periods: int = 1,
    ) -> bytes:
        """Answers a request for enrolment, validation, butterfly tickets or their download.

        A butterfly request yields `count` tickets for each of `periods`. A refusal raises
        `ResponseCodeError`, which holds the answer to send. It is a plain `RefusedError` if the
        request does not decrypt, and for the butterfly messages, which have no response codes.
        """
        check_quantity(count, periods)
        opened = Opened.by(request, self._identity, self._randomness)
        with opened.refusing_in(InnerEcResponse, at):
            message = Spdu.from_bytes(opened.plaintext)
            asked = body_of(message, *_REQUESTS)
            if isinstance(asked, InnerEcRequestSignedForPop):
                return opened.reply(self._enrol(message, asked, opened.hash, at, open_to_all), at)
        if isinstance(asked, AuthorizationValidationRequest):
            with opened.refusing_in(AuthorizationValidationResponse, at):
                confirmed = self._validate(message, asked, at)
            response = AuthorizationValidationResponse(
                request_hash=opened.hash, attributes=confirmed
            )
            return opened.reply(response.to_pdu(), at)
        with refusing():
            self._station(message, at)
            if isinstance(asked, EeRaDownloadRequest):
                return self._ra._download(message, at)[1]
            ack = self._ra._accept(message, request_hash(request), at, count, periods)
        return messages.signed(ack, self._credential, at, self._randomness).to_bytes()

    @checked
    def aa_requests(self, *, at: datetime, limit: int | None = None) -> list[bytes]:
        """A request to the AA for each butterfly ticket that is due, shuffled across stations."""
        return self._ra.aca_requests(at=at, limit=limit)

    @checked
    def collect(self, response: bytes, *, at: datetime) -> None:
        """Takes the AA's answer to one of `aa_requests`. A second copy changes nothing."""
        self._ra.collect(response, at=at)

    @cached_property
    def _ra(self) -> EaAsRa:
        return EaAsRa(
            self._identity,
            self._directory,
            self._store,
            policy=self._admission.policy,
            randomness=self._randomness,
            others={**self._others, "eca": self._store},
        )

    def _station(self, message: Spdu, at: datetime) -> Sender:
        """The holder of a credential of this EA, who is not revoked. It is named by digest."""
        signed = signed_in(message)
        if isinstance(signed.signer, bytes):
            for enrolled in self._store.find(Enrollment, hashed_id8=signed.signer):
                for admission in (self._admission, self._ra._admission):
                    admission.learn(certificate_of(enrolled))
        station = Sender(self._admission.authenticate(message, at), signed)
        if station.certificate.issuer_id != self._certificate.hashed_id8:
            raise RefusedError("unregistered", f"{station.certificate} is not from this EA")
        self._refuse_blocked(self._holder(station.certificate), station.certificate)
        return station

    def _enrol(
        self,
        message: Spdu,
        signed_for_pop: InnerEcRequestSignedForPop,
        request_hash: bytes,
        at: datetime,
        open_to_all: bool,
    ) -> bytes:
        self._check_in_service()
        asked, proof = signed_for_pop.request, signed_for_pop.proof
        # Some stations leave the inner signature out. The new key must then make the outer one.
        proof = proof if isinstance(proof, SignedMessage) else message
        key = attributes.verification_key(asked.public_keys)
        envelopes.check_possession(proof, key, self._admission)
        name, holder = self._identify(message, asked.its_id, at, open_to_all)
        predecessor = holder.certificate if holder else None
        content = digest_of(proof, predecessor)
        with self._store.transaction():
            self._refuse_blocked(name, predecessor)
            if earlier := self._store.get(Enrollment, content):
                return earlier_answer(earlier, request_hash)
            self._admission.check_fresh(envelopes.generation_time(proof), at)
            tbs = self._approve(asked, holder, at)
            request_quota(self._admission.policy).spend(self._store, [name], at)
            issued = issue_explicit(tbs, self._credential, self._randomness)
            answer = InnerEcResponse(request_hash=request_hash, certificate=issued).to_pdu()
            ids = issued.hashed_id8, *hash_entry(issued)
            self._store.put(Enrollment(content, request_hash, answer, name, *ids))
        return answer

    def _identify(
        self, message: Spdu, its_id: bytes, at: datetime, open_to_all: bool
    ) -> tuple[str, Sender | None]:
        """The station's name in the records, and its credential if it is re-keying."""
        if signed_in(message).signer is not None:
            holder = self._station(message, at)
            if its_id not in holder.ids:
                raise RefusedError("unregistered", f"its itsId does not name {holder.certificate}")
            return self._holder(holder.certificate), holder
        text = its_id.decode("ascii", "backslashreplace")
        for name in (text, its_id.hex()):
            if canonical_key := self._canonical_key(name):
                envelopes.check_possession(message, canonical_key, self._admission)
                return name, None
        if not open_to_all:
            detail = f"the station {text[:80]!r} is not registered, and this EA is not open"
            raise RefusedError("unregistered", detail)
        # Its outer signature is by a key that nobody here knows. No registered name has a tab.
        return f"\tid {its_id.hex()}", None

    def _approve(
        self, asked: InnerEcRequest, holder: Sender | None, at: datetime
    ) -> UnsignedCertificate:
        attributes.check_format(asked.certificate_format)
        wanted, admission = asked.attributes, self._admission
        if wanted.issue_permissions:
            raise RefusedError("authority-permission", "a station may not issue certificates")
        # From the start of the period, so that it covers this period's tickets.
        start = min(self._directory.schedule.current_start(at), to_time32(at) - CLOCK_DIFFERENCE)
        is_named = isinstance(wanted.id, str) and wanted.id
        granted = wanted.replace(
            id=wanted.id if is_named else self._randomness.octets(_NAME_SIZE).hex(),
            validity=wanted.validity or default_validity(start, self._certificate),
            app_permissions=[attributes.credential_permission(wanted.app_permissions)],
        )
        tbs = tbs_rules.check_contents(contents(granted, asked.public_keys), admission)
        if holder:
            tbs = tbs_rules.within_enrollment(tbs, holder.chain, self._chain, admission)
        tbs_rules.check_within_issuers(tbs, self._chain, admission)
        return in_canonical_form(tbs)

    def _validate(
        self, message: Spdu, asked: AuthorizationValidationRequest, at: datetime
    ) -> CertificateSubjectAttributes:
        with envelopes.refused_as("invalid-ea"):
            self._check_in_service()
        aa, shared = self._aa_behind(message, at), asked.shared
        if shared.ea_id != self._certificate.hashed_id8:
            raise RefusedError("unknown-ea", f"the request is for the EA {shared.ea_id.hex()}")
        station = self._station(signature := self._ec_signature(asked), at)
        signed = signature.external_hash
        if signed is None or signed.digest != digest(signed.hash_name, shared.to_bytes()):
            raise RefusedError("signature", "the station has signed another request")
        self._admission.check_fresh(envelopes.generation_time(signature), at)
        attributes.check_format(shared.certificate_format)
        confirmed = self._confirm(shared.attributes, station, aa, at)
        record = Validation(sha256(shared.to_bytes()), station.certificate.hashed_id8)
        with self._store.transaction():
            if not self._store.get(Validation, record.digest):
                quota = request_quota(self._admission.policy)
                quota.spend(self._store, self._ra._names_of(station), at)
                self._store.put(record)
        return confirmed

    def _aa_behind(self, message: Spdu, at: datetime) -> tuple[Certificate, ...]:
        try:
            chain = self._admission.authenticate(message, at)
        except RefusedError as error:
            rule = "aa-signature" if error.rule == "signature" else "invalid-aa"
            raise RefusedError(rule, f"{error.detail} [{error.rule}]") from None
        self._admission.check_fresh(envelopes.generation_time(message), at)
        return chain

    def _ec_signature(self, asked: AuthorizationValidationRequest) -> SignedMessage:
        signature: Spdu = asked.ec_signature
        if isinstance(signature, EncryptedMessage):
            signature = Spdu.from_bytes(envelopes.decrypted(signature, self._identity)[0])
        if not isinstance(signature, SignedMessage):
            raise RefusedError("envelope", f"the ecSignature is {signature.kind}")
        return signature

    def _confirm(
        self,
        wanted: CertificateSubjectAttributes,
        station: Sender,
        aa: tuple[Certificate, ...],
        at: datetime,
    ) -> CertificateSubjectAttributes:
        """A name would link the tickets, so none is confirmed."""
        admission, credential = self._admission, station.certificate
        validity = attributes.ticket_validity(wanted.validity, at, credential, aa[0])
        # The EA does not see the ticket's key, so its own stands in while the rest is checked.
        stand_in = PublicKeys(verification_key=self._certificate.public_key())
        tbs = contents(wanted.replace(id=None, validity=validity), stand_in)
        attributes.check_ticket(tbs)
        tbs = tbs_rules.check_contents(tbs, admission)
        tbs = tbs_rules.within_enrollment(tbs, station.chain, aa, admission)
        tbs_rules.check_within_issuers(tbs, aa, admission)
        return CertificateSubjectAttributes(
            validity=validity,
            region=tbs.region,
            assurance_level=tbs.assurance_level,
            app_permissions=tbs.app_permissions,
        )


def as_ra(ea: EnrolmentAuthority) -> EaAsRa:
    return ea._ra
