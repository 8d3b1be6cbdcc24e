"""What a requested certificate may hold, and what bounds it."""

from collections.abc import Sequence

from pcert._crypto.curves import Curve
from pcert._dot2 import certificate_form, keys
from pcert._dot2.certificate import Certificate
from pcert._dot2.keys import PublicKey
from pcert._dot2.permissions import (
    CRL_PSID,
    SECURITY_MANAGEMENT_PSID,
    Permission,
    read_permission,
)
from pcert._dot2.regions import read_region, region_value
from pcert._dot2.time import Validity, nests
from pcert._dot2dot1.roles import read_role
from pcert._errors import RefusedError
from pcert._oer.schema import Value
from pcert._scms.admission import Admission
from pcert._verify import permission_rules
from pcert._verify.chain_rules import effective_region
from pcert._verify.region_rules import region_within

_COMMON_FIELDS = {
    "id",
    "cracaId",
    "crlSeries",
    "validityPeriod",
    "region",
    "assuranceLevel",
    "canRequestRollover",
    "encryptionKey",
    "verifyKeyIndicator",
}


def check_form(body: Value, permissions: str, admission: Admission) -> Value:
    """Returns the tbsCert, mended where a waiver lets a departure through."""
    tbs = body["tbsCert"]
    if body["type"] not in ("explicit", "implicit") or tbs["id"][0].startswith("#"):
        raise RefusedError("unsupported", "the certificate's type or id has an unknown form")
    if extra := sorted(tbs.keys() - _COMMON_FIELDS - {permissions}):
        raise RefusedError("request-fields", f"this request may not hold {', '.join(extra)}")
    if fault := certificate_form.size_fault(tbs):
        raise RefusedError(*fault)
    if (tbs["cracaId"], tbs["crlSeries"]) != (bytes(3), 0):
        found = f"cracaId {tbs['cracaId'].hex()} and crlSeries {tbs['crlSeries']}"
        admission.waive("request-craca", f"the request has {found}, where both must be zero")
    for rule, detail in certificate_form.tbs_faults(tbs):
        if rule != "repeated-psid":
            raise RefusedError(rule, detail)
        admission.waive(rule, f"{detail}; the first of each is kept")
        first = {entry["psid"]: entry for entry in reversed(tbs[permissions])}
        tbs = tbs | {permissions: [first[psid] for psid in sorted(first)]}
    if "encryptionKey" in tbs:
        keys.as_point(keys.read_encryption_key(tbs["encryptionKey"]))
    return tbs


def requested_key(tbs: Value, curve: Curve, admission: Admission) -> PublicKey:
    """`curve` is assumed for a bare point, which does not name its own."""
    kind, key = tbs["verifyKeyIndicator"]
    if kind == "verificationKey":
        return keys.read_verification_key(key)
    if kind != "reconstructionValue":
        raise RefusedError("unsupported", f"a device cannot request a {kind}")
    admission.waive("request-key-form", "the key is a reconstructionValue, not a verificationKey")
    return keys.read_point(curve, key)


def app_permissions(tbs: Value) -> list[Permission]:
    permissions = [read_permission(entry) for entry in tbs.get("appPermissions", ())]
    if not permissions:
        raise RefusedError("request-fields", "the request has no appPermissions")
    for permission in permissions:
        if permission.psid in (SECURITY_MANAGEMENT_PSID, CRL_PSID):
            role = read_role(permission)
            if role is None or role[0] != "ee":
                detail = f"{permission} would let a device act as an authority"
                raise RefusedError("authority-permission", detail)
    return permissions


def check_within_issuer(
    claims: Sequence[permission_rules.Claim], tbs: Value, validity: Validity, issuer: Certificate
) -> None:
    for claim in claims:
        if gap := permission_rules.shortfall(claim, issuer.issue_permissions):
            raise RefusedError(gap.rule, f"under {issuer}, {gap.detail}")
    check_validity(validity, issuer)
    check_region(tbs, [issuer])


def check_validity(validity: Validity, bound: Certificate) -> None:
    if not validity.duration.count or not nests(validity, bound.validity):
        detail = f"it asks for {validity}, but {bound} is valid {bound.validity}"
        raise RefusedError("requested-validity", detail)


def check_region(tbs: Value, chain: Sequence[Certificate]) -> None:
    region = read_region(tbs["region"]) if "region" in tbs else None
    bound = effective_region(chain)
    if region and bound and (within := region_within(region, bound[0])) is not True:
        verb = "is outside" if within is False else "cannot be shown to be inside"
        detail = f"the region ({region}) {verb} that of {bound[1]} ({bound[0]})"
        raise RefusedError("requested-region", detail)


def check_implicit_curve(curve: Curve, issuer: Certificate) -> None:
    own = keys.as_point(issuer.public_key()).curve
    if curve is not own or curve.size != 32:
        found = f"the key is on {curve.name} and {issuer} on {own.name}"
        raise RefusedError("implicit-curve", f"ECQV needs one 256-bit curve, but {found}")


def inheriting_region(tbs: Value, enrollment: Certificate) -> Value:
    """With no region of its own, a certificate would take its issuer's, which may be wider."""
    if "region" in tbs or enrollment.region is None:
        return tbs
    return tbs | {"region": region_value(enrollment.region)}
