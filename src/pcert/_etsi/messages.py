"""The requests and responses of ETSI TS 102 941, under their ASN.1 names.

A station gets an enrolment credential (EC) from the enrolment authority (EA), and authorization
tickets (AT) from the authorization authority (AA). Butterfly keys use the types of IEEE 1609.2.1.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import ClassVar, Self

from pcert._arguments import checked
from pcert._asn1 import KEEPING
from pcert._crypto.ecies import mac1
from pcert._crypto.hashing import sha256
from pcert._crypto.points import Point
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.keys import PrivateKey, PublicKey
from pcert._dot2.messages import (
    EncryptedMessage,
    HashedData,
    HeaderInfo,
    SignedMessage,
    Spdu,
    UnsecuredMessage,
)
from pcert._dot2.permissions import Permission, PermissionGroup
from pcert._dot2.regions import Region
from pcert._dot2.signing import sign_message
from pcert._dot2.time import Validity, to_time64
from pcert._dot2.unsigned import CertificateId
from pcert._dot2dot1.messages import (
    AcaRaCertResponse,
    EeRaCertRequest,
    EeRaDownloadRequest,
    RaAcaCertRequest,
    RaEeCertInfo,
)
from pcert._errors import ConstraintError
from pcert._etsi import psids
from pcert._oer.schema import Value
from pcert._typed.conversions import converts
from pcert._typed.fields import wire
from pcert._typed.structure import Structure, from_value, to_value

VERSION = b"\1"  # the first byte of an EtsiTs102941Data
_KINDS: dict[str, type[Structure]] = {
    "butterflyAuthorizationRequest": EeRaCertRequest,
    "butterflyAuthorizationResponse": RaEeCertInfo,
    "butterflyCertificateRequest": RaAcaCertRequest,
    "butterflyCertificateResponse": AcaRaCertResponse,
    "butterflyAtDownloadRequest": EeRaDownloadRequest,
}


class EtsiMessage(Structure):
    """The content of an EtsiTs102941Data. `from_bytes` and `to_bytes` deal in the content alone."""

    _name: ClassVar[str]

    def __init_subclass__(cls, *, name: str) -> None:
        super().__init_subclass__()
        cls._name, _KINDS[name] = name, cls

    @classmethod
    @checked
    def from_message(cls, data: bytes) -> Self:
        """Takes it out of an EtsiTs102941Data, or of a decrypted message. Unverified."""
        pdu = EtsiPdu.from_bytes(unwrapped(data))
        if not isinstance(pdu.body, cls):
            raise ConstraintError(f"expected {cls._name}, not {pdu.name}")
        return pdu.body

    def to_pdu(self) -> bytes:
        """The EtsiTs102941Data that holds this content."""
        return pdu_around(self)

    @checked
    def sign(
        self, signer: Credential | PrivateKey, *, at: datetime, randomness: Randomness = SYSTEM
    ) -> bytes:
        """The signed message, which is still to be encrypted. A bare key signs as `self`."""
        return signed(self.to_pdu(), signer, at, randomness).to_bytes()


class EtsiPdu(Structure, of="EtsiTs102941Data"):
    @property
    def name(self) -> str:
        return str(self._value["content"][0])

    @cached_property
    def body(self) -> Structure | None:
        """None for a list, and for a request that X.509 authenticates."""
        kind = _KINDS.get(self.name)
        return from_value(kind, self._value["content"][1]) if kind else None


class PublicKeys(Structure):
    """The keys that a station wants certified."""

    verification_key: PublicKey | Point
    encryption_key: PublicKey | Point | None = None

    @checked
    def tag(self, hmac_key: bytes) -> bytes:
        """The keyTag, by which the EA approves these keys without seeing them."""
        return mac1(hmac_key, self.to_bytes()[1:])  # both keys as sent, without the preamble


class CertificateSubjectAttributes(Structure):
    """What a certificate is to say. The authority chooses whatever is left out."""

    id: CertificateId = None
    validity: Validity | None = wire("validityPeriod", default=None)
    region: Region | None = None
    assurance_level: int | None = None
    app_permissions: Sequence[Permission] = ()
    issue_permissions: Sequence[PermissionGroup] = wire("certIssuePermissions", default=())


class InnerEcRequest(Structure):
    """A station asks to be enrolled. `its_id` is its canonical id, or its EC's HashedId8."""

    its_id: bytes
    certificate_format: int = 1
    public_keys: PublicKeys
    attributes: CertificateSubjectAttributes = wire("requestedSubjectAttributes")


class InnerEcRequestSignedForPop(EtsiMessage, name="enrolmentRequest"):
    """`proof` holds an InnerEcRequest, signed by the key that it asks for."""

    proof: Spdu = wire("")

    @cached_property
    def request(self) -> InnerEcRequest:
        """What `proof` holds. Unverified."""
        return InnerEcRequest.from_bytes(_payload(self.proof))


class InnerEcResponse(EtsiMessage, name="enrolmentResponse"):
    """The EA's answer. It has a certificate if its code is `ok`."""

    request_hash: bytes
    response_code: str = "ok"
    certificate: Certificate | None = None


class SharedAtRequest(Structure):
    """The part of a request for a ticket that both the AA and the EA see."""

    ea_id: bytes
    key_tag: bytes
    certificate_format: int = 1
    attributes: CertificateSubjectAttributes = wire("requestedSubjectAttributes")


class InnerAtRequest(EtsiMessage, name="authorizationRequest"):
    """A station asks for a ticket. `ec_signature` is on the hash of `shared`."""

    public_keys: PublicKeys
    hmac_key: bytes
    shared: SharedAtRequest = wire("sharedAtRequest")
    ec_signature: EncryptedMessage | SignedMessage


class InnerAtResponse(EtsiMessage, name="authorizationResponse"):
    """The AA's answer. It has a certificate if its code is `ok`."""

    request_hash: bytes
    response_code: str = "ok"
    certificate: Certificate | None = None


class AuthorizationValidationRequest(EtsiMessage, name="authorizationValidationRequest"):
    """The AA asks the EA whether an unnamed station may have a ticket."""

    shared: SharedAtRequest = wire("sharedAtRequest")
    ec_signature: EncryptedMessage | SignedMessage


class AuthorizationValidationResponse(EtsiMessage, name="authorizationValidationResponse"):
    """The EA's answer to the AA. If its code is `ok`, it says what the ticket may hold."""

    request_hash: bytes
    response_code: str = "ok"
    attributes: CertificateSubjectAttributes | None = wire(
        "confirmedSubjectAttributes", default=None
    )


class CaCertificateRequest(EtsiMessage, name="caCertificateRequest"):
    public_keys: PublicKeys
    attributes: CertificateSubjectAttributes = wire("requestedSubjectAttributes")


Response = InnerEcResponse | InnerAtResponse | AuthorizationValidationResponse


def pdu_around(body: Structure) -> bytes:
    name = next(name for name, kind in _KINDS.items() if kind is type(body))
    return KEEPING.encode({"version": 1, "content": (name, to_value(body))}, "EtsiTs102941Data")


def unwrapped(data: bytes) -> bytes:
    """The EtsiTs102941Data in a message, or by itself."""
    return data if data.startswith(VERSION) else _payload(Spdu.from_bytes(data))


def signed(
    payload: bytes | HashedData,
    signer: Credential | PrivateKey,
    at: datetime,
    randomness: Randomness,
) -> SignedMessage:
    header = HeaderInfo(psid=psids.REQUEST, generation_time64=to_time64(at))
    return sign_message(payload, header, signer, randomness, digest_only=True)


def response_hash(request: bytes) -> bytes:
    """The requestHash of a `Response`. The butterfly messages have that of IEEE 1609.2.1."""
    return sha256(request)[:16]


def _payload(message: Spdu) -> bytes:
    if isinstance(message, SignedMessage | UnsecuredMessage) and message.payload is not None:
        return message.payload
    raise ConstraintError(f"the message is {message.kind}, and shows no content")


def _ec_signature_value(message: Spdu) -> Value:
    is_private = isinstance(message, EncryptedMessage)
    return "encryptedEcSignature" if is_private else "ecSignature", to_value(message)


converts("EcSignature", lambda value: from_value(Spdu, value[1]), _ec_signature_value)
