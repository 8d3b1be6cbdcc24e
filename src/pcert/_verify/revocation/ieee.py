"""Which of IEEE 1609.2's CRLs count, and what they say about a chain."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from pcert._dot2.certificate import Certificate, identifiers
from pcert._errors import UnsupportedError
from pcert._verify.chain.paths import Chain
from pcert._verify.revocation.listings import Coverage, CrlIndex
from pcert._verify.verdicts import Finding, Report, Verdict, subject_of


@dataclass(frozen=True, eq=False)
class CheckedCrl:
    index: CrlIndex
    report: Report  # on the CRL itself, as of the day it was issued
    lineage: Chain  # of its signer
    lacking: bytes | None  # the signer or issuer that is not known

    def __str__(self) -> str:
        return str(self.index)

    def applies(self, certificate: Certificate, lineage: Chain) -> bool:
        """Three bytes of cracaId are easy to match, so the CRACA must also be in the chain."""
        return self.index.is_named_by(certificate) and self.index.craca_id in _cracas(lineage)


class IeeeCrls:
    def __init__(self, crls: Iterable[CheckedCrl] = ()) -> None:
        self.crls = _without_revoked_signers(list(crls))

    def findings(self, lineage: Chain) -> Iterator[Finding]:
        """With those that were waived to let a CRL count."""
        for certificate in lineage:
            counting = self._counting(certificate, lineage)
            has_full = any(not crl.index.is_delta for crl in counting)
            yield from self._findings(certificate, lineage, has_full)
            yield from (waived for crl in counting for waived in crl.report.waived)
        yield from self._unknown_issuer_findings(lineage[-1])

    def coverage(self, certificate: Certificate, lineage: Chain) -> Iterator[Coverage]:
        for index in (crl.index for crl in self._counting(certificate, lineage)):
            yield Coverage(str(index), index.issued, index.next_crl, index.gap(certificate))

    def notes(self) -> Iterator[str]:
        return (f"{c} is not used: {c.report.reason}" for c in self.crls if not c.report.valid)

    def _counting(self, certificate: Certificate, lineage: Chain) -> list[CheckedCrl]:
        return [crl for crl in self.crls if crl.report.valid and crl.applies(certificate, lineage)]

    def _findings(
        self, certificate: Certificate, lineage: Chain, has_full: bool
    ) -> Iterator[Finding]:
        for crl in self.crls:
            subject = subject_of(certificate)
            applies, doubt = crl.applies(certificate, lineage), None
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
                if not (has_full and crl.report.verdict is Verdict.REVOKED):
                    detail = f"{crl} applies to it, but {doubt}"
                    yield Finding(Verdict.UNDECIDED, "crl-trust", subject, detail)
            elif applies and (unreadable := crl.index.unreadable_entries(certificate)):
                yield Finding(Verdict.UNDECIDED, "crl-kind", subject, f"{crl} holds {unreadable}")

    def _unknown_issuer_findings(self, top: Certificate) -> Iterator[Finding]:
        """An anchor needs no issuer, so nothing else would show that this one is listed."""
        if issuer := _issuer_id(top):
            for crl in self.crls:
                if crl.index.lists_hashed_id8(issuer):
                    detail = f"{crl} lists its issuer {issuer.hex()}, which was not given"
                    yield Finding(Verdict.UNDECIDED, "crl-trust", subject_of(top), detail)


def _issuer_id(certificate: Certificate) -> bytes | None:
    with suppress(UnsupportedError):
        return certificate.issuer_id
    return None


def _cracas(lineage: Chain) -> Iterator[bytes]:
    """The authorities that may revoke in this chain, the likeliest first."""
    for member in reversed(lineage):
        yield from identifiers(member)
    if above := _issuer_id(lineage[-1]):
        yield above


def _mismatch(crl: CheckedCrl, certificate: Certificate) -> str:
    craca = crl.index.craca_id.hex()
    if crl.index.is_named_by(certificate):
        return f"the crlCraca {craca} is not in its chain"
    own = f"its crlSeries is {certificate.crl_series} and its cracaId {certificate.craca_id.hex()}"
    return f"{own}, and the crlCraca is {craca}"


def _without_revoked_signers(crls: list[CheckedCrl]) -> list[CheckedCrl]:
    """Only a CRL that counts can revoke a signer, so it starts from unlisted signers."""
    pending = {crl: _crls_listing_its_signer(crl, crls) for crl in crls if crl.report.valid}
    faults: dict[CheckedCrl, Finding] = {}
    while cleared := [
        crl for crl, listing_crls in pending.items() if listing_crls.keys() <= faults.keys()
    ]:
        for crl in cleared:
            del pending[crl]
        for crl, listing_crls in list(pending.items()):
            if found := next(
                (listing_crls[other] for other in cleared if other in listing_crls), None
            ):
                faults[crl] = found
                del pending[crl]
    for crl, listing_crls in pending.items():
        found = next(listing_crls[other] for other in listing_crls if other in pending)
        detail = f"{found.detail}, though the signer of that CRL is listed too"
        faults[crl] = Finding(Verdict.UNDECIDED, "crl-trust", found.subject, detail)
    return [
        replace(crl, report=Report((faults[crl],), crl.report.chain)) if crl in faults else crl
        for crl in crls
    ]


def _crls_listing_its_signer(
    crl: CheckedCrl, crls: Sequence[CheckedCrl]
) -> dict[CheckedCrl, Finding]:
    """The sound CRLs of other signers that list this one's signer, or one of its issuers."""
    signer = crl.lineage[0].tbs_bytes
    return {
        other: Finding(Verdict.REVOKED, "revocation", subject_of(member), f"{other} lists {listed}")
        for other in crls
        if other.report.valid and other.lineage[0].tbs_bytes != signer
        for member in crl.lineage
        if other.applies(member, crl.lineage) and (listed := other.index.entry_for(member))
    }
