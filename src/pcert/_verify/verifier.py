"""Verifies certificates, signed messages, requests and CRLs, and says why one fails."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from pcert._arguments import checked
from pcert._asn1 import KEEPING, decode
from pcert._crypto.hashing import ALGORITHMS, digest
from pcert._dot2 import keys, signature_scheme
from pcert._dot2.certificate import Certificate, ecqv_hash, reconstruct, unchecked
from pcert._dot2.crl import RevocationList
from pcert._dot2.keys import PublicKey
from pcert._dot2.signed import Signed, read_signed
from pcert._dot2.time import SECOND, to_time64
from pcert._errors import ConstraintError, DecodeError, InputError, PcertError
from pcert._oer.schema import Value
from pcert._verify import exchange_rules, message_rules, waivers
from pcert._verify.chain_rules import time_findings
from pcert._verify.message_rules import CRL, INPUT, MESSAGE, REQUEST
from pcert._verify.paths import Path, PathBuilder
from pcert._verify.recent import Recent
from pcert._verify.revocation import CheckedCrl, Revocations
from pcert._verify.signature_rules import Signature, check_signature, misnaming
from pcert._verify.verdicts import (
    Finding,
    Report,
    Verdict,
    VerificationError,
    gravest_first,
    link,
)

_SPDU_START = b"\x03"
_ENCLOSED = "the enclosed request"
_VOID_SIGNATURE = ("certificate-type", "public-key")
_SIGNATURE_ONLY = ("signature only: trust, time, permissions and revocation were not checked",)


@checked
class Verifier:
    """Judges objects against trust anchors. Not safe to share between threads.

    `chain` holds further certificates, in any order; they get no trust. `signer_keys` are tried on
    what is signed by `self`, such as an enrollment request under a canonical key. Certificates in
    messages are remembered, so a later message may name its signer by digest. `waive` names
    rules whose findings go to `Report.waived`; signatures, trust and revocation cannot be waived.
    """

    def __init__(
        self,
        *,
        trust: Iterable[Certificate] = (),
        chain: Iterable[Certificate] = (),
        crls: Iterable[bytes] = (),
        signer_keys: Iterable[PublicKey] = (),
        allow_broken_rsa: bool = False,
        waive: Iterable[str] = (),
    ) -> None:
        self._waive = waivers.checked(waive)
        self._trust = list(trust)
        self._paths = PathBuilder(self._trust, chain, allow_rsa=allow_broken_rsa)
        self._known = self._paths.known
        self._signer_keys = list(signer_keys)
        self._parsed: Recent[bytes, Certificate] = Recent()
        self._proven: Recent[bytes, bool] = Recent()
        self._crls = [_read_crl(data) for data in sorted(set(crls))]
        for signed, _ in self._crls:
            for certificate in self._carried(signed):
                self._known.keep(certificate)
        self._weigh_crls()

    @checked
    def verify(
        self, data: bytes | Certificate, *, at: datetime, detached: bytes | None = None
    ) -> Report:
        """Like `check`, but raises `VerificationError` unless the object is valid."""
        report = self.check(data, at=at, detached=detached)
        if not report.valid:
            raise VerificationError(report)
        return report

    @checked
    def check(
        self, data: bytes | Certificate, *, at: datetime, detached: bytes | None = None
    ) -> Report:
        """Applies every rule. `detached` is the payload of a message that does not carry it."""
        return self._judge(data, to_time64(at), detached)

    @checked
    def check_signature(
        self, data: bytes | Certificate, *, detached: bytes | None = None
    ) -> Report:
        """Checks the object's own signature, and nothing else."""
        return self._judge(data, None, detached)

    def _judge(
        self,
        data: bytes | Certificate,
        at: int | None,
        detached: bytes | None,
        generation: bool = False,
    ) -> Report:
        report = self._object(data, at, detached, generation)
        return replace(report, notes=_SIGNATURE_ONLY + report.notes) if at is None else report

    def _object(
        self, data: bytes | Certificate, at: int | None, detached: bytes | None, generation: bool
    ) -> Report:
        if isinstance(data, Certificate):
            return self._certificate(data, at)
        try:
            if data[:1] != _SPDU_START:
                return self._certificate(Certificate.from_bytes(data, strict=False), at)
            spdu = KEEPING.decode(data, "Ieee1609Dot2Data")
            if signed := read_signed(spdu):
                if generation and at is not None and signed.header:
                    at = signed.header.get("generationTime", at)
                return self._signed(signed, at, detached, inner=True)
        except (DecodeError, ConstraintError) as error:
            return unreadable(str(error))
        kind = spdu["content"][0]
        if kind in ("unsecuredData", "encryptedData"):
            detail = f"it is {kind}, which shows no signature"
            return Report((Finding(Verdict.UNSIGNED, "signed", MESSAGE, detail),))
        detail = f"{kind} is not supported"
        return Report((Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", MESSAGE, detail),))

    def _certificate(self, certificate: Certificate, at: int | None) -> Report:
        path = self._path(certificate, at)
        if at is None:
            own = link(certificate)
            defects = (f for f in path.findings if f.subject == own and f.rule in _VOID_SIGNATURE)
            findings = [*path.own_signature, *defects]
        else:
            findings = []
        if certificate.implicit and not self._proven.get(certificate.canonical):
            detail = "it is implicit, and no message signed with it has verified"
            findings.append(Finding(Verdict.UNPROVEN, "implicit", link(certificate), detail))
        return self._on_path(findings, path, at)

    def _signed(
        self, signed: Signed, at: int | None, detached: bytes | None = None, *, inner: bool = False
    ) -> Report:
        subject = REQUEST if signed.header is None else MESSAGE
        kind, content = signed.signer
        for certificate in (carried := self._carried(signed)):
            self._known.hear(certificate)
        signers = carried[: len(content)] if kind == "certificate" else []
        findings = [] if at is None else [*message_rules.form_findings(signed, subject, signers)]
        if kind == "self":
            findings += self._self_signed(signed, subject, at, detached)
            return self._report(findings, notes=("self-signed: it shows possession of a key only",))
        if kind == "certificate":
            signer = signers[0]
        elif kind != "digest":
            detail = f"its signer has the unknown form {kind}"
            verdict = Verdict.UNSUPPORTED_ALGORITHM
            return Report((Finding(verdict, "unknown-extension", subject, detail),))
        elif found := self._known.find(content):
            signer = found
        else:
            detail = f"its signer {content.hex()} was not given, nor seen in an earlier message"
            findings.append(Finding(Verdict.MISSING_ISSUER, "signer-known", subject, detail))
            return self._report(findings, missing=content)

        path = self._path(signer, at)
        faults = path.key_faults
        if path.key is not None:
            faults = self._signature_findings(signed, subject, path.key, signer, detached)
            if signer.implicit and faults:
                faults = _with_ecqv_mistake(faults, signed, path)
            elif signer.implicit:
                self._proven.put(signer.canonical, True)
        findings += faults
        if kind == "digest" and (misnamed := misnaming(subject, "signer", content, signer)):
            findings.append(misnamed)
        if at is not None and path.readable:
            findings += _content_findings(signed, path, at)
        if inner and (successor := _successor_request(signed)):
            findings += self._enrollment_signature(successor, _ENCLOSED, None, vouched=True)
        return self._on_path(findings, path, at, _payload_notes(signed, detached))

    def _carried(self, signed: Signed) -> list[Certificate]:
        """Those of the signer field, and then the requestedCertificate."""
        values = list(signed.signer[1]) if signed.signer[0] == "certificate" else []
        if signed.header and "requestedCertificate" in signed.header:
            values.append(signed.header["requestedCertificate"])
        return [
            self._parsed.get(c.encoded) or self._parsed.put(c.encoded, c)
            for c in map(unchecked, values)
        ]

    def _self_signed(
        self, signed: Signed, subject: str, at: int | None, detached: bytes | None
    ) -> list[Finding]:
        if request := _enrollment_request(signed):
            findings = self._enrollment_signature(signed, subject, detached)
            trusted = "canonicalId" in request or not self._under_any(
                self._signer_keys, signed, subject, detached
            )
        else:
            findings, trusted = self._under_any(self._signer_keys, signed, subject, detached), False
        if at is None:
            return findings
        if not findings and not trusted:
            detail = "it is signed by `self`, so no chain leads to a trust anchor"
            findings = [Finding(Verdict.UNTRUSTED_ROOT, "trust-anchor", subject, detail)]
        return [*findings, *exchange_rules.findings(signed, ())]

    def _enrollment_signature(
        self, signed: Signed, subject: str, detached: bytes | None, *, vouched: bool = False
    ) -> list[Finding]:
        """With a canonicalId the canonical key signs, and without one the requested key.

        A request that an enrollment certificate has `vouched` for may use either.
        """
        request: Value = _enrollment_request(signed)
        kind, key = request["tbsCert"]["verifyKeyIndicator"]
        try:
            requested = [keys.read_verification_key(key)] if kind == "verificationKey" else []
        except PcertError as error:
            return [Finding(Verdict.MALFORMED, "public-key", subject, str(error))]
        if "canonicalId" not in request:
            return self._under_any(requested or self._signer_keys, signed, subject, detached)
        candidates = self._signer_keys + (requested if vouched else [])
        findings = self._under_any(candidates, signed, subject, detached)
        if findings and not self._signer_keys:
            detail = f"the key of its canonicalId {request['canonicalId']!r} was not given"
            return [Finding(Verdict.UNDECIDED, "canonical-key", subject, detail)]
        return findings

    def _under_any(
        self, candidates: Sequence[PublicKey], signed: Signed, subject: str, detached: bytes | None
    ) -> list[Finding]:
        detail = "it is signed by `self`, and does not carry the key"
        findings = [Finding(Verdict.MISSING_ISSUER, "signer-known", subject, detail)]
        for key in candidates:
            if not (findings := self._signature_findings(signed, subject, key, None, detached)):
                break
        return findings

    def _signature_findings(
        self,
        signed: Signed,
        subject: str,
        key: PublicKey,
        signer: Certificate | None,
        detached: bytes | None,
    ) -> list[Finding]:
        data = signed.data
        payload = signed.tbs["payload"] if signed.header else {}
        if "omitted" in payload and signed.hash_name in ALGORITHMS:
            if detached is None:
                detail = "it signs a payload that it omits, and that payload was not given"
                return [Finding(Verdict.UNDECIDED, "detached-payload", subject, detail)]
            data += digest(signed.hash_name, detached)
        if detached is not None and "omitted" not in payload and not _signs(payload, detached):
            detail = "it does not sign the given payload"
            return [Finding(Verdict.BAD_SIGNATURE, "detached-payload", subject, detail)]
        signature = Signature(
            signed.signature, signed.hash_name, data, lambda: {"as-sent tbs": signed.as_sent()}
        )
        finding = check_signature(subject, signature, key, signer, allow_rsa=self._paths.allow_rsa)
        return [finding] if finding else []

    def _path(self, certificate: Certificate, at: int | None) -> Path:
        if self._awaited and any(map(self._known.find, self._awaited)):
            self._weigh_crls()
        return self._paths.path(certificate, anchored=at is not None)

    def _on_path(
        self, findings: list[Finding], path: Path, at: int | None, notes: tuple[str, ...] = ()
    ) -> Report:
        """Adds what is wrong with the chain, unless only the signature is asked about."""
        if at is None:
            return self._report(findings, path.chain, notes, path.missing if findings else None)
        findings += path.findings
        if not path.start <= at < path.end:
            findings += time_findings(path.chain, at)
        if path.standing is None:
            path.standing = self._revocations.standing(path.lineage)
        findings += path.standing.findings
        findings += path.standing.waived
        return self._report(findings, path.chain, path.standing.notes_at(at) + notes, path.missing)

    def _report(
        self,
        findings: list[Finding],
        chain: tuple[Certificate, ...] = (),
        notes: tuple[str, ...] = (),
        missing: bytes | None = None,
    ) -> Report:
        if not findings:
            return Report((), chain, notes)
        ranked = gravest_first(findings)
        kept = tuple(finding for finding in ranked if finding.rule not in self._waive)
        waived = tuple(finding for finding in ranked if finding.rule in self._waive)
        return Report(kept, chain, notes, waived, missing)

    def _weigh_crls(self) -> None:
        """Judges each CRL as of its issue. One that lacks a certificate is judged again with it."""
        self._awaited: set[bytes] = set()
        self._revocations = Revocations(())
        self._paths.forget()
        weighed, awaited = [], set()
        for signed, contents in self._crls:
            report = self._signed(signed, contents.issued * SECOND)
            path = self._paths.path(report.chain[0]) if report.chain else None
            weighed.append(CheckedCrl(contents, report, path.lineage if path else ()))
            awaited.add(path.awaits if path else report.missing)
        self._awaited = set(filter(None, awaited))
        self._revocations = Revocations(weighed)
        self._paths.forget()


def check_at(
    verifier: Verifier,
    data: bytes | Certificate,
    at: int | None,
    *,
    generation: bool = False,
    detached: bytes | None = None,
) -> Report:
    """`at` is a Time64, or None for the signature alone. With `generation`, a message that has
    a generationTime is judged at that."""
    return verifier._judge(data, at, detached, generation)


def learn(verifier: Verifier, data: bytes | Certificate) -> None:
    """Remembers a certificate, or those in a message, and checks nothing."""
    with suppress(DecodeError, ConstraintError):
        if isinstance(data, Certificate):
            found = [data]
        elif data[:1] != _SPDU_START:
            found = [Certificate.from_bytes(data, strict=False)]
        else:
            signed = read_signed(KEEPING.decode(data, "Ieee1609Dot2Data"))
            found = verifier._carried(signed) if signed else []
        for certificate in found:
            verifier._known.hear(certificate)


def awaits_certificates(verifier: Verifier) -> bool:
    """Whether one more certificate could change what the CRLs say, without being `missing`."""
    if not verifier._crls:
        return False
    return bool(verifier._awaited) or any(verifier._paths.path(a).awaits for a in verifier._trust)


def _read_crl(data: bytes) -> tuple[Signed, RevocationList]:
    signed = read_signed(decode(data, "SecuredCrl"))
    contents = signed and message_rules.read_crl(signed)
    if not signed or not contents:
        raise InputError("what was given as a CRL is not signed CrlContents")
    return signed, contents


def unreadable(detail: str) -> Report:
    return Report((Finding(Verdict.MALFORMED, "encoding", INPUT, detail),))


def check_signed(verifier: Verifier, signed: Signed, at: int) -> Report:
    """For the roles, which have decoded the message already."""
    report = verifier._signed(signed, at)
    left_to_them = exchange_rules.WAIVABLE
    return replace(report, findings=tuple(f for f in report.findings if f.rule not in left_to_them))


def _content_findings(signed: Signed, path: Path, at: int) -> Iterator[Finding]:
    yield from exchange_rules.findings(signed, path.chain)
    if signed.header is None:
        yield from message_rules.request_findings(signed.tbs, path.chain[0])
        return
    yield from message_rules.header_findings(signed, signed.header, path, at)
    try:
        crl: RevocationList | None = message_rules.read_crl(signed)
    except DecodeError as error:
        yield Finding(Verdict.MALFORMED, "encoding", CRL, str(error))
        return
    if crl:
        yield from message_rules.crl_findings(crl, signed.header["psid"], path.chain[0])
        yield from message_rules.crl_time_findings(crl, at)


def _enrollment_request(signed: Signed) -> Value | None:
    match signed.tbs:
        case {"content": ("eca-ee", ("eeEcaCertRequest", body))}:
            return body
    return None


def _successor_request(signed: Signed) -> Signed | None:
    match signed.tbs:
        case {"content": ("ee-ra", ("eeRaSuccessorEnrollmentCertRequest", spdu))}:
            with suppress(DecodeError, ConstraintError):
                if (inner := read_signed(spdu)) and _enrollment_request(inner):
                    return inner
    return None


def _signs(payload: Value, detached: bytes) -> bool:
    if "extDataHash" in payload:
        kind, stated = payload["extDataHash"]
        hash_name = kind.removesuffix("HashedData")
        return hash_name in ALGORITHMS and digest(hash_name, detached) == stated
    return "data" in payload and payload["data"]["content"] == ("unsecuredData", detached)


def _payload_notes(signed: Signed, detached: bytes | None) -> tuple[str, ...]:
    payload = signed.tbs["payload"] if signed.header else {}
    if "extDataHash" in payload and detached is None:
        return ("it signs the hash of a payload that was not given",)
    if "data" in payload and payload["data"]["content"][0] != "unsecuredData":
        return ("its payload is itself secured, and was not verified",)
    return ()


def _with_ecqv_mistake(findings: list[Finding], signed: Signed, path: Path) -> list[Finding]:
    """SEC 4 drops the last bit of e, and 1609.2 does not. Some stacks follow SEC 4."""
    if findings[0].rule != "signature" or len(path.chain) < 2:
        return findings
    signer, issuer = path.chain[:2]
    try:
        key = reconstruct(signer, issuer, issuer.public_key(), ecqv_hash(signer, issuer) >> 1)
    except PcertError:
        return findings
    message = signature_scheme.signing_input("sha256", signed.data, signer.canonical)
    if not signature_scheme.holds(key, signed.signature, message, "sha256"):
        return findings
    first = findings[0]
    detail = (
        f"{first.detail}; a known producer mistake: it verifies only with ECQV's e cut to 255 bits"
    )
    return [Finding(first.verdict, first.rule, first.subject, detail)]
