"""Finds the encoded values that sit inside octet strings: requests, ScmsPdus, CRL contents."""

from collections.abc import Iterator
from typing import NamedTuple

from pcert import _limits
from pcert._asn1 import CODEC
from pcert._dot2.permissions import CRL_PSID, SECURITY_MANAGEMENT_PSID
from pcert._errors import DecodeError, LimitError, Path
from pcert._oer.schema import Value
from pcert._scms.messages import BACK_OFFICE_VERSION, read_pdu

_P2PCD_PSID = 136
_BY_FIELD = {
    "signedCertificateRequest": "SignedCertificateRequest",
    "signedX509CertificateRequest": "SignedX509CertificateRequest",
    "encAlpha": "Ieee1609Dot2Data",
    "encBeta": "Ieee1609Dot2Data",
    "tbsCtl": "FullIeeeTbsCtl",
    "unsigned": "SequenceOfCertificate",
}
_BY_PSID = {CRL_PSID: "CrlContents", _P2PCD_PSID: "Ieee1609dot2Peer2PeerPDU"}
_BY_FIRST_BYTE = {
    1: "CrlContents",
    2: "ScmsPdu",
    3: "Ieee1609Dot2Data",
    BACK_OFFICE_VERSION: "BackOfficePdu",
}
_SIGNED, _PLAIN, _REQUEST, _SEALED = (
    "signedData",
    "unsecuredData",
    "signedCertificateRequest",
    "encryptedData",
)
# The outermost layer of each whole message, and its body where that is in the clear.
_PROFILES = {
    "SecuredCrl": (_SIGNED, "CrlContents"),
    "EeEcaCertRequestSpdu": (_REQUEST, "eeEcaCertRequest"),
    "EcaEeCertResponseSpdu": (_SIGNED, "ecaEeCertResponse"),
    "EeRaCertRequestSpdu": (_SEALED, None),
    "RaEeCertAckSpdu": (_SIGNED, "raEeCertAck"),
    "RaAcaCertRequestSpdu": (_REQUEST, "raAcaCertRequest"),
    "AcaRaCertResponseSpdu": (_SIGNED, "acaRaCertResponse"),
    "AcaEeCertResponsePlainSpdu": (_PLAIN, "acaEeCertResponse"),
    "AcaEeCertResponsePrivateSpdu": (_SIGNED, "Ieee1609Dot2Data"),
    "AcaEeCertResponseCubkSpdu": (_SEALED, None),
    "EeRaDownloadRequestSpdu": (_SEALED, None),
    "EeRaDownloadRequestPlainSpdu": (_PLAIN, "eeRaDownloadRequest"),
    "EeRaSuccessorEnrollmentCertRequestSpdu": (_SEALED, None),
    "RaEeCertInfoSpdu": (_PLAIN, "raEeCertInfo"),
    "RaEeCertAndAcpcInfoSpdu": (_SIGNED, "raEeCertInfo"),
    "RaEeEnrollmentCertAckSpdu": (_SIGNED, "raEeCertInfo"),
    "CompositeCrlSpdu": (_PLAIN, "compositeCrl"),
    "CertificateChainSpdu": (_PLAIN, "certificateChain"),
    "MultiSignedCtlSpdu": (_PLAIN, "multiSignedCtl"),
    "CtlSignatureSpdu": (_SIGNED, "tbsCtlSignature"),
    "CertificateManagementInformationStatusSpdu": (_SIGNED, "infoStatus"),
}


class Payload(NamedTuple):
    """`path` leads to the octet string, through those that enclose it."""

    path: Path
    type_name: str
    data: bytes
    value: Value
    problems: list[DecodeError]


def payloads(value: Value, path: Path = (), depth: int = 0) -> Iterator[Payload]:
    """A payload that should decode and does not comes with its error, and a value of None."""
    for inner_path, data, type_name, certain in _candidates(value, path, None):
        try:
            if depth >= _limits.NESTED_PAYLOADS:
                raise LimitError(f"payloads nest above the limit of {_limits.NESTED_PAYLOADS}", 0)
            reading = CODEC.inspect(data, type_name)
        except DecodeError as error:
            if certain or (isinstance(error, LimitError) and depth >= _limits.NESTED_PAYLOADS):
                yield Payload(inner_path, type_name, data, None, [error])
            continue
        yield Payload(inner_path, type_name, data, reading.value, list(reading.departures))
        yield from payloads(reading.value, inner_path, depth + 1)


def enclosed_certificates(value: Value) -> Iterator[Value]:
    """Every certificate in the value or its payloads, the value itself included."""
    return (found for found in _sequences_within(value) if "toBeSigned" in found)


def enclosed_crls(value: Value) -> Iterator[bytes]:
    """Every SecuredCrl, such as those of a composite CRL."""
    for found in _sequences_within(value):
        if "protocolVersion" in found and found["content"][0] == "signedData":
            first = next(payloads(found), None)
            if first and first.type_name == "CrlContents":
                yield CODEC.encode(found, "SecuredCrl")


def _sequences_within(value: Value) -> Iterator[dict[str, Value]]:
    pending = [*(payload.value for payload in payloads(value)), value]
    while pending:
        if isinstance(current := pending.pop(), dict):
            yield current
            pending += reversed(current.values())
        elif isinstance(current, list | tuple):
            pending += reversed(current)


def profile_mismatch(type_name: str, value: Value) -> str | None:
    """Every whole message is an Ieee1609Dot2Data to the codec. This tells them apart."""
    if type_name not in _PROFILES:
        return None
    layer, body = value["content"][0], None
    first = next(payloads(value), None)
    if first and first.value:
        pdu = first.value.get("tbsRequest", first.value)
        is_pdu = first.type_name in ("ScmsPdu", "SignedCertificateRequest")
        body = read_pdu(pdu)[0] if is_pdu else first.type_name
    wanted = _PROFILES[type_name]
    if (layer, body) == wanted:
        return None
    found = f"{layer} around {body or 'other bytes'}"
    return f"it is {found}, but {type_name} is {' around '.join(filter(None, wanted))}"


def _candidates(
    value: Value, path: Path, psid: int | None
) -> Iterator[tuple[Path, bytes, str, bool]]:
    match value:
        case bytes() if path and path[-1] in _BY_FIELD:
            yield path, value, _BY_FIELD[str(path[-1])], True
        case bytes() if path and path[-1] == _PLAIN:
            if psid in _BY_PSID:
                yield path, value, _BY_PSID[psid], True
            elif value and value[0] in _BY_FIRST_BYTE:
                yield path, value, _BY_FIRST_BYTE[value[0]], psid == SECURITY_MANAGEMENT_PSID
        case (str(name), inner) if isinstance(value, tuple):
            yield from _candidates(inner, (*path, name), psid)
        case dict():
            psid = value["headerInfo"]["psid"] if "headerInfo" in value else psid
            for name, inner in value.items():
                yield from _candidates(inner, (*path, name), psid)
        case list():
            for index, inner in enumerate(value):
                yield from _candidates(inner, (*path, index), psid)
