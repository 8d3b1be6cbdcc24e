"""The one way to a verdict. Objects, trust lists and CRLs all go through `Checker.check`."""

from collections.abc import Iterator
from dataclasses import dataclass

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage
from pcert._dot2dot1.pdu import Signed
from pcert._verify.chain.known import KnownCertificates
from pcert._verify.chain.paths import Path, PathBuilder
from pcert._verify.messages import contents
from pcert._verify.messages.self_signed import BareKeys
from pcert._verify.revocation.status import Crls
from pcert._verify.signatures import message_fault, misnamed, other_payload
from pcert._verify.trust.trust_lists import TrustLists
from pcert._verify.trust.votes import SignedCtl
from pcert._verify.verdicts import MESSAGE, Finding, Report, Verdict, gravest_first, subject_of

Subject = Certificate | Signed | SignedCtl
_SIGNATURE_ONLY = "signature only: trust, time, permissions and revocation were not checked"


@dataclass(frozen=True)
class Checker:
    """Times are Time64. `detached` is the payload of a message that does not carry it."""

    known: KnownCertificates
    paths: PathBuilder
    bare_keys: BareKeys
    lists: TrustLists
    crls: Crls
    waive: frozenset[str] = frozenset()

    def check(self, subject: Subject, at: int, detached: bytes | None = None) -> Report:
        signed = subject if isinstance(subject, Signed) else None
        path = self.paths.path(self._certificate_of(subject))
        trust = self.lists.trust_in(path, at)
        revocation = self.crls.revocation_of(path, trust, at)
        findings = [
            *self._signature_findings(subject, path, detached),
            *(self.bare_keys.trust_findings(signed, detached) if signed else ()),
            *(contents.findings(signed, path, at) if signed else ()),
            *path.findings,
            *path.validity_findings(at),
            *trust.findings,
            *revocation.findings,
        ]
        counted, waived = self._sorted(findings)
        return Report(
            findings=counted,
            chain=path.chain + trust.signers,
            notes=revocation.notes
            + (contents.notes(signed, detached) if signed else ())
            + trust.notes,
            waived=waived,
            missing=_missing(signed, path) or trust.missing,
            message=signed if isinstance(signed, SignedMessage) else None,
            trust_lists=trust.lists,
            revocation=revocation.statuses,
        )

    def check_signature(self, subject: Subject, detached: bytes | None = None) -> Report:
        """The first of the checks alone. The notes say so, since it gives no trust."""
        signed = subject if isinstance(subject, Signed) else None
        path = self.paths.path(self._certificate_of(subject))
        findings = list(self._signature_findings(subject, path, detached))
        if isinstance(subject, SignedCtl):
            findings += subject.signature_faults()
        elif signed is None and path.first:
            findings += path.first.voiding_findings()
        return Report(
            findings=gravest_first(findings),
            chain=path.chain,
            notes=(_SIGNATURE_ONLY, *(contents.notes(signed, detached) if signed else ())),
            missing=_missing(signed, path),
            message=signed if isinstance(signed, SignedMessage) else None,
            trust_lists=(subject.list,) if isinstance(subject, SignedCtl) else (),
        )

    def _certificate_of(self, subject: Subject) -> Certificate | None:
        if isinstance(subject, Certificate):
            return subject
        return None if isinstance(subject, SignedCtl) else self.known.signer_of(subject)

    def _signature_findings(
        self, subject: Subject, path: Path, detached: bytes | None
    ) -> Iterator[Finding]:
        """The signatures on a certificate or on the electors' list are checked with their paths."""
        if isinstance(subject, Signed):
            yield from self._signer_findings(subject, path, detached)
            yield from self.bare_keys.enclosed_findings(subject)
            return
        name = subject_of(subject) if isinstance(subject, Certificate) else MESSAGE
        if detached is not None:
            yield other_payload(name)
        if (
            isinstance(subject, Certificate)
            and subject.implicit
            and not self.known.is_proven(subject)
        ):
            detail = "it is implicit, and no message signed with it has verified"
            yield Finding(Verdict.UNPROVEN, "implicit", name, detail)

    def _signer_findings(
        self, signed: Signed, path: Path, detached: bytes | None
    ) -> Iterator[Finding]:
        named = signed.signer
        if path.first is None:
            if isinstance(named, bytes):
                detail = f"its signer {named.hex()} was not given, nor carried by another message"
                yield Finding(Verdict.MISSING_ISSUER, "signer-known", subject_of(signed), detail)
            elif fault := self.bare_keys.signature_fault(signed, detached):
                yield fault
            return
        signer, key = path.first.certificate, path.first.key
        if key is None:
            yield from path.first.key_faults
        elif fault := message_fault(signed, key, detached):
            yield fault
        elif signer.implicit:
            self.known.prove(signer)
        if isinstance(named, bytes) and named != signer.hashed_id8:
            yield misnamed(subject_of(signed), "signer", signer)

    def _sorted(self, findings: list[Finding]) -> tuple[tuple[Finding, ...], tuple[Finding, ...]]:
        """Those that count, and those that are waived, each with the gravest first."""
        if not findings:
            return (), ()
        ranked = gravest_first(findings)
        counted = tuple(finding for finding in ranked if finding.rule not in self.waive)
        return counted, tuple(finding for finding in ranked if finding.rule in self.waive)


def _missing(signed: Signed | None, path: Path) -> bytes | None:
    named = signed.signer if signed and not path.chain else None
    return named if isinstance(named, bytes) else path.missing
