"""The form of each IEEE 1609.2.1 message, and the role that must sign it.

The verifier reports these findings, and the parties refuse on them.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from pcert._asn1 import KEEPING
from pcert._dot2.certificate import Certificate
from pcert._dot2.permissions import CRL_PSID, SECURITY_MANAGEMENT_PSID, Permission, read_permission
from pcert._dot2.signed import Signed, read_signed
from pcert._dot2dot1.roles import read_role, role_of
from pcert._errors import ConstraintError, DecodeError, UnsupportedError
from pcert._oer.schema import Value
from pcert._verify.verdicts import Finding, Verdict

WAIVABLE = frozenset({"request-craca", "request-key-form"})
FIRM = frozenset({"envelope", "signer-role", "request-fields", "authority-permission"})

DEVICE, SELF = "device", "self"  # an enrollment certificate; a bare key
_SUCCESSOR = "eeRaSuccessorEnrollmentCertRequest"
_SIGNERS_OF_REQUESTS = {
    "eeEcaCertRequest": (SELF,),
    "eeRaCertRequest": (DEVICE,),
    _SUCCESSOR: (DEVICE,),
    "raAcaCertRequest": ("ra",),
}
_SIGNERS_OF_DATA = {
    "ecaEeCertResponse": ("eca",),
    "raEeCertAck": ("ra",),
    "raEeCertInfo": ("ra",),
    "eeRaDownloadRequest": (DEVICE,),
    "acaRaCertResponse": ("aca",),
    "a private response": ("aca",),
    "tbsCtlSignature": ("elector",),
    "infoStatus": ("ra", "dc"),
    "raLaLinkageRequest": ("ra",),
    "laRaLinkageResponse": ("la",),
    "raEcaSuccessorRequest": ("ra",),
}
_Fault = tuple[str, str]


def findings(message: Signed, chain: Sequence[Certificate]) -> Iterator[Finding]:
    """`chain` runs from the signer upwards. A message of another protocol has no findings."""
    if (content := _content(message)) is None:
        return
    subject = "the request" if message.header is None else "the message"
    for rule, detail in _faults(message, *content, chain):
        beyond = rule in ("signer-role", "authority-permission")
        verdict = Verdict.BEYOND_PERMISSIONS if beyond else Verdict.MALFORMED
        yield Finding(verdict, rule, subject, detail)


def role_fault(chain: Sequence[Certificate], roles: Sequence[str]) -> str | None:
    """Why the first certificate has none of the roles."""
    signer = chain[0]
    if DEVICE in roles:
        # An ACA may grant the role ee too, so it is the issuer that marks an enrollment.
        from_eca = len(chain) < 2 or role_of(chain[1]) == "eca"
        if from_eca and all(map(_is_device_role, signer.app_permissions)):
            return None
        return f"the signer {signer} is not an enrollment certificate from an ECA"
    if (found := role_of(signer)) in roles:
        return None
    return f"the signer {signer} has the role {found or 'none'}, not {' or '.join(roles)}"


def _content(message: Signed) -> tuple[str, Value] | None:
    if message.header is None:
        return _named(message.tbs)
    if message.header["psid"] != SECURITY_MANAGEMENT_PSID:
        return None
    payload = message.payload() or b""
    with suppress(DecodeError):
        if payload.startswith(b"\x03\x82"):
            return "a private response", KEEPING.decode(payload, "Ieee1609Dot2Data")
        if payload.startswith(b"\xf0"):
            name, body = KEEPING.decode(payload, "BackOfficePdu")["content"]
            return name, body
        return _named(KEEPING.decode(payload, "ScmsPdu"))
    return None


def _named(pdu: Value) -> tuple[str, Value]:
    interface, content = pdu["content"]
    return content if isinstance(content, tuple) else (interface, content)


def _faults(
    message: Signed, name: str, body: Value, chain: Sequence[Certificate]
) -> Iterator[_Fault]:
    is_request = message.header is None
    roles = (_SIGNERS_OF_REQUESTS if is_request else _SIGNERS_OF_DATA).get(name)
    if roles is None:
        if is_request or name in _SIGNERS_OF_REQUESTS:
            layer = "signedCertificateRequest" if is_request else "signedData"
            yield "envelope", f"{name} does not travel as {layer}"
        return
    if message.header not in (None, {"psid": SECURITY_MANAGEMENT_PSID}):
        yield "envelope", "the header must hold PSID 35 and nothing else"
    kind, signer = message.signer
    if SELF in roles:
        if kind != "self":
            yield "envelope", "the signer of an enrollment request must be `self`"
    elif kind != "certificate" or len(signer) != 1:
        yield "envelope", "the signer must be exactly one whole certificate"
    if chain and SELF not in roles:
        with suppress(UnsupportedError):
            if fault := role_fault(chain, roles):
                yield "signer-role", fault
    if name == _SUCCESSOR:
        yield from _successor_faults(body)
    elif is_request:
        yield from _request_faults(name, body["tbsCert"])


def _successor_faults(spdu: Value) -> Iterator[_Fault]:
    with suppress(DecodeError, ConstraintError):
        inner = read_signed(spdu)
        if inner and (content := _content(inner)) and content[0] == "eeEcaCertRequest":
            yield from _faults(inner, *content, ())
            return
    yield "envelope", "a successor request must hold an enrollment request"


def _request_faults(name: str, tbs: Value) -> Iterator[_Fault]:
    enrolls = name == "eeEcaCertRequest"
    for field in "certIssuePermissions", "appPermissions" if enrolls else "certRequestPermissions":
        if field in tbs:
            yield "request-fields", f"this request may not hold {field}"
    if enrolls and tbs["id"][0] == "linkageData":
        yield "request-fields", "an enrollment certificate has no linkageData"
    if not enrolls and not tbs.get("appPermissions"):
        yield "request-fields", "the request has no appPermissions"
    if (tbs["cracaId"], tbs["crlSeries"]) != (bytes(3), 0):
        found = f"cracaId {tbs['cracaId'].hex()} and crlSeries {tbs['crlSeries']}"
        yield "request-craca", f"the request has {found}, where both must be zero"
    if name != "raAcaCertRequest" and tbs["verifyKeyIndicator"][0] == "reconstructionValue":
        yield "request-key-form", "the key is a reconstructionValue, not a verificationKey"
    for entry in tbs.get("appPermissions", ()):
        if entry["psid"] in (SECURITY_MANAGEMENT_PSID, CRL_PSID):
            with suppress(UnsupportedError):
                if not _is_device_role(permission := read_permission(entry)):
                    detail = f"{permission} would let a device act as an authority"
                    yield "authority-permission", detail


def _is_device_role(permission: Permission) -> bool:
    role = read_role(permission)
    return role is not None and role[0] == "ee"
