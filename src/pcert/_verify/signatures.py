"""Checks one signature, and when it fails, looks for the mistake that its producer made."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from pcert._crypto.hashing import ALGORITHMS, digest
from pcert._dot2 import keys, signature_scheme
from pcert._dot2.certificate import Certificate, ecqv_hash, issuer_hash, reconstruct
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import SignedMessage, tbs_as_sent
from pcert._dot2.signature_scheme import Signature
from pcert._dot2.unsigned import in_canonical_form, with_full_bitmap
from pcert._dot2dot1.pdu import Signed
from pcert._errors import InvalidKeyError, PcertError, UnsupportedError
from pcert._verify.verdicts import Finding, Verdict, subject_of
from pcert.butterfly import rsa

_HASHES = ("sha256", "sha384")
_FRUITLESS_SEARCHES = 32  # for each signer, since a search costs a dozen verifications


class SignerKey:
    """A public key, with all that its signatures have in common.

    `certificate` is None for a key that signs as `self`. `issuer` is that certificate's.
    """

    def __init__(
        self,
        key: PublicKey,
        certificate: Certificate | None = None,
        issuer: Certificate | None = None,
        *,
        allow_rsa: bool = False,
    ) -> None:
        self.key, self.certificate, self.issuer = key, certificate, issuer
        self.refused = isinstance(key, rsa.PublicKey) and not allow_rsa
        self.algorithm, self.hash_name = signature_scheme.signature_name(key), keys.hash_name(key)
        self._hashed = digest(self.hash_name, certificate.canonical if certificate else b"")
        self.searches_left = 0 if isinstance(key, rsa.PublicKey) else _FRUITLESS_SEARCHES

    def made(self, signature: Signature, hash_name: str, data: bytes) -> bool:
        if self.refused or hash_name != self.hash_name or signature.algorithm != self.algorithm:
            return False
        message = digest(hash_name, data) + self._hashed
        return signature_scheme.holds(self.key, signature, message, hash_name)


class _SignedBytes(NamedTuple):
    """A signature, the hash that its object names, and the canonical bytes that it covers."""

    signature: Signature
    hash_name: str
    data: bytes
    other_forms: Callable[[], dict[str, bytes]]  # what a mistaken producer may have hashed


def certificate_fault(
    certificate: Certificate, signature: Signature, signer: SignerKey
) -> Finding | None:
    def other_forms() -> dict[str, bytes]:
        tbs = certificate.to_be_signed
        full = with_full_bitmap(in_canonical_form(tbs))
        return {"as-sent tbs": tbs.to_bytes(), "tbs with a full extension bitmap": full.to_bytes()}

    claim = _SignedBytes(signature, issuer_hash(certificate), certificate.tbs_bytes, other_forms)
    return _fault(subject_of(certificate), claim, signer)


def message_fault(
    signed: Signed, signer: SignerKey, detached: bytes | None = None
) -> Finding | None:
    """`detached` is the payload of a message that does not carry it."""
    data, hash_name = signed.tbs_bytes, signed.hash_name
    if isinstance(signed, SignedMessage) and signed.omitted:
        if hash_name in ALGORITHMS:
            if detached is None:
                detail = "it signs a payload that it omits, and that payload was not given"
                return Finding(Verdict.UNDECIDED, "detached-payload", subject_of(signed), detail)
            data += digest(hash_name, detached)
    elif detached is not None and not _signs(signed, detached):
        return other_payload(subject_of(signed))

    def other_forms() -> dict[str, bytes]:
        return {"as-sent tbs": tbs_as_sent(signed)} if isinstance(signed, SignedMessage) else {}

    claim = _SignedBytes(signed.signature, hash_name, data, other_forms)
    return _fault(subject_of(signed), claim, signer)


def other_payload(subject: str) -> Finding:
    detail = "it does not sign the given payload"
    return Finding(Verdict.BAD_SIGNATURE, "detached-payload", subject, detail)


def misnamed(subject: str, field: str, found: Certificate) -> Finding:
    """No signature covers these fields, so a second name would give a second valid object."""
    detail = f"its {field} field names {found} by SHA-256, and not by the hash of its key's curve"
    return Finding(Verdict.BAD_SIGNATURE, "hashed-id", subject, detail)


def _signs(signed: Signed, payload: bytes) -> bool:
    if not isinstance(signed, SignedMessage):
        return False
    try:
        stated = signed.external_hash
    except UnsupportedError:
        return False
    if stated is None:
        return signed.payload == payload
    return digest(stated.hash_name, payload) == stated.digest


def _fault(subject: str, claim: _SignedBytes, signer: SignerKey) -> Finding | None:
    try:
        if signer.made(claim.signature, claim.hash_name, claim.data):
            return None
    except InvalidKeyError as error:
        return Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", subject, str(error))
    algorithm, stated = claim.signature.algorithm, claim.hash_name
    if algorithm not in signature_scheme.SUPPORTED or stated not in _HASHES:
        detail = f"{algorithm} with {stated} is not supported"
        return Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", subject, detail)
    if signer.refused:
        detail = (
            "it is signed with an RSA butterfly key, which anyone can recover; "
            "opt in with --allow-broken-rsa (allow_broken_rsa in the library)"
        )
        return Finding(Verdict.UNSUPPORTED_ALGORITHM, "broken-rsa", subject, detail)

    whose = f"the key of {signer.certificate}" if signer.certificate else "its own key"
    rule, detail = "signature", f"the signature does not hold under {whose}"
    if (algorithm, stated) != (signer.algorithm, signer.hash_name):
        rule, needed = "signature-algorithm", f"{signer.algorithm} with {signer.hash_name}"
        detail = f"it names {algorithm} with {stated}, but {whose} needs {needed}"
    if signer.searches_left:
        if mistake := _mistake(claim, signer):
            detail += f"; a known producer mistake: it verifies only {mistake}"
        else:
            signer.searches_left -= 1
    return Finding(Verdict.BAD_SIGNATURE, rule, subject, detail)


def _mistake(claim: _SignedBytes, signer: SignerKey) -> str | None:
    tried = set()
    for name, message, hash_name in _readings(claim, signer.certificate):
        if (message, hash_name) not in tried:
            tried.add((message, hash_name))
            if signature_scheme.holds(signer.key, claim.signature, message, hash_name):
                return f"as {name}"
    certificate, issuer = signer.certificate, signer.issuer
    if certificate and certificate.implicit and issuer:
        # SEC 4 drops the last bit of e, and 1609.2 does not. Some stacks follow SEC 4.
        with suppress(PcertError):
            e = ecqv_hash(certificate, issuer) >> 1
            key = reconstruct(certificate, issuer, issuer.public_key(), e)
            if SignerKey(key, certificate).made(claim.signature, claim.hash_name, claim.data):
                return "with ECQV's e cut to 255 bits"
    return None


def _readings(claim: _SignedBytes, signer: Certificate | None) -> Iterator[tuple[str, bytes, str]]:
    forms = {"canonicalised tbs": claim.data} | claim.other_forms()
    signers = {"signer": b""}
    if signer:
        signers = {"signer": signer.canonical, "as-sent signer": signer.encoded, "no signer": b""}
    for (form, data), outer in product(forms.items(), _HASHES):
        for (whose, certificate), first, second in product(signers.items(), _HASHES, _HASHES):
            name = f"{outer}({first}({form})||{second}({whose}))"
            yield name, digest(first, data) + digest(second, certificate), outer
        yield f"{outer}({form}), without the second hash", data, outer
