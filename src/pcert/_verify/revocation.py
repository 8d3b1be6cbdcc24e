"""Holds a chain against the CRLs that a verifier was given."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pcert._dot2.certificate import Certificate
from pcert._dot2.crl import RevocationList
from pcert._dot2.time import SECOND, format_time32
from pcert._verify.verdicts import Finding, Report, Verdict, link


class CheckedCrl(NamedTuple):
    contents: RevocationList
    report: Report  # on the CRL itself, as of the day it was issued

    def __str__(self) -> str:
        return f"the series {self.contents.series} CRL of {format_time32(self.contents.issued)}"


def without_revoked_signers(crls: Sequence[CheckedCrl]) -> list[CheckedCrl]:
    """Marks each CRL whose signer is revoked by another signer's CRL."""
    marked = []
    for crl in crls:
        chain = crl.report.chain
        others = [other for other in crls if other.report.chain[:1] != chain[:1]]
        found = revocation_findings(chain, others) if crl.report.valid else ()
        revoked = tuple(finding for finding in found if finding.verdict is Verdict.REVOKED)
        marked.append(CheckedCrl(crl.contents, Report(revoked, chain)) if revoked else crl)
    return marked


def revocation_findings(
    chain: Sequence[Certificate], crls: Sequence[CheckedCrl]
) -> Iterator[Finding]:
    for certificate in chain:
        for crl in crls:
            if not _applies(crl, certificate, chain):
                continue
            if not crl.report.valid:
                detail = f"{crl} applies to it, but cannot be relied on: {crl.report.reason}"
                yield Finding(Verdict.UNDECIDED, "crl-trust", link(certificate), detail)
            elif listed := crl.contents.revocation(certificate):
                detail = f"{crl} lists {listed}"
                yield Finding(Verdict.REVOKED, "revocation", link(certificate), detail)
            elif blind_spot := crl.contents.blind_spot(certificate):
                detail = f"{crl} holds {blind_spot}"
                yield Finding(Verdict.UNDECIDED, "crl-kind", link(certificate), detail)


def revocation_notes(
    chain: Sequence[Certificate], crls: Sequence[CheckedCrl], at: int
) -> tuple[str, ...]:
    if not crls:
        return ("revocation was not checked: no CRL was given",)
    notes = tuple(f"{crl} is not used: {crl.report.reason}" for crl in crls if not crl.report.valid)
    applying = [crl for crl in crls if _applies(crl, chain[0], chain)]
    if not applying:
        return (*notes, f"none of the CRLs covers {link(chain[0])}")
    newest = max(applying, key=lambda crl: crl.contents.next_crl)
    if newest.contents.next_crl * SECOND < at:
        due = format_time32(newest.contents.next_crl)
        return (*notes, f"{newest} was due for replacement {due}")
    return notes


def _applies(crl: CheckedCrl, certificate: Certificate, chain: Sequence[Certificate]) -> bool:
    """Three bytes of cracaId are easy to match, so the CRACA must also be in the chain."""
    return crl.contents.applies_to(certificate) and any(
        member.hashed_id8 == crl.contents.craca_id for member in chain
    )
