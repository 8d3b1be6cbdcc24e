"""The checks that every party makes on what it receives."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TypeVar

from pcert._crypto.hashing import sha256
from pcert._dot2.certificate import Certificate, both_forms
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import Spdu, UnsecuredMessage
from pcert._dot2.time import SECOND, format_time32, to_time32
from pcert._dot2dot1.pdu import Pdu, ScmsMessage, Signed, name_of, pdu_in, signed_part
from pcert._dot2dot1.roles import role_of
from pcert._errors import (
    ConstraintError,
    DecodeError,
    DecryptionError,
    InvalidKeyError,
    RefusedError,
    UnsupportedError,
)
from pcert._scms.directory import Directory
from pcert._scms.records import Answered
from pcert._typed import from_value
from pcert._verify import exchange_rules
from pcert._verify.message_rules import REQUEST
from pcert._verify.verdicts import Finding, Verdict, link
from pcert._verify.verifier import Verifier, check_at

Body = TypeVar("Body", bound=ScmsMessage)
# OpenSCMS enrollment certificates have no permissions, and outlive an ECA that has none either.
_OPENSCMS_FINDINGS = {"permissions-present", "issuer-is-ca", "may-request", "validity-nesting"}
_PASSING = {"stale", "future-time", "validity", "min-wait", "max-requests", "crl-trust"}
_RULE_OF_ERROR: dict[type[Exception], str] = {
    DecodeError: "parsing",
    ConstraintError: "parsing",
    DecryptionError: "decryption",
    InvalidKeyError: "public-key",
    UnsupportedError: "unsupported",
}


@dataclass(frozen=True, kw_only=True)
class Policy:
    """What a party puts up with. Times are in seconds.

    `lenient`, if given, lets OpenSCMS's departures through and hears of each one. The limits hold
    for each device, and are off unless set: `max_requests` and `max_downloads` in seven days,
    `min_wait` and `download_wait` between two, and `max_overlap` between the validities of two
    requests for one PSID.
    """

    max_age: int = 24 * 3600
    max_skew: int = 300
    lenient: Callable[[str, str], None] | None = None
    max_requests: int | None = None
    min_wait: int = 0
    max_overlap: int | None = None
    max_downloads: int | None = None
    download_wait: int = 0


@dataclass(frozen=True)
class Sender:
    """Who has signed a message: `chain` runs from that certificate to a trust anchor."""

    chain: tuple[Certificate, ...]
    signed: Signed

    @property
    def certificate(self) -> Certificate:
        return self.chain[0]

    @property
    def ids(self) -> list[bytes]:
        """The certificate's HashedId8 as it was sent, then that of its twin."""
        return [form.hashed_id8 for form in both_forms(self.certificate)]

    @cached_property
    def digest(self) -> bytes:
        return _digest(self.signed, self.certificate)


@contextmanager
def refusing() -> Iterator[None]:
    """Gives a rule's name to whatever a bad message makes a lower layer raise."""
    try:
        yield
    except tuple(_RULE_OF_ERROR) as error:
        rule = next(rule for kind, rule in _RULE_OF_ERROR.items() if isinstance(error, kind))
        raise RefusedError(rule, str(error)) from error


def is_final(refusal: RefusedError) -> bool:
    """False where the same request may pass at another time."""
    return refusal.rule not in _PASSING


def earlier_answer(record: Answered, request_hash: bytes) -> bytes:
    """The same bytes get the same answer. The same content in other bytes is a replay."""
    if record.request_hash != request_hash:
        detail = f"it repeats request {record.request_hash.hex()} in a different envelope"
        raise RefusedError("replay", detail)
    return record.answer


class Admission:
    def __init__(self, directory: Directory, policy: Policy | None) -> None:
        self.policy = policy or Policy()
        known = directory.certificates
        anchors = [*directory.also_trusted, *([known["root"]] if "root" in known else [])]
        self._verifier = Verifier(trust=anchors, chain=known.values(), crls=directory.crls)

    def receive(self, message: Spdu, at: datetime, *kinds: type[Body]) -> tuple[Body, Sender]:
        """Takes a message of one of these kinds, from a signer of the role that goes with it."""
        signed = _signed(message)
        body = expect(pdu_in(signed), *kinds)
        return body, Sender(self.authenticate(message, at), signed)

    def authenticate(self, message: Spdu, at: datetime) -> tuple[Certificate, ...]:
        report = check_at(self._verifier, message.to_bytes(), to_time32(at) * SECOND)
        # Whether the canonical key has signed inside a successor request, only the ECA can tell.
        self._weigh(report.chain, (f for f in report.findings if f.rule != "canonical-key"))
        if len(report.chain) < 2 and role_of(report.chain[0]) in (None, "ee"):
            raise RefusedError("signer-role", f"{link(report.chain[0])} has no issuer")
        return report.chain

    def authenticate_by_key(
        self, message: Spdu, key: PublicKey, predecessor: Certificate | None
    ) -> bytes:
        """Checks an enrollment request under this key alone, and returns its digest."""
        signed = _signed(message)
        report = Verifier(signer_keys=[key]).check_signature(message.to_bytes())
        self._weigh((), [*report.findings, *exchange_rules.findings(signed, ())])
        return _digest(signed, predecessor)

    def check_issued(
        self, certificate: Certificate, role: str, signer: Certificate | None
    ) -> Certificate:
        """Verifies a new certificate as of its first second, and returns its issuer.

        `signer` is that of the response in which it came, if that was signed.
        """
        chain = self._chain(certificate, certificate.validity.not_before)
        if len(chain) < 2:
            raise RefusedError("signer-role", f"{link(certificate)} has no issuer")
        _require_role(chain[1:], role)
        if signer is not None and signer.canonical != chain[1].canonical:
            detail = f"{signer} signed the response, but {chain[1]} issued"
            raise RefusedError("signer-role", detail)
        return chain[1]

    def check_authority(self, certificate: Certificate, role: str, at: datetime) -> None:
        """Verifies a party before anything secret is encrypted to it."""
        _require_role(self._chain(certificate, at), role)

    def check_fresh(self, generation_time: datetime, at: datetime) -> None:
        made, now = to_time32(generation_time), to_time32(at)
        if not -self.policy.max_skew <= now - made <= self.policy.max_age:
            times = f"it was made {format_time32(made)}, and the time is {format_time32(now)}"
            raise RefusedError("future-time" if made > now else "stale", times)

    def tolerate(self, rule: str, detail: str) -> None:
        """A known departure of OpenSCMS: refused, unless the policy is lenient."""
        if self.policy.lenient is None:
            raise RefusedError(rule, f"{detail} (the lenient option accepts this)")
        self.policy.lenient(rule, detail)

    def _chain(self, certificate: Certificate, at: datetime) -> tuple[Certificate, ...]:
        report = self._verifier.check(certificate.encoded, at=at)
        for finding in report.findings:
            # The holder proves an implicit certificate itself, by deriving the private key.
            if finding.verdict is not Verdict.UNPROVEN:
                raise _refusal(finding)
        return report.chain

    def _weigh(self, chain: tuple[Certificate, ...], findings: Iterable[Finding]) -> None:
        enrolled = len(chain) > 1 and role_of(chain[1]) == "eca"
        for finding in dict.fromkeys(findings):
            own = enrolled and finding.subject in (REQUEST, link(chain[0]))
            if finding.rule in exchange_rules.WAIVABLE or (
                own and finding.rule in _OPENSCMS_FINDINGS
            ):
                self.tolerate(finding.rule, f"{finding.subject}: {finding.detail}")
            else:
                raise _refusal(finding)


def body_of(message: Spdu, *kinds: type[Body]) -> Body:
    """Takes a signed message apart, and verifies nothing."""
    return expect(pdu_in(_signed(message)), *kinds)


def expect(pdu: Pdu, *kinds: type[Body]) -> Body:
    if isinstance(body := pdu.body, kinds):
        return body
    expected = " or ".join(map(name_of, kinds))
    raise RefusedError("message-type", f"expected {expected}, not {pdu.name}")


def unsecured_payload(data: bytes) -> bytes:
    message = Spdu.from_bytes(data)
    if not isinstance(message, UnsecuredMessage):
        raise RefusedError("message-type", f"expected unsecuredData, not {message.kind}")
    return message.payload


def open_signed(spdu: object) -> tuple[Signed, str]:
    signed = _signed(from_value(Spdu, spdu))
    return signed, pdu_in(signed).name


def _signed(message: Spdu) -> Signed:
    if (signed := signed_part(message)) is None:
        raise RefusedError("message-type", f"expected a signed message, not {message.kind}")
    return signed


def _digest(signed: Signed, signer: Certificate | None) -> bytes:
    return sha256(signed.tbs_bytes + (signer.canonical if signer else b""))


def _require_role(chain: tuple[Certificate, ...], role: str) -> None:
    if fault := exchange_rules.role_fault(chain, [role]):
        raise RefusedError("signer-role", fault)


def _refusal(finding: Finding) -> RefusedError:
    return RefusedError(finding.rule, f"{finding.verdict}: {finding.subject}: {finding.detail}")
