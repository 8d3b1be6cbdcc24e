"""One certificate of a chain: its key, its own form, and its issuer's signature on it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from pcert._dot2 import certificate_form
from pcert._dot2.certificate import (
    Certificate,
    form_faults,
    is_self_signed,
    issuer_form,
    reconstruct,
    signature_of,
    type_of,
)
from pcert._dot2.unsigned import key_form
from pcert._errors import InvalidKeyError, UnsupportedError
from pcert._verify.signatures import SignerKey, certificate_fault, misnamed
from pcert._verify.verdicts import Finding, Verdict, subject_of, unknown_extension

_VOIDING_RULES = ("certificate-type", "public-key")


class CheckedCertificate:
    """At the top of a chain `above` is None, and `broken_off` says why, if an issuer is due."""

    def __init__(
        self,
        certificate: Certificate,
        above: "CheckedCertificate | None",
        broken_off: Sequence[Finding],
        allow_rsa: bool,
    ) -> None:
        self.certificate, self._above, self._allow_rsa = certificate, above, allow_rsa
        self._why_no_issuer_key = above.key_faults if above else broken_off
        self.key: SignerKey | None = None
        self.key_faults: Sequence[Finding] = ()  # why there is no key
        self._find_key()
        self.signature_faults = tuple(self._signature_findings())
        unreadable = _unreadable(certificate)
        self.readable = unreadable is None  # every typed property can be used
        self.form_faults = (*_structure_findings(certificate), *filter(None, [unreadable]))

    def voiding_findings(self) -> list[Finding]:
        """Why its issuer's signature does not hold, or is on something that is no certificate."""
        own = (
            f
            for f in (*self.key_faults, *self.form_faults)
            if f.subject == subject_of(self.certificate)
        )
        return [*self.signature_faults, *(f for f in own if f.rule in _VOIDING_RULES)]

    def _find_key(self) -> None:
        certificate, above = self.certificate, self._above
        try:
            if key_form(certificate.to_be_signed) != "reconstructionValue":
                key = certificate.public_key()
            elif above and above.key:
                key = reconstruct(certificate, above.certificate, above.key.key)
            else:
                detail = "it has no key of its own"
                keyless = Finding(
                    Verdict.MALFORMED, "certificate-type", subject_of(certificate), detail
                )
                self.key_faults = self._why_no_issuer_key or [keyless]
                return
        except (InvalidKeyError, UnsupportedError) as error:
            self.key_faults = [_key_finding(certificate, error)]
            return
        issuer = above.certificate if above else None
        self.key = SignerKey(key, certificate, issuer, allow_rsa=self._allow_rsa)

    def _signature_findings(self) -> Iterator[Finding]:
        certificate, above = self.certificate, self._above
        signer, why_not = above.key if above else None, self._why_no_issuer_key
        if is_self_signed(certificate):
            signer = SignerKey(self.key.key, allow_rsa=self._allow_rsa) if self.key else None
            why_not = self.key_faults
        if (signature := signature_of(certificate)) is None:
            yield from self.key_faults
            yield from _implicit_hash_findings(certificate)
        elif signer is None:
            yield from why_not
        elif fault := certificate_fault(certificate, signature, signer):
            yield fault
        if above and certificate.issuer_id != above.certificate.hashed_id8:
            yield misnamed(subject_of(certificate), "issuer", above.certificate)


def _implicit_hash_findings(certificate: Certificate) -> list[Finding]:
    """The issuer field lies outside toBeSigned, so nothing else would notice it change."""
    kind = issuer_form(certificate)
    if not certificate.implicit or kind in ("sha256AndDigest", "self"):
        return []
    detail = f"an implicit certificate under {kind} is not supported"
    return [Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", subject_of(certificate), detail)]


def _key_finding(certificate: Certificate, error: Exception) -> Finding:
    if isinstance(error, InvalidKeyError):
        return Finding(Verdict.MALFORMED, "public-key", subject_of(certificate), str(error))
    return Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", subject_of(certificate), str(error))


def _structure_findings(certificate: Certificate) -> Iterator[Finding]:
    for rule, detail in form_faults(certificate):
        yield Finding(Verdict.MALFORMED, rule, subject_of(certificate), detail)
    try:
        # An encryption key of an unknown kind does not stop a signature from being judged.
        with suppress(UnsupportedError):
            _ = certificate.encryption_key
    except InvalidKeyError as error:
        yield _key_finding(certificate, error)


def _unreadable(certificate: Certificate) -> Finding | None:
    if fault := certificate_form.size_fault(certificate.to_be_signed):
        rule, detail = fault
        return Finding(Verdict.MALFORMED, rule, subject_of(certificate), detail)
    try:
        if (kind := type_of(certificate)) not in ("explicit", "implicit"):
            raise UnsupportedError(f"the certificate type {kind} is unknown")
        _ = certificate.issuer_id, certificate.id, certificate.region, certificate.app_permissions
        _ = certificate.issue_permissions, certificate.request_permissions
    except UnsupportedError as error:
        return unknown_extension(subject_of(certificate), error)
    return None
