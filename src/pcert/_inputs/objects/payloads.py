"""Finds the encoded values that sit inside octet strings: requests, PDUs, lists and CRLs."""

from collections.abc import Iterator
from typing import NamedTuple

from pcert import _limits
from pcert._asn1 import CODEC
from pcert._dot2.peer_to_peer import P2PCD_PSID
from pcert._dot2.permissions import CRL_PSID, SECURITY_MANAGEMENT_PSID
from pcert._errors import DecodeError, FieldPath, LimitError
from pcert._etsi import psids
from pcert._oer.schema import Value

_ETSI = "EtsiTs102941Data"
_CRLS = ("CrlContents", "CrlContentsBefore2022")
_BY_FIELD = {
    "signedCertificateRequest": "SignedCertificateRequest",
    "signedX509CertificateRequest": "SignedX509CertificateRequest",
    "encAlpha": "Ieee1609Dot2Data",
    "encBeta": "Ieee1609Dot2Data",
    "tbsCtl": "FullIeeeTbsCtl",
    "unsigned": "SequenceOfCertificate",
}
_BY_PSID = {CRL_PSID: _CRLS, P2PCD_PSID: ("Ieee1609dot2Peer2PeerPDU",)}
# A payload starts with its version. Where several types share one, the first that fits is taken.
_BY_VERSION = {
    b"\x01": (*_CRLS, _ETSI),
    b"\x02": ("ScmsPdu",),
    b"\x03": ("Ieee1609Dot2Data",),
    b"\xf0": ("BackOfficePdu",),
}
_ETSI_EXTENSIONS = {
    1: "EtsiTs102941CrlRequest",
    2: "EtsiTs102941DeltaCtlRequest",
    3: "EtsiTs102941FullCtlRequest",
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
    "CertificateRevocationListMessage": (_SIGNED, "certificateRevocationList"),
    "TlmCertificateTrustListMessage": (_SIGNED, "certificateTrustListTlm"),
    "RcaCertificateTrustListMessage": (_SIGNED, "certificateTrustListRca"),
    "TlmLinkCertificateMessage": (_SIGNED, "linkCertificateTlm"),
    "RcaSingleSignedLinkCertificateMessage": (_SIGNED, "singleSignedLinkCertificateRca"),
    "RcaDoubleSignedLinkCertificateMessage": (_SIGNED, "doubleSignedlinkCertificateRca"),
    "CaCertificateRequestMessage": (_SIGNED, "caCertificateRequest"),
    "CaCertificateRekeyingMessage": (_SIGNED, "Ieee1609Dot2Data"),
    "ButterflyAuthorizationResponseMessage": (_SIGNED, "butterflyAuthorizationResponse"),
    "EnrolmentRequestMessage": (_SEALED, None),
    "EnrolmentResponseMessage": (_SEALED, None),
    "AuthorizationRequestMessage": (_SEALED, None),
    "AuthorizationRequestMessageWithPop": (_SEALED, None),
    "AuthorizationResponseMessage": (_SEALED, None),
    "AuthorizationValidationRequestMessage": (_SEALED, None),
    "AuthorizationValidationResponseMessage": (_SEALED, None),
    "ButterflyAuthorizationRequestMessage": (_SEALED, None),
    "X509SignedButterflyAuthorizationRequestMessage": (_SEALED, None),
    "ButterflyAtDownloadRequestMessage": (_SEALED, None),
    "ButterflyCertRequestMessage": (_SEALED, None),
    "ButterflyCertResponseMessage": (_SEALED, None),
}


class Payload(NamedTuple):
    """`path` leads to the octet string, through those that enclose it."""

    path: FieldPath
    type_name: str
    data: bytes
    value: Value
    problems: list[DecodeError]


class _Candidate(NamedTuple):
    path: FieldPath
    data: bytes
    type_names: tuple[str, ...]
    certain: bool = True  # it must be one of these, so a failure is worth reporting


def payloads(value: Value, path: FieldPath = (), depth: int = 0) -> Iterator[Payload]:
    """A payload that should decode and does not comes with its error, and a value of None."""
    if not path and _is_plain_traffic(value):
        return
    for candidate in _candidates(value, path, None):
        if depth >= _limits.NESTED_PAYLOADS:
            error = LimitError(f"payloads nest above the limit of {_limits.NESTED_PAYLOADS}", 0)
            yield Payload(candidate.path, candidate.type_names[0], candidate.data, None, [error])
        elif (payload := _open(candidate)).value is not None:
            yield payload
            yield from payloads(payload.value, payload.path, depth + 1)
        elif candidate.certain:
            yield payload


def _is_plain_traffic(value: Value) -> bool:
    """Nearly all of a capture is signed bytes that hold nothing further, and needs no walk."""
    try:
        signed = value["content"][1]["tbsData"]
        header, (kind, data) = signed["headerInfo"], signed["payload"]["data"]["content"]
    except (LookupError, TypeError):
        return False
    extended = "contributedExtensions" in header
    return kind == _PLAIN and not extended and not _unsecured(data, (), header["psid"])


def _open(candidate: _Candidate) -> Payload:
    path, data, type_names, _ = candidate
    failures = []
    for type_name in type_names:
        try:
            reading = CODEC.inspect(data, type_name)
            return Payload(path, type_name, data, reading.value, list(reading.departures))
        except DecodeError as error:
            failures.append(Payload(path, type_name, data, None, [error]))
    return failures[0]


def enclosed_certificates(value: Value) -> Iterator[Value]:
    """Every certificate in the value or its payloads, the value itself included."""
    return (found for found in _sequences_within(value) if "toBeSigned" in found)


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
    layer, body = value["content"][0], _body(value)
    wanted = _PROFILES[type_name]
    if (layer, body) == wanted:
        return None
    found = f"{layer} around {body or 'other bytes'}"
    return f"it is {found}, but {type_name} is {' around '.join(filter(None, wanted))}"


def _body(message: Value) -> str | None:
    """The name of what a message's first payload holds."""
    first = next(payloads(message), None)
    if first is None or first.type_name in _CRLS:
        return first and "CrlContents"
    if first.value is None:
        return None
    match first.type_name, first.value.get("tbsRequest", first.value).get("content"):
        case "ScmsPdu" | "SignedCertificateRequest", (_, (str(name), _)) | (str(name), _):
            return name
        case "EtsiTs102941Data", (str(name), _):
            return name
    return first.type_name


def _candidates(value: Value, path: FieldPath, psid: int | None) -> Iterator[_Candidate]:
    match value:
        case bytes() if path and path[-1] in _BY_FIELD:
            yield _Candidate(path, value, (_BY_FIELD[str(path[-1])],))
        case bytes() if path and path[-1] == _PLAIN:
            if candidate := _unsecured(value, path, psid):
                yield candidate
        case (str(name), inner) if isinstance(value, tuple):
            yield from _candidates(inner, (*path, name), psid)
        case dict() if value.get("contributorId") == psids.CONTRIBUTOR:
            for index, inner in enumerate(value["extns"]):
                where = (*path, "extns", index)
                yield _Candidate(where, inner, ("EtsiOriginatingHeaderInfoExtension",))
        case dict() if path[-2:-1] == ("extns",) and value["id"] in _ETSI_EXTENSIONS:
            yield _Candidate((*path, "content"), value["content"], (_ETSI_EXTENSIONS[value["id"]],))
        case dict():
            psid = value["headerInfo"]["psid"] if "headerInfo" in value else psid
            for name, inner in value.items():
                yield from _candidates(inner, (*path, name), psid)
        case list():
            for index, inner in enumerate(value):
                yield from _candidates(inner, (*path, index), psid)


def _unsecured(data: bytes, path: FieldPath, psid: int | None) -> _Candidate | None:
    if "enrolmentRequest" in path:
        return _Candidate(path, data, ("InnerEcRequest",))
    if psid in _BY_PSID:
        return _Candidate(path, data, _BY_PSID[psid])
    if psid in psids.MANAGEMENT and data[:1] == b"\x01":
        return _Candidate(path, data, (_ETSI,))
    if type_names := _BY_VERSION.get(data[:1]):
        # The PDUs of CAMP's SCMS, from before IEEE 1609.2.1, have this PSID and the version 1 too.
        certain = psid == SECURITY_MANAGEMENT_PSID and data[:1] != b"\x01"
        return _Candidate(path, data, type_names, certain)
    return None
