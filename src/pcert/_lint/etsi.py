"""The certificate and message profiles of ETSI TS 103 097, clauses 5 to 7."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, algorithms_of, identifiers
from pcert._dot2.certificate_form import Fault
from pcert._dot2.messages import SignedMessage, contributors, header_members, message_algorithms
from pcert._dot2.permissions import Permission
from pcert._dot2.unsigned import members_of
from pcert._errors import ConstraintError, DecodeError, UnsupportedError
from pcert._etsi.lists import TrustList, list_in
from pcert._etsi.psids import CONTRIBUTOR, CRL, CTL, MANAGEMENT, MISBEHAVIOUR_AUTHORITY, REQUEST
from pcert._lint.etsi_rights import Rights, held_beyond, issued_beyond, issued_only_to_enrol

CAM, DENM = 36, 37


class _Role(NamedTuple):
    """`needs` gives each PSID that it must hold, with the one SSP that is allowed, if any."""

    name: str
    ids: tuple[str, ...]
    needs: Mapping[int, str | None]
    may_hold: Rights
    may_issue: Rights
    encrypts: bool | None = None  # None: it may, or may not


_NAMED, _NAMED_OR_NOT = ("a name",), ("a name", "none")
_TLM = _Role("a trust list manager", _NAMED, {CTL: "01c8"}, {CTL: 0xC8}, {}, encrypts=False)
_ROOT = _Role("a root", _NAMED, {CRL: "01", CTL: "0138"}, {CRL: 0, CTL: 0x38}, {REQUEST: 0xFE})
_EA = _Role("an EA", _NAMED_OR_NOT, {REQUEST: None}, {REQUEST: 0x0E}, {REQUEST: 0xC0}, True)
_AA = _Role("an AA", _NAMED_OR_NOT, {REQUEST: None}, {REQUEST: 0x32}, {}, encrypts=True)
_CREDENTIAL = _Role("an enrolment credential", _NAMED, {REQUEST: None}, {REQUEST: 0xC0}, {})
_MISBEHAVIOUR = _Role("a misbehaviour authority", _NAMED, {}, {}, {}, encrypts=True)
_TICKET = _Role("an authorization ticket", ("none",), {}, {}, {})

_ALGORITHMS = ("ecdsa", "ecies", "sha256", "sha384", "aes128Ccm")
_NEVER_IN_A_CERTIFICATE = {"certRequestPermissions", "canRequestRollover"}
_NEVER_IN_A_HEADER = {"p2pcdLearningRequest", "missingCrlIdentifier"}
_IN_EVERY_HEADER = {"psid", "generationTime"}
# What a header must add, and what else it may.
_HEADERS: dict[int, tuple[set[str], set[str]]] = {
    CAM: (set(), {"inlineP2pcdRequest", "requestedCertificate", "contributedExtensions"}),
    DENM: ({"generationLocation"}, {"contributedExtensions"}),
    **{psid: (set(), set()) for psid in MANAGEMENT},
}


def faults(subject: Certificate | SignedMessage) -> Iterator[Fault]:
    try:
        yield from _algorithm_faults(subject)
        if isinstance(subject, Certificate):
            yield from _certificate_faults(subject)
        else:
            yield from _header_faults(subject)
            yield from _signer_faults(subject)
            yield from _list_faults(subject)
    except UnsupportedError as error:
        yield "etsi-fields", str(error)


def _role(certificate: Certificate) -> _Role:
    """A certificate does not state its role, so it is held to the one that it is nearest to."""
    issues = bool(certificate.issue_permissions)
    if certificate.issuer_id is None:
        return _ROOT if issues else _TLM
    held = {permission.psid for permission in certificate.app_permissions}
    if issues:
        return min(_AA, _EA, key=lambda role: len(list(_permission_faults(role, certificate))))
    if MISBEHAVIOUR_AUTHORITY in held:
        return _MISBEHAVIOUR
    return _CREDENTIAL if held == {REQUEST} else _TICKET


def _algorithm_faults(subject: Certificate | SignedMessage) -> Iterator[Fault]:
    named = (
        algorithms_of(subject) if isinstance(subject, Certificate) else message_algorithms(subject)
    )
    if foreign := sorted(name for name in named if not name.startswith(_ALGORITHMS)):
        yield "etsi-algorithm", f"it uses {', '.join(foreign)}, which TS 103 097 does not allow"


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
    for detail in _permission_faults(role, certificate):
        yield "etsi-permissions", f"{role.name} {detail}"


def _permission_faults(role: _Role, certificate: Certificate) -> Iterator[str]:
    held = {permission.psid: permission for permission in certificate.app_permissions}
    lacking = list(_lacking(role, held))
    yield from lacking or (f"may not hold {r}" for r in held_beyond(certificate, role.may_hold))
    yield from (f"may not issue {right}" for right in issued_beyond(certificate, role.may_issue))
    if role.may_issue and issued_only_to_enrol(certificate):
        yield f"must issue PSID {REQUEST} as eeType app"


def _lacking(role: _Role, held: Mapping[int, Permission]) -> Iterator[str]:
    for psid, ssp in role.needs.items():
        if psid not in held:
            yield f"needs PSID {psid} in its appPermissions"
        elif not held[psid].bitmap or ssp not in (None, (held[psid].ssp or b"").hex()):
            wanted = f"the bitmap SSP {ssp}" if ssp else "a bitmap SSP"
            yield f"needs {wanted}, but it has {held[psid]}"
    if role is _TICKET and not held:
        yield "needs appPermissions"


def _header_faults(message: SignedMessage) -> Iterator[Fault]:
    members = header_members(message.header)
    needed, allowed = _HEADERS.get(message.psid, (set(), set(members - _NEVER_IN_A_HEADER)))
    for member in sorted((_IN_EVERY_HEADER | needed) - members):
        yield "etsi-header", f"a message under PSID {message.psid} needs {member}"
    for member in sorted(members - _IN_EVERY_HEADER - needed - allowed):
        yield "etsi-header", f"a message under PSID {message.psid} may not hold {member}"
    for contributor in sorted(contributors(message.header) - {CONTRIBUTOR}):
        yield "etsi-header", f"it holds an extension of contributor {contributor}, who is not ETSI"
    if (requested := message.header.requested_certificate) and message.psid == CAM:
        if not requested.issue_permissions:
            yield "etsi-header", "requestedCertificate must be a CA's"
        if not isinstance(message.signer, bytes):
            yield "etsi-header", "requestedCertificate goes with a digest as the signer"


def _signer_faults(message: SignedMessage) -> Iterator[Fault]:
    signer = message.signer
    if signer is None:
        if message.psid != REQUEST:
            yield "etsi-signer", "only a certificate request may be signed by `self`"
    elif isinstance(signer, bytes):
        if message.psid == DENM:
            yield "etsi-signer", "a DENM carries its signer's certificate, not a digest"
        elif _trust_list(message):
            yield "etsi-signer", "a trust list carries its signer's certificate, not a digest"
    elif len(signer) != 1:
        yield "etsi-signer", f"the signer is one certificate, not {len(signer)}"


def _list_faults(message: SignedMessage) -> Iterator[Fault]:
    ctl, signer = _trust_list(message), message.signer
    if ctl and ctl.full and not ctl.by_tlm and signer:
        root = {signer} if isinstance(signer, bytes) else identifiers(signer[0])
        if not any(root.intersection(entry.serves) for entry in ctl.entries):
            yield (
                "etsi-list",
                "a root's full list needs a distribution centre that serves that root",
            )


def _trust_list(message: SignedMessage) -> TrustList | None:
    with suppress(DecodeError, ConstraintError):
        return found if isinstance(found := list_in(message), TrustList) else None
    return None
