"""What a requested certificate may hold, and what bounds it."""

from collections.abc import Sequence

from pcert._crypto.curves import P256, Curve
from pcert._dot2 import certificate_form, keys
from pcert._dot2.certificate import Certificate
from pcert._dot2.keys import PublicKey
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
from pcert._scms.admission import Admission
from pcert._verify import permission_rules
from pcert._verify.chain_rules import effective_region
from pcert._verify.region_rules import region_within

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


def check_form(request: CertRequest, admission: Admission) -> UnsignedCertificate:
    """Returns the tbsCert, mended where a waiver lets a departure through."""
    tbs = request.tbs_cert
    if request.type not in ("explicit", "implicit"):
        raise RefusedError("unsupported", f"the certificate type {request.type} is unknown")
    _ = tbs.id  # reading it refuses an unknown form
    if extra := sorted(members_of(tbs) - _GRANTED):
        raise RefusedError("request-fields", f"this request may not hold {', '.join(extra)}")
    if fault := certificate_form.excess(tbs):
        raise RefusedError(*fault)
    for rule, detail in certificate_form.unsigned_faults(tbs):
        if rule == "repeated-psid":
            admission.tolerate(rule, f"{detail}; the first of each is kept")
            first = {entry.psid: entry for entry in reversed(tbs.app_permissions)}
            tbs = tbs.replace(app_permissions=[first[psid] for psid in sorted(first)])
        elif rule != "permissions-present":  # for the ECA, which may grant some
            raise RefusedError(rule, detail)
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


def check_within_issuer(tbs: UnsignedCertificate, issuer: Certificate) -> None:
    for claim in permission_rules.claims(tbs.app_permissions, tbs.request_permissions):
        if gap := permission_rules.shortfall(claim, issuer.issue_permissions):
            raise RefusedError(gap.rule, f"under {issuer}, {gap.detail}")
    check_validity(tbs.validity, issuer)
    check_region(tbs, [issuer])


def check_validity(validity: Validity, bound: Certificate) -> None:
    if not validity.duration.count or not nests(validity, bound.validity):
        detail = f"it asks for {validity}, but {bound} is valid {bound.validity}"
        raise RefusedError("requested-validity", detail)


def check_region(tbs: UnsignedCertificate, chain: Sequence[Certificate]) -> None:
    region, bound = tbs.region, effective_region(chain)
    if region and bound and (within := region_within(region, bound[0])) is not True:
        verb = "is outside" if within is False else "cannot be shown to be inside"
        detail = f"the region ({region}) {verb} that of {bound[1]} ({bound[0]})"
        raise RefusedError("requested-region", detail)


def check_implicit_curve(curve: Curve, issuer: Certificate) -> None:
    own = keys.as_point(issuer.public_key()).curve
    if curve is not own or curve.size != 32:
        found = f"the key is on {curve.name} and {issuer} on {own.name}"
        raise RefusedError("implicit-curve", f"ECQV needs one 256-bit curve, but {found}")


def inheriting_region(tbs: UnsignedCertificate, enrollment: Certificate) -> UnsignedCertificate:
    """With no region of its own, a certificate would take its issuer's, which may be wider."""
    return tbs.replace(region=enrollment.region) if tbs.region is None else tbs
