"""The usual contents of each kind of certificate, in the US and the ETSI TS 103 097 style."""

from dataclasses import replace
from typing import NamedTuple

from pcert._dot2.builder import CertificateBuilder
from pcert._dot2.certificate import Certificate
from pcert._dot2.permissions import BitmapRange, Permission, PermissionGroup, PsidRange
from pcert._dot2.revocation_list import signer_permission
from pcert._dot2.time import Duration, Validity
from pcert._dot2dot1 import roles
from pcert._dot2dot1.roles import role_permission
from pcert._etsi import psids
from pcert._etsi.rights import OF_STATIONS
from pcert._scms.delegation import fitted

BSM_PSID = 32


class Profile(NamedTuple):
    duration: Duration
    app: tuple[Permission, ...] = ()
    issue: tuple[PermissionGroup, ...] = ()
    request: tuple[PermissionGroup, ...] = ()
    series: int = 0  # 0: no CRL covers it
    encrypts: bool = False
    named: bool = True
    self_signed: bool = False
    curve: str = "P-256"


def _years(count: int) -> Duration:
    return Duration(count, "years")


def _issues(below: int, *, app: bool = True, enroll: bool = True) -> tuple[PermissionGroup]:
    """Every PSID, through at most `below` certificates."""
    return (PermissionGroup(None, 1, below - 1, app, enroll),)


def _bitmap(psid: int, ssp: str) -> Permission:
    return Permission(psid, bytes.fromhex(ssp), bitmap=True)


def _issues_in_europe(
    below: int, *requests: PermissionGroup, enroll: bool = True
) -> tuple[PermissionGroup, ...]:
    """Every application, and no management right but `requests`.

    `all` would cover the management PSIDs too, so a group names them with no SSP at all.
    """
    (applications,) = _issues(below, enroll=enroll)
    no_management = tuple(PsidRange(psid, ()) for psid in psids.MANAGEMENT)
    return *requests, replace(applications, ranges=no_management), applications


def _request_rights(bits: int, chain_length: int) -> PermissionGroup:
    allowed = BitmapRange(bytes([1, bits]), bytes([0xFF, 0xFF ^ bits]))
    return PermissionGroup((PsidRange(psids.REQUEST, allowed),), chain_length)


_OF_AUTHORITIES = 0x3E  # bits under PSID 623
_REQUESTS_ALL = (PermissionGroup(min_chain_length=0),)
_COMPONENT = roles.COMPONENT_SERIES
_WEEK = Duration(169, "hours")

PROFILES = {
    "root": Profile(
        _years(40),
        (role_permission("root"), signer_permission(roles.ALL_SERIES, is_craca=True)),
        _issues(3),
        self_signed=True,
    ),
    "ica": Profile(_years(30), (role_permission("ica"),), _issues(2), series=roles.ROOT_SERIES),
    "eca": Profile(_years(20), (role_permission("eca"),), _issues(1, app=False), (), _COMPONENT),
    "ra": Profile(_years(20), (role_permission("ra"),), (), _REQUESTS_ALL, _COMPONENT, True),
    "aca": Profile(
        _years(20), (role_permission("aca"),), _issues(1, enroll=False), (), _COMPONENT, True
    ),
    "la1": Profile(_years(20), (role_permission("la", laId=1),), series=_COMPONENT, encrypts=True),
    "la2": Profile(_years(20), (role_permission("la", laId=2),), series=_COMPONENT, encrypts=True),
    "crlg": Profile(
        _years(30),
        (role_permission("crl"), signer_permission(roles.ALL_SERIES, is_craca=False)),
        series=roles.ROOT_SERIES,
    ),
    "enrollment": Profile(
        _years(6), request=_REQUESTS_ALL, series=roles.ENROLLMENT_SERIES, named=False
    ),
    "application": Profile(
        _WEEK, (Permission(BSM_PSID),), series=roles.APPLICATION_SERIES, named=False
    ),
    # PSIDs 622 to 624 are the CRL, certificate request and trust list services.
    "etsi-root": Profile(
        _years(8),
        (_bitmap(622, "01"), _bitmap(624, "0138")),
        _issues_in_europe(2, _request_rights(_OF_AUTHORITIES, 1), _request_rights(OF_STATIONS, 2)),
        self_signed=True,
    ),
    "etsi-ea": Profile(
        _years(5),
        (_bitmap(623, "010e"),),
        _issues_in_europe(1, _request_rights(OF_STATIONS, 1)),
        encrypts=True,
    ),
    "etsi-aa": Profile(
        _years(5), (_bitmap(623, "0132"),), _issues_in_europe(1, enroll=False), encrypts=True
    ),
    "etsi-ec": Profile(_years(3), (_bitmap(623, "01c0"),)),
    "etsi-at": Profile(
        Duration(168, "hours"), (_bitmap(36, "010000"), _bitmap(37, "01ffffff")), named=False
    ),
    # These two sign trust lists. A list names its electors by SHA-384, which needs that curve.
    "etsi-tlm": Profile(_years(4), (_bitmap(624, "01c8"),), self_signed=True),
    "elector": Profile(_years(40), (role_permission("elector"),), self_signed=True, curve="P-384"),
}


def builder_for(name: str, validity: Validity, issuer: Certificate | None) -> CertificateBuilder:
    """All that the profile fixes. An encryption key, where it wants one, is for the caller."""
    profile = PROFILES[name]
    revocable = issuer is not None and profile.series != 0
    return CertificateBuilder(
        id=f"{name}.pcert.test" if profile.named else None,
        validity=validity,
        craca_id=craca_id_under(issuer) if issuer and revocable else bytes(3),
        crl_series=profile.series if revocable else 0,
        app_permissions=profile.app,
        issue_permissions=fitted(profile.issue, issuer.issue_permissions)
        if issuer
        else profile.issue,
        request_permissions=profile.request,
    )


def craca_id_under(issuer: Certificate) -> bytes:
    """The root answers for every CRL below it."""
    return issuer.hashed_id3 if issuer.issuer_id is None else issuer.craca_id
