"""Builds a certificate's path to its root, and checks what does not depend on the time."""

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
from pcert._verify.chain.certificates import CheckedCertificate
from pcert._verify.chain.known import KnownCertificates
from pcert._verify.chain.nesting import chain_findings, effective_region, time_findings
from pcert._verify.verdicts import Finding, Verdict, subject_of, unknown_extension

Chain = tuple[Certificate, ...]


@dataclass(frozen=True, eq=False)
class Path:
    """Empty where there is no certificate to start from."""

    chain: Chain = ()  # up to the first trust anchor, or else as far as it is known
    lineage: Chain = ()  # the same, continued past the anchor, since an issuer may be revoked
    unknown_issuer: bytes | None = None  # of the last in the lineage
    is_anchored: bool = False
    first: CheckedCertificate | None = None
    findings: Sequence[Finding] = ()
    readable: bool = False  # every typed property of the chain can be used

    @property
    def missing(self) -> bytes | None:
        return None if self.is_anchored else self.unknown_issuer

    def validity_findings(self, at: int) -> Iterable[Finding]:
        start, end = self._all_valid
        return () if start <= at < end else time_findings(self.chain, at)

    @cached_property
    def _all_valid(self) -> tuple[int, int]:
        windows = [window(member.validity) for member in self.chain]
        return max((w[0] for w in windows), default=0), min((w[1] for w in windows), default=0)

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


NO_PATH = Path()


class PathBuilder:
    def __init__(
        self, anchors: Iterable[Certificate], known: KnownCertificates, *, allow_rsa: bool
    ) -> None:
        self._anchors = {anchor.canonical for anchor in anchors}
        self._known, self._allow_rsa = known, allow_rsa
        self._paths: Recent[bytes, Path] = Recent()
        self._issuers: Recent[Hashable, CheckedCertificate] = Recent()

    def path(self, certificate: Certificate | None) -> Path:
        if certificate is None:
            return NO_PATH
        path = self._paths.get(certificate.encoded)
        if path is None or (path.unknown_issuer and self._known.find(path.unknown_issuer)):
            path = self._paths.put(certificate.encoded, self._build(certificate))
        return path

    def _build(self, certificate: Certificate) -> Path:
        lineage, unknown_issuer, broken_off = self._climb(certificate)
        anchored = _up_to_anchor(lineage, self._anchors)
        chain, broken_off = (anchored, ()) if anchored else (lineage, broken_off)
        checked = self._checked(chain, broken_off)
        findings = [*broken_off]
        for one in reversed(checked):
            findings += (*one.key_faults, *one.signature_faults)
        for one in checked:
            findings += one.form_faults
        if readable := all(one.readable for one in checked):
            findings += chain_findings(chain)
        return Path(chain, lineage, unknown_issuer, bool(anchored), checked[0], findings, readable)

    def _checked(self, chain: Chain, broken_off: tuple[Finding, ...]) -> list[CheckedCertificate]:
        """The issuers are kept, since many certificates share them."""
        checked: list[CheckedCertificate] = []
        for position in reversed(range(len(chain))):
            key, above = (chain[position:], broken_off), checked[0] if checked else None
            if (one := self._issuers.get(key)) is None:
                one = CheckedCertificate(chain[position], above, broken_off, self._allow_rsa)
                if position:
                    self._issuers.put(key, one)
            checked.insert(0, one)
        return checked

    def _climb(self, certificate: Certificate) -> tuple[Chain, bytes | None, tuple[Finding, ...]]:
        """Every known ancestor, the one that is unknown, and why they do not end in a root."""
        lineage: Chain = (certificate,)
        while True:
            top = subject_of(lineage[-1])
            try:
                issuer_id = lineage[-1].issuer_id
            except UnsupportedError as error:
                return lineage, None, (unknown_extension(top, error),)
            if issuer_id is None:
                return lineage, None, ()
            if (issuer := self._known.find(issuer_id)) is None:
                detail = f"its issuer {issuer_id.hex()} was not given"
                missing = Finding(Verdict.MISSING_ISSUER, "issuer-known", top, detail)
                return lineage, issuer_id, (missing,)
            if len(lineage) >= _limits.CHAIN_LENGTH:
                detail = f"its chain is above the limit of {_limits.CHAIN_LENGTH} certificates"
                too_long = Finding(Verdict.MALFORMED, "limit", subject_of(certificate), detail)
                return lineage, None, (too_long,)
            lineage += (issuer,)


def _up_to_anchor(lineage: Chain, anchors: set[bytes]) -> Chain | None:
    trusted = False
    for length, member in enumerate(lineage, start=1):
        trusted = trusted or member.canonical in anchors
        # An implicit anchor has a key only with its issuer.
        if trusted and not member.implicit:
            return lineage[:length]
    return None
