"""The rules between a certificate and its issuers, apart from signatures."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from pcert._dot2.certificate import Certificate
from pcert._dot2.regions import Region
from pcert._dot2.time import format_time64, nests, window
from pcert._geography.containment import region_within
from pcert._geography.form import region_fault
from pcert._verify.chain import permissions
from pcert._verify.verdicts import Finding, Verdict, subject_of


def chain_findings(chain: Sequence[Certificate]) -> Iterator[Finding]:
    """`chain` runs from the end entity upwards."""
    for certificate in chain:
        if certificate.region and (fault := region_fault(certificate.region)):
            detail = f"its region is invalid: {fault}"
            yield Finding(Verdict.MALFORMED, "region-form", subject_of(certificate), detail)
    for position, certificate in enumerate(chain[:-1]):
        issuers = chain[position + 1 :]
        if not nests(certificate.validity, issuers[0].validity):
            detail = (
                f"its validityPeriod is {certificate.validity}, "
                f"but its issuer {issuers[0]} is valid only {issuers[0].validity}"
            )
            yield Finding(
                Verdict.BEYOND_VALIDITY, "validity-nesting", subject_of(certificate), detail
            )
        if excess := assurance_excess(certificate.assurance_level, issuers):
            yield Finding(
                Verdict.BEYOND_PERMISSIONS, "assurance-level", subject_of(certificate), excess
            )
        yield from _region_findings(certificate, issuers)
    yield from _permission_findings(chain)


def time_findings(chain: Sequence[Certificate], at: int) -> Iterator[Finding]:
    for certificate in chain:
        start, end = window(certificate.validity)
        if at < start:
            verdict, edge = Verdict.NOT_YET_VALID, f"starts {format_time64(start)}"
        elif at >= end:
            verdict, edge = Verdict.EXPIRED, f"ended {format_time64(end)}"
        else:
            continue
        detail = f"its validityPeriod {edge}, and the time is {format_time64(at)}"
        yield Finding(verdict, "validity", subject_of(certificate), detail)


def effective_region(chain: Sequence[Certificate]) -> tuple[Region, Certificate] | None:
    """An absent region is inherited. None means worldwide."""
    return next(((c.region, c) for c in chain if c.region is not None), None)


def assurance_excess(assurance: int | None, issuers: Sequence[Certificate]) -> str | None:
    """How an assuranceLevel exceeds that of the nearest issuer that states one, if it does."""
    for issuer in issuers:
        if assurance is not None and issuer.assurance_level is not None:
            own, bound = _assurance(assurance), _assurance(issuer.assurance_level)
            if own <= bound:
                return None
            return (
                f"its assuranceLevel is {own[0]} with confidence {own[1]}, "
                f"above the {bound[0]} with confidence {bound[1]} of {issuer}"
            )
    return None


def _assurance(octet: int) -> tuple[int, int]:
    """The level and the confidence. The three bits between them are reserved."""
    return octet >> 5, octet & 0b11


def _region_findings(certificate: Certificate, issuers: Sequence[Certificate]) -> Iterator[Finding]:
    region, inherited = certificate.region, effective_region(issuers)
    if region is None or inherited is None:
        return
    comparable = not region_fault(region) and not region_fault(inherited[0])
    if within := region_within(region, inherited[0]) if comparable else None:
        return
    own, bound = f"its region ({region})", f"that of {inherited[1]} ({inherited[0]})"
    if within is None:
        detail = f"cannot decide whether {own} lies inside {bound}"
        yield Finding(Verdict.UNDECIDED, "region", subject_of(certificate), detail)
    else:
        detail = f"{own} reaches outside {bound}"
        yield Finding(Verdict.BEYOND_REGION, "region", subject_of(certificate), detail)


def _permission_findings(chain: Sequence[Certificate]) -> Iterator[Finding]:
    """A CA's `all` can hide a PSID that a CA further up restricts, so every ancestor is asked."""
    broken: set[str] = set()
    for distance in range(1, len(chain)):
        found = [
            finding
            for certificate, granter in zip(chain, chain[distance:], strict=False)
            for finding in _grant_findings(certificate, granter, distance)
            # One fault would otherwise be repeated for every certificate below it.
            if finding.rule not in broken
        ]
        broken.update(finding.rule for finding in found)
        yield from found


@lru_cache(maxsize=64)  # the CAs of a chain recur under every certificate that they issue
def _grant_findings(
    certificate: Certificate, granter: Certificate, distance: int
) -> tuple[Finding, ...]:
    if not granter.issue_permissions:
        detail = f"its issuer {granter} has no certIssuePermissions"
        return (
            Finding(Verdict.BEYOND_PERMISSIONS, "issuer-is-ca", subject_of(certificate), detail),
        )
    claims = permissions.claims(
        certificate.app_permissions,
        certificate.request_permissions,
        certificate.issue_permissions if distance == 1 else (),
        distance=distance,
    )
    return tuple(
        Finding(
            Verdict.BEYOND_PERMISSIONS, rule, subject_of(certificate), f"under {granter}, {detail}"
        )
        for claim in claims
        for rule, detail in permissions.shortfalls(claim, granter.issue_permissions)
    )
