"""The revocation status of each certificate of a chain: good, revoked or unknown."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, is_self_signed, may_issue
from pcert._dot2.time import format_time64, window
from pcert._recent import Recent
from pcert._verify.chain.paths import Chain, Path
from pcert._verify.revocation.etsi import EtsiCrls
from pcert._verify.revocation.ieee import IeeeCrls
from pcert._verify.revocation.listings import Coverage
from pcert._verify.trust.trust_lists import Trust
from pcert._verify.verdicts import Finding, RevocationStatus, Verdict, gravest_first, subject_of

_NO_CRL = "no CRL was given"
_DOUBTS = ("crl-trust", "crl-kind")


class Revocation(NamedTuple):
    findings: tuple[Finding, ...] = ()  # with those that were waived to let a CRL count
    statuses: tuple[RevocationStatus, ...] = ()
    notes: tuple[str, ...] = ()


class Crls:
    """With `required`, a status that is unknown is a finding, and not only a note."""

    def __init__(self, ieee: IeeeCrls, etsi: EtsiCrls, *, required: bool = False) -> None:
        self._ieee, self._etsi, self._required = ieee, etsi, required
        due = [*(crl.index.next_crl for crl in ieee.crls), *(crl.term.end for crl in etsi.crls)]
        self._due = sorted(due)
        self._known: Recent[tuple[Path, Trust, int], Revocation] = Recent()

    def revocation_of(self, path: Path, trust: Trust, at: int) -> Revocation:
        """Of the chain, and of those who signed the lists that it rests on."""
        key = path, trust, bisect_left(self._due, at)
        return self._known.get(key) or self._known.put(key, self._revocation_of(path, trust, at))

    def _revocation_of(self, path: Path, trust: Trust, at: int) -> Revocation:
        members: list[tuple[Certificate, Chain]] = [(one, path.lineage) for one in path.chain]
        members += [(signer, (signer,)) for signer in trust.signers]
        findings: list[Finding] = []
        for lineage in dict.fromkeys(lineage for _, lineage in members):
            findings += (*self._ieee.findings(lineage), *self._etsi.findings(lineage))

        anchor = path.chain[-1] if path.is_anchored else None
        statuses = tuple(
            _found_status(certificate, [*findings, *trust.findings])
            or self._covered_status(certificate, lineage, at)
            or self._uncovered_status(certificate, is_anchor=certificate is anchor)
            for certificate, lineage in members
        )
        unknown = [status for status in statuses if status.status == "unknown"]
        if self._required:
            findings += (_not_known(status) for status in unknown)
        return Revocation(
            tuple(findings), statuses, tuple(dict.fromkeys(self._notes(path, unknown)))
        )

    def _covered_status(
        self, certificate: Certificate, lineage: Chain, at: int
    ) -> RevocationStatus | None:
        """By the CRLs that are meant for it, none of which lists it."""
        meant = (
            *self._ieee.coverage(certificate, lineage),
            *self._etsi.coverage(certificate, lineage),
        )
        if not meant:
            return None
        best = max(meant, key=lambda coverage: (not _gap(coverage, certificate), coverage.due))
        if gap := _gap(best, certificate):
            return RevocationStatus(certificate, "unknown", gap)
        if at > best.due:
            overdue = f"{best.crl} was due for replacement {format_time64(best.due)}"
            return RevocationStatus(certificate, "unknown", overdue)
        return RevocationStatus(certificate, "good", f"{best.crl} does not list it")

    def _uncovered_status(self, certificate: Certificate, *, is_anchor: bool) -> RevocationStatus:
        if is_anchor or is_self_signed(certificate):
            return RevocationStatus(certificate, "good", "no issuer in the chain can revoke it")
        # An ETSI CA names no series either, yet its root lists it.
        if not (certificate.crl_series or any(certificate.craca_id) or may_issue(certificate)):
            return RevocationStatus(certificate, "good", "it names no CRL that could list it")
        reason = f"none of the CRLs covers {subject_of(certificate)}" if self._due else _NO_CRL
        return RevocationStatus(certificate, "unknown", reason)

    def _notes(self, path: Path, unknown: Sequence[RevocationStatus]) -> Iterator[str]:
        if path.chain and not self._due:
            yield f"revocation was not checked: {_NO_CRL}"
        elif path.chain:
            yield from (*self._ieee.notes(), *self._etsi.notes(path.lineage))
            yield from (status.reason for status in unknown)


def _found_status(certificate: Certificate, findings: Sequence[Finding]) -> RevocationStatus | None:
    for finding in gravest_first(f for f in findings if f.subject == subject_of(certificate)):
        if finding.verdict is Verdict.REVOKED:
            return RevocationStatus(certificate, "revoked", finding.detail)
        if finding.rule in _DOUBTS:
            return RevocationStatus(certificate, "unknown", finding.detail)
    return None


def _gap(coverage: Coverage, certificate: Certificate) -> str | None:
    if coverage.gap is None and window(certificate.validity)[1] <= coverage.issued:
        return f"{coverage.crl} may leave out certificates that had expired by then"
    return coverage.gap


def _not_known(status: RevocationStatus) -> Finding:
    detail = f"its revocation status is unknown: {status.reason}"
    return Finding(Verdict.UNDECIDED, "crl-required", subject_of(status.certificate), detail)
