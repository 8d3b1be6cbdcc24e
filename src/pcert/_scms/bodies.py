"""Takes the body out of a message of either profile, and verifies nothing."""

from typing import TypeVar, cast

from pcert._dot2.messages import SignedMessage, Spdu, UnsecuredMessage
from pcert._dot2.time import Duration, Validity, from_time32
from pcert._dot2.unsigned import UnsignedCertificate
from pcert._dot2dot1.messages import EeEcaCertRequest, EeRaCertRequest
from pcert._dot2dot1.pdu import Pdu, ScmsMessage, Signed, pdu_in, signed_part
from pcert._errors import RefusedError
from pcert._etsi import messages as etsi
from pcert._etsi import psids
from pcert._typed.structure import Structure

Body = TypeVar("Body", bound=Structure)
_LEFT_OPEN = Validity(0, Duration(0, "seconds"))


def body_of(message: Spdu, *kinds: type[Body]) -> Body:
    """For a signed message."""
    signed = signed_in(message)
    if isinstance(signed, SignedMessage) and signed.psid == psids.REQUEST:
        return expect(etsi.EtsiPdu.from_bytes(signed.payload or b""), *kinds)
    return expect(pdu_in(signed), *kinds)


def stored_body(data: bytes, *kinds: type[Body]) -> Body:
    """For what a party has kept: a signed message, or the bare PDU of one."""
    if data.startswith(b"\3"):
        return body_of(Spdu.from_bytes(data), *kinds)
    return expect(_pdu(data), *kinds)


def request_in(pdu: bytes) -> ScmsMessage | None:
    """A European request is put as IEEE 1609.2.1 would, so that a device needs one set of rules."""
    match body := _pdu(pdu).body:
        case etsi.InnerEcRequestSignedForPop(request=request):
            tbs = contents(request.attributes, request.public_keys)
            return EeEcaCertRequest(generation_time=from_time32(0), tbs_cert=tbs)
        case etsi.InnerAtRequest():
            tbs = contents(body.shared.attributes, body.public_keys)
            return EeRaCertRequest(generation_time=from_time32(0), tbs_cert=tbs)
    return cast(ScmsMessage | None, body)


def contents(
    attributes: etsi.CertificateSubjectAttributes, keys: etsi.PublicKeys
) -> UnsignedCertificate:
    """A validity that is left open has the duration zero."""
    return UnsignedCertificate(
        id=attributes.id,
        validity=attributes.validity or _LEFT_OPEN,
        region=attributes.region,
        assurance_level=attributes.assurance_level,
        app_permissions=attributes.app_permissions,
        issue_permissions=attributes.issue_permissions,
        encryption_key=keys.encryption_key,
        key=keys.verification_key,
    )


def expect(pdu: Pdu | etsi.EtsiPdu, *kinds: type[Body]) -> Body:
    if isinstance(body := pdu.body, kinds):
        return body
    expected = " or ".join(getattr(kind, "_name", kind.__name__) for kind in kinds)
    raise RefusedError("message-type", f"expected {expected}, not {pdu.name}")


def unsecured_payload(data: bytes) -> bytes:
    message = Spdu.from_bytes(data)
    if not isinstance(message, UnsecuredMessage):
        raise RefusedError("message-type", f"expected unsecuredData, not {message.kind}")
    return message.payload


def signed_in(message: Spdu) -> Signed:
    if (signed := signed_part(message)) is None:
        raise RefusedError("message-type", f"expected a signed message, not {message.kind}")
    return signed


def _pdu(data: bytes) -> Pdu | etsi.EtsiPdu:
    return etsi.EtsiPdu.from_bytes(data) if data.startswith(etsi.VERSION) else Pdu.from_bytes(data)
