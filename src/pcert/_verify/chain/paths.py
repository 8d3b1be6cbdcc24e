"""Builds a certificate's path to a trust anchor, and judges what does not depend on the time."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from pcert import _limits
from pcert._dot2.certificate import Certificate
from pcert._dot2.regions import Region
from pcert._dot2.time import window
from pcert._errors import UnsupportedError
from pcert._geography.form import region_fault
from pcert._recent import Recent
from pcert._verify.chain.certificates import Link
from pcert._verify.chain.known import KnownCertificates
from pcert._verify.chain.nesting import chain_findings, effective_region
from pcert._verify.revocation.ieee import Lineage, Standing
from pcert._verify.verdicts import Finding, Report, Verdict, link, unknown_extension


@dataclass
class Path:
    chain: tuple[Certificate, ...]
    lineage: Lineage
    awaits: bytes | None  # the unknown issuer at the top of the lineage
    missing: bytes | None  # the same, if the chain needs it
    first: Link
    findings: Sequence[Finding]
    readable: bool  # every link is
    start: int  # from when, and until when, every link is valid
    end: int
    standing: Standing | None = None  # once the CRLs have been asked
    usual: tuple[int | None, Report] | None = None  # the last time, and a sound message's report

    # What every message of this signer is held against. They need a readable path.

    @cached_property
    def psids(self) -> tuple[int, ...]:
        return tuple(permission.psid for permission in self.chain[0].app_permissions)

    @cached_property
    def window(self) -> tuple[int, int]:
        return window(self.chain[0].validity)

    @cached_property
    def bound(self) -> tuple[Region, Certificate] | None:
        return effective_region(self.chain)

    @cached_property
    def bound_is_valid(self) -> bool:
        return self.bound is None or not region_fault(self.bound[0])


class PathBuilder:
    def __init__(
        self, anchors: Iterable[Certificate], others: Iterable[Certificate], *, allow_rsa: bool
    ) -> None:
        self.anchors, self.allow_rsa = list(anchors), allow_rsa
        self.known = KnownCertificates([*others, *self.anchors])
        self._anchors = {anchor.canonical for anchor in self.anchors}
        self._links: Recent[Hashable, Link] = Recent()
        self.forget()

    def forget(self) -> None:
        self._paths: dict[bool, Recent[bytes, Path]] = {True: Recent(), False: Recent()}

    def path(self, certificate: Certificate, *, anchored: bool = True) -> Path:
        """A path that is not `anchored` climbs past the anchors, whose signatures then count."""
        paths = self._paths[anchored]
        path = paths.get(certificate.encoded)
        if path is None or (path.awaits and self.known.find(path.awaits)):
            path = paths.put(certificate.encoded, self._build(certificate, anchored))
        return path

    def _build(self, certificate: Certificate, anchored: bool) -> Path:
        lineage, awaits, ending = self._climb(certificate)
        chain = _up_to_anchor(lineage, self._anchors) if anchored else None
        endings, missing = ((), None) if chain else ((ending,), awaits)
        chain = chain or lineage
        links = self._links_of(chain, endings)
        findings = [*endings]
        for one in reversed(links):
            findings += (*one.key_faults, *one.signature_faults)
        for one in links:
            findings += one.form_faults
        if readable := all(one.readable for one in links):
            findings += chain_findings(chain)
        starts, ends = zip(*(window(member.validity) for member in chain), strict=True)
        start, end = max(starts), min(ends)
        return Path(chain, lineage, awaits, missing, links[0], findings, readable, start, end)

    def _links_of(self, chain: tuple[Certificate, ...], endings: tuple[Finding, ...]) -> list[Link]:
        """The issuers' links are kept, since many certificates share them."""
        links: list[Link] = []
        for position in reversed(range(len(chain))):
            key, above = (chain[position:], endings), links[0] if links else None
            if (found := self._links.get(key)) is None:
                found = Link(chain[position], above, endings, allow_rsa=self.allow_rsa)
                if position:
                    self._links.put(key, found)
            links.insert(0, found)
        return links

    def _climb(self, certificate: Certificate) -> tuple[Lineage, bytes | None, Finding]:
        """Every known ancestor, the one that is unknown, and why the top would give no trust."""
        lineage, awaits = [certificate], None
        while True:
            top = lineage[-1]
            try:
                issuer_id = top.issuer_id
            except UnsupportedError as error:
                ending = unknown_extension(link(top), error)
                break
            if issuer_id is None:
                detail = "it is self-signed, and is not among the trust anchors"
                ending = Finding(Verdict.UNTRUSTED_ROOT, "trust-anchor", link(top), detail)
                break
            if (issuer := self.known.find(issuer_id)) is None:
                awaits, detail = issuer_id, f"its issuer {issuer_id.hex()} was not given"
                ending = Finding(Verdict.MISSING_ISSUER, "issuer-known", link(top), detail)
                break
            if len(lineage) >= _limits.CHAIN_LENGTH:
                detail = f"its chain is above the limit of {_limits.CHAIN_LENGTH} certificates"
                ending = Finding(Verdict.MALFORMED, "limit", link(certificate), detail)
                break
            lineage.append(issuer)
        return tuple(lineage), awaits, ending


def _up_to_anchor(lineage: Lineage, anchors: set[bytes]) -> tuple[Certificate, ...] | None:
    trusted = False
    for length, member in enumerate(lineage, start=1):
        trusted = trusted or member.canonical in anchors
        # An implicit anchor has a key only with its issuer.
        if trusted and not member.implicit:
            return lineage[:length]
    return None
