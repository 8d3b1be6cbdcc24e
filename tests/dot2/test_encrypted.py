import pytest

import pcert
from pcert import Recipient
from pcert._crypto.curves import BRAINPOOL256, P256, P384
from pcert._crypto.hashing import sha256
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.keys import encryption_key_value
from tools.vectors.chains import Chain

SECRET = bytes(range(16))


def recipients(curve):
    """Each kind of recipient, with the bytes of which its id is the hash."""
    key = SYSTEM.private_key(curve)
    value = encryption_key_value(key.public_key())
    chain = Chain(leaf={"encryption_key": key.public_key()})
    holder, message = chain.leaf.certificate, chain.message(encryptionKey=("public", value))
    return key, {
        "certRecipInfo": (Recipient.from_certificate(holder), holder.encoded),
        "signedDataRecipInfo": (Recipient.from_signed_data(message), message),
        "rekRecipInfo": (
            Recipient.from_public_key(key.public_key()),
            pcert.encode(value, "PublicEncryptionKey"),
        ),
        "symmRecipInfo": (Recipient.from_symmetric_key(SECRET), b"\x80" + SECRET),
        "pskRecipInfo": (Recipient.from_symmetric_key(SECRET, direct=True), b"\x80" + SECRET),
    }


@pytest.mark.parametrize("curve", [P256, BRAINPOOL256], ids=lambda curve: curve.name)
def test_all_five_kinds(curve):
    key, kinds = recipients(curve)
    for kind, (recipient, named) in kinds.items():
        message = pcert.encrypt(b"payload", [recipient])
        assert pcert.decode(message, "Ieee1609Dot2Data")["content"][1]["recipients"][0][0] == kind
        assert sha256(named)[-8:] in message
        assert b"payload" not in message
        assert pcert.decrypt(message, recipient, key) == b"payload"


def test_several_recipients_each_open_it():
    key, kinds = recipients(P256)
    direct, _ = kinds.pop("pskRecipInfo")
    everyone = [recipient for recipient, _ in kinds.values()]
    message = pcert.encrypt(b"payload", everyone)
    assert {pcert.decrypt(message, recipient, key) for recipient in everyone} == {b"payload"}
    with pytest.raises(pcert.ParameterError, match="only recipient"):
        pcert.encrypt(b"", [*everyone, direct])


def test_a_changed_byte_or_another_key_does_not_open_it():
    key, kinds = recipients(P256)
    recipient, _ = kinds["certRecipInfo"]
    message = pcert.encrypt(b"payload", [recipient])
    for position in range(len(message)):
        changed = message[:position] + bytes([message[position] ^ 4]) + message[position + 1 :]
        with pytest.raises(pcert.PcertError):
            pcert.decrypt(changed, recipient, key)
    with pytest.raises(pcert.DecryptionError, match="ECIES tag"):
        pcert.decrypt(message, recipient, SYSTEM.private_key(P256))
    with pytest.raises(pcert.DecryptionError, match=f"for {recipient}, not for rekRecipInfo"):
        pcert.decrypt(message, kinds["rekRecipInfo"][0], key)


def test_a_signed_message_comes_out_whole():
    signed, recipient = Chain().message(), Recipient.from_symmetric_key(SECRET)
    assert pcert.decrypt(pcert.encrypt(signed, [recipient], is_spdu=True), recipient) == signed
    assert repr(SECRET) not in repr(recipient)


def test_there_is_no_encryption_on_384_bit_curves():
    with pytest.raises(pcert.UnsupportedError, match="P-384"):
        Recipient.from_public_key(SYSTEM.private_key(P384).public_key())
