"""What a requested certificate may hold, and what bounds it."""

from collections.abc import Sequence
from dataclasses import fields
from functools import lru_cache
from typing import NamedTuple

from pcert._crypto.curves import P256, Curve
from pcert._dot2 import certificate_form, keys
from pcert._dot2.certificate import Certificate
from pcert._dot2.certificate_form import Fault
from pcert._dot2.keys import PublicKey
from pcert._dot2.permissions import Permission, PermissionGroup
from pcert._dot2.regions import Region
from pcert._dot2.time import Validity, nests
from pcert._dot2.unsigned import (
    ReconstructionValue,
    RsaCocoonKey,
    UnsignedCertificate,
    members_of,
    on_curve,
)
from pcert._dot2dot1.messages import EeEcaCertRequest, EeRaCertRequest, RaAcaCertRequest
from pcert._errors import RefusedError
from pcert._geography.containment import region_within
from pcert._geography.form import region_fault
from pcert._scms.admission import Admission
from pcert._verify.chain import permissions
from pcert._verify.chain.nesting import assurance_excess, effective_region

CertRequest = EeEcaCertRequest | EeRaCertRequest | RaAcaCertRequest
_GRANTED = {
    "id",
    "cracaId",
    "crlSeries",
    "validityPeriod",
    "region",
    "assuranceLevel",
    "appPermissions",
    "certRequestPermissions",
    "canRequestRollover",
    "encryptionKey",
    "verifyKeyIndicator",
}
# Extensions are permissions too, and no CA of pcert's has any to hand on.
_LEFT_OUT = {"flags", "appExtensions", "certIssueExtensions", "certRequestExtension"}
_FIELDS = [field.name for field in fields(UnsignedCertificate) if not field.name.startswith("_")]


class _Wanted(NamedTuple):
    app: tuple[Permission, ...]
    request: tuple[PermissionGroup, ...]
    region: Region | None
    assurance: int | None


def check_form(request: CertRequest, admission: Admission) -> UnsignedCertificate:
    if request.type not in ("explicit", "implicit"):
        raise RefusedError("unsupported", f"the certificate type {request.type} is unknown")
    return check_contents(request.tbs_cert, admission)


def check_contents(tbs: UnsignedCertificate, admission: Admission) -> UnsignedCertificate:
    """Returns them, mended where a waiver lets a departure through."""
    _ = tbs.id  # reading it refuses an unknown form
    if extra := members_of(tbs) - _GRANTED:
        if refused := "usesCubk" if tbs.uses_cubk else ", ".join(sorted(extra - _LEFT_OUT)):
            raise RefusedError("request-fields", f"this request may not hold {refused}")
        tbs = UnsignedCertificate(**{name: getattr(tbs, name) for name in _FIELDS})
    if fault := certificate_form.size_fault(tbs):
        raise RefusedError(*fault)
    if certificate_form.has_undefined_ee_type(tbs):
        raise RefusedError("ee-type", "it asks for an eeType that the standard does not define")
    for rule, detail in certificate_form.unsigned_faults(tbs):
        if rule == "repeated-psid":
            admission.tolerate(rule, f"{detail}; the first of each is kept")
            first = {entry.psid: entry for entry in reversed(tbs.app_permissions)}
            tbs = tbs.replace(app_permissions=[first[psid] for psid in sorted(first)])
        elif rule != "permissions-present":  # for the ECA, which may grant some
            raise RefusedError(rule, detail)
    if tbs.region and (invalid := region_fault(tbs.region)):
        raise RefusedError("region-form", f"the region is invalid: {invalid}")
    if tbs.encryption_key is not None:
        keys.as_point(tbs.encryption_key)
    return tbs


def requested_key(tbs: UnsignedCertificate) -> PublicKey:
    """A device's key. A bare point names no curve, and is taken to be on P-256."""
    if isinstance(tbs.key, RsaCocoonKey):
        raise RefusedError("unsupported", "a device cannot request a rsaCocoonKey")
    if isinstance(tbs.key, ReconstructionValue):
        return on_curve(tbs.key, P256)
    return keys.as_key(tbs.key)


def check_within_issuers(
    tbs: UnsignedCertificate, chain: Sequence[Certificate], admission: Admission
) -> None:
    """As a verifier will: a CA further up can restrict what the issuer leaves open."""
    check_validity(tbs.validity, chain[0], admission)
    wanted = _Wanted(
        tuple(tbs.app_permissions), tuple(tbs.request_permissions), tbs.region, tbs.assurance_level
    )
    for fault in _beyond_issuers(wanted, tuple(chain)):
        admission.breach(*fault)


@lru_cache(maxsize=32)  # the pseudonyms of a batch all want the same
def _beyond_issuers(wanted: _Wanted, chain: tuple[Certificate, ...]) -> list[Fault]:
    faults = [
        (gap.rule, f"under {ca}, {gap.detail}")
        for distance, ca in enumerate(chain, start=1)
        for claim in permissions.claims(wanted.app, wanted.request, distance=distance)
        for gap in permissions.shortfalls(claim, ca.issue_permissions)
    ]
    if outside := _region_excess(wanted.region, chain):
        faults.append(("requested-region", outside))
    if excess := assurance_excess(wanted.assurance, chain):
        faults.append(("assurance-level", excess))
    return faults


def within_enrollment(
    tbs: UnsignedCertificate,
    chain: Sequence[Certificate],
    issuers: Sequence[Certificate],
    admission: Admission,
) -> UnsignedCertificate:
    """Holds the region and the assurance to those of the enrollment certificate that asks.

    With no region of its own, a certificate would take that of its `issuers`, which may be wider.
    So it is given that of the enrollment, even one that the enrollment only inherits.
    """
    enrollment, level = chain[0], tbs.assurance_level
    if outside := _region_excess(tbs.region, chain):
        admission.breach("requested-region", outside)
    if level and enrollment.assurance_level is None:
        admission.breach("assurance-level", f"it asks for assurance, and {enrollment} has none")
    elif excess := assurance_excess(level, [enrollment]):
        admission.breach("assurance-level", excess)
    if tbs.region is not None or (bound := effective_region(chain)) is None:
        return tbs
    inherited = effective_region(issuers)
    if enrollment.region is None and inherited and not _region_excess(inherited[0], chain):
        return tbs
    return tbs.replace(region=bound[0])


def check_validity(validity: Validity, bound: Certificate, admission: Admission) -> None:
    if not validity.duration.count:
        raise RefusedError("requested-validity", "it asks for a duration of zero")
    if not nests(validity, bound.validity):
        detail = f"it asks for {validity}, but {bound} is valid {bound.validity}"
        admission.breach("requested-validity", detail)


def _region_excess(region: Region | None, chain: Sequence[Certificate]) -> str | None:
    if region is None or (bound := effective_region(chain)) is None:
        return None
    if within := None if region_fault(bound[0]) else region_within(region, bound[0]):
        return None
    verb = "is outside" if within is False else "cannot be shown to be inside"
    return f"the region ({region}) {verb} that of {bound[1]} ({bound[0]})"


def check_implicit_curve(curve: Curve, issuer: Certificate) -> None:
    own = keys.as_point(issuer.public_key()).curve
    if curve is not own or curve.size != 32:
        found = f"the key is on {curve.name} and {issuer} on {own.name}"
        raise RefusedError("implicit-curve", f"ECQV needs one 256-bit curve, but {found}")
