"""Applies every rule to one object, and remembers what that object teaches about others."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from pcert._asn1 import KEEPING
from pcert._dot2.certificate import Certificate
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import EncryptedMessage, SignedMessage, Spdu, UnsecuredMessage
from pcert._dot2.revocation_list import Crl
from pcert._dot2.routine import Ecdsa, routine_parts
from pcert._dot2dot1.pdu import Signed, signed_part
from pcert._errors import ConstraintError, DecodeError, UnsupportedError
from pcert._recent import Recent
from pcert._typed import from_value
from pcert._verify.chain.nesting import time_findings
from pcert._verify.chain.paths import Path, PathBuilder
from pcert._verify.messages import contents, exchange, headers
from pcert._verify.messages.self_signed import BareKeys
from pcert._verify.revocation.ieee import CheckedCrl, Revocations
from pcert._verify.revocation.listings import EXPANSION_BYTES, CrlIndex, Expansions
from pcert._verify.signatures import SignerKey, message_fault, misnamed, other_payload
from pcert._verify.trust_lists.hook import GivenLists
from pcert._verify.trust_lists.rules import is_etsi_list, may_be_elector_list
from pcert._verify.verdicts import (
    MESSAGE,
    Finding,
    Report,
    Verdict,
    gravest_first,
    link,
    subject_of,
    unknown_extension,
    unreadable,
)

_SPDU_START = b"\x03"
_VOID_SIGNATURE = ("certificate-type", "public-key")
_POSSESSION = ("self-signed: it shows possession of a key only",)
_SIGNATURE_ONLY = ("signature only: trust, time, permissions and revocation were not checked",)
_Routine = tuple[SignerKey, Ecdsa, SignedMessage, bool, Path]  # the bool: it has a location


class Judge:
    """Times are Time64. Where `at` is None, only the object's own signature is judged."""

    def __init__(
        self,
        paths: PathBuilder,
        crls: Iterable[Crl],
        signer_keys: Iterable[PublicKey],
        waive: frozenset[str],
        lists: GivenLists | None = None,
    ) -> None:
        self._lists, self._weighing = lists, False
        self._store = lists.store if lists else None
        self._paths, self._known, self._waive = paths, paths.known, waive
        given = [SignerKey(key, allow_rsa=paths.allow_rsa) for key in signer_keys]
        self._bare_keys = BareKeys(given, paths.allow_rsa)
        self._proven: Recent[bytes, bool] = Recent()
        expansions: Expansions = Recent(EXPANSION_BYTES)
        self._crls = [CrlIndex(crl, expansions) for crl in sorted(set(crls), key=Crl.to_bytes)]
        for index in self._crls:
            for certificate in _carried(index.crl):
                self._known.keep(certificate)
        self._weigh_crls()

    def report(
        self,
        data: bytes | Certificate | Spdu,
        at: int | None,
        detached: bytes | None = None,
        *,
        enclosed: bool = True,
    ) -> Report:
        try:
            subject = _read(data) if isinstance(data, bytes) else data
            if detached is None and (routine := self._routine(subject, at)):
                key, signature, message, located, path = routine
                if key.made_ecdsa(signature):
                    return self._routine_report(message, located, path, at)
            signed = None if isinstance(subject, Certificate) else signed_part(subject)
        except (DecodeError, ConstraintError) as error:
            report = unreadable(str(error))
        else:
            if signed is not None:
                report = self.signed(signed, at, detached, enclosed=enclosed)
            elif isinstance(subject, Certificate):
                report = self._certificate(subject, at, detached)
            else:
                report = self._unsigned(subject, at, detached)
        return replace(report, notes=_SIGNATURE_ONLY + report.notes) if at is None else report

    def reports(
        self, subjects: Sequence[Certificate | Spdu], times: Sequence[int | None]
    ) -> list[Report]:
        """As `report` on each. With the signatures in one run, OpenSSL stays in the CPU's cache."""
        routines = list(map(self._routine, subjects, times))
        sound = [one if one and one[0].made_ecdsa(one[1]) else None for one in routines]
        reports = []
        for subject, at, routine in zip(subjects, times, sound, strict=True):
            # An unusual message before this one may have brought an issuer.
            if routine is None or (path := routine[-1]) is not self._path(path.chain[0], at):
                reports.append(self.report(subject, at))
            else:
                _, _, message, located, _ = routine
                own = message if located else None
                reports.append(self._routine_report(own, located, path, at))
        return reports

    def signed(
        self,
        signed: Signed,
        at: int | None,
        detached: bytes | None = None,
        *,
        enclosed: bool = True,
    ) -> Report:
        """With `enclosed`, the signature inside a successor request is checked too."""
        subject = subject_of(signed)
        try:
            named = signed.signer
        except UnsupportedError as error:
            return self._report([unknown_extension(subject, error)], signed)
        for certificate in _carried(signed):
            self._known.hear(certificate)
        findings = [] if at is None else list(contents.form_findings(signed))
        if named is None:
            findings += self._self_signed(signed, at, detached)
            return self._report(findings, signed, notes=_POSSESSION)
        if not isinstance(named, bytes):
            signer = named[0]
        elif found := self._known.find(named):
            signer = found
        else:
            detail = f"its signer {named.hex()} was not given, nor carried by another message"
            findings.append(Finding(Verdict.MISSING_ISSUER, "signer-known", subject, detail))
            return self._report(findings, signed, missing=named)

        path = self._path(signer, at)
        if (key := path.first.key) is None:
            findings += path.first.key_faults
        elif fault := message_fault(signed, key, detached):
            findings.append(fault)
        elif signer.implicit:
            self.prove(signer)
        if isinstance(named, bytes) and named != signer.hashed_id8:
            findings.append(misnamed(subject, "signer", signer))
        if at is not None and path.readable:
            findings += contents.findings(signed, path, at)
        if isinstance(signed, SignedMessage):
            if is_etsi_list(signed) and self._lists is not None and at is not None:
                findings += self._lists.store.list_findings(signed, path.chain, at)
            notes = contents.payload_notes(signed, detached)
            return self._on_path(findings, signed, path, at, notes)
        if enclosed and (fault := self._bare_keys.enclosed_fault(signed)):
            findings.append(fault)
        return self._on_path(findings, signed, path, at)

    def learn(self, data: bytes | Certificate | Spdu) -> None:
        with suppress(DecodeError, ConstraintError):
            subject = _read(data) if isinstance(data, bytes) else data
            if isinstance(subject, Certificate):
                self._known.hear(subject)
            elif signed := signed_part(subject):
                for certificate in _carried(signed):
                    self._known.hear(certificate)

    def keep(self, certificate: Certificate) -> None:
        self._known.keep(certificate)

    def prove(self, certificate: Certificate) -> None:
        if not self.is_proven(certificate):
            self._proven.put(certificate.canonical, True)

    def is_proven(self, certificate: Certificate) -> bool:
        """Whether a signature has shown that someone holds this implicit certificate's key."""
        return bool(self._proven.get(certificate.canonical))

    def awaits_certificates(self) -> bool:
        anchors = self._paths.anchors if self._crls or self._store else ()
        return bool(self._awaited) or any(self._paths.path(anchor).awaits for anchor in anchors)

    def _routine(self, subject: object, at: int | None) -> _Routine | None:
        """A short way for a message of the usual shape, whose PSID and time its signer allows.

        If the signature then holds, `_routine_report` is what `signed` would have returned.
        """
        if type(subject) is not SignedMessage or (parts := routine_parts(subject)) is None:
            return None
        psid, generated, located, named, signature = parts
        if isinstance(named, Certificate):
            self._known.hear(signer := named)
        elif (found := self._known.find(named)) and found.hashed_id8 == named:
            signer = found
        else:
            return None
        path = self._path(signer, at)
        if not path.readable or psid not in path.psids or psid in contents.JUDGED_PSIDS:
            return None
        (start, end), key = path.window, path.first.key
        return (
            (key, signature, subject, located, path) if key and start <= generated < end else None
        )

    def _routine_report(
        self, message: SignedMessage | None, located: bool, path: Path, at: int | None
    ) -> Report:
        """Without a message, the report serves all that this signer sends at this time."""
        if (signer := path.chain[0]).implicit:
            self.prove(signer)
        if message is None and path.usual and path.usual[0] == at:
            return path.usual[1]
        if at is None:
            report = Report((), path.chain, _SIGNATURE_ONLY, message=message)
        else:
            findings = headers.location_findings(message, path) if message and located else ()
            report = self._on_path(list(findings), message, path, at)
        if message is None:
            path.usual = at, report
        return report

    def _certificate(
        self, certificate: Certificate, at: int | None, detached: bytes | None
    ) -> Report:
        path, findings = self._path(certificate, at), []
        if at is None:
            own = link(certificate)
            defects = (f for f in path.findings if f.subject == own and f.rule in _VOID_SIGNATURE)
            findings = [*path.first.signature_faults, *defects]
        if detached is not None:
            findings.append(other_payload(link(certificate)))
        if certificate.implicit and not self.is_proven(certificate):
            detail = "it is implicit, and no message signed with it has verified"
            findings.append(Finding(Verdict.UNPROVEN, "implicit", link(certificate), detail))
        return self._on_path(findings, None, path, at)

    def _unsigned(self, message: Spdu, at: int | None, detached: bytes | None) -> Report:
        """The electors' list is unsecured data, with their signatures inside."""
        lists = self._lists if may_be_elector_list(message) else None
        if lists is None or (found := lists.store.elected(message, at)) is None:
            return Report((_without_signature(message),))
        unrelated = [] if detached is None else [other_payload(MESSAGE)]
        report = self._report([*found.findings, *unrelated], None, found.signers)
        return replace(report, trust_lists=found.lists)

    def _self_signed(
        self, signed: Signed, at: int | None, detached: bytes | None
    ) -> Iterator[Finding]:
        fault = self._bare_keys.signature_fault(signed, detached)
        if fault is None and at is not None:
            fault = self._bare_keys.trust_fault(signed)
        if fault:
            yield fault
        if at is not None:
            yield from exchange.findings(signed, ())

    def _path(self, certificate: Certificate, at: int | None) -> Path:
        if self._awaited and any(map(self._known.find, self._awaited)):
            self._weigh_crls()
        return self._paths.path(certificate, anchored=at is not None)

    def _on_path(
        self,
        findings: list[Finding],
        signed: Signed | None,
        path: Path,
        at: int | None,
        notes: tuple[str, ...] = (),
    ) -> Report:
        """Adds what is wrong with the chain, unless only the signature is asked about."""
        if at is None:
            return self._report(findings, signed, path.chain, notes, path.missing)
        findings += path.findings
        if not path.start <= at < path.end:
            findings += time_findings(path.chain, at)
        if path.standing is None:
            path.standing = self._revocations.standing(path.lineage)
        findings += path.standing.findings
        notes = path.standing.notes_at(at) + notes
        if self._store is None:
            return self._report(findings, signed, path.chain, notes, path.missing)
        backing = self._store.backing(path.chain, at, path.lineage)
        if backing.decided:
            findings = [finding for finding in findings if finding.rule != "trust-anchor"]
        # A CRL may be older than the lists. They are held against each chain that it applies to.
        if self._weighing:
            return self._report(findings, signed, path.chain, notes, path.missing)
        findings += backing.findings
        chain, notes = path.chain + backing.signers, notes + backing.notes
        report = self._report(findings, signed, chain, notes, path.missing)
        return replace(report, trust_lists=backing.lists)

    def _report(
        self,
        findings: list[Finding],
        signed: Signed | None,
        chain: tuple[Certificate, ...] = (),
        notes: tuple[str, ...] = (),
        missing: bytes | None = None,
    ) -> Report:
        message = signed if isinstance(signed, SignedMessage) else None
        if not findings:
            return Report((), chain, notes, (), None, message)
        ranked = gravest_first(findings)
        kept = tuple(finding for finding in ranked if finding.rule not in self._waive)
        waived = tuple(finding for finding in ranked if finding.rule in self._waive)
        return Report(kept, chain, notes, waived, missing, message)

    def _weigh_crls(self) -> None:
        """Judges each CRL as of its issue. One that lacks a certificate is judged again with it."""
        self._awaited: set[bytes] = set()
        self._revocations = Revocations(())
        self._paths.forget()
        weighed, awaited, self._weighing = [], set(), True
        for index in self._crls:
            report = self.signed(index.crl, index.issued)
            path = self._paths.path(report.chain[0]) if report.chain else None
            weighed.append(CheckedCrl(index, report, path.lineage if path else ()))
            awaited.add(path.awaits if path else report.missing)
        self._awaited = set(filter(None, awaited))
        self._weighing = False
        self._revocations = Revocations(weighed, others=bool(self._lists and self._lists.crls))
        self._paths.forget()


def _read(data: bytes) -> Certificate | Spdu:
    if data[:1] == _SPDU_START:
        return from_value(Spdu, KEEPING.decode(data, "Ieee1609Dot2Data"))
    return Certificate.from_bytes(data, strict=False)


def _without_signature(message: Spdu) -> Finding:
    if isinstance(message, UnsecuredMessage | EncryptedMessage):
        detail = f"it is {message.kind}, which shows no signature"
        return Finding(Verdict.UNSIGNED, "signed", MESSAGE, detail)
    detail = f"{message.kind} is not supported"
    return Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", MESSAGE, detail)


def _carried(signed: Signed) -> Iterator[Certificate]:
    with suppress(UnsupportedError):
        if isinstance(signed.signer, tuple):
            yield from signed.signer
    if isinstance(signed, SignedMessage) and (answer := signed.header.requested_certificate):
        yield answer
