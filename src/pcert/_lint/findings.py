"""Departures from the standard in one certificate, and what links the certificates of a set."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._arguments import checked
from pcert._crypto.points import Point
from pcert._dot2.certificate import (
    Certificate,
    form_faults,
    identity,
    is_self_signed,
    issuer_hash,
    signature_of,
)
from pcert._dot2.certificate_form import Fault, size_fault
from pcert._dot2.messages import SignedMessage
from pcert._dot2.permissions import CRL_PSID, SECURITY_MANAGEMENT_PSID
from pcert._dot2.signature_scheme import nonce_part, signature_name
from pcert._dot2.unsigned import LinkageData, in_canonical_form, key_form
from pcert._errors import InvalidKeyError, ParameterError, UnsupportedError
from pcert._etsi import psids
from pcert._geography.form import region_fault
from pcert._lint import etsi
from pcert.butterfly import rsa
from pcert.butterfly._rsa_attack import factor

PROFILES = ("etsi",)
_USUAL_EXPONENTS = (65537, 3)
_AUTHORITY_PSIDS = {SECURITY_MANAGEMENT_PSID, CRL_PSID, *psids.OF_AUTHORITIES}
_Mark = tuple[str, str, Hashable]  # a rule, what is shared, and its value


@dataclass(frozen=True)
class LintFinding:
    """A broken rule, with the certificates or the message that show it."""

    rule: str
    detail: str
    subjects: tuple[Certificate | SignedMessage, ...]

    def __str__(self) -> str:
        return f"{self.detail} [{self.rule}]"


@checked
def lint(
    certificates: Iterable[Certificate | SignedMessage], *, profile: str | None = None
) -> list[LintFinding]:
    """Finds departures from the standard, and what links pseudonyms. A sound set has none.

    The profile "etsi" adds the rules of ETSI TS 103 097, which cover signed messages too.
    """
    if profile not in (None, *PROFILES):
        raise ParameterError(f"the profile {profile!r} is none of {', '.join(PROFILES)}")
    subjects = list(dict.fromkeys(certificates))
    own = [finding for subject in subjects for finding in lint_one(subject, profile)]
    return [*own, *lint_set(subject for subject in subjects if isinstance(subject, Certificate))]


def lint_one(subject: Certificate | SignedMessage, profile: str | None) -> list[LintFinding]:
    faults = list(_faults(subject)) if isinstance(subject, Certificate) else []
    faults += etsi.faults(subject) if profile else ()
    return [LintFinding(rule, detail, (subject,)) for rule, detail in faults]


def lint_set(certificates: Iterable[Certificate]) -> Iterator[LintFinding]:
    distinct = {identity(c): c for c in certificates}
    sharing: dict[_Mark, list[Certificate]] = defaultdict(list)
    by_modulus: dict[int, list[tuple[Certificate, rsa.PublicKey]]] = defaultdict(list)
    for certificate in distinct.values():
        for mark in _marks(certificate):
            sharing[mark].append(certificate)
        with suppress(InvalidKeyError, UnsupportedError):
            if isinstance(key := certificate.to_be_signed.key, rsa.PublicKey):
                by_modulus[key.modulus].append((certificate, key))
    for (rule, what, _), members in sharing.items():
        if len(members) > 1:
            yield LintFinding(rule, f"{len(members)} certificates share {what}", tuple(members))
    for modulus, holders in by_modulus.items():
        yield from _rsa_findings(modulus, holders)


def _faults(certificate: Certificate) -> Iterator[Fault]:
    tbs = certificate.to_be_signed
    yield from form_faults(certificate)
    if in_canonical_form(tbs) is not tbs:
        yield "uncompressed-key", "a key is uncompressed, so the bytes sent are not those hashed"
    yield from _hash_faults(certificate)
    if not tbs.validity.duration.count:
        yield "empty-validity", "its duration is zero, so it is never valid"
    with suppress(UnsupportedError):
        if too_large := size_fault(tbs):
            yield too_large
        elif tbs.region and (fault := region_fault(tbs.region)):
            yield "region-form", f"its region is invalid: {fault}"
    try:
        with suppress(UnsupportedError):
            _ = tbs.key
        with suppress(UnsupportedError):
            _ = tbs.encryption_key
    except InvalidKeyError as error:
        yield "public-key", str(error)


def _hash_faults(certificate: Certificate) -> Iterator[Fault]:
    stated, signature = issuer_hash(certificate), signature_of(certificate)
    algorithm = signature.algorithm if signature else "ECQV"
    needed = "sha384" if "384" in algorithm else "sm3" if "sm2" in algorithm else "sha256"
    if stated != needed and algorithm[0] != "#" and (algorithm, stated) != ("ECQV", "sm3"):
        yield "wrong-hash", f"its issuer field names {stated}, but {algorithm} goes with {needed}"
    if is_self_signed(certificate) and key_form(certificate.to_be_signed) == "verificationKey":
        with suppress(InvalidKeyError, UnsupportedError):
            if algorithm != (own := signature_name(certificate.public_key())):
                yield "signature-algorithm", f"its own key makes {own}, not {algorithm}"


def _marks(certificate: Certificate) -> Iterator[_Mark]:
    """The parts of a certificate that an observer could recognise in another."""
    signature, tbs = signature_of(certificate), in_canonical_form(certificate.to_be_signed)
    with suppress(UnsupportedError):
        if signature and (r := nonce_part(signature)):
            what = "an ECDSA r, which reveals their issuer's key"
            yield "repeated-nonce", what, (certificate.issuer_id, r)
    with suppress(UnsupportedError):
        # An authority is meant to be recognised, and may keep its name when it rolls over.
        if tbs.issue_permissions or {p.psid for p in tbs.app_permissions} <= _AUTHORITY_PSIDS:
            return
    with suppress(InvalidKeyError, UnsupportedError):
        yield "shared-key", "a verification key", _comparable(tbs.key)
    with suppress(InvalidKeyError, UnsupportedError):
        if tbs.encryption_key:
            yield "shared-encryption-key", "an encryption key", _comparable(tbs.encryption_key)
    with suppress(UnsupportedError):
        match tbs.id:
            case LinkageData(_, value, group):
                yield "shared-linkage-value", "a linkage value", value
                if group:
                    yield "shared-group-index", f"the group jValue {group[0].hex()}", group[0]
            case str(name) if name:
                yield "shared-id", f"the name {name!r}", name
            case bytes(identifier):
                yield "shared-id", f"the binaryId {identifier.hex()}", identifier


def _comparable(key: object) -> Hashable:
    return Point.from_key(key) if isinstance(key, ec.EllipticCurvePublicKey) else key


def _rsa_findings(
    modulus: int, holders: list[tuple[Certificate, rsa.PublicKey]]
) -> Iterator[LintFinding]:
    if len(holders) > 1:
        detail = f"{len(holders)} certificates share one {modulus.bit_length()}-bit RSA modulus"
        members = tuple(certificate for certificate, _ in holders)
        yield LintFinding("shared-modulus", f"{detail}, so they are linkable on sight", members)
    first, key = holders[0]
    attempts = [
        (key.exponent - other.exponent, "the difference of their exponents", [first, second])
        for second, other in holders[1:3]
    ]
    attempts += [(key.exponent - s, f"its exponent minus {s}", [first]) for s in _USUAL_EXPONENTS]
    for multiple, source, used in attempts:
        if factor(modulus, multiple):
            detail = f"the private key is recoverable: {source} factored the modulus just now"
            yield LintFinding("recoverable-private-key", detail, tuple(used))
            return
