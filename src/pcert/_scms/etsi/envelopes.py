"""A request is encrypted to an authority, and its answer comes under the same AES key."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from pcert._crypto import aes
from pcert._crypto.hashing import sha256
from pcert._crypto.randomness import Randomness
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.encryption import decrypt_message, encrypt_message, plaintext_and_key
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import EncryptedMessage, SignedMessage, Spdu
from pcert._dot2.recipients import Recipient, recipient_with_p1
from pcert._errors import DecryptionError, RefusedError
from pcert._etsi import messages, psids
from pcert._etsi.messages import Response
from pcert._scms.admission import Admission, refusing
from pcert._scms.bodies import Body
from pcert._scms.directory import Identity
from pcert._scms.etsi.codes import ResponseCodeError, code_for


@dataclass(frozen=True, repr=False)
class Opened:
    """A request that an authority has decrypted, and so can answer."""

    request: bytes
    plaintext: bytes
    aes_key: bytes
    authority: Credential
    randomness: Randomness

    @classmethod
    @refusing()
    def by(cls, request: bytes, identity: Identity, randomness: Randomness) -> "Opened":
        if not isinstance(message := Spdu.from_bytes(request), EncryptedMessage):
            raise RefusedError("unencrypted", f"it is {message.kind}, and not encrypted")
        return cls(request, *decrypted(message, identity), identity.credential, randomness)

    @property
    def hash(self) -> bytes:
        return messages.response_hash(self.request)

    def reply(self, pdu: bytes, at: datetime) -> bytes:
        """It is signed anew each time, so that the answer to a repeated request is fresh."""
        signed = messages.signed(pdu, self.authority, at, self.randomness)
        recipient = Recipient.from_symmetric_key(self.aes_key, direct=True)
        return encrypt_message(signed, [recipient], self.randomness).to_bytes()

    @contextmanager
    def refusing_in(self, kind: type[Response], at: datetime) -> Iterator[None]:
        """Gives each refusal its response. One that another authority has made keeps its code."""
        try:
            with refusing():
                yield
        except RefusedError as error:
            code = (
                error.code if isinstance(error, ResponseCodeError) else code_for(error.rule, kind)
            )
            response = self.reply(kind(request_hash=self.hash, response_code=code).to_pdu(), at)
            raise ResponseCodeError(error.rule, error.detail, code, response) from None


@contextmanager
def refused_as(rule: str) -> Iterator[None]:
    """Where the code must say whose fault it is, and not only what is wrong."""
    try:
        with refusing():
            yield
    except RefusedError as error:
        raise RefusedError(rule, f"{error.detail} [{error.rule}]") from None


def decrypted(message: EncryptedMessage, identity: Identity) -> tuple[bytes, bytes]:
    """The plaintext and the AES key. Vanetza's P1 is a SHA-256 for a 384-bit certificate too."""
    recipient, key = identity.decryption()
    try:
        return plaintext_and_key(message, recipient, key)
    except DecryptionError:
        by_sha256 = recipient_with_p1(recipient, sha256(identity.credential.certificate.canonical))
        if by_sha256 == recipient:
            raise
        return plaintext_and_key(message, by_sha256, key)


def encrypted_to(
    authority: Certificate, message: Spdu, randomness: Randomness
) -> tuple[EncryptedMessage, bytes]:
    """With the AES key."""
    aes_key, recipient = randomness.octets(aes.KEY_SIZE), Recipient.from_certificate(authority)
    return encrypt_message(message, [recipient], randomness, aes_key), aes_key


def received(
    answer: Spdu, kind: type[Body], authority: Certificate, admission: Admission, at: datetime
) -> Body:
    """What a signed answer holds, if it is fresh and comes from the authority that was asked."""
    body, sender = admission.receive(answer, at, kind)
    if sender.certificate.canonical != authority.canonical:
        raise RefusedError("signer-role", f"{sender.certificate} answers, and not {authority}")
    admission.check_fresh(generation_time(answer), at)
    return body


def decrypted_answer(response: bytes, aes_key: bytes) -> Spdu:
    recipient = Recipient.from_symmetric_key(aes_key, direct=True)
    return Spdu.from_bytes(decrypt_message(Spdu.from_bytes(response), recipient, None))


def check_answers(response: Response, request: bytes) -> None:
    if response.request_hash != (own := messages.response_hash(request)):
        detail = f"it answers request {response.request_hash.hex()}, not {own.hex()}"
        raise RefusedError("request-hash", detail)


def generation_time(message: Spdu) -> datetime:
    if not isinstance(message, SignedMessage) or message.generation_time is None:
        raise RefusedError("envelope", "expected a signed message with a generationTime")
    return message.generation_time


def check_possession(message: Spdu, key: PublicKey, admission: Admission) -> None:
    """The key must have signed as `self`."""
    named = (message.signer, message.psid) if isinstance(message, SignedMessage) else None
    if named != (None, psids.REQUEST):
        raise RefusedError(
            "envelope", f"expected a signature by `self`, under PSID {psids.REQUEST}"
        )
    admission.check_signed_with(message, key)
