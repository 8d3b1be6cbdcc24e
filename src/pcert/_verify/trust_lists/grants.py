"""The grounds on which lists trust a certificate, and what is wrong with them at a given time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from pcert._dot2.certificate import Certificate, both_forms
from pcert._dot2.messages import SignedMessage
from pcert._dot2.time import format_time64, window
from pcert._dot2dot1.elector_lists import MultiSignedCtl
from pcert._etsi.lists import Link, TrustList
from pcert._verify.chain.nesting import time_findings
from pcert._verify.verdicts import Finding, Report, Verdict

AnyList: TypeAlias = TrustList | Link | MultiSignedCtl
Examine: TypeAlias = Callable[[SignedMessage, Certificate, int], Report]
"""Applies the ordinary rules to a message at a Time64, taking the certificate for an anchor."""


class Term(NamedTuple):
    """When a list is current, as Time64. The electors' lists have no end."""

    subject: str
    start: int
    due: int | None = None

    def findings(self, at: int, rule: str = "trust-list-current") -> Iterator[Finding]:
        if at < self.start:
            verdict, edge = Verdict.NOT_YET_VALID, f"is dated {format_time64(self.start)}"
        elif self.due is not None and at > self.due:
            verdict, edge = Verdict.EXPIRED, f"expired {format_time64(self.due)}"
        else:
            return
        detail = f"it {edge}, and the time is {format_time64(at)}"
        yield Finding(verdict, rule, self.subject, detail)


class Signers(NamedTuple):
    """Those who signed a list, and how many of them must still be valid."""

    certificates: tuple[Certificate, ...]
    needed: int = 1

    def findings(self, at: int) -> Iterator[Finding]:
        windows = (window(certificate.validity) for certificate in self.certificates)
        if sum(start <= at < end for start, end in windows) < self.needed:
            yield from time_findings(self.certificates, at)


@dataclass(frozen=True)
class Grant:
    """Runs from a certificate towards an anchor. With a finding, it is why there is no trust."""

    lists: tuple[AnyList, ...] = ()
    signers: tuple[Signers, ...] = ()
    terms: tuple[Term, ...] = ()
    faults: tuple[Finding, ...] = ()

    def __add__(self, above: "Grant") -> "Grant":
        return Grant(
            self.lists + above.lists,
            self.signers + above.signers,
            self.terms + above.terms,
            self.faults + above.faults,
        )

    @property
    def certificates(self) -> tuple[Certificate, ...]:
        return tuple(dict.fromkeys(c for signers in self.signers for c in signers.certificates))

    def failing(self, *faults: Finding) -> "Grant":
        return replace(self, faults=self.faults + faults)

    def findings(self, at: int) -> tuple[Finding, ...]:
        timed: Iterable[Term | Signers] = (*self.terms, *self.signers)
        return (*self.faults, *(finding for part in timed for finding in part.findings(at)))


def identity(certificate: Certificate) -> bytes:
    """The same for a certificate and its twin, in whatever form their keys are written."""
    return min(form.canonical for form in both_forms(certificate))


def identifiers(certificate: Certificate) -> set[bytes]:
    return {form.hashed_id8 for form in both_forms(certificate)}


def about(subject: str, findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Findings on a list, or on its signer, under the list's name."""

    def moved(finding: Finding) -> Finding:
        on_signer = finding.subject.startswith("certificate ")
        detail = f"{finding.subject}: {finding.detail}" if on_signer else finding.detail
        return replace(finding, subject=subject, detail=detail)

    return tuple(map(moved, findings))
