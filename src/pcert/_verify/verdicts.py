"""What a verifier has to say."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage
from pcert._dot2dot1.pdu import ScmsMessage, Signed
from pcert._errors import PcertError, UnsupportedError

INPUT, MESSAGE, REQUEST, CRL = "the input", "the message", "the request", "the CRL"
ENCLOSED_REQUEST = "the enclosed request"
"""The subjects of findings that are not about a certificate."""


class Verdict(StrEnum):
    """From the gravest down. A report takes the verdict of its gravest finding."""

    MALFORMED = "malformed"
    UNSIGNED = "unsigned"
    UNSUPPORTED_ALGORITHM = "unsupported algorithm"
    BAD_SIGNATURE = "bad signature"
    MISSING_ISSUER = "missing issuer"
    UNTRUSTED_ROOT = "untrusted root"
    REVOKED = "revoked"
    NOT_YET_VALID = "not yet valid"
    EXPIRED = "expired"
    BEYOND_VALIDITY = "beyond the issuer's validity"
    BEYOND_PERMISSIONS = "beyond permissions"
    BEYOND_REGION = "beyond region"
    UNDECIDED = "undecided"
    UNPROVEN = "unproven"
    VALID = "valid"


_GRAVITY = {verdict: rank for rank, verdict in enumerate(Verdict)}


@dataclass(frozen=True)
class Finding:
    """One broken rule: what breaks it, and the values that show it."""

    verdict: Verdict
    rule: str
    subject: str
    detail: str

    def __str__(self) -> str:
        return f"{self.verdict}: {self.subject}: {self.detail} [{self.rule}]"


@dataclass(frozen=True)
class RevocationStatus:
    """Whether one certificate is revoked. `reason` says in words how that is known, or why not."""

    certificate: Certificate
    status: Literal["good", "revoked", "unknown"]
    reason: str


@dataclass(frozen=True)
class Report:
    """`chain` runs from the signer upwards. `notes` say what a valid verdict does not cover.

    `waived` holds the findings that the caller chose to let pass; they are not among `findings`.
    `missing` is the HashedId8 of the signer or issuer that was needed and not known.
    `message` is the signed message that was judged, whatever the verdict, and otherwise None.
    `trust_lists` are the lists that the verdict rests on; `chain` then goes on to their signers.
    `revocation` has the status of each certificate of `chain`, unless only a signature was checked.
    """

    findings: tuple[Finding, ...]
    chain: tuple[Certificate, ...] = ()
    notes: tuple[str, ...] = ()
    waived: tuple[Finding, ...] = ()
    missing: bytes | None = None
    message: SignedMessage | None = None
    trust_lists: tuple[SignedMessage | ScmsMessage, ...] = ()
    revocation: tuple[RevocationStatus, ...] = ()

    @property
    def valid(self) -> bool:
        """Whether no rule is broken, apart from those that were waived."""
        return not self.findings

    @property
    def verdict(self) -> Verdict:
        """The verdict of the gravest finding."""
        return self.findings[0].verdict if self.findings else Verdict.VALID

    @property
    def reason(self) -> str:
        """The gravest finding in one line, or "valid"."""
        return str(self.findings[0]) if self.findings else "valid"

    def __bool__(self) -> bool:
        return self.valid


class VerificationError(PcertError):
    """The object does not verify. `report` has every finding."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        return self.report.reason


def gravest_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(dict.fromkeys(findings), key=lambda finding: _GRAVITY[finding.verdict]))


def unreadable(detail: str) -> Report:
    return Report((Finding(Verdict.MALFORMED, "encoding", INPUT, detail),))


def unknown_extension(subject: str, error: UnsupportedError) -> Finding:
    return Finding(Verdict.UNSUPPORTED_ALGORITHM, "unknown-extension", subject, str(error))


def subject_of(checked: Certificate | Signed) -> str:
    """How a finding names it."""
    if isinstance(checked, Certificate):
        return f"certificate {checked}"
    return MESSAGE if isinstance(checked, SignedMessage) else REQUEST
