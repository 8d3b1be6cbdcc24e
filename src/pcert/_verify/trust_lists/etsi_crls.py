"""Holds a chain against ETSI CRLs. A root's own signature is all the authority that one needs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from pcert._dot2.certificate import Certificate
from pcert._dot2.time import format_time64
from pcert._errors import UnsupportedError
from pcert._etsi.lists import CaRevocationList
from pcert._verify.trust_lists.etsi_rules import Examined
from pcert._verify.trust_lists.grants import identifiers
from pcert._verify.verdicts import Finding, Verdict, link

Crls = Sequence[Examined[CaRevocationList]]


def revocation_findings(crls: Crls, lineage: Sequence[Certificate]) -> Iterator[Finding]:
    """Revocation is final, so an overdue CRL counts, and a later one undoes nothing."""
    for crl in _applying(crls, lineage):
        if crl.doubts:
            detail = f"a CRL of its root cannot be relied on: {crl.doubts[0]}"
            yield Finding(Verdict.UNDECIDED, "crl-trust", link(lineage[0]), detail)
            continue
        yield from crl.faults
        for member in lineage:
            for listed in sorted(identifiers(member) & crl.list.revoked):
                whose = "its" if listed == member.hashed_id8 else "its twin's"
                detail = f"the {crl} lists {whose} HashedId8 {listed.hex()}"
                yield Finding(Verdict.REVOKED, "revocation", link(member), detail)


def revocation_notes(crls: Crls, lineage: Sequence[Certificate], at: int) -> Iterator[str]:
    applying = list(_applying(crls, lineage))
    for crl in crls:
        if crl not in applying:
            yield f"the {crl} is not used: it is not from the root of this chain"
    newest = max(applying, key=lambda crl: crl.term.due or 0, default=None)
    if newest and (due := newest.term.due or 0) < at:
        yield f"the {newest} was due for replacement {format_time64(due)}"


def _applying(crls: Crls, lineage: Sequence[Certificate]) -> Iterator[Examined[CaRevocationList]]:
    top = lineage[-1]
    root = identifiers(top)
    with suppress(UnsupportedError):
        root = {top.issuer_id} if top.issuer_id else root
    for crl in crls:
        named = {crl.list.signer} if isinstance(crl.list.signer, bytes) else set()
        if root & (identifiers(crl.signer) if crl.signer else named):
            yield crl
