"""The checks that every party makes on what it receives."""

import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ContextDecorator, contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from pcert._arguments import checked
from pcert._crypto.hashing import sha256
from pcert._dot2.certificate import Certificate, both_forms, ids_of, may_issue
from pcert._dot2.keys import PublicKey, hash_name
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2.permissions import SECURITY_MANAGEMENT_PSID
from pcert._dot2.signature_scheme import holds
from pcert._dot2.time import SECOND, format_time32, to_time32
from pcert._dot2dot1.messages import RaAcaCertRequest, RaEeCertInfo
from pcert._dot2dot1.pdu import Signed
from pcert._dot2dot1.roles import COMPONENT_SERIES, ROOT_SERIES, role_of
from pcert._errors import (
    ConstraintError,
    DecodeError,
    DecryptionError,
    InvalidKeyError,
    ParameterError,
    RefusedError,
    UnsupportedError,
)
from pcert._etsi import psids
from pcert._etsi.rights import Right
from pcert._etsi.ssp import management_bits
from pcert._rules import OF_PARTIES, OF_THE_VERIFIER, VERIFIER_WAIVABLE, waivers_among
from pcert._scms import openscms
from pcert._scms.bodies import Body, body_of, signed_in
from pcert._scms.directory import ETSI, PLAYED_BY, US, Directory
from pcert._scms.records import Answered, RevokedCertificate
from pcert._scms.store import Store
from pcert._verify.messages import exchange
from pcert._verify.signatures import SignerKey, message_fault
from pcert._verify.verdicts import ENCLOSED_REQUEST, MESSAGE, Finding, Verdict, subject_of
from pcert._verify.verifier import Verifier, evidence_of, report_at

_PSIDS = {US: SECURITY_MANAGEMENT_PSID, ETSI: psids.REQUEST}
_PASSING = {"stale", "future-time", "validity", "min-wait", "max-requests", "crl-trust"}
_RULE_OF_ERROR: dict[type[Exception], str] = {
    DecodeError: "parsing",
    ConstraintError: "parsing",
    DecryptionError: "decryption",
    InvalidKeyError: "public-key",
    UnsupportedError: "unsupported",
}


@checked
@dataclass(frozen=True, kw_only=True)
class Policy:
    """What a party puts up with. Times are in seconds.

    `lenient`, if given, lets OpenSCMS's departures through and hears of each one. `waive` names
    further rules to let through. `on_waiver` hears of those, or else `lenient`, or else they are
    Python warnings. Each is called with the rule and the detail.

    The limits hold for each device, and are off unless set: `max_requests` and `max_downloads` in
    seven days, `min_wait` and `download_wait` between two, and `max_overlap` between the validities
    of two requests for one PSID.
    """

    max_age: float = 24 * 3600
    max_skew: float = 300
    lenient: Callable[[str, str], None] | None = None
    waive: Collection[str] = ()
    on_waiver: Callable[[str, str], None] | None = None
    max_requests: int | None = None
    min_wait: int = 0
    max_overlap: int | None = None
    max_downloads: int | None = None
    download_wait: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "waive", waivers_among(OF_THE_VERIFIER + OF_PARTIES, self.waive))
        for name in ("max_requests", "min_wait", "max_overlap", "max_downloads", "download_wait"):
            if (getattr(self, name) or 0) < 0:
                raise ParameterError(f"{name} cannot be negative")


class Sender(NamedTuple):
    """Who has signed a message: `chain` runs from that certificate to a trust anchor."""

    chain: tuple[Certificate, ...]
    signed: Signed

    @property
    def certificate(self) -> Certificate:
        return self.chain[0]

    @property
    def ids(self) -> list[bytes]:
        return ids_of(self.certificate)

    @property
    def digest(self) -> bytes:
        return _digest(self.signed, self.certificate)


class _Refusing(ContextDecorator):
    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is not None:
            for kind, rule in _RULE_OF_ERROR.items():
                if isinstance(error, kind):
                    raise RefusedError(rule, str(error)) from error


def refusing() -> _Refusing:
    """Gives a rule's name to whatever a bad message makes a lower layer raise."""
    return _Refusing()


def is_final(refusal: RefusedError) -> bool:
    """False where the same request may pass at another time."""
    return refusal.rule not in _PASSING


def earlier_answer(record: Answered, request_hash: bytes) -> bytes:
    """The same bytes get the same answer. The same content in other bytes is a replay."""
    if record.request_hash != request_hash:
        detail = f"it repeats request {record.request_hash.hex()} in a different envelope"
        raise RefusedError("replay", detail)
    return record.answer


def refuse_revoked(chain: Iterable[Certificate], revocations: Store) -> None:
    """Holds authorities against the CRL generator's records, which are ahead of any CRL."""
    revoked = {
        entry.hashed_id10
        for series in (COMPONENT_SERIES, ROOT_SERIES)
        for entry in revocations.find(RevokedCertificate, series=series)
    }
    for authority in chain if revoked else ():
        if any(form.hashed_id10 in revoked for form in both_forms(authority)):
            raise RefusedError("revocation", f"this PKI has revoked its authority {authority}")


class Admission:
    def __init__(
        self, directory: Directory, policy: Policy | None, revocations: Store | None = None
    ) -> None:
        self.policy, self._revocations = policy or Policy(), revocations
        self.profile, known = directory.profile, directory.certificates
        anchors = [*directory.also_trusted, *([known["root"]] if "root" in known else [])]
        self._verifier = Verifier(
            trust=anchors,
            chain=known.values(),
            crls=directory.crls,
            waive=VERIFIER_WAIVABLE.intersection(self.policy.waive),
        )
        self._told: set[tuple[str, str]] | None = None

    def receive(self, message: Spdu, at: datetime, *kinds: type[Body]) -> tuple[Body, Sender]:
        """Takes a message of one of these kinds, from a signer of the role that goes with it."""
        body = body_of(message, *kinds)
        return body, self._sender(message, body, at)

    def receive_all(
        self, messages: Sequence[bytes], at: datetime, *kinds: type[Body]
    ) -> list[tuple[Body, Sender]]:
        """As `receive` on each, but all are decoded before the first is verified."""
        decoded = list(map(Spdu.from_bytes, messages))
        bodies = [body_of(message, *kinds) for message in decoded]
        pairs = zip(decoded, bodies, strict=True)
        return [(body, self._sender(message, body, at)) for message, body in pairs]

    def learn(self, certificate: Certificate) -> None:
        """For a signer that will be named by its digest. It gains no trust."""
        evidence_of(self._verifier).remember([certificate])

    def authenticate(self, message: Spdu, at: datetime) -> tuple[Certificate, ...]:
        # Under any other PSID the verifier applies no role, and a pseudonym could pose as an RA.
        psid = message.psid if isinstance(message, SignedMessage) else SECURITY_MANAGEMENT_PSID
        if psid != _PSIDS[self.profile]:
            raise RefusedError("envelope", f"its PSID is {psid}, not {_PSIDS[self.profile]}")
        report = report_at(self._verifier, message, to_time32(at) * SECOND)
        if findings := report.findings + report.waived:
            # Which key must have signed inside a successor request depends on the ECA's records.
            own = (f for f in findings if f.subject != ENCLOSED_REQUEST)
            self._refuse_unless_waived(
                report.chain, (f for f in own if not self._excuses(f, message, *report.chain))
            )
        signer, *issuers = report.chain
        if not issuers and not may_issue(signer) and role_of(signer) in (None, "ee"):
            raise RefusedError("signer-role", f"{subject_of(signer)} has no issuer")
        self.check_not_revoked(report.chain)
        return report.chain

    def check_not_revoked(self, chain: Iterable[Certificate]) -> None:
        if self._revocations is not None:
            refuse_revoked(chain, self._revocations)

    def check_signed_with(self, message: Spdu, key: PublicKey) -> None:
        """Checks the signature of an enrollment request under this key alone."""
        finding = message_fault(signed_in(message), SignerKey(key))
        if finding and not self._excuses(finding, message, key):
            self._refuse_unless_waived((), [finding])

    def check_form(self, message: Spdu) -> None:
        """For a message that is signed by `self`, and so has no chain to authenticate."""
        self._refuse_unless_waived((), exchange.findings(signed_in(message), ()))

    def check_issued(
        self, certificate: Certificate, role: str, signer: Certificate | None
    ) -> Certificate:
        """Verifies a new certificate as of its first second, and returns its issuer.

        `signer` is that of the response in which it came, if that was signed.
        """
        chain = self._chain(certificate, certificate.validity.not_before)
        if len(chain) < 2:
            raise RefusedError("signer-role", f"{subject_of(certificate)} has no issuer")
        self._require_role(chain[1:], role)
        if signer is not None and signer.canonical != chain[1].canonical:
            detail = f"{signer} signed the response, but {chain[1]} issued"
            raise RefusedError("signer-role", detail)
        return chain[1]

    def check_authority(self, certificate: Certificate, role: str, at: datetime) -> None:
        """Verifies a party before anything secret is encrypted to it."""
        self._require_role(self._chain(certificate, at), role)

    def check_fresh(self, generation_time: datetime, at: datetime) -> None:
        made, now = to_time32(generation_time), to_time32(at)
        if not -self.policy.max_skew <= now - made <= self.policy.max_age:
            times = f"it was made {format_time32(made)}, and the time is {format_time32(now)}"
            self.breach("future-time" if made > now else "stale", times)

    def breach(self, rule: str, detail: str) -> None:
        """Refuses, unless the policy waives the rule."""
        if rule not in self.policy.waive:
            raise RefusedError(rule, detail)
        listeners = self.policy.on_waiver, self.policy.lenient, _warn
        self._tell(next(one for one in listeners if one is not None), rule, detail)

    def tolerate(self, rule: str, detail: str) -> None:
        """A known departure of OpenSCMS, which a lenient policy lets through as well."""
        if self.policy.lenient is not None:
            self._tell(self.policy.lenient, rule, detail)
        elif rule in self.policy.waive:
            self.breach(rule, detail)
        else:
            raise RefusedError(rule, f"{detail} (the lenient option accepts this)")

    @contextmanager
    def telling_once(self) -> Iterator[None]:
        """For the responses of one download, which all have the same chain."""
        self._told = set()
        try:
            yield
        finally:
            self._told = None

    def _excuses(self, finding: Finding, message: Spdu, *signers: Certificate | PublicKey) -> bool:
        """Vanetza signs its requests with SHA-256 on a 384-bit curve too."""
        if (self.profile, finding.rule, finding.subject) != (ETSI, "signature-algorithm", MESSAGE):
            return False
        signed, signer = signed_in(message), signers[0]
        key = signer.public_key() if isinstance(signer, Certificate) else signer
        certificate = signer.canonical if isinstance(signer, Certificate) else b""
        hashes = sha256(signed.tbs_bytes) + sha256(certificate)
        is_the_case = (signed.hash_name, hash_name(key)) == ("sha256", "sha384")
        return is_the_case and holds(key, signed.signature, hashes, "sha256")

    def _sender(self, message: Spdu, body: object, at: datetime) -> Sender:
        chain = self.authenticate(message, at)
        if self.profile == ETSI and isinstance(body, RaAcaCertRequest | RaEeCertInfo):
            self._require_role(chain, "ra")  # no SSP bit stands for these two
        return Sender(chain, signed_in(message))

    def _require_role(self, chain: tuple[Certificate, ...], role: str) -> None:
        if self.profile == ETSI:
            right = Right.AUTHORIZATION_RESPONSE if role == "aca" else Right.ENROLMENT_RESPONSE
            if not management_bits(chain[0], psids.REQUEST) & right:
                raise RefusedError("signer-role", f"{chain[0]} is no {PLAYED_BY[role].upper()}")
        elif fault := exchange.role_fault(chain, [role]):
            raise RefusedError("signer-role", fault)

    def _tell(self, listener: Callable[[str, str], None], rule: str, detail: str) -> None:
        if self._told is not None:
            if (rule, detail) in self._told:
                return
            self._told.add((rule, detail))
        listener(rule, detail)

    def _chain(self, certificate: Certificate, at: datetime) -> tuple[Certificate, ...]:
        report = self._verifier.check(certificate, at=at)
        # The holder proves an implicit certificate itself, by deriving the private key.
        findings = (f for f in report.findings if f.verdict is not Verdict.UNPROVEN)
        self._refuse_unless_waived(report.chain, (*findings, *report.waived))
        return report.chain

    def _refuse_unless_waived(
        self, chain: tuple[Certificate, ...], findings: Iterable[Finding]
    ) -> None:
        """What no option accepts is refused first, so that no advice leads nowhere."""
        for finding in sorted(findings, key=lambda finding: openscms.explains(finding, chain)):
            detail = f"{finding.subject}: {finding.detail}"
            if openscms.explains(finding, chain):
                self.tolerate(finding.rule, detail)
            else:
                self.breach(finding.rule, f"{finding.verdict}: {detail}")


def digest_of(message: Spdu, signer: Certificate | None) -> bytes:
    return _digest(signed_in(message), signer)


def _digest(signed: Signed, signer: Certificate | None) -> bytes:
    return sha256(signed.tbs_bytes + (signer.canonical if signer else b""))


def _warn(rule: str, detail: str) -> None:
    warnings.warn(f"let through [{rule}]: {detail}", stacklevel=2)
