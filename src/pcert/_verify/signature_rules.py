"""Checks one signature, and when it fails, looks for the mistake that its producer made."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

from pcert._asn1 import encode
from pcert._crypto.hashing import digest
from pcert._dot2 import canonical, keys, signature_scheme
from pcert._dot2.certificate import Certificate, value_of
from pcert._dot2.keys import PublicKey
from pcert._errors import InvalidKeyError
from pcert._oer.schema import BITMAP_LENGTH, Value
from pcert._verify.verdicts import Finding, Verdict
from pcert.butterfly import rsa

_HASHES = ("sha256", "sha384")


class Signature(NamedTuple):
    """A signature, the hash that its object names, and the canonical bytes that it covers."""

    value: Value
    hash_name: str
    data: bytes
    other_forms: Callable[[], dict[str, bytes]]  # what a mistaken producer may have hashed


def of_certificate(certificate: Certificate) -> Signature:
    value = value_of(certificate)

    def other_forms() -> dict[str, bytes]:
        tbs = value["toBeSigned"]
        full = {k: v for k, v in canonical.to_be_signed(tbs).items() if k != BITMAP_LENGTH}
        forms = {"as-sent tbs": tbs, "tbs with a full extension bitmap": full}
        return {name: encode(form, "ToBeSignedCertificate") for name, form in forms.items()}

    hash_name = canonical.issuer_hash(value)
    return Signature(value["signature"], hash_name, certificate.tbs_bytes, other_forms)


def check_signature(
    subject: str,
    signature: Signature,
    key: PublicKey,
    signer: Certificate | None,
    *,
    allow_rsa: bool,
) -> Finding | None:
    """`signer` is None for a self-signature."""
    algorithm, stated = signature.value[0], signature.hash_name
    if algorithm not in signature_scheme.SUPPORTED or stated not in _HASHES:
        detail = f"{algorithm} with {stated} is not supported"
        return Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", subject, detail)
    if isinstance(key, rsa.PublicKey) and not allow_rsa:
        detail = (
            "it is signed with an RSA butterfly key, which anyone can recover; "
            "opt in with --allow-broken-rsa (allow_broken_rsa in the library)"
        )
        return Finding(Verdict.UNSUPPORTED_ALGORITHM, "broken-rsa", subject, detail)

    expected = signature_scheme.signature_name(key), keys.hash_name(key)
    message = signature_scheme.signing_input(
        stated, signature.data, signer.canonical if signer else b""
    )
    try:
        if (algorithm, stated) == expected and signature_scheme.holds(
            key, signature.value, message, stated
        ):
            return None
    except InvalidKeyError as error:
        return Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", subject, str(error))

    whose = f"the key of {signer}" if signer else "its own key"
    rule, detail = "signature", f"the signature does not hold under {whose}"
    if (algorithm, stated) != expected:
        rule = "signature-algorithm"
        detail = f"it names {algorithm} with {stated}, but {whose} needs {' with '.join(expected)}"
    if not isinstance(key, rsa.PublicKey) and (mistake := _mistake(signature, key, signer)):
        detail += f"; a known producer mistake: it verifies only as {mistake}"
    return Finding(Verdict.BAD_SIGNATURE, rule, subject, detail)


def misnaming(subject: str, field: str, named: bytes | None, found: Certificate) -> Finding | None:
    """No signature covers these fields, so a second name would give a second valid object."""
    if named == found.hashed_id8:
        return None
    detail = f"its {field} field names {found} by SHA-256, and not by the hash of its key's curve"
    return Finding(Verdict.BAD_SIGNATURE, "hashed-id", subject, detail)


def _mistake(signature: Signature, key: PublicKey, signer: Certificate | None) -> str | None:
    tried = set()
    for name, message, hash_name in _readings(signature, signer):
        if (message, hash_name) not in tried:
            tried.add((message, hash_name))
            if signature_scheme.holds(key, signature.value, message, hash_name):
                return name
    return None


def _readings(signature: Signature, signer: Certificate | None) -> Iterator[tuple[str, bytes, str]]:
    forms = {"canonicalised tbs": signature.data} | signature.other_forms()
    signers = {"signer": b""}
    if signer:
        signers = {"signer": signer.canonical, "as-sent signer": signer.encoded, "no signer": b""}
    for (form, data), outer in product(forms.items(), _HASHES):
        for (whose, certificate), first, second in product(signers.items(), _HASHES, _HASHES):
            name = f"{outer}({first}({form})||{second}({whose}))"
            yield name, digest(first, data) + digest(second, certificate), outer
        yield f"{outer}({form}), without the second hash", data, outer
