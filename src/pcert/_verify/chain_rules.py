"""The rules between a certificate and its issuers, apart from signatures."""

from collections.abc import Iterator, Sequence

from pcert._dot2.certificate import Certificate
from pcert._dot2.regions import Region
from pcert._dot2.time import format_time64, nests, window
from pcert._verify import permission_rules
from pcert._verify.region_rules import region_within
from pcert._verify.verdicts import Finding, Verdict, link


def chain_findings(chain: Sequence[Certificate]) -> Iterator[Finding]:
    """`chain` runs from the end entity upwards."""
    for position, certificate in enumerate(chain[:-1]):
        issuers = chain[position + 1 :]
        if not nests(certificate.validity, issuers[0].validity):
            detail = (
                f"it is valid {certificate.validity}, "
                f"but its issuer {issuers[0]} only {issuers[0].validity}"
            )
            yield Finding(Verdict.BEYOND_VALIDITY, "validity-nesting", link(certificate), detail)
        yield from _region_findings(certificate, issuers)
    between_neighbours = [
        finding
        for position, certificate in enumerate(chain[:-1])
        for finding in _permission_findings(certificate, chain[position + 1], 1)
    ]
    yield from between_neighbours
    if not between_neighbours:
        # A CA's `all` can hide a PSID that a CA further up names and restricts.
        for position, certificate in enumerate(chain):
            for distance, ancestor in enumerate(chain[position + 2 :], start=2):
                yield from _permission_findings(certificate, ancestor, distance)


def time_findings(chain: Sequence[Certificate], at: int) -> Iterator[Finding]:
    for certificate in chain:
        start, end = window(certificate.validity)
        if at < start:
            detail = f"it starts {format_time64(start)}, and the time is {format_time64(at)}"
            yield Finding(Verdict.NOT_YET_VALID, "validity", link(certificate), detail)
        elif at >= end:
            detail = f"it ended {format_time64(end)}, and the time is {format_time64(at)}"
            yield Finding(Verdict.EXPIRED, "validity", link(certificate), detail)


def effective_region(chain: Sequence[Certificate]) -> tuple[Region, Certificate] | None:
    """An absent region is inherited. None means worldwide."""
    return next(((c.region, c) for c in chain if c.region is not None), None)


def _region_findings(certificate: Certificate, issuers: Sequence[Certificate]) -> Iterator[Finding]:
    inherited = effective_region(issuers)
    if certificate.region is None or inherited is None:
        return
    if within := region_within(certificate.region, inherited[0]):
        return
    own, bound = f"its region ({certificate.region})", f"that of {inherited[1]} ({inherited[0]})"
    if within is None:
        detail = f"cannot decide whether {own} lies inside {bound}"
        yield Finding(Verdict.UNDECIDED, "region", link(certificate), detail)
    else:
        detail = f"{own} reaches outside {bound}"
        yield Finding(Verdict.BEYOND_REGION, "region", link(certificate), detail)


def _permission_findings(
    certificate: Certificate, granter: Certificate, distance: int
) -> Iterator[Finding]:
    if not granter.issue_permissions:
        detail = f"its issuer {granter} has no certIssuePermissions"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "issuer-is-ca", link(certificate), detail)
        return
    for claim in permission_rules.claims(
        certificate.app_permissions,
        certificate.request_permissions,
        certificate.issue_permissions if distance == 1 else (),
        distance=distance,
    ):
        if shortfall := permission_rules.shortfall(claim, granter.issue_permissions):
            detail = f"under {granter}, {shortfall.detail}"
            yield Finding(Verdict.BEYOND_PERMISSIONS, shortfall.rule, link(certificate), detail)
