"""What is signed by `self`: whose key must have signed it, and whether that gives trust."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, cast

from pcert._dot2.keys import PublicKey
from pcert._dot2.unsigned import key_form
from pcert._dot2dot1.messages import EeEcaCertRequest, EeRaSuccessorEnrollmentCertRequest
from pcert._dot2dot1.pdu import Signed, SignedCertificateRequest, signed_part
from pcert._errors import ConstraintError, DecodeError, PcertError
from pcert._verify.signatures import SignerKey, message_fault
from pcert._verify.verdicts import ENCLOSED_REQUEST, Finding, Verdict, subject_of


class BareKeys(NamedTuple):
    """The keys that the user gave, and so vouches for."""

    given: Sequence[SignerKey]
    allow_rsa: bool

    def signature_fault(self, signed: Signed, detached: bytes | None) -> Finding | None:
        if request := _enrollment_in(signed):
            return self._enrollment_fault(signed, request, detached, enclosed=False)
        return _under_any(self.given, signed, detached)

    def trust_findings(self, signed: Signed, detached: bytes | None) -> Iterator[Finding]:
        """A signature that holds shows possession of a key, and anyone can make a key."""
        if signed.signer is not None or self.signature_fault(signed, detached):
            return
        if not _enrollment_in(signed) or _under_any(self.given, signed, None):
            detail = "it is signed by `self`, so no chain leads to a trust anchor"
            yield Finding(Verdict.UNTRUSTED_ROOT, "trust-anchor", subject_of(signed), detail)

    def enclosed_findings(self, outer: Signed) -> Iterator[Finding]:
        """Checks the signature of the enrollment request inside a successor request."""
        body = outer.pdu.body if isinstance(outer, SignedCertificateRequest) else None
        if isinstance(body, EeRaSuccessorEnrollmentCertRequest):
            with suppress(DecodeError, ConstraintError):
                signed = signed_part(body.request)
                request = _enrollment_in(signed) if signed else None
                if (
                    signed
                    and request
                    and (fault := self._enrollment_fault(signed, request, None, enclosed=True))
                ):
                    yield replace(fault, subject=ENCLOSED_REQUEST)

    def _enrollment_fault(
        self, signed: Signed, request: EeEcaCertRequest, detached: bytes | None, *, enclosed: bool
    ) -> Finding | None:
        """With a canonicalId the canonical key signs, and without one the requested key.

        A request that is `enclosed` has an enrollment certificate behind it, and may use either.
        """
        requested = []
        try:
            if key_form(request.tbs_cert) == "verificationKey":
                key = cast(PublicKey, request.tbs_cert.key)
                requested.append(SignerKey(key, allow_rsa=self.allow_rsa))
        except PcertError as error:
            return Finding(Verdict.MALFORMED, "public-key", subject_of(signed), str(error))
        if request.canonical_id is None:
            return _under_any(requested or self.given, signed, detached)
        fault = _under_any([*self.given, *requested] if enclosed else self.given, signed, detached)
        if fault and not self.given:
            detail = f"the key of its canonicalId {request.canonical_id!r} was not given"
            return Finding(Verdict.UNDECIDED, "canonical-key", subject_of(signed), detail)
        return fault


def _enrollment_in(signed: Signed) -> EeEcaCertRequest | None:
    body = signed.pdu.body if isinstance(signed, SignedCertificateRequest) else None
    return body if isinstance(body, EeEcaCertRequest) else None


def _under_any(keys: Sequence[SignerKey], signed: Signed, detached: bytes | None) -> Finding | None:
    detail = "it is signed by `self`, and does not carry the key"
    fault: Finding | None
    fault = Finding(Verdict.MISSING_ISSUER, "signer-known", subject_of(signed), detail)
    for key in keys:
        if (fault := message_fault(signed, key, detached)) is None:
            break
    return fault
