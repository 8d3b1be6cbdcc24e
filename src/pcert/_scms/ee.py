"""The end entity: a vehicle or a roadside unit. It keeps no state; its caller keeps `Pending`."""

from collections.abc import Sequence
from datetime import datetime

from pcert._asn1 import encode
from pcert._crypto.curves import curve_named, encryption_curve
from pcert._crypto.linkage import VALUE_SIZE
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2 import keys
from pcert._dot2.builder import CertificateBuilder, tbs_value
from pcert._dot2.certificate import Credential, LinkageData
from pcert._dot2.encrypted import encrypted_data
from pcert._dot2.keys import PrivateKey
from pcert._dot2.permissions import PermissionGroup, PsidRange
from pcert._dot2.recipients import Recipient
from pcert._dot2.regions import Region
from pcert._dot2.signed import signed_request
from pcert._dot2.time import Validity, to_time32
from pcert._dot2dot1.download import FileName
from pcert._errors import ParameterError, RefusedError
from pcert._oer.schema import Value
from pcert._scms import ee_responses, messages, ra_intake, rsa_flow
from pcert._scms.admission import Admission, Policy, refusing
from pcert._scms.directory import Directory
from pcert._scms.eca import default_validity
from pcert._scms.ee_responses import Issued
from pcert._scms.orders import Butterfly, Order, Pending, request_of
from pcert.butterfly import rsa


class EndEntity:
    """Makes a device's requests, and checks the answers."""

    def __init__(
        self, directory: Directory, *, policy: Policy | None = None, randomness: Randomness = SYSTEM
    ) -> None:
        self._directory = directory
        self._admission = Admission(directory, policy)
        self._randomness = randomness

    def request_enrollment(
        self,
        *,
        at: datetime,
        psids: Sequence[int] = (),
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
        key = self._randomness.private_key(curve_named(curve))
        groups: Sequence[PermissionGroup]
        if current and not psids:
            groups = current.certificate.request_permissions
        else:
            groups = [PermissionGroup(tuple(map(PsidRange, psids)) or None, min_chain_length=0)]
        if validity is None:
            start = self._directory.schedule.current_start(at)
            validity = default_validity(start, self._directory["eca"])
        template = CertificateBuilder(
            validity=validity, region=region, request_permissions=groups, can_request_rollover=True
        )
        body = messages.body(
            to_time32(at),
            type="implicit" if implicit else "explicit",
            tbsCert=tbs_value(template, key.public_key()),
            canonicalId=canonical[0] if canonical else None,
        )
        pdu = messages.pdu("eeEcaCertRequest", body)
        spdu = signed_request(pdu, canonical[1] if canonical else key, self._randomness)
        message = messages.to_bytes(spdu)
        if current:
            pdu = messages.pdu(messages.SUCCESSOR_REQUEST, spdu)
            message = self._encrypt_to_ra(signed_request(pdu, current, self._randomness), at)
        return Pending(message, encode(pdu, "ScmsPdu"), key)

    @refusing()
    def accept_enrollment(self, pending: Pending, response: bytes, *, at: datetime) -> Credential:
        """Opens an EcaEeCertResponseSpdu."""
        spdu = messages.from_bytes(response)
        received = self._admission.receive(spdu, to_time32(at), {"ecaEeCertResponse": "eca"})
        ee_responses.check_answers(received.body, pending)
        return ee_responses.credential(
            received.body, pending.key, self._admission, "eca", received.signer, butterfly=False
        )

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
            key, encryption_key, params = (
                broken_rsa.private_key(),
                None,
                self._rsa_params(broken_rsa, at),
            )
        template = CertificateBuilder(
            id=LinkageData(0, bytes(VALUE_SIZE)) if order.butterfly.expands else order.name,
            validity=order.validity,
            region=order.region,
            app_permissions=order.permissions,
        )
        body = messages.body(
            to_time32(at),
            type="implicit" if order.implicit else "explicit",
            tbsCert=tbs_value(template, keys.public_half(key)),
            additionalParams=params,
        )
        pdu = messages.pdu("eeRaCertRequest", body)
        message = self._encrypt_to_ra(signed_request(pdu, enrollment, self._randomness), at)
        return Pending(message, encode(pdu, "ScmsPdu"), key, encryption_key)

    @refusing()
    def accept_ack(self, pending: Pending, ack: bytes, *, at: datetime) -> int | None:
        """Checks the RA's acknowledgement. Returns the first period of a butterfly request."""
        successor = request_of(pending)[0] == messages.SUCCESSOR_REQUEST
        expected = {"raEeCertInfo" if successor else "raEeCertAck": "ra"}
        body = self._admission.receive(messages.from_bytes(ack), to_time32(at), expected).body
        ee_responses.check_answers(body, pending)
        if ee_responses.is_butterfly(pending) and "firstI" not in body:
            raise RefusedError("first-period", "the acknowledgement has no firstI")
        return int(body["firstI"]) if ee_responses.is_butterfly(pending) else None

    def request_download(
        self, enrollment: Credential, pending: Pending, i: int | None = None, *, at: datetime
    ) -> bytes:
        """Asks for the answer to a request: for a butterfly request, that of period i."""
        if (i is not None) != ee_responses.is_butterfly(pending):
            raise ParameterError("a period is needed for a butterfly request, and for no other")
        successor = request_of(pending)[0] == messages.SUCCESSOR_REQUEST
        name = FileName(pending.request_hash, i, successor)
        body = {"generationTime": to_time32(at), "filename": str(name)}
        payload = messages.payload("eeRaDownloadRequest", body)
        return self._encrypt_to_ra(messages.signed(payload, enrollment, self._randomness), at)

    @refusing()
    def accept_download(self, pending: Pending, archive: bytes, *, at: datetime) -> list[Issued]:
        """Opens a download zip. Every key matches its certificate, or nothing is returned."""
        return ee_responses.open_download(pending, archive, self._admission, to_time32(at))

    def _ecc_params(self, order: Order) -> tuple[PrivateKey, PrivateKey | None, Value]:
        curve = curve_named(order.curve)
        key = self._randomness.private_key(curve)
        if order.butterfly is Butterfly.NONE:
            return key, None, None
        if order.butterfly in (Butterfly.UNIFIED, Butterfly.COMPACT):
            kind = "unified" if order.butterfly is Butterfly.UNIFIED else "compactUnified"
            ra_intake.check_cubk(kind, self._directory["aca"])
            return key, None, (kind, self._expansion())
        encryption_key = self._randomness.private_key(encryption_curve(curve))
        public = keys.encryption_key_value(encryption_key.public_key())
        if order.butterfly is Butterfly.NONE_ENCRYPTED:
            return key, encryption_key, ("encryptionKey", public)
        original = {
            "signingExpansion": self._expansion(),
            "encryptionKey": public,
            "encryptionExpansion": self._expansion(),
        }
        return key, encryption_key, ("original", original)

    def _expansion(self) -> Value:
        return "aes128", self._randomness.octets(16)

    def _rsa_params(self, caterpillar: rsa.Caterpillar, at: datetime) -> Value:
        ra, aca = self._directory["ra"], self._directory["aca"]
        self._admission.check_authority(aca, "aca", to_time32(at))
        return "rsaButterfly", {
            "encAlpha": rsa_flow.seal_expansion(caterpillar.alpha, ra, self._randomness),
            "encBeta": rsa_flow.seal_expansion(caterpillar.beta, aca, self._randomness),
        }

    def _encrypt_to_ra(self, spdu: Value, at: datetime) -> bytes:
        self._admission.check_authority(self._directory["ra"], "ra", to_time32(at))
        recipient = Recipient.from_certificate(self._directory["ra"])
        return messages.to_bytes(encrypted_data(spdu, [recipient], self._randomness))
