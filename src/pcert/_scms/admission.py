"""The checks that every party makes on what it receives."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from pcert._crypto.hashing import sha256
from pcert._dot2.certificate import Certificate, both_forms
from pcert._dot2.keys import PublicKey
from pcert._dot2.permissions import SECURITY_MANAGEMENT_PSID
from pcert._dot2.signed import Signed, read_signed
from pcert._dot2.time import SECOND, format_time32, from_time32
from pcert._dot2dot1.roles import role_of
from pcert._errors import (
    ConstraintError,
    DecodeError,
    DecryptionError,
    InvalidKeyError,
    RefusedError,
    UnsupportedError,
)
from pcert._oer.schema import Value
from pcert._scms import messages
from pcert._scms.directory import Directory
from pcert._scms.records import Answered
from pcert._verify.message_rules import REQUEST
from pcert._verify.signature_rules import Signature, check_signature
from pcert._verify.verdicts import Finding, Verdict, link
from pcert._verify.verifier import Verifier, check_signed

DEVICE = "device"
_REQUESTS = {"eeEcaCertRequest", "eeRaCertRequest", "raAcaCertRequest", messages.SUCCESSOR_REQUEST}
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


class Received(NamedTuple):
    name: str
    body: Value
    chain: tuple[Certificate, ...]
    signed: Signed

    @property
    def signer(self) -> Certificate:
        return self.chain[0]

    @property
    def signer_ids(self) -> list[bytes]:
        """The signer's HashedId8 as it was sent, then that of its twin."""
        return [form.hashed_id8 for form in both_forms(self.signer)]

    def digest(self) -> bytes:
        return sha256(self.signed.data + (self.signer.canonical if self.chain else b""))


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

    def receive(self, spdu: Value, now: int, senders: dict[str, str]) -> Received:
        """`senders` maps each acceptable message to the role that must have signed it."""
        signed, name, body = open_signed(spdu)
        messages.expect((name, body), *senders)
        chain = self.authenticate(signed, now, senders[name])
        return Received(name, body, chain, signed)

    def authenticate(self, signed: Signed, now: int, role: str) -> tuple[Certificate, ...]:
        if signed.signer[0] != "certificate" or len(signed.signer[1]) != 1:
            raise RefusedError("envelope", "the signer must be exactly one whole certificate")
        if signed.header not in (None, {"psid": SECURITY_MANAGEMENT_PSID}):
            raise RefusedError("envelope", "the header must hold PSID 35 and nothing else")
        report = check_signed(self._verifier, signed, now * SECOND)
        for finding in report.findings:
            own = finding.subject in (REQUEST, link(report.chain[0])) if report.chain else False
            if role == DEVICE and own and finding.rule in _OPENSCMS_FINDINGS:
                self.waive(finding.rule, f"{finding.subject}: {finding.detail}")
            else:
                raise _refusal(finding)
        self._require_role(report.chain, role)
        return report.chain

    def check_issued(self, certificate: Certificate, role: str) -> Certificate:
        """Verifies a new certificate as of its first second, and returns its issuer."""
        chain = self._chain(certificate, certificate.validity.start)
        if len(chain) < 2:
            raise RefusedError("signer-role", f"{link(certificate)} has no issuer")
        self._require_role(chain[1:], role)
        return chain[1]

    def check_authority(self, certificate: Certificate, role: str, now: int) -> None:
        """Verifies a party before anything secret is encrypted to it."""
        self._require_role(self._chain(certificate, now), role)

    def _chain(self, certificate: Certificate, now: int) -> tuple[Certificate, ...]:
        report = self._verifier.check(certificate.encoded, at=from_time32(now))
        for finding in report.findings:
            # The holder proves an implicit certificate itself, by deriving the private key.
            if finding.verdict is not Verdict.UNPROVEN:
                raise _refusal(finding)
        return report.chain

    def _require_role(self, chain: tuple[Certificate, ...], role: str) -> None:
        if role == DEVICE:
            if len(chain) < 2 or role_of(chain[1]) != "eca" or chain[0].app_permissions:
                detail = f"the signer {chain[0]} is not an enrollment certificate from an ECA"
                raise RefusedError("signer-role", detail)
        elif (found := role_of(chain[0])) != role:
            detail = f"the signer {chain[0]} has the role {found or 'none'}, not {role}"
            raise RefusedError("signer-role", detail)

    def check_fresh(self, body: Value, now: int) -> None:
        made = body["generationTime"]
        if not -self.policy.max_skew <= now - made <= self.policy.max_age:
            times = f"it was made {format_time32(made)}, and the time is {format_time32(now)}"
            raise RefusedError("future-time" if made > now else "stale", times)

    def waive(self, rule: str, detail: str) -> None:
        """A known departure of OpenSCMS: refused, unless the policy is lenient."""
        if self.policy.lenient is None:
            raise RefusedError(rule, f"{detail} (the lenient option accepts this)")
        self.policy.lenient(rule, detail)


def open_signed(spdu: Value) -> tuple[Signed, str, Value]:
    """Takes a signed message apart, and verifies nothing."""
    signed = read_signed(spdu)
    if signed is None:
        raise RefusedError("message-type", f"expected a signed message, not {spdu['content'][0]}")
    if signed.header is None:
        name, body = messages.read_pdu(signed.tbs)
    else:
        name, body = messages.read_payload(signed.payload() or b"")
    if (name in _REQUESTS) != (signed.header is None):
        raise RefusedError("envelope", f"{name} does not travel as {spdu['content'][0]}")
    return signed, name, body


def check_self_signed(signed: Signed, key: PublicKey) -> None:
    if signed.signer[0] != "self":
        raise RefusedError("envelope", "the signer of an enrollment request must be `self`")
    signature = Signature(signed.signature, signed.hash_name, signed.data, dict)
    if finding := check_signature(REQUEST, signature, key, None, allow_rsa=False):
        raise _refusal(finding)


def _refusal(finding: Finding) -> RefusedError:
    return RefusedError(finding.rule, f"{finding.verdict}: {finding.subject}: {finding.detail}")
