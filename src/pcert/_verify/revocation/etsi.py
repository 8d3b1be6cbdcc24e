"""What ETSI's CRLs say about a chain. One needs no authority but its root's signature."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from pcert._dot2.certificate import Certificate, identifiers, is_self_signed, may_issue
from pcert._errors import UnsupportedError
from pcert._etsi.lists import CaRevocationList
from pcert._verify.chain.paths import Chain
from pcert._verify.revocation.listings import Coverage
from pcert._verify.trust.signed_lists import SignedList, UnusableList
from pcert._verify.verdicts import Finding, Verdict, subject_of

EtsiCrl = SignedList[CaRevocationList] | UnusableList[CaRevocationList]


class EtsiCrls:
    def __init__(self, crls: Sequence[EtsiCrl] = (), waive: frozenset[str] = frozenset()) -> None:
        self.crls, self._waive = crls, waive

    def findings(self, lineage: Chain) -> Iterator[Finding]:
        """Revocation is final, so an overdue CRL counts, and a later one undoes nothing."""
        for crl in self._of_root(lineage):
            if fault := self._fault(crl):
                detail = f"a CRL of its root cannot be relied on: {fault}"
                yield Finding(Verdict.UNDECIDED, "crl-trust", subject_of(lineage[0]), detail)
                continue
            yield from crl.faults
            for member in lineage:
                for listed in sorted(identifiers(member) & crl.list.revoked):
                    whose = "its" if listed == member.hashed_id8 else "its twin's"
                    detail = f"the {crl.term.subject} lists {whose} HashedId8 {listed.hex()}"
                    yield Finding(Verdict.REVOKED, "revocation", subject_of(member), detail)

    def coverage(self, certificate: Certificate, lineage: Chain) -> Iterator[Coverage]:
        """A root lists its CAs and itself, and never a station."""
        if is_self_signed(certificate) or may_issue(certificate):
            for crl in self._of_root(lineage):
                name = f"the {crl.term.subject}"
                gap = f"{name} cannot be relied on" if self._fault(crl) else None
                yield Coverage(name, crl.term.start, crl.term.end, gap)

    def notes(self, lineage: Chain) -> Iterator[str]:
        applying = list(self._of_root(lineage))
        for crl in self.crls:
            if crl not in applying:
                reason = self._fault(crl) or "it is not from the root of this chain"
                yield f"the {crl.term.subject} is not used: {reason}"

    def _fault(self, crl: EtsiCrl) -> Finding | None:
        counted = (f for f in crl.faults if f.rule not in self._waive)
        return next(counted, crl.faults[0] if isinstance(crl, UnusableList) else None)

    def _of_root(self, lineage: Chain) -> Iterator[EtsiCrl]:
        top = lineage[-1]
        root = identifiers(top)
        with suppress(UnsupportedError):
            root = {top.issuer_id} if top.issuer_id else root
        for crl in self.crls:
            named = {crl.list.signer} if isinstance(crl.list.signer, bytes) else set()
            if root & (identifiers(crl.signer) if crl.signer else named):
                yield crl
