"""The end entity: a vehicle or a roadside unit. It keeps no state; its caller keeps `Pending`."""

from collections.abc import Sequence
from datetime import datetime
from typing import ClassVar

from pcert._arguments import checked, expected
from pcert._crypto.aes import KEY_SIZE
from pcert._crypto.curves import curve_named, encryption_curve
from pcert._crypto.linkage import VALUE_SIZE
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2 import keys
from pcert._dot2.certificate import Credential
from pcert._dot2.encryption import encrypt_message
from pcert._dot2.keys import PrivateKey
from pcert._dot2.messages import Spdu
from pcert._dot2.permissions import PermissionGroup, PsidRange
from pcert._dot2.recipients import Recipient
from pcert._dot2.regions import Region
from pcert._dot2.time import Validity
from pcert._dot2.unsigned import LinkageData, UnsignedCertificate
from pcert._dot2dot1 import pdu
from pcert._dot2dot1.download import FileName
from pcert._dot2dot1.messages import (
    EcaEeCertResponse,
    EeEcaCertRequest,
    EeRaCertRequest,
    EeRaDownloadRequest,
    RaEeCertAck,
    RaEeCertInfo,
)
from pcert._dot2dot1.messages import EeRaSuccessorEnrollmentCertRequest as SuccessorRequest
from pcert._dot2dot1.parameters import (
    AdditionalParams,
    CompactUnifiedParams,
    EncryptionKeyParams,
    OriginalParams,
    RsaParams,
    UnifiedParams,
)
from pcert._errors import ParameterError, PcertError, RefusedError
from pcert._scms import ee_responses, ra_intake, rsa_flow
from pcert._scms.admission import Admission, Policy, refusing
from pcert._scms.bodies import body_of, expect
from pcert._scms.directory import US, Directory, require_profile
from pcert._scms.ee_checks import check_as_requested
from pcert._scms.ee_responses import Issued
from pcert._scms.orders import Butterfly, Order, Pending, request_of
from pcert._scms.registrar import default_validity
from pcert.butterfly import rsa


class EndEntity:
    """Makes a device's requests, and checks the answers."""

    _profile: ClassVar[str] = US

    @checked
    def __init__(
        self, directory: Directory, *, policy: Policy | None = None, randomness: Randomness = SYSTEM
    ) -> None:
        require_profile(directory, self._profile, type(self).__name__)
        self._directory = directory
        self._admission = Admission(directory, policy)
        self._randomness = randomness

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
        """Asks to be enrolled for some PSIDs, or for all.

        `canonical` is the id and the key under which the ECA has registered the device. With
        `current`, the enrollment in force, this is a successor request, which goes to the RA.
        """
        if canonical:
            check_canonical(canonical)
        key = self._randomness.private_key(curve_named(curve))
        groups: Sequence[PermissionGroup]
        if current and not psids:
            groups = current.certificate.request_permissions
        else:
            ranges = (one if isinstance(one, PsidRange) else PsidRange(one) for one in psids)
            groups = [PermissionGroup(tuple(ranges) or None, min_chain_length=0)]
        if validity is None:
            start = self._directory.schedule.current_start(at)
            validity = default_validity(start, self._directory["eca"])
        request = EeEcaCertRequest(
            generation_time=at,
            type="implicit" if implicit else "explicit",
            tbs_cert=UnsignedCertificate(
                validity=validity,
                region=region,
                request_permissions=groups,
                can_request_rollover=True,
                key=key.public_key(),
            ),
            canonical_id=canonical[0] if canonical else None,
        )
        message = pdu.signed(request, canonical[1] if canonical else key, self._randomness)
        if current is None:
            return Pending(message.to_bytes(), request.to_pdu(), key)
        successor = SuccessorRequest(request=message)
        return Pending(self._to_ra(successor, current, at), successor.to_pdu(), key)

    @checked
    @refusing()
    def accept_enrollment(self, pending: Pending, response: bytes, *, at: datetime) -> Credential:
        """Opens an EcaEeCertResponseSpdu."""
        answer, eca = self._admission.receive(Spdu.from_bytes(response), at, EcaEeCertResponse)
        ee_responses.check_answers(answer.request_hash, pending)
        self._check_not_older(answer.generation_time, pending)
        issuer = self._admission.check_issued(answer.certificate, "eca", eca.certificate)
        check_as_requested(answer.certificate, _enrollment_request(pending), self._admission)
        return ee_responses.credential(answer, pending.key, issuer, butterfly=False)

    @checked
    def request_certificates(
        self,
        enrollment: Credential,
        order: Order,
        *,
        at: datetime,
        broken_rsa: rsa.Caterpillar | None = None,
    ) -> Pending:
        """Asks the RA for certificates: under the RSA scheme, if its caterpillar is given."""
        key: PrivateKey
        if broken_rsa is None:
            key, encryption_key, params = self._ecc_params(order)
        elif order.implicit or order.butterfly is not Butterfly.ORIGINAL:
            raise ParameterError("the RSA scheme has no implicit, unified or non-butterfly form")
        else:
            key, encryption_key = broken_rsa.private_key(), None
            params = self._rsa_params(broken_rsa, at)
        request = EeRaCertRequest(
            generation_time=at,
            type="implicit" if order.implicit else "explicit",
            tbs_cert=UnsignedCertificate(
                id=LinkageData(0, bytes(VALUE_SIZE)) if order.butterfly.expands else order.name,
                validity=order.validity,
                region=order.region,
                app_permissions=order.permissions,
                key=keys.public_half(key),
            ),
            additional_params=params,
        )
        return Pending(self._to_ra(request, enrollment, at), request.to_pdu(), key, encryption_key)

    @checked
    @refusing()
    def accept_ack(self, pending: Pending, ack: bytes, *, at: datetime) -> int | None:
        """Checks the RA's acknowledgement. Returns the first period of a butterfly request."""
        answer = self._acknowledgement(pending, ack, at)
        if not ee_responses.is_butterfly(pending):
            return None
        if isinstance(answer, RaEeCertInfo):
            return answer.current_i
        if answer.first_i is None:
            raise RefusedError("first-period", "the acknowledgement has no firstI")
        return answer.first_i

    @checked
    def request_download(
        self, enrollment: Credential, pending: Pending, i: int | None = None, *, at: datetime
    ) -> bytes:
        """Asks for the answer to a request: for a butterfly request, that of period i."""
        if (i is not None) != ee_responses.is_butterfly(pending):
            raise ParameterError("a period is needed for a butterfly request, and for no other")
        name = FileName(pending.request_hash, i, isinstance(request_of(pending), SuccessorRequest))
        spelt = str(name) if self._profile == US else str(name).replace("_", "-")
        return self._to_ra(EeRaDownloadRequest(generation_time=at, filename=spelt), enrollment, at)

    @checked
    @refusing()
    def accept_download(self, pending: Pending, archive: bytes, *, at: datetime) -> list[Issued]:
        """Opens a download zip. Every key matches its certificate, or nothing is returned."""
        with self._admission.telling_once():
            return ee_responses.open_download(pending, archive, self._admission, at)

    @checked
    @refusing()
    def next_download(self, pending: Pending, answer: bytes, *, at: datetime) -> datetime | None:
        """The nextDlTime of an acknowledgement or a download zip. None if the zip has no info.

        Nobody signs the time in a zip, so bound the wait that it asks for.
        """
        if not answer.startswith(b"PK"):
            return self._acknowledgement(pending, answer, at).next_dl_time
        info = ee_responses.download_info(pending, answer)
        return info.next_dl_time if info else None

    def _acknowledgement(
        self, pending: Pending, ack: bytes, at: datetime
    ) -> RaEeCertAck | RaEeCertInfo:
        message = Spdu.from_bytes(ack)
        answer: RaEeCertAck | RaEeCertInfo
        if isinstance(request_of(pending), SuccessorRequest):
            answer, _ = self._admission.receive(message, at, RaEeCertInfo)
        else:
            answer, _ = self._admission.receive(message, at, RaEeCertAck)
        ee_responses.check_answers(answer.request_hash, pending)
        self._check_not_older(answer.generation_time, pending)
        return answer

    def _check_not_older(self, answered: datetime, pending: Pending) -> None:
        """A repeated request gets its first answer again, so the clock says nothing of that."""
        asked = request_of(pending)
        asked = asked if isinstance(asked, EeRaCertRequest) else _enrollment_request(pending)
        if answered < asked.generation_time:
            self._admission.check_fresh(answered, asked.generation_time)

    def _ecc_params(
        self, order: Order
    ) -> tuple[PrivateKey, PrivateKey | None, AdditionalParams | None]:
        """The key to send, a second one for the response if there is one, and the parameters."""
        curve = curve_named(order.curve)
        key = self._randomness.private_key(curve)
        match order.butterfly:
            case Butterfly.NONE:
                return key, None, None
            case Butterfly.UNIFIED:
                return key, None, UnifiedParams(expansion=self._expansion())
            case Butterfly.COMPACT:
                ra_intake.check_cubk(self._directory["aca"])
                return key, None, CompactUnifiedParams(expansion=self._expansion())
        second = self._randomness.private_key(encryption_curve(curve))
        if order.butterfly is Butterfly.NONE_ENCRYPTED:
            return key, second, EncryptionKeyParams(encryption_key=second.public_key())
        original = OriginalParams(
            signing_expansion=self._expansion(),
            encryption_key=second.public_key(),
            encryption_expansion=self._expansion(),
        )
        return key, second, original

    def _expansion(self) -> bytes:
        return self._randomness.octets(KEY_SIZE)

    def _rsa_params(self, caterpillar: rsa.Caterpillar, at: datetime) -> RsaParams:
        ra, aca = self._directory["ra"], self._directory["aca"]
        self._admission.check_authority(aca, "aca", at)
        return RsaParams(
            enc_alpha=rsa_flow.seal_expansion(caterpillar.alpha, ra, self._randomness),
            enc_beta=rsa_flow.seal_expansion(caterpillar.beta, aca, self._randomness),
        )

    def _to_ra(self, body: pdu.ScmsMessage, enrollment: Credential, at: datetime) -> bytes:
        self._admission.check_authority(self._directory["ra"], "ra", at)
        signed = pdu.signed(body, enrollment, self._randomness)
        recipient = Recipient.from_certificate(self._directory["ra"])
        return encrypt_message(signed, [recipient], self._randomness).to_bytes()


def check_canonical(canonical: tuple[str, PrivateKey]) -> None:
    """`@checked` does not look into a pair."""
    expected(str).admit("the id in canonical", canonical[0])
    expected(PrivateKey).admit("the key in canonical", canonical[-1])


def is_sound(entity: EndEntity, credential: Credential, issuer_role: str) -> bool:
    """Whether a certificate from the device's storage still verifies, and has its key."""
    try:
        issuer = entity._admission.check_issued(credential.certificate, issuer_role, None)
        return keys.is_pair(credential.certificate.public_key(issuer), credential.key)
    except PcertError:
        return False


def _enrollment_request(pending: Pending) -> EeEcaCertRequest:
    if isinstance(request := request_of(pending), SuccessorRequest):
        return body_of(request.request, EeEcaCertRequest)
    return expect(pdu.Pdu.from_bytes(pending.pdu), EeEcaCertRequest)
