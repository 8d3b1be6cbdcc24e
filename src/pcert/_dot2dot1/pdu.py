"""What the messages of IEEE 1609.2.1 share: the ScmsPdu around each, and the layers around that."""

from functools import cache, cached_property
from importlib import import_module
from typing import ClassVar, Self

from pcert._arguments import checked
from pcert._asn1 import KEEPING
from pcert._crypto.hashing import sha256
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.certificate import Credential
from pcert._dot2.keys import PrivateKey
from pcert._dot2.messages import (
    HeaderInfo,
    RequestMessage,
    SignedMessage,
    Signer,
    Spdu,
    UnsecuredMessage,
    check_signer,
    signer_value,
)
from pcert._dot2.permissions import SECURITY_MANAGEMENT_PSID
from pcert._dot2.signature_scheme import Signature
from pcert._dot2.signing import envelope, sign_as, sign_message
from pcert._errors import ConstraintError
from pcert._oer.schema import Value
from pcert._typed.fields import wire
from pcert._typed.structure import Structure, from_value, to_value

BACK_OFFICE = "back-office"
BACK_OFFICE_VERSION = 240
HEADER = HeaderInfo(psid=SECURITY_MANAGEMENT_PSID)
"""The whole header of every signed message."""


class ScmsMessage(Structure):
    """The body of a message. `from_bytes` and `to_bytes` deal in the body alone."""

    _by_name: ClassVar[dict[str, type["ScmsMessage"]]] = {}
    _interface: ClassVar[str]
    _name: ClassVar[str]
    _is_request: ClassVar[bool]

    def __init_subclass__(
        cls, *, on: str, name: str | None = None, of: str | None = None, request: bool = False
    ) -> None:
        """`on` and `name` are its two alternatives in the ScmsPdu. A `request` has no header."""
        super().__init_subclass__(of=of)
        cls._interface, cls._is_request = on, request
        cls._name = name or cls.__name__[0].lower() + cls.__name__[1:]
        cls._by_name[cls._name] = cls

    @classmethod
    @checked
    def from_message(cls, data: bytes) -> Self:
        """Takes the body out of an ScmsPdu, or of a message that is not encrypted. Unverified."""
        pdu = pdu_in(Spdu.from_bytes(data)) if data[:1] == b"\3" else Pdu.from_bytes(data)
        if pdu.name != cls._name:
            raise ConstraintError(f"expected {cls._name}, not {pdu.name}")
        return from_value(cls, pdu._content[1])

    def to_pdu(self) -> bytes:
        """The ScmsPdu that holds this body."""
        return KEEPING.encode(*_pdu_around(self))

    @checked
    def sign(self, signer: Credential | PrivateKey, *, randomness: Randomness = SYSTEM) -> bytes:
        """The Ieee1609Dot2Data, signed as this message must be. A bare key signs as `self`."""
        return signed(self, signer, randomness).to_bytes()


class Pdu(Structure, of="ScmsPdu"):
    """An ScmsPdu, or one of pcert's own BackOfficePdus, whatever it holds."""

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        type_name = "BackOfficePdu" if data[:1] == bytes([BACK_OFFICE_VERSION]) else "ScmsPdu"
        return from_value(cls, KEEPING.decode(data, type_name), data)

    @property
    def name(self) -> str:
        return str(self._content[0])

    @cached_property
    def body(self) -> ScmsMessage | None:
        """None for an extension, and for an interface that the standard leaves empty."""
        kind = _kinds().get((content := self._content)[0])
        return from_value(kind, content[1]) if kind else None

    @property
    def _content(self) -> Value:
        outer = self._value["content"]
        return outer[1] if isinstance(outer[1], tuple) else outer


class SignedCertificateRequest(Structure):
    """Has the attributes of a `SignedMessage` that checking a signature needs."""

    hash_name: str = wire("hashAlgorithmId")
    pdu: Pdu = wire("tbsRequest")
    signer: Signer
    signature: Signature

    @property
    def tbs_bytes(self) -> bytes:
        return self.pdu.to_bytes()

    def _check(self) -> None:
        check_signer(self._value["signer"])


Signed = SignedMessage | SignedCertificateRequest


def request_hash(message: bytes) -> bytes:
    """Taken over the outermost layer, as it was sent."""
    return sha256(message)[-8:]


def signed_part(message: Spdu) -> Signed | None:
    """None for a message that shows no signature."""
    if isinstance(message, RequestMessage):
        return SignedCertificateRequest.from_bytes(message.content)
    return message if isinstance(message, SignedMessage) else None


def pdu_in(message: Spdu | SignedCertificateRequest) -> Pdu:
    if isinstance(message, RequestMessage):
        message = SignedCertificateRequest.from_bytes(message.content)
    if isinstance(message, SignedCertificateRequest):
        return message.pdu
    if isinstance(message, SignedMessage | UnsecuredMessage):
        return Pdu.from_bytes(message.payload or b"")
    raise ConstraintError(f"the message is {message.kind}, which shows no body")


def _pdu_around(body: ScmsMessage) -> tuple[Value, str]:
    content = body._name, to_value(body)
    if body._interface == BACK_OFFICE:
        return {"version": BACK_OFFICE_VERSION, "content": content}, "BackOfficePdu"
    return {"version": 2, "content": (body._interface, content)}, "ScmsPdu"


def signed(body: ScmsMessage, signer: Credential | PrivateKey, randomness: Randomness) -> Spdu:
    if not body._is_request:
        return sign_message(body.to_pdu(), HEADER, signer, randomness)
    pdu = KEEPING.keep(*_pdu_around(body))
    hash_name, identifier, signature = sign_as(signer, pdu.encoded, randomness)
    fields = {
        "hashAlgorithmId": hash_name,
        "tbsRequest": pdu,
        "signer": signer_value(identifier),
        "signature": to_value(signature),
    }
    request = KEEPING.encode(fields, "SignedCertificateRequest")
    return from_value(RequestMessage, envelope("signedCertificateRequest", request))


def unsecured(body: ScmsMessage) -> UnsecuredMessage:
    return from_value(UnsecuredMessage, envelope("unsecuredData", body.to_pdu()))


@cache
def _kinds() -> dict[str, type[ScmsMessage]]:
    """A class enters the table when its module is imported, and those modules import this one."""
    for module in ("messages", "back_office", "elector_lists"):
        import_module(f"pcert._dot2dot1.{module}")
    return ScmsMessage._by_name
