"""The form of each IEEE 1609.2.1 message, and the role that must sign it.

The verifier reports these findings, and the parties refuse on them.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import EncryptedMessage, SignedMessage, header_members
from pcert._dot2.permissions import CRL_PSID, SECURITY_MANAGEMENT_PSID, Permission
from pcert._dot2.unsigned import LinkageData, UnsignedCertificate, key_form, members_of
from pcert._dot2dot1.messages import (
    EeEcaCertRequest,
    EeRaCertRequest,
    EeRaSuccessorEnrollmentCertRequest,
    RaAcaCertRequest,
)
from pcert._dot2dot1.pdu import (
    ScmsMessage,
    Signed,
    SignedCertificateRequest,
    pdu_in,
    signed_part,
)
from pcert._dot2dot1.roles import read_role, role_of
from pcert._errors import ConstraintError, DecodeError, UnsupportedError
from pcert._verify.verdicts import MESSAGE, REQUEST, Finding, Verdict

DEVICE, SELF = "device", "self"  # an enrollment certificate; a bare key
_PRIVATE_RESPONSE = "a private response"
_ENCRYPTED_START = b"\x03\x82"
_SIGNERS_OF_REQUESTS: dict[str, tuple[str, ...]] = {
    "eeEcaCertRequest": (SELF,),
    "eeRaCertRequest": (DEVICE,),
    "eeRaSuccessorEnrollmentCertRequest": (DEVICE,),
    "raAcaCertRequest": ("ra",),
}
_SIGNERS_OF_DATA = {
    "ecaEeCertResponse": ("eca",),
    "raEeCertAck": ("ra",),
    "raEeCertInfo": ("ra",),
    "eeRaDownloadRequest": (DEVICE,),
    "acaRaCertResponse": ("aca",),
    _PRIVATE_RESPONSE: ("aca",),
    "tbsCtlSignature": ("elector",),
    "infoStatus": ("ra", "dc"),
    "raLaLinkageRequest": ("ra",),
    "laRaLinkageResponse": ("la",),
    "raEcaSuccessorRequest": ("ra",),
}
_VERDICTS = {
    "signer-role": Verdict.BEYOND_PERMISSIONS,
    "authority-permission": Verdict.BEYOND_PERMISSIONS,
    "unknown-extension": Verdict.UNSUPPORTED_ALGORITHM,
}
_Fault = tuple[str, str]


def findings(message: Signed, chain: Sequence[Certificate]) -> Iterator[Finding]:
    """`chain` runs from the signer upwards. A message of another protocol has no findings."""
    if isinstance(message, SignedMessage) and message.psid != SECURITY_MANAGEMENT_PSID:
        return
    subject = MESSAGE if isinstance(message, SignedMessage) else REQUEST
    for rule, detail in _faults(message, chain):
        yield Finding(_VERDICTS.get(rule, Verdict.MALFORMED), rule, subject, detail)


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


def _faults(message: Signed, chain: Sequence[Certificate]) -> Iterator[_Fault]:
    if isinstance(message, SignedCertificateRequest):
        name, layer, signers = message.pdu.name, "signedCertificateRequest", _SIGNERS_OF_REQUESTS
    else:
        name, layer, signers = _name_of(message), "signedData", _SIGNERS_OF_DATA
    if name not in signers:
        if name in _SIGNERS_OF_REQUESTS or isinstance(message, SignedCertificateRequest):
            yield "envelope", f"{name} does not travel as {layer}"
        return
    try:
        yield from _signer_faults(message, signers[name], chain)
        if isinstance(message, SignedCertificateRequest):
            yield from _body_faults(message.pdu.body)
        elif header_members(message.header) != {"psid"}:
            yield "envelope", "the header must hold PSID 35 and nothing else"
    except UnsupportedError as error:
        yield "unknown-extension", str(error)


def _name_of(message: SignedMessage) -> str:
    """Empty for a payload that is no message of IEEE 1609.2.1."""
    payload = message.payload or b""
    with suppress(DecodeError):
        if not payload.startswith(_ENCRYPTED_START):
            return pdu_in(message).name
        if EncryptedMessage.from_bytes(payload).recipients:
            return _PRIVATE_RESPONSE
    return ""


def _signer_faults(
    message: Signed, roles: Sequence[str], chain: Sequence[Certificate]
) -> Iterator[_Fault]:
    signer = message.signer
    if SELF in roles:
        if signer is not None:
            yield "envelope", "the signer of an enrollment request must be `self`"
        return
    if signer is None or isinstance(signer, bytes) or len(signer) != 1:
        yield "envelope", "the signer must be exactly one whole certificate"
    if chain and (fault := role_fault(chain, roles)):
        yield "signer-role", fault


def _body_faults(body: ScmsMessage | None) -> Iterator[_Fault]:
    match body:
        case EeRaSuccessorEnrollmentCertRequest():
            yield from _successor_faults(body)
        case EeEcaCertRequest(tbs_cert=tbs):
            yield from _tbs_faults(tbs, forbidden="appPermissions")
            if isinstance(tbs.id, LinkageData):
                yield "request-fields", "an enrollment certificate has no linkageData"
        case EeRaCertRequest(tbs_cert=tbs) | RaAcaCertRequest(tbs_cert=tbs):
            yield from _tbs_faults(tbs, forbidden="certRequestPermissions")
            yield from permission_faults(tbs.app_permissions)
    from_device = isinstance(body, EeEcaCertRequest | EeRaCertRequest) and body.tbs_cert
    if from_device and key_form(from_device) == "reconstructionValue":
        yield "request-key-form", "the key is a reconstructionValue, not a verificationKey"


def _successor_faults(successor: EeRaSuccessorEnrollmentCertRequest) -> Iterator[_Fault]:
    with suppress(DecodeError, ConstraintError):
        inner = signed_part(successor.request)
        if inner and isinstance(pdu_in(inner).body, EeEcaCertRequest):
            yield from _faults(inner, ())
            return
    yield "envelope", "a successor request must hold an enrollment request"


def _tbs_faults(tbs: UnsignedCertificate, *, forbidden: str) -> Iterator[_Fault]:
    if held := members_of(tbs) & {"certIssuePermissions", forbidden}:
        yield "request-fields", f"this request may not hold {', '.join(sorted(held))}"
    if (tbs.craca_id, tbs.crl_series) != (bytes(3), 0):
        found = f"cracaId {tbs.craca_id.hex()} and crlSeries {tbs.crl_series}"
        yield "request-craca", f"the request has {found}, where both must be zero"


def permission_faults(permissions: Sequence[Permission]) -> Iterator[_Fault]:
    if not permissions:
        yield "request-fields", "the request has no appPermissions"
    for permission in permissions:
        guarded = permission.psid in (SECURITY_MANAGEMENT_PSID, CRL_PSID)
        if guarded and not _is_device_role(permission):
            yield "authority-permission", f"{permission} would let a device act as an authority"


def _is_device_role(permission: Permission) -> bool:
    role = read_role(permission)
    return role is not None and role[0] == "ee"
