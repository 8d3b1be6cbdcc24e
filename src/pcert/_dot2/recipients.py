"""The five kinds of RecipientInfo: who a message is for, and how its AES key is wrapped."""

from dataclasses import dataclass, field, replace

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding

from pcert._arguments import checked
from pcert._asn1 import encode
from pcert._crypto import aes, ecies
from pcert._crypto.curves import curve_of
from pcert._crypto.hashing import digest, sha256
from pcert._crypto.points import Point
from pcert._crypto.randomness import Randomness
from pcert._dot2 import keys
from pcert._dot2.certificate import Certificate, identifier_hash
from pcert._dot2.keys import PrivateKey, PublicKey
from pcert._dot2.messages import SignedMessage, Spdu, canonical_bytes
from pcert._errors import DecryptionError, InvalidKeyError, ParameterError, UnsupportedError
from pcert._oer.schema import Value
from pcert.butterfly import rsa

PRE_SHARED = "pskRecipInfo"
SYMMETRIC = "symmRecipInfo"
BARE_KEY = "rekRecipInfo"
NO_P1 = sha256(b"")  # for a bare key, which has no certificate to be bound to


@dataclass(frozen=True)
class Recipient:
    """Somebody to encrypt to, or to decrypt as. Made by one of the class methods."""

    kind: str
    id: bytes
    _key: PublicKey | bytes = field(repr=False)
    _p1: bytes = field(repr=False, default=b"")

    @classmethod
    @checked
    def from_certificate(cls, certificate: Certificate) -> "Recipient":
        """certRecipInfo: the certificate's encryption key."""
        if certificate.encryption_key is None:
            raise ParameterError(f"certificate {certificate} has no encryption key")
        p1 = digest(identifier_hash(certificate), certificate.canonical)
        return cls("certRecipInfo", p1[-8:], certificate.encryption_key, p1)

    @classmethod
    @checked
    def from_signed_data(cls, message: bytes) -> "Recipient":
        """signedDataRecipInfo: the public key in the header of a signed message."""
        signed = Spdu.from_bytes(message)
        if isinstance(signed, SignedMessage):
            key, p1 = signed.header.encryption_key, sha256(canonical_bytes(signed))
            if key and not isinstance(key, bytes):
                return cls("signedDataRecipInfo", p1[-8:], keys.as_key(key), p1)
        raise ParameterError("the message is not signed data with a public key in its header")

    @classmethod
    @checked
    def from_public_key(cls, key: PublicKey) -> "Recipient":
        """rekRecipInfo: a bare public key."""
        identifier = sha256(encode(keys.encryption_key_value(key), "PublicEncryptionKey"))[-8:]
        return cls(BARE_KEY, identifier, key, NO_P1)

    @classmethod
    @checked
    def from_symmetric_key(cls, key: bytes, *, direct: bool = False) -> "Recipient":
        """symmRecipInfo, where the key wraps a fresh one; or, if `direct`, pskRecipInfo."""
        value = "aes128Ccm", aes.checked_key(key)
        identifier = sha256(encode(value, "SymmetricEncryptionKey"))[-8:]
        return cls(PRE_SHARED if direct else SYMMETRIC, identifier, key)

    def __str__(self) -> str:
        return f"{self.kind} {self.id.hex()}"


def recipient_with_hash(p1: bytes, key: PrivateKey) -> Recipient:
    """The holder of a certificate of which only the hash is at hand."""
    return Recipient("certRecipInfo", p1[-8:], keys.public_half(key), p1)


def recipient_with_p1(recipient: Recipient, p1: bytes) -> Recipient:
    return replace(recipient, _p1=p1)


def pre_shared_key(recipient: Recipient) -> bytes | None:
    key = recipient._key
    return key if recipient.kind == PRE_SHARED and isinstance(key, bytes) else None


def wrap(recipient: Recipient, data_key: bytes, randomness: Randomness) -> Value:
    key, p1 = recipient._key, recipient._p1
    if recipient.kind == PRE_SHARED:
        return PRE_SHARED, recipient.id
    if isinstance(key, bytes):
        wrapped = seal(key, data_key, randomness)
    elif isinstance(key, rsa.PublicKey):
        wrapped = keys.RSA_ENCRYPTION, rsa.encrypt(key, data_key, p1, randomness=randomness)
    else:
        curve = curve_of(key)
        name = keys.algorithm_name(keys.ENCRYPTION_CURVES, curve, "encrypts")
        ephemeral = randomness.private_key(curve)
        c, t = ecies.wrap(data_key, key, p1, ephemeral)
        v = keys.point_value(Point.from_key(ephemeral.public_key()))
        wrapped = name, {"v": v, "c": c, "t": t}
    return recipient.kind, {"recipientId": recipient.id, "encKey": wrapped}


def unwrap(recipient: Recipient, info: Value, key: PrivateKey | None) -> bytes:
    if isinstance(recipient._key, bytes):
        direct = info[0] == PRE_SHARED
        return recipient._key if direct else unseal(recipient._key, info[1]["encKey"])
    if key is None:
        raise ParameterError(f"decrypting as {recipient} needs a private key")
    algorithm, wrapped = info[1]["encKey"]
    if algorithm != keys.RSA_ENCRYPTION and algorithm not in keys.ENCRYPTION_CURVES:
        raise UnsupportedError(f"the key is wrapped with {algorithm}, which is not supported")
    if isinstance(key, ec.EllipticCurvePrivateKey) == (algorithm == keys.RSA_ENCRYPTION):
        raise DecryptionError(f"the private key is of another kind than {algorithm}")
    if isinstance(key, ec.EllipticCurvePrivateKey):
        try:
            v = keys.read_point(keys.ENCRYPTION_CURVES[algorithm], wrapped["v"])
        except InvalidKeyError as error:
            raise DecryptionError(f"the ECIES value v is bad: {error}") from None
        return ecies.unwrap(v, wrapped["c"], wrapped["t"], key, recipient._p1)
    oaep = padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), recipient._p1)
    try:
        return key.decrypt(wrapped, oaep)
    except ValueError:
        raise DecryptionError("RSA-OAEP fails: altered, or for another key") from None


def seal(key: bytes, plaintext: bytes, randomness: Randomness) -> Value:
    """A SymmetricCiphertext."""
    nonce = randomness.octets(aes.NONCE_SIZE)
    return "aes128ccm", {"nonce": nonce, "ccmCiphertext": aes.ccm_encrypt(key, nonce, plaintext)}


def unseal(key: bytes, ciphertext: Value) -> bytes:
    cipher, content = ciphertext
    if cipher != "aes128ccm":
        raise UnsupportedError(f"the cipher {cipher} is not supported")
    return aes.ccm_decrypt(key, content["nonce"], content["ccmCiphertext"])
