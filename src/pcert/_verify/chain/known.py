"""The certificates that a verifier can find by their HashedId8. Being known gives no trust."""

from collections.abc import Iterable
from contextlib import suppress

from pcert._crypto.hashing import sha256
from pcert._dot2.certificate import Certificate, canonical_form, identifier_hash, may_issue
from pcert._dot2dot1.pdu import Signed
from pcert._errors import InvalidKeyError, ParameterError, UnsupportedError
from pcert._recent import Recent


class KnownCertificates:
    """Those that were given or listed are kept. Of those in messages, the last used are."""

    def __init__(self, given: Iterable[Certificate], listed: Iterable[Certificate] = ()) -> None:
        self._kept: dict[bytes, Certificate] = {}
        self._only_listed: set[bytes] = set()
        self._signers: Recent[bytes, Certificate] = Recent()
        # Apart, so that a crowd of vehicles cannot push their issuers out.
        self._authorities: Recent[bytes, Certificate] = Recent()
        self._misnamed: Recent[bytes, Certificate] = Recent()
        self._proven: Recent[bytes, bool] = Recent()
        for certificate in listed:
            self.keep(certificate)
            self._only_listed.add(certificate.hashed_id8)
        for certificate in given:
            self.keep(certificate)

    def find(self, identifier: bytes) -> Certificate | None:
        """It also finds a certificate that is named by the wrong hash, so that this can be said."""
        return (
            self._kept.get(identifier)
            or self._signers.get(identifier)
            or self._authorities.get(identifier)
            or self._misnamed.get(identifier)
        )

    def signer_of(self, signed: Signed) -> Certificate | None:
        """None for `self`, and for a digest that is not known."""
        named = signed.signer
        return self.find(named) if isinstance(named, bytes) else named[0] if named else None

    def keep(self, certificate: Certificate) -> None:
        sound = self._kept[certificate.hashed_id8] = _sound_copy(certificate)
        self._only_listed.discard(certificate.hashed_id8)
        self._note_wrong_name(sound)

    def remember(self, certificate: Certificate) -> None:
        self._only_listed.discard(certificate.hashed_id8)
        if self.find(certificate.hashed_id8) is None:
            heard = self._authorities if may_issue(certificate) else self._signers
            self._note_wrong_name(heard.put(certificate.hashed_id8, _sound_copy(certificate)))

    def is_only_listed(self, certificate: Certificate) -> bool:
        return certificate.hashed_id8 in self._only_listed

    def prove(self, certificate: Certificate) -> None:
        if not self.is_proven(certificate):
            self._proven.put(certificate.canonical, True)

    def is_proven(self, certificate: Certificate) -> bool:
        """Whether a signature has shown that someone holds this implicit certificate's key."""
        return bool(self._proven.get(certificate.canonical))

    def _note_wrong_name(self, certificate: Certificate) -> None:
        if name := wrong_name(certificate):
            self._misnamed.put(name, certificate)


def wrong_name(certificate: Certificate) -> bytes | None:
    """Some producers name a 384-bit certificate by SHA-256."""
    return None if identifier_hash(certificate) == "sha256" else sha256(certificate.canonical)[-8:]


def _sound_copy(certificate: Certificate) -> Certificate:
    """The identifier does not cover a key's y, so a copy with a bad one would hide the true one."""
    if certificate.canonical == certificate.encoded:
        return certificate
    with suppress(InvalidKeyError, ParameterError, UnsupportedError):
        _ = certificate.public_key(), certificate.encryption_key
        return certificate
    return canonical_form(certificate)
