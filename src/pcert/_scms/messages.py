"""The layers that IEEE 1609.2.1 puts around a message body."""

from pcert._asn1 import KEEPING, encode
from pcert._crypto.hashing import sha256
from pcert._crypto.randomness import Randomness
from pcert._dot2.certificate import Credential
from pcert._dot2.permissions import SECURITY_MANAGEMENT_PSID
from pcert._dot2.signed import signed_data, unsecured
from pcert._errors import RefusedError
from pcert._oer.schema import Value

BACK_OFFICE_VERSION = 240
SUCCESSOR_REQUEST = "eeRaSuccessorEnrollmentCertRequest"
BUTTERFLY_EXPLICIT, CUBK = 0x80, 0x40  # RaAcaCertRequestFlags
_INTERFACES = {
    "eeEcaCertRequest": "eca-ee",
    "ecaEeCertResponse": "eca-ee",
    "eeRaCertRequest": "ee-ra",
    "raEeCertAck": "ee-ra",
    "raEeCertInfo": "ee-ra",
    "eeRaDownloadRequest": "ee-ra",
    SUCCESSOR_REQUEST: "ee-ra",
    "raAcaCertRequest": "aca-ra",
    "acaRaCertResponse": "aca-ra",
    "acaEeCertResponse": "aca-ee",
}


def request_hash(message: bytes) -> bytes:
    """Taken over the outermost layer, as it was sent."""
    return sha256(message)[-8:]


def body(time32: int, **fields: Value) -> Value:
    """The fields that nearly every body starts with, and those others that are not None."""
    given = {name: value for name, value in fields.items() if value is not None}
    return {"version": 2, "generationTime": time32, **given}


def pdu(name: str, content: Value) -> Value:
    return {"version": 2, "content": (_INTERFACES[name], (name, content))}


def payload(name: str, content: Value) -> bytes:
    if name in _INTERFACES:
        return encode(pdu(name, content), "ScmsPdu")
    return encode({"version": BACK_OFFICE_VERSION, "content": (name, content)}, "BackOfficePdu")


def read_payload(data: bytes) -> tuple[str, Value]:
    if data[:1] == bytes([BACK_OFFICE_VERSION]):
        name, content = KEEPING.decode(data, "BackOfficePdu")["content"]
        return name, content
    return read_pdu(KEEPING.decode(data, "ScmsPdu"))


def read_pdu(value: Value) -> tuple[str, Value]:
    interface, content = value["content"]
    return content if isinstance(content, tuple) else (interface, content)


def plain(name: str, content: Value) -> Value:
    return unsecured(payload(name, content))


def signed(data: bytes, signer: Credential, randomness: Randomness) -> Value:
    return signed_data(data, {"psid": SECURITY_MANAGEMENT_PSID}, signer, randomness)


def to_bytes(spdu: Value) -> bytes:
    return encode(spdu, "Ieee1609Dot2Data")


def from_bytes(data: bytes) -> Value:
    return KEEPING.decode(data, "Ieee1609Dot2Data")


def read_unsecured(spdu: Value) -> bytes:
    kind, content = spdu["content"]
    if kind != "unsecuredData":
        raise RefusedError("message-type", f"expected unsecuredData, not {kind}")
    return bytes(content)


def expect(found: tuple[str, Value], *names: str) -> Value:
    if found[0] not in names:
        raise RefusedError("message-type", f"expected {' or '.join(names)}, not {found[0]}")
    return found[1]
