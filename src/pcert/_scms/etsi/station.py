"""A European station. Like the US end entity, it keeps no state."""

from collections.abc import Sequence
from datetime import datetime
from typing import ClassVar

from pcert._arguments import checked
from pcert._crypto.curves import curve_named
from pcert._crypto.hashing import sha256
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2 import keys
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.keys import PrivateKey
from pcert._dot2.messages import EncryptedMessage, HashedData, Spdu
from pcert._dot2.permissions import PsidRange
from pcert._dot2.regions import Region
from pcert._dot2.time import Validity
from pcert._dot2.unsigned import UnsignedCertificate
from pcert._dot2dot1.download import unpack
from pcert._dot2dot1.messages import EeEcaCertRequest, EeRaCertRequest, RaEeCertInfo
from pcert._dot2dot1.pdu import ScmsMessage
from pcert._errors import ParameterError, RefusedError
from pcert._etsi import messages
from pcert._etsi.messages import (
    CertificateSubjectAttributes,
    InnerAtRequest,
    InnerAtResponse,
    InnerEcRequest,
    InnerEcRequestSignedForPop,
    InnerEcResponse,
    PublicKeys,
    SharedAtRequest,
)
from pcert._scms import ee_responses
from pcert._scms.admission import Policy, refusing
from pcert._scms.directory import ETSI, Directory
from pcert._scms.ee import EndEntity, check_canonical
from pcert._scms.ee_checks import check_as_requested
from pcert._scms.ee_responses import Issued
from pcert._scms.etsi import codes, envelopes
from pcert._scms.orders import Order, Pending, check_european, request_of
from pcert._scms.profiles import PROFILES
from pcert.butterfly import rsa

_HMAC_KEY_SIZE, _RANDOM_ID_SIZE = 32, 16


class Station(EndEntity):
    """Makes the requests of ETSI TS 102 941, and checks the answers.

    An answer with a response code other than `ok` raises `ResponseCodeError`.
    """

    _profile: ClassVar = ETSI

    @checked
    def request_enrollment(
        self,
        *,
        at: datetime,
        psids: Sequence[int | PsidRange] = (),
        validity: Validity | None = None,
        region: Region | None = None,
        implicit: bool = False,
        curve: str = "P-256",
        canonical: tuple[str, PrivateKey] | None = None,
        current: Credential | None = None,
    ) -> Pending:
        """Asks the EA for a credential, which is explicit and names no `psids`.

        `canonical` is the id and the key under which the EA has registered the station. With
        `current`, the credential in force, it re-keys. With neither, it sends a random id.
        """
        if psids or implicit:
            raise ParameterError("an enrolment credential is explicit, and names no PSIDs")
        key = self._randomness.private_key(curve_named(curve))
        signer: Credential | PrivateKey
        if current:
            its_id, signer = current.certificate.hashed_id8, current
        elif canonical:
            check_canonical(canonical)
            its_id, signer = canonical[0].encode(), canonical[-1]
        else:
            its_id, signer = self._randomness.octets(_RANDOM_ID_SIZE), key
        asked = InnerEcRequest(
            its_id=its_id,
            public_keys=PublicKeys(verification_key=key.public_key()),
            attributes=CertificateSubjectAttributes(
                validity=validity, region=region, app_permissions=PROFILES["etsi-ec"].app
            ),
        )
        proof = messages.signed(asked.to_bytes(), key, at, self._randomness)
        pdu = InnerEcRequestSignedForPop(proof=proof).to_pdu()
        message, aes_key = self._to("eca", pdu, signer, at)
        return Pending(message.to_bytes(), pdu, key, aes_key=aes_key)

    @checked
    @refusing()
    def accept_enrollment(self, pending: Pending, response: bytes, *, at: datetime) -> Credential:
        """Opens an EnrolmentResponseMessage."""
        return _with_key(certificate_in(self, pending, response, at), pending)

    @checked
    def request_certificates(
        self,
        enrollment: Credential,
        order: Order,
        *,
        at: datetime,
        broken_rsa: rsa.Caterpillar | None = None,
    ) -> Pending:
        """Asks the EA for butterfly tickets or, with `Butterfly.NONE`, the AA for one ticket."""
        check_european(order, is_rsa=broken_rsa is not None)
        key, encryption_key, params = self._ecc_params(order)
        if params is None:
            return self._request_ticket(enrollment, order, key, at)
        tbs = UnsignedCertificate(
            validity=order.validity,
            region=order.region,
            app_permissions=order.permissions,
            key=keys.public_half(key),
        )
        request = EeRaCertRequest(generation_time=at, tbs_cert=tbs, additional_params=params)
        pdu = messages.pdu_around(request)
        return Pending(self._to_ra(request, enrollment, at), pdu, key, encryption_key)

    @checked
    @refusing()
    def accept_ticket(self, pending: Pending, response: bytes, *, at: datetime) -> Credential:
        """Opens an AuthorizationResponseMessage."""
        return _with_key(certificate_in(self, pending, response, at), pending)

    @checked
    @refusing()
    def accept_download(self, pending: Pending, archive: bytes, *, at: datetime) -> list[Issued]:
        """Opens a download zip. Every key matches its ticket, or nothing is returned."""
        self._admission.receive(Spdu.from_bytes(unpack(archive).info or b""), at, RaEeCertInfo)
        return super().accept_download(pending, archive, at=at)

    def _request_ticket(
        self, enrollment: Credential, order: Order, key: PrivateKey, at: datetime
    ) -> Pending:
        public_keys = PublicKeys(verification_key=keys.public_half(key))
        hmac_key = self._randomness.octets(_HMAC_KEY_SIZE)
        shared = SharedAtRequest(
            ea_id=self._directory["ea"].hashed_id8,
            key_tag=public_keys.tag(hmac_key),
            attributes=CertificateSubjectAttributes(
                validity=order.validity, region=order.region, app_permissions=order.permissions
            ),
        )
        hashed = HashedData("sha256", sha256(shared.to_bytes()))
        signature, _ = self._to("eca", hashed, enrollment, at)
        pdu = InnerAtRequest(
            public_keys=public_keys, hmac_key=hmac_key, shared=shared, ec_signature=signature
        ).to_pdu()
        message, aes_key = self._to("aca", pdu, key, at)
        return Pending(message.to_bytes(), pdu, key, aes_key=aes_key)

    def _acknowledgement(self, pending: Pending, ack: bytes, at: datetime) -> RaEeCertInfo:
        message, ea = Spdu.from_bytes(ack), self._directory["ea"]
        answer = envelopes.received(message, RaEeCertInfo, ea, self._admission, at)
        ee_responses.check_answers(answer.request_hash, pending)
        return answer

    def _to_ra(self, body: ScmsMessage, enrollment: Credential, at: datetime) -> bytes:
        return self._to("eca", messages.pdu_around(body), enrollment, at)[0].to_bytes()

    def _to(
        self, role: str, payload: bytes | HashedData, signer: Credential | PrivateKey, at: datetime
    ) -> tuple[EncryptedMessage, bytes]:
        self._admission.check_authority(authority := self._directory[role], role, at)
        signed = messages.signed(payload, signer, at, self._randomness)
        return envelopes.encrypted_to(authority, signed, self._randomness)


def certificate_in(
    station: Station, pending: Pending, response: bytes, at: datetime
) -> Certificate:
    """All that can be checked without the private key."""
    asked, admission = request_of(pending), station._admission
    if pending.aes_key is None or not isinstance(asked, EeEcaCertRequest | EeRaCertRequest):
        raise ParameterError("the request is not one that this message can answer")
    is_ticket = isinstance(asked, EeRaCertRequest)
    role, kind = ("aca", InnerAtResponse) if is_ticket else ("eca", InnerEcResponse)
    authority, message = (
        station._directory[role],
        envelopes.decrypted_answer(response, pending.aes_key),
    )
    answer = envelopes.received(message, kind, authority, admission, at)
    assert isinstance(answer, InnerAtResponse | InnerEcResponse)
    envelopes.check_answers(answer, pending.message)
    if answer.response_code != "ok":
        raise codes.refusal_in(answer, "AA" if is_ticket else "EA", response)
    if (certificate := answer.certificate) is None:
        raise RefusedError("envelope", "the answer says ok, and holds no certificate")
    admission.check_issued(certificate, role, authority)
    check_as_requested(certificate, asked, admission)
    if certificate.public_key() != asked.tbs_cert.key:
        raise RefusedError("key-mismatch", f"{certificate} is for another key")
    return certificate


def _with_key(certificate: Certificate, pending: Pending) -> Credential:
    if not keys.is_pair(certificate.public_key(), pending.key):
        raise RefusedError("key-mismatch", f"the private key does not match {certificate}")
    return Credential(certificate, pending.key)


def end_entity(
    directory: Directory, policy: Policy | None = None, randomness: Randomness = SYSTEM
) -> EndEntity:
    """The one for the directory's profile."""
    kind = Station if directory.profile == ETSI else EndEntity
    return kind(directory, policy=policy, randomness=randomness)
