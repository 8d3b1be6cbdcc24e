"""What an enrolment credential and a ticket may hold (ETSI TS 103 097, clause 7.2)."""

from collections.abc import Sequence
from datetime import datetime

from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurvePublicKey

from pcert._dot2 import keys
from pcert._dot2.certificate import Certificate
from pcert._dot2.permissions import Permission
from pcert._dot2.time import SECOND, Validity, longest_within, nests, to_time32, window
from pcert._dot2.unsigned import UnsignedCertificate
from pcert._dot2dot1.messages import EeRaCertRequest, RaAcaCertRequest
from pcert._errors import RefusedError
from pcert._etsi import psids
from pcert._etsi.messages import PublicKeys
from pcert._etsi.rights import OF_STATIONS
from pcert._scms.directory import CLOCK_DIFFERENCE
from pcert._scms.etsi.envelopes import refused_as
from pcert._scms.profiles import PROFILES
from pcert._verify.messages.exchange import permission_faults


def check_format(certificate_format: int) -> None:
    if certificate_format != 1:
        raise RefusedError("unsupported", f"the certificateFormat is {certificate_format}, not 1")


def verification_key(public_keys: PublicKeys) -> EllipticCurvePublicKey:
    """Both keys must be points on their curves."""
    with refused_as("encryption-key"):
        if public_keys.encryption_key is not None:
            keys.as_point(public_keys.encryption_key)
    with refused_as("public-key"):
        return keys.as_point(public_keys.verification_key).to_key()


def credential_permission(wanted: Sequence[Permission]) -> Permission:
    """Some stations name their applications too. Those belong in tickets, and are left out."""
    if not wanted:
        raise RefusedError("request-fields", "the request has no appPermissions")
    whole = Permission(psids.REQUEST, bytes([1, OF_STATIONS]), bitmap=True)
    asked = [one for one in wanted if one.psid in psids.OF_AUTHORITIES]
    for one in asked:
        ssp = one.ssp or bytes([1, 0])
        if one.psid != psids.REQUEST or len(ssp) != 2 or ssp[0] != 1 or ssp[1] & ~int(OF_STATIONS):
            raise RefusedError("authority-permission", f"a station may not hold {one}")
    return next((Permission(psids.REQUEST, one.ssp, True) for one in asked if one.ssp), whole)


def check_ticket(tbs: UnsignedCertificate) -> None:
    if tbs.id is not None or tbs.request_permissions or tbs.can_request_rollover:
        raise RefusedError("request-fields", "a ticket has no id, and no right to request")
    for fault in permission_faults(tbs.app_permissions):
        raise RefusedError(*fault)
    for permission in tbs.app_permissions:
        if permission.psid in psids.OF_AUTHORITIES:
            raise RefusedError("authority-permission", f"a ticket may not hold {permission}")


def check_butterfly_ticket(request: EeRaCertRequest | RaAcaCertRequest) -> None:
    check_ticket(tbs := request.tbs_cert)
    if request.type != "explicit" or not isinstance(tbs.key, EllipticCurvePublicKey):
        raise RefusedError("unsupported", "a butterfly ticket is explicit, on an elliptic curve")


def ticket_validity(wanted: Validity | None, at: datetime, *bounds: Certificate) -> Validity:
    """As much of what is wanted as lies within the bounds.

    The usual one starts early, for receivers that count no leap seconds.
    """
    wanted = wanted or Validity(to_time32(at) - CLOCK_DIFFERENCE, PROFILES["etsi-at"].duration)
    if all(nests(wanted, bound.validity) for bound in bounds):
        return wanted
    starts, ends = zip(window(wanted), *(window(bound.validity) for bound in bounds), strict=True)
    if min(ends) <= max(starts):
        detail = f"it asks for {wanted}, when its credential or the AA is not valid"
        raise RefusedError("requested-validity", detail)
    return Validity(max(starts) // SECOND, longest_within(min(ends) - max(starts)))
