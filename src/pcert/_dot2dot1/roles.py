"""A party's role is the SSP that its certificate holds under PSID 35."""

from contextlib import suppress
from functools import lru_cache

from pcert._asn1 import decode, encode
from pcert._dot2.certificate import Certificate
from pcert._dot2.permissions import SECURITY_MANAGEMENT_PSID, Permission
from pcert._errors import ConstraintError, DecodeError
from pcert._oer.schema import Value

PSEUDONYM_SERIES, COMPONENT_SERIES, APPLICATION_SERIES, ENROLLMENT_SERIES = 1, 2, 3, 4
ROOT_SERIES = 256
ALL_SERIES = (
    PSEUDONYM_SERIES,
    COMPONENT_SERIES,
    APPLICATION_SERIES,
    ENROLLMENT_SERIES,
    ROOT_SERIES,
)


def role_permission(role: str, **fields: int) -> Permission:
    ssp = encode((role, {"version": 2, **fields}), "SecurityMgmtSsp")
    return Permission(SECURITY_MANAGEMENT_PSID, ssp)


@lru_cache(maxsize=256)
def read_role(permission: Permission) -> tuple[str, Value] | None:
    if permission.psid == SECURITY_MANAGEMENT_PSID and permission.ssp and not permission.bitmap:
        with suppress(DecodeError):
            role, fields = decode(permission.ssp, "SecurityMgmtSsp")
            return role, fields
    return None


def role_of(certificate: Certificate) -> str | None:
    for permission in certificate.to_be_signed.app_permissions:
        if role := read_role(permission):
            return role[0]
    return None


def la_id_of(certificate: Certificate) -> bytes:
    for role in map(read_role, certificate.app_permissions):
        if role and role[0] == "la":
            return int.to_bytes(role[1]["laId"], 2)
    raise ConstraintError(f"certificate {certificate} is not that of a linkage authority")
