"""The certificate and message profiles of ETSI TS 103 097, clauses 5 to 7."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pcert._dot2.certificate import Certificate
from pcert._dot2.certificate_form import Fault
from pcert._dot2.messages import SignedMessage, header_members
from pcert._dot2.permissions import Permission
from pcert._dot2.unsigned import members_of
from pcert._errors import UnsupportedError

CAM, DENM = 36, 37
MANAGEMENT_PSIDS = CRL_SERVICE, REQUEST_SERVICE, LIST_SERVICE = 622, 623, 624


class _Role(NamedTuple):
    """`needs` gives each PSID that it must hold, with the one SSP that is allowed, if any."""

    name: str
    ids: tuple[str, ...]
    needs: Mapping[int, str | None]
    encrypts: bool | None = None  # None: it may, or may not


_TLM = _Role("a trust list manager", ("a name",), {LIST_SERVICE: "01c8"}, encrypts=False)
_ROOT = _Role("a root", ("a name",), {CRL_SERVICE: "01", LIST_SERVICE: "0138"})
_AUTHORITY = _Role("an EA or an AA", ("a name", "none"), {REQUEST_SERVICE: None}, encrypts=True)
_CREDENTIAL = _Role("an enrolment credential", ("a name",), {REQUEST_SERVICE: None})
_TICKET = _Role("an authorization ticket", ("none",), {})

_NEVER_IN_A_CERTIFICATE = {"certRequestPermissions", "canRequestRollover"}
_NEVER_IN_A_HEADER = {"p2pcdLearningRequest", "missingCrlIdentifier"}
_IN_EVERY_HEADER = {"psid", "generationTime"}
# What a header must add, and what else it may.
_HEADERS: dict[int, tuple[set[str], set[str]]] = {
    CAM: (set(), {"inlineP2pcdRequest", "requestedCertificate", "contributedExtensions"}),
    DENM: ({"generationLocation"}, {"contributedExtensions"}),
    **{psid: (set(), set()) for psid in MANAGEMENT_PSIDS},
}


def faults(subject: Certificate | SignedMessage) -> Iterator[Fault]:
    try:
        if isinstance(subject, Certificate):
            yield from _certificate_faults(subject)
        else:
            yield from _header_faults(subject)
            yield from _signer_faults(subject)
    except UnsupportedError as error:
        yield "etsi-fields", str(error)


def _role(certificate: Certificate) -> _Role:
    """A certificate does not state its role, so it is held to the one that it is nearest to."""
    issues = bool(certificate.issue_permissions)
    if certificate.issuer_id is None:
        return _ROOT if issues else _TLM
    if issues:
        return _AUTHORITY
    psids = {permission.psid for permission in certificate.app_permissions}
    return _CREDENTIAL if psids == {REQUEST_SERVICE} else _TICKET


def _certificate_faults(certificate: Certificate) -> Iterator[Fault]:
    role, members = _role(certificate), members_of(certificate.to_be_signed)
    found = {str: "a name", type(None): "none", bytes: "a binaryId"}.get(type(certificate.id))
    if found not in role.ids:
        wanted = " or ".join(role.ids)
        yield "etsi-id", f"the id of {role.name} is {wanted}, not {found or 'linkageData'}"
    if any(certificate.craca_id) or certificate.crl_series:
        yield "etsi-fields", "cracaId and crlSeries must both be zero"
    for member in sorted(members & _NEVER_IN_A_CERTIFICATE):
        yield "etsi-fields", f"it may not hold {member}"
    if certificate.implicit and role is not _TICKET:
        yield "etsi-implicit", f"only an authorization ticket may be implicit, and not {role.name}"
    if role.encrypts not in (None, "encryptionKey" in members):
        yield "etsi-fields", f"{role.name} has {'an' if role.encrypts else 'no'} encryptionKey"
    for detail in _permission_faults(role, {p.psid: p for p in certificate.app_permissions}):
        yield "etsi-permissions", detail


def _permission_faults(role: _Role, held: Mapping[int, Permission]) -> Iterator[str]:
    for psid, ssp in role.needs.items():
        if psid not in held:
            yield f"{role.name} needs PSID {psid} in its appPermissions"
        elif not held[psid].bitmap or ssp not in (None, (held[psid].ssp or b"").hex()):
            wanted = f"the bitmap SSP {ssp}" if ssp else "a bitmap SSP"
            yield f"{role.name} needs {wanted}, but it has {held[psid]}"
    if role is _TICKET and not held:
        yield f"{role.name} needs appPermissions"
    for psid in sorted(held.keys() & MANAGEMENT_PSIDS) if role is _TICKET else ():
        yield f"{role.name} may not hold PSID {psid}"


def _header_faults(message: SignedMessage) -> Iterator[Fault]:
    members = header_members(message.header)
    needed, allowed = _HEADERS.get(message.psid, (set(), set(members - _NEVER_IN_A_HEADER)))
    for member in sorted((_IN_EVERY_HEADER | needed) - members):
        yield "etsi-header", f"a message under PSID {message.psid} needs {member}"
    for member in sorted(members - _IN_EVERY_HEADER - needed - allowed):
        yield "etsi-header", f"a message under PSID {message.psid} may not hold {member}"
    if (requested := message.header.requested_certificate) and message.psid == CAM:
        if not requested.issue_permissions:
            yield "etsi-header", "requestedCertificate must be a CA's"
        if not isinstance(message.signer, bytes):
            yield "etsi-header", "requestedCertificate goes with a digest as the signer"


def _signer_faults(message: SignedMessage) -> Iterator[Fault]:
    signer = message.signer
    if signer is None:
        if message.psid != REQUEST_SERVICE:
            yield "etsi-signer", "only a certificate request may be signed by `self`"
    elif isinstance(signer, bytes):
        if message.psid == DENM:
            yield "etsi-signer", "a DENM carries its signer's certificate, not a digest"
    elif len(signer) != 1:
        yield "etsi-signer", f"the signer is one certificate, not {len(signer)}"
