"""What is signed by `self`: whose key must have signed it, and whether that gives trust."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

from pcert._dot2.keys import PublicKey, as_key
from pcert._dot2.messages import Spdu
from pcert._dot2.unsigned import key_form
from pcert._dot2dot1.messages import EeEcaCertRequest, EeRaSuccessorEnrollmentCertRequest
from pcert._dot2dot1.pdu import Signed, SignedCertificateRequest, signed_part
from pcert._errors import ConstraintError, DecodeError, PcertError
from pcert._etsi import messages as etsi
from pcert._etsi import psids
from pcert._typed.structure import Structure
from pcert._verify.signatures import SignerKey, message_fault
from pcert._verify.verdicts import ENCLOSED_REQUEST, Finding, Verdict, subject_of


class _Request(NamedTuple):
    """A request for a certificate. Reading its key may fail, so that is put off."""

    key: Callable[[], PublicKey | None]
    canonical_id: str | None = None
    own_key_may_sign: bool = False  # even though it has a canonical id


class BareKeys(NamedTuple):
    """The keys that the user gave, and so vouches for."""

    given: Sequence[SignerKey]
    allow_rsa: bool

    def signature_fault(self, signed: Signed, detached: bytes | None) -> Finding | None:
        if request := _request_in(signed):
            return self._request_fault(signed, request, detached)
        return _under_any(self.given, signed, detached)

    def trust_findings(self, signed: Signed, detached: bytes | None) -> Iterator[Finding]:
        """A signature that holds shows possession of a key, and anyone can make a key."""
        if signed.signer is not None or self.signature_fault(signed, detached):
            return
        if not _request_in(signed) or _under_any(self.given, signed, None):
            detail = "it is signed by `self`, so no chain leads to a trust anchor"
            yield Finding(Verdict.UNTRUSTED_ROOT, "trust-anchor", subject_of(signed), detail)

    def enclosed_findings(self, outer: Signed) -> Iterator[Finding]:
        """Checks the signature of a request for enrollment that lies inside another message."""
        with suppress(DecodeError, ConstraintError):
            if (enclosed := _enclosed_in(outer)) is None:
                return
            if (signed := signed_part(enclosed)) is None:
                detail = "the key that it asks for has not signed it"
                yield Finding(Verdict.UNSIGNED, "signed", ENCLOSED_REQUEST, detail)
            elif request := _request_in(signed):
                # An enrollment certificate stands behind it, so either key may have signed.
                fault = self._request_fault(signed, request._replace(own_key_may_sign=True), None)
                yield from [replace(fault, subject=ENCLOSED_REQUEST)] if fault else ()

    def _request_fault(
        self, signed: Signed, request: _Request, detached: bytes | None
    ) -> Finding | None:
        """With a canonical id the canonical key signs, and without one the requested key."""
        try:
            own = [SignerKey(key, allow_rsa=self.allow_rsa)] if (key := request.key()) else []
        except PcertError as error:
            return Finding(Verdict.MALFORMED, "public-key", subject_of(signed), str(error))
        if request.canonical_id is None:
            return _under_any(own or self.given, signed, detached)
        keys = [*self.given, *own] if request.own_key_may_sign else self.given
        if (fault := _under_any(keys, signed, detached)) and not self.given:
            detail = f"the key of its canonicalId {request.canonical_id!r} was not given"
            return Finding(Verdict.UNDECIDED, "canonical-key", subject_of(signed), detail)
        return fault


def _request_in(signed: Signed) -> _Request | None:
    with suppress(DecodeError, ConstraintError):
        match body := _body_of(signed):
            case EeEcaCertRequest(tbs_cert=tbs):
                is_key = key_form(tbs) == "verificationKey"
                return _Request(
                    lambda: cast(PublicKey, tbs.key) if is_key else None, body.canonical_id
                )
            case etsi.InnerEcRequestSignedForPop(request=inner):
                # c2c-common signs a first enrolment with the new key, and not the canonical one.
                its_id = inner.its_id.decode("ascii", "backslashreplace")
                return _Request(partial(_key_of, inner), its_id, own_key_may_sign=True)
            case etsi.InnerEcRequest() | etsi.InnerAtRequest() | etsi.CaCertificateRequest():
                return _Request(partial(_key_of, body))
    return None


def _enclosed_in(outer: Signed) -> Spdu | None:
    match body := _body_of(outer):
        case EeRaSuccessorEnrollmentCertRequest() if signed_part(body.request):
            return body.request
        case etsi.InnerEcRequestSignedForPop():
            return body.proof
    return None


def _body_of(signed: Signed) -> Structure | None:
    if isinstance(signed, SignedCertificateRequest):
        return signed.pdu.body
    if signed.psid != psids.REQUEST or (payload := signed.payload) is None:
        return None
    if payload.startswith(etsi.VERSION):
        return etsi.EtsiPdu.from_bytes(payload).body
    return etsi.InnerEcRequest.from_bytes(payload) if signed.signer is None else None


def _key_of(
    request: etsi.InnerEcRequest | etsi.InnerAtRequest | etsi.CaCertificateRequest,
) -> PublicKey:
    return as_key(request.public_keys.verification_key)


def _under_any(keys: Sequence[SignerKey], signed: Signed, detached: bytes | None) -> Finding | None:
    detail = "it is signed by `self`, and does not carry the key"
    fault: Finding | None
    fault = Finding(Verdict.MISSING_ISSUER, "signer-known", subject_of(signed), detail)
    for key in keys:
        if (fault := message_fault(signed, key, detached)) is None:
            break
    return fault
