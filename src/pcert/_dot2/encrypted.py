"""Encrypted data. The plaintext is always a whole Ieee1609Dot2Data."""

from collections.abc import Sequence

from pcert._asn1 import decode, encode
from pcert._crypto import aes
from pcert._crypto.hashing import sha256
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.keys import PrivateKey, public_half
from pcert._dot2.recipients import (
    PRE_SHARED,
    SYMMETRIC,
    Recipient,
    info_id,
    pre_shared_key,
    seal,
    unseal,
    unwrap,
    wrap,
)
from pcert._dot2.signed import envelope, unsecured
from pcert._errors import DecryptionError, ParameterError
from pcert._oer.schema import Value

_SYMMETRIC_KINDS = {PRE_SHARED, SYMMETRIC}


def encrypt(
    payload: bytes,
    recipients: Sequence[Recipient],
    *,
    is_spdu: bool = False,
    randomness: Randomness = SYSTEM,
) -> bytes:
    """Encrypts any bytes, or, with `is_spdu`, an Ieee1609Dot2Data such as a signed message."""
    inner = decode(payload, "Ieee1609Dot2Data") if is_spdu else unsecured(payload)
    return encode(encrypted_data(inner, recipients, randomness), "Ieee1609Dot2Data")


def decrypt(message: bytes, recipient: Recipient, key: PrivateKey | None = None) -> bytes:
    """Returns the payload; or, if that is itself secured, the Ieee1609Dot2Data, unverified."""
    plaintext = open_encrypted(decode(message, "Ieee1609Dot2Data"), recipient, key)
    kind, content = decode(plaintext, "Ieee1609Dot2Data")["content"]
    return bytes(content) if kind == "unsecuredData" else plaintext


def encrypted_data(inner: Value, recipients: Sequence[Recipient], randomness: Randomness) -> Value:
    if not recipients:
        raise ParameterError("there is nobody to encrypt to")
    direct = pre_shared_key(recipients[0])
    if len(recipients) > 1 and any(map(pre_shared_key, recipients)):
        raise ParameterError("a pre-shared key must be the only recipient: others would learn it")
    data_key = direct or randomness.octets(aes.KEY_SIZE)
    content = {
        "recipients": [wrap(recipient, data_key, randomness) for recipient in recipients],
        "ciphertext": seal(data_key, encode(inner, "Ieee1609Dot2Data"), randomness),
    }
    return envelope("encryptedData", content)


def open_encrypted(spdu: Value, recipient: Recipient, key: PrivateKey | None) -> bytes:
    kind, content = spdu["content"]
    if kind != "encryptedData":
        raise DecryptionError(f"the message is {kind}, not encryptedData")
    info = _find_info(content["recipients"], recipient)
    if info is None:
        named = ", ".join(f"{info[0]} {info_id(info).hex()}" for info in content["recipients"][:8])
        raise DecryptionError(f"the message is for {named or 'nobody'}, not for {recipient}")
    return unseal(unwrap(recipient, info, key), content["ciphertext"])


def open_with_bare_key(spdu: Value, key: PrivateKey) -> bytes:
    if recipient := sole_bare_recipient(spdu, key):
        return open_encrypted(spdu, recipient, key)
    raise DecryptionError("the message is not encrypted to one bare public key")


def sole_bare_recipient(spdu: Value, key: PrivateKey) -> Recipient | None:
    """Takes recipientId on trust: s alone cannot give that of J, and stacks differ on its input."""
    match spdu["content"]:
        case "encryptedData", {"recipients": [("rekRecipInfo", _) as info]}:
            return Recipient(info[0], info_id(info), public_half(key), sha256(b""))
    return None


def _find_info(infos: list[Value], recipient: Recipient) -> Value | None:
    """The RecipientInfo that names the recipient. A symmetric key answers to both its kinds."""
    kinds = _SYMMETRIC_KINDS if recipient.kind in _SYMMETRIC_KINDS else {recipient.kind}
    for info in infos:
        if info[0] in kinds and info_id(info) == recipient.id:
            return info
    return None
