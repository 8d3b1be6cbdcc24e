"""Makes and opens encrypted messages. The plaintext is always a whole Ieee1609Dot2Data."""

from collections.abc import Sequence

from pcert._arguments import checked
from pcert._asn1 import KEEPING
from pcert._crypto import aes
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.keys import PrivateKey, public_half
from pcert._dot2.messages import EncryptedMessage, Spdu, UnsecuredMessage, recipient_id
from pcert._dot2.recipients import (
    BARE_KEY,
    NO_P1,
    PRE_SHARED,
    SYMMETRIC,
    Recipient,
    pre_shared_key,
    seal,
    unseal,
    unwrap,
    wrap,
)
from pcert._dot2.signing import envelope, spdu_value
from pcert._errors import DecryptionError, ParameterError, UnsupportedError
from pcert._oer.schema import Value
from pcert._typed.structure import from_value, to_value

_SYMMETRIC_KINDS = {PRE_SHARED, SYMMETRIC}
_TRIED_INFOS = 8  # each try can cost a private-key operation


@checked
def encrypt(
    payload: bytes,
    recipients: Sequence[Recipient],
    *,
    is_spdu: bool = False,
    randomness: Randomness = SYSTEM,
) -> bytes:
    """Encrypts any bytes, or, with `is_spdu`, an Ieee1609Dot2Data such as a signed message."""
    # Only its encoding is checked, so that a test bench can encrypt a broken message.
    if is_spdu:
        KEEPING.decode(payload, "Ieee1609Dot2Data")
    plaintext = payload if is_spdu else UnsecuredMessage(payload=payload).to_bytes()
    return _encrypted(plaintext, recipients, randomness).to_bytes()


@checked
def decrypt(message: bytes, recipient: Recipient, key: PrivateKey | None = None) -> bytes:
    """Returns the payload; or, if that is itself secured, the Ieee1609Dot2Data, unverified."""
    plaintext = decrypt_message(Spdu.from_bytes(message), recipient, key)
    kind, content = KEEPING.decode(plaintext, "Ieee1609Dot2Data")["content"]
    return bytes(content) if kind == "unsecuredData" else plaintext


def encrypt_message(
    payload: bytes | Spdu,
    recipients: Sequence[Recipient],
    randomness: Randomness,
    aes_key: bytes | None = None,
) -> EncryptedMessage:
    """A sender that expects an answer under the message's own key gives that as `aes_key`."""
    plaintext = KEEPING.encode(spdu_value(payload), "Ieee1609Dot2Data")
    return _encrypted(plaintext, recipients, randomness, aes_key)


def _encrypted(
    plaintext: bytes,
    recipients: Sequence[Recipient],
    randomness: Randomness,
    aes_key: bytes | None = None,
) -> EncryptedMessage:
    if not recipients:
        raise ParameterError("there is nobody to encrypt to")
    if len(recipients) > 1 and any(map(pre_shared_key, recipients)):
        raise ParameterError("a pre-shared key must be the only recipient: others would learn it")
    data_key = pre_shared_key(recipients[0]) or aes_key or randomness.octets(aes.KEY_SIZE)
    content = {
        "recipients": [wrap(recipient, data_key, randomness) for recipient in recipients],
        "ciphertext": seal(data_key, plaintext, randomness),
    }
    return from_value(EncryptedMessage, envelope("encryptedData", content))


def decrypt_message(message: Spdu, recipient: Recipient, key: PrivateKey | None) -> bytes:
    """The plaintext, which a sound sender made of an Ieee1609Dot2Data."""
    return plaintext_and_key(message, recipient, key)[0]


def plaintext_and_key(
    message: Spdu, recipient: Recipient, key: PrivateKey | None
) -> tuple[bytes, bytes]:
    if not isinstance(message, EncryptedMessage):
        raise DecryptionError(f"the message is {message.kind}, not encryptedData")
    aes_key = data_key(message, recipient, key)
    return unseal(aes_key, _content(message)["ciphertext"]), aes_key


def data_key(message: EncryptedMessage, recipient: Recipient, key: PrivateKey | None) -> bytes:
    """The message's AES key, from the first RecipientInfo for the recipient that opens."""
    kinds = _SYMMETRIC_KINDS if recipient.kind in _SYMMETRIC_KINDS else {recipient.kind}
    infos = _content(message)["recipients"]
    own = [info for info in infos if info[0] in kinds and recipient_id(info) == recipient.id]
    if not own:
        named = ", ".join(f"{info.kind} {info.id.hex()}" for info in message.recipients[:8])
        raise DecryptionError(f"the message is for {named or 'nobody'}, not for {recipient}")
    failures: list[DecryptionError | UnsupportedError] = []
    for info in own[:_TRIED_INFOS]:
        try:
            return unwrap(recipient, info, key)
        except (DecryptionError, UnsupportedError) as error:
            failures.append(error)
    raise min(failures, key=lambda error: isinstance(error, UnsupportedError))


def _content(message: EncryptedMessage) -> Value:
    return to_value(message)["content"][1]


def decrypt_with_bare_key(message: Spdu, key: PrivateKey) -> bytes:
    if recipient := sole_bare_recipient(message, key):
        return decrypt_message(message, recipient, key)
    raise DecryptionError("the message is not encrypted to one bare public key")


def sole_bare_recipient(message: Spdu, key: PrivateKey) -> Recipient | None:
    """Takes recipientId on trust: s alone cannot give that of J, and stacks differ on its input."""
    infos = message.recipients if isinstance(message, EncryptedMessage) else ()
    identifiers = {info.id for info in infos if info.kind == BARE_KEY}
    if len(identifiers) != 1:
        return None
    return Recipient(BARE_KEY, identifiers.pop(), public_half(key), NO_P1)
