"""The lists and signers that lead from a certificate to a trust anchor."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from pcert._dot2.certificate import Certificate
from pcert._dot2.time import window
from pcert._dot2dot1.elector_lists import MultiSignedCtl
from pcert._etsi.lists import Link, TrustList
from pcert._verify.chain.nesting import time_findings
from pcert._verify.messages.lists import Term
from pcert._verify.verdicts import Finding

AnyList = TrustList | Link | MultiSignedCtl


class Signers(NamedTuple):
    """Those who signed a list, and how many of them must still be valid."""

    certificates: tuple[Certificate, ...]
    needed: int = 1

    def findings(self, at: int) -> Iterator[Finding]:
        windows = (window(certificate.validity) for certificate in self.certificates)
        if sum(start <= at < end for start, end in windows) < self.needed:
            yield from time_findings(self.certificates, at)


@dataclass(frozen=True)
class TrustPath:
    """Empty for an anchor. `faults` are the rules that its lists break, whatever the time."""

    lists: tuple[AnyList, ...] = ()
    signers: tuple[Signers, ...] = ()
    terms: tuple[Term, ...] = ()  # of the lists that must be current
    faults: tuple[Finding, ...] = ()

    def __add__(self, above: "TrustPath") -> "TrustPath":
        return TrustPath(
            self.lists + above.lists,
            self.signers + above.signers,
            self.terms + above.terms,
            self.faults + above.faults,
        )

    @property
    def certificates(self) -> tuple[Certificate, ...]:
        return tuple(dict.fromkeys(c for signers in self.signers for c in signers.certificates))

    def with_faults(self, *faults: Finding) -> "TrustPath":
        return replace(self, faults=self.faults + faults)

    def superseded(self) -> "TrustPath":
        """A list that a later one builds on need not be current any more."""
        return replace(self, terms=())

    def findings(self, at: int) -> tuple[Finding, ...]:
        timed: Iterable[Term | Signers] = (*self.terms, *self.signers)
        return (*self.faults, *(finding for part in timed for finding in part.findings(at)))


class Objection(NamedTuple):
    """Why a list that names a certificate gives it no trust."""

    list: AnyList
    findings: tuple[Finding, ...]
