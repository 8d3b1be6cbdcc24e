"""Departures from the standard in one certificate, and what links the certificates of a set."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from pcert._dot2 import canonical, certificate_form, keys
from pcert._dot2.certificate import Certificate, value_of
from pcert._dot2.certificate_form import Fault
from pcert._dot2.permissions import CRL_PSID, SECURITY_MANAGEMENT_PSID
from pcert._errors import InvalidKeyError, UnsupportedError
from pcert._oer.schema import Value
from pcert.butterfly import rsa
from pcert.butterfly._rsa_attack import factor

_USUAL_EXPONENTS = (65537, 3)
_AUTHORITY_PSIDS = {SECURITY_MANAGEMENT_PSID, CRL_PSID}


class SetFault(NamedTuple):
    rule: str
    detail: str
    certificates: list[Certificate]


def lint_certificate(certificate: Certificate) -> Iterator[Fault]:
    value = value_of(certificate)
    tbs = value["toBeSigned"]
    yield from certificate_form.faults(value)
    if canonical.to_be_signed(tbs) is not tbs:
        yield "uncompressed-key", "a key is uncompressed, so the bytes sent are not those hashed"
    yield from _hash_faults(value)
    if tbs["validityPeriod"]["duration"][1] == 0:
        yield "empty-validity", "its duration is zero, so it is never valid"
    kind, key = tbs["verifyKeyIndicator"]
    try:
        if kind == "reconstructionValue" and key[0] in ("x-only", "fill"):
            raise InvalidKeyError(f"a reconstruction value cannot be written as {key[0]}")
        with suppress(UnsupportedError):
            _ = kind == "verificationKey" and certificate.public_key()
        with suppress(UnsupportedError):
            _ = certificate.encryption_key
    except InvalidKeyError as error:
        yield "public-key", str(error)


def lint_set(certificates: Iterable[Certificate]) -> Iterator[SetFault]:
    distinct = list({certificate.canonical: certificate for certificate in certificates}.values())
    sharing: dict[tuple[str, str, Hashable], list[Certificate]] = defaultdict(list)
    by_modulus: dict[int, list[tuple[Certificate, rsa.PublicKey]]] = defaultdict(list)
    for certificate in distinct:
        for mark in _marks(certificate):
            sharing[mark].append(certificate)
        with suppress(InvalidKeyError):
            match value_of(certificate)["toBeSigned"]["verifyKeyIndicator"]:
                case "verificationKey", (keys.RSA_VERIFICATION, numbers):
                    key = keys.read_rsa_key(numbers)
                    by_modulus[key.modulus].append((certificate, key))
    for (rule, what, _), members in sharing.items():
        if len(members) > 1:
            yield SetFault(rule, f"{len(members)} certificates share {what}", members)
    for modulus, holders in by_modulus.items():
        yield from _rsa_faults(modulus, holders)


def _hash_faults(value: Value) -> Iterator[Fault]:
    stated = canonical.issuer_hash(value)
    algorithm = value.get("signature", ("ECQV", None))[0]
    needed = "sha384" if "384" in algorithm else "sm3" if "sm2" in algorithm else "sha256"
    if (
        stated != needed
        and not algorithm.startswith("#")
        and (algorithm, stated) != ("ECQV", "sm3")
    ):
        yield "wrong-hash", f"its issuer field names {stated}, but {algorithm} goes with {needed}"
    match value["issuer"][0], value["toBeSigned"]["verifyKeyIndicator"]:
        case "self", ("verificationKey", (own, _)) if own in keys.VERIFICATION_CURVES:
            if algorithm != f"{own}Signature":
                yield "signature-algorithm", f"its own {own} key does not go with {algorithm}"


def _marks(certificate: Certificate) -> Iterator[tuple[str, str, Hashable]]:
    """The parts of a certificate that an observer could recognise in another."""
    value = canonical.certificate(value_of(certificate))
    match value:
        case {"signature": (_, {"rSig": ("x-only", r)}), "issuer": issuer}:
            yield "repeated-nonce", "an ECDSA r, which reveals their issuer's key", (issuer, r)
    tbs = value["toBeSigned"]
    psids = {entry["psid"] for entry in tbs.get("appPermissions", ())}
    if psids <= _AUTHORITY_PSIDS or "certIssuePermissions" in tbs:
        return
    yield "shared-key", "a verification key", repr(tbs["verifyKeyIndicator"])
    if "encryptionKey" in tbs:
        yield "shared-encryption-key", "an encryption key", repr(tbs["encryptionKey"])
    match tbs["id"]:
        case "linkageData", data:
            yield "shared-linkage-value", "a linkage value", data["linkage-value"]
            if "group-linkage-value" in data:
                group = data["group-linkage-value"]["jValue"]
                yield "shared-group-index", f"the group jValue {group.hex()}", group
        case "name", name if name:
            yield "shared-id", f"the name {name!r}", name
        case "binaryId", identifier:
            yield "shared-id", f"the binaryId {identifier.hex()}", identifier


def _rsa_faults(
    modulus: int, holders: list[tuple[Certificate, rsa.PublicKey]]
) -> Iterator[SetFault]:
    certificates = [certificate for certificate, _ in holders]
    if len(holders) > 1:
        detail = f"{len(holders)} certificates share one {modulus.bit_length()}-bit RSA modulus"
        yield SetFault("shared-modulus", f"{detail}, so they are linkable on sight", certificates)
    first, key = holders[0]
    attempts = [
        (key.exponent - other.exponent, "the difference of their exponents", [first, second])
        for second, other in holders[1:3]
    ]
    attempts += [(key.exponent - s, f"its exponent minus {s}", [first]) for s in _USUAL_EXPONENTS]
    for multiple, source, used in attempts:
        if factor(modulus, multiple):
            detail = f"the private key is recoverable: {source} factored the modulus just now"
            yield SetFault("recoverable-private-key", detail, used)
            return
