"""Whether the certificate that a device has got is the one that it asked for."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, type_of
from pcert._dot2.permissions import PermissionGroup, PsidRange
from pcert._dot2.time import SECOND, Validity
from pcert._dot2.unsigned import LinkageData, UnsignedCertificate
from pcert._dot2dot1.messages import EeEcaCertRequest, EeRaCertRequest
from pcert._etsi import psids
from pcert._etsi.rights import OF_STATIONS
from pcert._etsi.ssp import management_bits
from pcert._scms import ra_intake
from pcert._scms.admission import Admission
from pcert._scms.directory import CLOCK_DIFFERENCE, US
from pcert._verify.messages.exchange import DEVICE, role_fault


class _Difference(NamedTuple):
    detail: str
    as_openscms: bool = False


def check_as_requested(
    certificate: Certificate, asked: EeEcaCertRequest | EeRaCertRequest, admission: Admission
) -> None:
    """What the request leaves open, such as a region, is the CA's to choose."""
    for detail, as_openscms in _differences(certificate, asked, admission.profile):
        report = admission.tolerate if as_openscms else admission.breach
        report("not-as-requested", f"the certificate {detail}")


def _differences(
    certificate: Certificate, asked: EeEcaCertRequest | EeRaCertRequest, profile: str
) -> Iterator[_Difference]:
    wanted = asked.tbs_cert
    if type_of(certificate) != asked.type:
        yield _Difference(f"is {type_of(certificate)}, not {asked.type}")
    if certificate.issue_permissions:
        yield _Difference("has certIssuePermissions")
    if profile != US and isinstance(asked, EeRaCertRequest) and certificate.id is not None:
        yield _Difference("has an id, which a ticket may not")
    if isinstance(asked, EeRaCertRequest):
        yield from _authorization_differences(certificate, wanted)
    elif profile == US:
        yield from _enrollment_differences(certificate, wanted)
    elif management_bits(certificate, psids.REQUEST) != OF_STATIONS:
        yield _Difference("is no enrolment credential")

    for name, given, requested in [
        ("region", certificate.region, wanted.region),
        ("assuranceLevel", certificate.assurance_level, wanted.assurance_level),
        ("id", certificate.id, None if isinstance(wanted.id, LinkageData) else wanted.id),
    ]:
        if requested is not None and given != requested:
            yield _Difference(f"has the {name} {_shown(given)}, not {_shown(requested)}")
    if wanted.encryption_key is not None and certificate.encryption_key != wanted.encryption_key:
        yield _Difference("does not hold the requested encryptionKey")

    if wanted.validity.duration.count and _validity_differs(certificate.validity, asked, profile):
        detail = f"is valid {certificate.validity}, but the request says {wanted.validity}"
        yield _Difference(detail, as_openscms=profile == US)


def _validity_differs(
    given: Validity, asked: EeEcaCertRequest | EeRaCertRequest, profile: str
) -> bool:
    wanted = asked.tbs_cert.validity
    delay = given.start - wanted.start
    excess = given.duration.microseconds - wanted.duration.microseconds
    if isinstance(asked, EeRaCertRequest) and ra_intake.is_butterfly(asked):
        delay = min(delay, 0)  # it states its first period, and the later ones follow the RA's grid
    if profile == US:
        return bool(excess) or abs(delay) > CLOCK_DIFFERENCE
    # A European EA decides how long a credential lasts, and may confirm less of a ticket's time.
    overhang = max(-delay, delay + excess // SECOND)
    return isinstance(asked, EeRaCertRequest) and overhang > CLOCK_DIFFERENCE


def _enrollment_differences(
    certificate: Certificate, wanted: UnsignedCertificate
) -> Iterator[_Difference]:
    if role_fault([certificate], [DEVICE]) or isinstance(certificate.id, LinkageData):
        yield _Difference("is no enrollment certificate")
    given, requested = certificate.request_permissions, wanted.request_permissions
    if requested and _ranges(given) != _ranges(requested):
        yield _Difference("has other certRequestPermissions", as_openscms=not given)


def _authorization_differences(
    certificate: Certificate, wanted: UnsignedCertificate
) -> Iterator[_Difference]:
    if certificate.request_permissions:
        yield _Difference("has certRequestPermissions")
    if set(given := certificate.app_permissions) != set(wanted.app_permissions):
        listed = ", ".join(map(str, given)) or "none"
        yield _Difference(f"has other appPermissions: {listed}", as_openscms=not given)
    linked = isinstance(certificate.id, LinkageData)
    if linked != isinstance(wanted.id, LinkageData):
        yield _Difference(f"has {'' if linked else 'no '}linkageData", as_openscms=not linked)


def _ranges(groups: Sequence[PermissionGroup]) -> set[PsidRange | None]:
    return {entry for group in groups for entry in group.ranges or [None]}


def _shown(value: object) -> str:
    return (
        repr(value) if isinstance(value, str | bytes) else "none" if value is None else str(value)
    )
