"""The certificates that a verifier can find by their HashedId8. Being known gives no trust."""

from collections.abc import Iterable
from contextlib import suppress

from pcert._crypto.hashing import sha256
from pcert._dot2.certificate import Certificate, canonical_form, identifier_hash
from pcert._errors import InvalidKeyError, ParameterError, UnsupportedError
from pcert._recent import Recent


class KnownCertificates:
    """Those that were given are kept. Of those that were heard, the last used are."""

    def __init__(self, given: Iterable[Certificate]) -> None:
        self._given: dict[bytes, Certificate] = {}
        self._signers: Recent[bytes, Certificate] = Recent()
        # Apart, so that a crowd of vehicles cannot push their issuers out.
        self._authorities: Recent[bytes, Certificate] = Recent()
        self._misnamed: Recent[bytes, Certificate] = Recent()
        for certificate in given:
            self.keep(certificate)

    def find(self, identifier: bytes) -> Certificate | None:
        """It also finds a certificate that is named by the wrong hash, so that this can be said."""
        return (
            self._given.get(identifier)
            or self._signers.get(identifier)
            or self._authorities.get(identifier)
            or self._misnamed.get(identifier)
        )

    def keep(self, certificate: Certificate) -> None:
        sound = self._given[certificate.hashed_id8] = _sound_copy(certificate)
        self._note_wrong_name(sound)

    def hear(self, certificate: Certificate) -> None:
        if self.find(certificate.hashed_id8) is None:
            heard = self._authorities if _may_issue(certificate) else self._signers
            self._note_wrong_name(heard.put(certificate.hashed_id8, _sound_copy(certificate)))

    def _note_wrong_name(self, certificate: Certificate) -> None:
        if identifier_hash(certificate) != "sha256":
            self._misnamed.put(sha256(certificate.canonical)[-8:], certificate)


def _sound_copy(certificate: Certificate) -> Certificate:
    """The identifier does not cover a key's y, so a copy with a bad one would hide the true one."""
    if certificate.canonical == certificate.encoded:
        return certificate
    with suppress(InvalidKeyError, ParameterError, UnsupportedError):
        _ = certificate.public_key(), certificate.encryption_key
        return certificate
    return canonical_form(certificate)


def _may_issue(certificate: Certificate) -> bool:
    with suppress(UnsupportedError):
        return bool(certificate.issue_permissions)
    return False
