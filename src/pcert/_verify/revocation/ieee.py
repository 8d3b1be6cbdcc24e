"""Which of a verifier's CRLs count, and what they say about a chain."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, both_forms
from pcert._errors import UnsupportedError
from pcert._verify.revocation.listings import CrlIndex
from pcert._verify.verdicts import Finding, Report, Verdict, link

Lineage = tuple[Certificate, ...]
"""A chain that goes on past its trust anchor, as far as the issuers are known."""


@dataclass(frozen=True, eq=False)
class CheckedCrl:
    index: CrlIndex
    report: Report  # on the CRL itself, as of the day it was issued
    lineage: Lineage  # of its signer

    def __str__(self) -> str:
        return str(self.index)

    def applies(self, certificate: Certificate, lineage: Lineage) -> bool:
        """Three bytes of cracaId are easy to match, so the CRACA must also be in the chain."""
        return self.index.is_named_by(certificate) and self.index.craca_id in _cracas(lineage)


class Standing(NamedTuple):
    """What the CRLs say about one chain, at any time."""

    findings: tuple[Finding, ...] = ()  # with those that were waived to let a CRL count
    notes: tuple[str, ...] = ()
    newest: CrlIndex | None = None  # of those that count for the first certificate

    def notes_at(self, at: int) -> tuple[str, ...]:
        if self.newest and at > self.newest.next_crl:
            return (*self.notes, self.newest.overdue)
        return self.notes


class Revocations:
    def __init__(self, crls: Iterable[CheckedCrl], *, others: bool = False) -> None:
        """`others` says that there are ETSI CRLs, which have their own notes."""
        self._unchecked = () if others else ("revocation was not checked: no CRL was given",)
        self._crls = _without_revoked_signers(list(crls))

    def standing(self, lineage: Lineage) -> Standing:
        if not self._crls:
            return Standing(notes=self._unchecked)
        findings: list[Finding] = []
        notes = [f"{crl} is not used: {crl.report.reason}" for crl in self._crls if not crl.report]
        relied_on: list[list[CheckedCrl]] = []
        for certificate in lineage:
            applying = [crl for crl in self._crls if crl.applies(certificate, lineage)]
            counting = [crl for crl in applying if crl.report.valid]
            whole = any(not crl.index.is_delta for crl in counting)
            findings += self._findings(certificate, applying, whole)
            if counting and not whole:
                notes.append(
                    f"{counting[-1]} is a delta, and no full CRL was given with it: "
                    "earlier revocations were not checked"
                )
            relied_on.append(counting)
        findings += self._unknown_issuer_findings(lineage[-1])
        newest = max(relied_on[0], key=lambda crl: crl.index.next_crl, default=None)
        if newest is None:
            notes.append(f"none of the CRLs covers {link(lineage[0])}")
        findings += (found for crls in relied_on for crl in crls for found in crl.report.waived)
        return Standing(
            tuple(findings), tuple(dict.fromkeys(notes)), newest.index if newest else None
        )

    def _findings(
        self, certificate: Certificate, applying: Sequence[CheckedCrl], whole: bool
    ) -> Iterator[Finding]:
        subject = link(certificate)
        for crl in self._crls:
            applies, doubt = crl in applying, None
            if not crl.report.valid:
                doubt = f"cannot be relied on: {crl.report.reason}"
            elif not applies:
                doubt = f"does not count for it: {_mismatch(crl, certificate)}"
            if listed := crl.index.entry_for(certificate):
                if doubt:
                    detail = f"{crl} lists {listed}, but {doubt}"
                    yield Finding(Verdict.UNDECIDED, "crl-trust", subject, detail)
                else:
                    yield Finding(Verdict.REVOKED, "revocation", subject, f"{crl} lists {listed}")
            elif applies and doubt:
                # A damaged CRL may have lost the entry. One from a revoked signer is intact.
                if not (whole and crl.report.verdict is Verdict.REVOKED):
                    detail = f"{crl} applies to it, but {doubt}"
                    yield Finding(Verdict.UNDECIDED, "crl-trust", subject, detail)
            elif applies and (blind_spot := crl.index.blind_spot(certificate)):
                yield Finding(Verdict.UNDECIDED, "crl-kind", subject, f"{crl} holds {blind_spot}")

    def _unknown_issuer_findings(self, top: Certificate) -> Iterator[Finding]:
        """An anchor needs no issuer, so nothing else would show that this one is listed."""
        if issuer := _issuer_id(top):
            for crl in self._crls:
                if crl.index.lists_hashed_id8(issuer):
                    detail = f"{crl} lists its issuer {issuer.hex()}, which was not given"
                    yield Finding(Verdict.UNDECIDED, "crl-trust", link(top), detail)


def _issuer_id(certificate: Certificate) -> bytes | None:
    with suppress(UnsupportedError):
        return certificate.issuer_id
    return None


def _cracas(lineage: Lineage) -> Iterator[bytes]:
    """The authorities that may revoke in this chain, the likeliest first."""
    for member in reversed(lineage):
        yield from (form.hashed_id8 for form in both_forms(member))
    if above := _issuer_id(lineage[-1]):
        yield above


def _mismatch(crl: CheckedCrl, certificate: Certificate) -> str:
    craca = crl.index.craca_id.hex()
    if crl.index.is_named_by(certificate):
        return f"the crlCraca {craca} is not in its chain"
    own = f"its crlSeries is {certificate.crl_series} and its cracaId {certificate.craca_id.hex()}"
    return f"{own}, and the crlCraca is {craca}"


def _without_revoked_signers(crls: list[CheckedCrl]) -> list[CheckedCrl]:
    """Only a CRL that counts can revoke a signer, so this spreads out from the unaccused ones."""
    pending = {crl: _accusers(crl, crls) for crl in crls if crl.report.valid}
    faults: dict[CheckedCrl, Finding] = {}
    while cleared := [crl for crl, accusers in pending.items() if accusers.keys() <= faults.keys()]:
        for crl in cleared:
            del pending[crl]
        for crl, accusers in list(pending.items()):
            if found := next((accusers[other] for other in cleared if other in accusers), None):
                faults[crl] = found
                del pending[crl]
    for crl, accusers in pending.items():
        found = next(accusers[other] for other in accusers if other in pending)
        detail = f"{found.detail}, though the signer of that CRL is listed too"
        faults[crl] = Finding(Verdict.UNDECIDED, "crl-trust", found.subject, detail)
    return [
        replace(crl, report=Report((faults[crl],), crl.report.chain)) if crl in faults else crl
        for crl in crls
    ]


def _accusers(crl: CheckedCrl, crls: Sequence[CheckedCrl]) -> dict[CheckedCrl, Finding]:
    """The sound CRLs of other signers that list this one's signer, or one of its issuers."""
    signer = crl.lineage[0].tbs_bytes
    return {
        other: Finding(Verdict.REVOKED, "revocation", link(member), f"{other} lists {listed}")
        for other in crls
        if other.report.valid and other.lineage[0].tbs_bytes != signer
        for member in crl.lineage
        if other.applies(member, crl.lineage) and (listed := other.index.entry_for(member))
    }
