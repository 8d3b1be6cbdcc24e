"""Verifies certificates, signed messages, requests and CRLs, and says why one fails."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from pcert._asn1 import KEEPING, decode
from pcert._crypto.hashing import ALGORITHMS, digest
from pcert._dot2 import keys, signature_scheme
from pcert._dot2.certificate import Certificate, ecqv_hash, reconstruct
from pcert._dot2.crl import RevocationList
from pcert._dot2.keys import PublicKey
from pcert._dot2.signed import Signed, read_signed
from pcert._dot2.time import SECOND, to_time64
from pcert._errors import ConstraintError, DecodeError, InputError, PcertError
from pcert._oer.schema import Value
from pcert._verify import message_rules, revocation
from pcert._verify.chain_rules import time_findings
from pcert._verify.message_rules import CRL, INPUT, MESSAGE, REQUEST
from pcert._verify.paths import Path, PathBuilder, remember
from pcert._verify.revocation import CheckedCrl
from pcert._verify.signature_rules import Signature, check_signature
from pcert._verify.verdicts import (
    Finding,
    Report,
    Verdict,
    VerificationError,
    gravest_first,
    link,
)

_SPDU_START = b"\x03"
_VOID_SIGNATURE = ("certificate-type", "public-key")
_SIGNATURE_ONLY = ("signature only: trust, time, permissions and revocation were not checked",)


class Verifier:
    """Judges objects against trust anchors. Not safe to share between threads.

    `chain` holds further certificates, in any order; they get no trust. `signer_keys` are tried on
    what is signed by `self`, such as an enrollment request under a canonical key. Certificates in
    messages are remembered, so a later message may name its signer by digest.
    """

    def __init__(
        self,
        *,
        trust: Iterable[Certificate] = (),
        chain: Iterable[Certificate] = (),
        crls: Iterable[bytes] = (),
        signer_keys: Iterable[PublicKey] = (),
        allow_broken_rsa: bool = False,
    ) -> None:
        self._paths = PathBuilder(trust, chain, allow_rsa=allow_broken_rsa)
        self._signer_keys = list(signer_keys)
        self._proven: dict[bytes, None] = {}
        self._crls: list[CheckedCrl] = []
        self._crls = revocation.without_revoked_signers([self._load_crl(crl) for crl in crls])

    def verify(
        self, data: bytes | Certificate, *, at: datetime, detached: bytes | None = None
    ) -> Report:
        """Like `check`, but raises `VerificationError` unless the object is valid."""
        report = self.check(data, at=at, detached=detached)
        if not report.valid:
            raise VerificationError(report)
        return report

    def check(
        self, data: bytes | Certificate, *, at: datetime, detached: bytes | None = None
    ) -> Report:
        """Applies every rule. `detached` is the payload of a message that does not carry it."""
        return self._judge(data, to_time64(at), detached)

    def check_signature(
        self, data: bytes | Certificate, *, detached: bytes | None = None
    ) -> Report:
        """Checks the object's own signature, and nothing else."""
        report = self._judge(data, None, detached)
        return Report(report.findings, report.chain, _SIGNATURE_ONLY + report.notes)

    def _judge(self, data: bytes | Certificate, at: int | None, detached: bytes | None) -> Report:
        if isinstance(data, Certificate):
            return self._certificate(data, at)
        try:
            if data[:1] != _SPDU_START:
                return self._certificate(Certificate.from_bytes(data, strict=False), at)
            spdu = KEEPING.decode(data, "Ieee1609Dot2Data")
            if signed := read_signed(spdu):
                return self._signed(signed, at, detached)
        except (DecodeError, ConstraintError) as error:
            return unreadable(str(error))
        kind = spdu["content"][0]
        if kind in ("unsecuredData", "encryptedData"):
            detail = f"it is {kind}, which shows no signature"
            return Report((Finding(Verdict.UNSIGNED, "signed", MESSAGE, detail),))
        detail = f"{kind} is not supported"
        return Report((Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", MESSAGE, detail),))

    def _certificate(self, certificate: Certificate, at: int | None) -> Report:
        path = self._paths.path(certificate, anchored=at is not None)
        if at is None:
            own = link(certificate)
            defects = (f for f in path.findings if f.subject == own and f.rule in _VOID_SIGNATURE)
            findings = [*path.own_signature, *defects]
        else:
            findings = self._path_findings(path, at)
        if certificate.implicit and certificate.canonical not in self._proven:
            detail = "it is implicit, and no message signed with it has verified"
            findings.append(Finding(Verdict.UNPROVEN, "implicit", link(certificate), detail))
        return Report(gravest_first(findings), path.chain, self._notes(path, at))

    def _signed(self, signed: Signed, at: int | None, detached: bytes | None = None) -> Report:
        subject = REQUEST if signed.header is None else MESSAGE
        kind, content = signed.signer
        if kind == "self":
            return self._self_signed(signed, subject, at, detached)
        if kind == "certificate":
            signer, *_ = [self._paths.hear(value) for value in content]
        elif kind != "digest":
            detail = f"its signer has the unknown form {kind}"
            verdict = Verdict.UNSUPPORTED_ALGORITHM
            return Report((Finding(verdict, "unknown-extension", subject, detail),))
        elif found := self._paths.find(content):
            signer = found
        else:
            detail = f"its signer {content.hex()} was not given, nor seen in an earlier message"
            return Report((Finding(Verdict.MISSING_ISSUER, "signer-known", subject, detail),))

        path = self._paths.path(signer, anchored=at is not None)
        findings = list(path.key_faults)
        if path.key is not None:
            findings = self._signature_findings(signed, subject, path.key, signer, detached)
            if signer.implicit and findings:
                findings = _with_ecqv_mistake(findings, signed, path)
            elif signer.implicit:
                remember(self._proven, signer.canonical, None)
        if at is not None:
            findings += self._path_findings(path, at)
            if path.readable:
                findings += _content_findings(signed, path, at)
        notes = self._notes(path, at) + _payload_notes(signed, detached)
        return Report(gravest_first(findings) if findings else (), path.chain, notes)

    def _self_signed(
        self, signed: Signed, subject: str, at: int | None, detached: bytes | None
    ) -> Report:
        request = _enrollment_request(signed)
        candidates = list(self._signer_keys)
        try:
            if request and request["tbsCert"]["verifyKeyIndicator"][0] == "verificationKey":
                key_value = request["tbsCert"]["verifyKeyIndicator"][1]
                candidates.append(keys.read_verification_key(key_value))
        except PcertError as error:
            return Report((Finding(Verdict.MALFORMED, "public-key", subject, str(error)),))
        detail = "it is signed by `self`, and does not carry the key"
        findings = [Finding(Verdict.MISSING_ISSUER, "signer-known", subject, detail)]
        for key in candidates:
            if not (findings := self._signature_findings(signed, subject, key, None, detached)):
                break
        if findings and request and "canonicalId" in request and not self._signer_keys:
            detail = (
                "the signature does not hold under the requested key, and the canonical key of "
                f"{request['canonicalId']!r}, which should have signed, was not given"
            )
            findings = [Finding(Verdict.UNDECIDED, "canonical-key", subject, detail)]
        if not findings and not request and at is not None:
            detail = "it is signed by `self`, so no chain leads to a trust anchor"
            findings = [Finding(Verdict.UNTRUSTED_ROOT, "trust-anchor", subject, detail)]
        return Report(tuple(findings), notes=("self-signed: it shows possession of a key only",))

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

    def _path_findings(self, path: Path, at: int) -> list[Finding]:
        findings = list(path.findings)
        if not path.start <= at < path.end:
            findings += time_findings(path.chain, at)
        if self._crls and path.readable:
            findings += revocation.revocation_findings(path.chain, self._crls)
        return findings

    def _notes(self, path: Path, at: int | None) -> tuple[str, ...]:
        return () if at is None else revocation.revocation_notes(path.chain, self._crls, at)

    def _load_crl(self, data: bytes) -> CheckedCrl:
        signed = read_signed(decode(data, "SecuredCrl"))
        contents = signed and message_rules.read_crl(signed)
        if not signed or not contents:
            raise InputError("what was given as a CRL is not signed CrlContents")
        return CheckedCrl(contents, self._signed(signed, contents.issued * SECOND))


def unreadable(detail: str) -> Report:
    return Report((Finding(Verdict.MALFORMED, "encoding", INPUT, detail),))


def check_signed(verifier: Verifier, signed: Signed, at: int) -> Report:
    """For the roles, which have decoded the message already."""
    return verifier._signed(signed, at)


def _content_findings(signed: Signed, path: Path, at: int) -> Iterator[Finding]:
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
