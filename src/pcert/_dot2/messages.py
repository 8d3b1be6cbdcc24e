"""The kinds of Ieee1609Dot2Data: unsecured, signed, encrypted, and a signed request."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import ClassVar, NamedTuple, Self, TypeAlias

from pcert._asn1 import KEEPING
from pcert._crypto.points import Point
from pcert._dot2 import canonical, keys
from pcert._dot2.certificate import Certificate, shared, value_of
from pcert._dot2.keys import PublicKey
from pcert._dot2.regions import Location
from pcert._dot2.signature_scheme import Signature
from pcert._dot2.time import from_time64
from pcert._errors import ConstraintError, DecodeError, UnsupportedError
from pcert._oer.schema import BITMAP_LENGTH, Value
from pcert._typed.conversions import converts
from pcert._typed.fields import wire
from pcert._typed.structure import Structure, from_value

ZERO_ELEVATION = 4096
_SPDU = "Ieee1609Dot2Data"

Signer: TypeAlias = Sequence[Certificate] | bytes | None
"""A certificate and then its issuers, or the HashedId8 of one, or None for `self`."""


class Spdu(Structure, of="Ieee1609Dot2Data"):
    """A secured protocol data unit. `from_bytes` returns the subclass for its kind of content."""

    _kinds: ClassVar[dict[str, type["Spdu"]]] = {}
    _kind: ClassVar[str | None] = None

    def __init_subclass__(cls, *, kind: str | None = None) -> None:
        cls._kind = kind or cls._kind
        super().__init_subclass__(of="Ieee1609Dot2Data", within=f"content.{cls._kind}")
        if kind:
            cls._kinds[kind] = cls

    @property
    def kind(self) -> str:
        """The ASN.1 name of the content, such as `signedData`."""
        return str(self._value["content"][0])

    @classmethod
    def _class_for(cls, value: Value) -> type[Self]:
        kind = value["content"][0]
        if cls._kind is None:
            return cls._kinds.get(kind, cls)  # type: ignore[return-value]
        if kind != cls._kind:
            raise ConstraintError(f"the message is {kind}, not {cls._kind}")
        return cls


class UnsecuredMessage(Spdu, kind="unsecuredData"):
    """Bytes that are neither signed nor encrypted."""

    payload: bytes = wire("")


class RequestMessage(Spdu, kind="signedCertificateRequest"):
    """Holds a SignedCertificateRequest, which IEEE 1609.2.1 defines."""

    content: bytes = wire("")


class GenerationLocation(Structure, of="ThreeDLocation"):
    """Where a message was made. The three numbers are as on the wire.

    The first two count tenths of a microdegree. The elevation counts decimetres from −409.6 m,
    and 0 means that it is unknown.
    """

    latitude: int
    longitude: int
    elevation: int

    @property
    def location(self) -> Location:
        """The point on the ground."""
        return Location(self.latitude, self.longitude)


class HeaderInfo(Structure):
    """The header of a signed message. Its times are Time64, which is exact in a leap second.

    `encryption_key` is a public key, or the 16 bytes of an AES key.
    """

    psid: int
    generation_time64: int | None = wire("generationTime", default=None)
    expiry_time64: int | None = wire("expiryTime", default=None)
    generation_location: GenerationLocation | None = None
    p2pcd_learning_request: bytes | None = None
    encryption_key: PublicKey | Point | bytes | None = None
    inline_p2pcd_request: Sequence[bytes] | None = None
    requested_certificate: Certificate | None = None
    pdu_functional_type: int | None = None


class HashedData(NamedTuple):
    """The hash of a payload that travels apart from its signature."""

    hash_name: str
    digest: bytes


class SignedMessage(Spdu, kind="signedData"):
    """Signed data. Having one verifies nothing.

    `signer` is a certificate and then its issuers, or the HashedId8 of one, or None for `self`.
    """

    hash_name: str = wire("hashId")
    header: HeaderInfo = wire("tbsData.headerInfo")
    data: Spdu | None = wire("tbsData.payload.data", default=None)
    external_hash: HashedData | None = wire("tbsData.payload.extDataHash", default=None)
    omitted: bool = wire("tbsData.payload.omitted", default=False)
    signer: Signer
    signature: Signature

    @property
    def payload(self) -> bytes | None:
        """The signed bytes. None if they travel apart, or if `data` is itself secured."""
        data = self._tbs["payload"].get("data")
        return data["content"][1] if data and data["content"][0] == "unsecuredData" else None

    @property
    def psid(self) -> int:
        """The application that the message belongs to."""
        return int(self._tbs["headerInfo"]["psid"])

    @property
    def generation_time(self) -> datetime | None:
        """When the signer says that it was made."""
        time64 = self.header.generation_time64
        return None if time64 is None else from_time64(time64)

    @property
    def expiry_time(self) -> datetime | None:
        """When the signer says that it stops counting."""
        time64 = self.header.expiry_time64
        return None if time64 is None else from_time64(time64)

    @property
    def tbs_bytes(self) -> bytes:
        """The canonical tbsData, which the signature covers."""
        return KEEPING.encode(canonical.tbs_data(self._tbs), "ToBeSignedData")

    @property
    def _tbs(self) -> Value:
        return self._value["content"][1]["tbsData"]

    def _check(self) -> None:
        content = self._value["content"][1]
        if not content["tbsData"]["payload"]:
            raise ConstraintError("the signed payload has no data, extDataHash or omitted")
        check_signer(content["signer"])


class RecipientInfo(Structure):
    """One recipient of an encrypted message, with the message's key wrapped for it."""

    @property
    def kind(self) -> str:
        """The ASN.1 name of the alternative, such as `certRecipInfo`."""
        return str(self._value[0])

    @property
    def id(self) -> bytes:
        """The HashedId8 of the recipient's certificate or key."""
        return recipient_id(self._value)


class Ciphertext(Structure, of="SymmetricCiphertext"):
    pass


class EncryptedMessage(Spdu, kind="encryptedData"):
    """Encrypted data, which `pcert.decrypt` opens."""

    recipients: Sequence[RecipientInfo]
    ciphertext: Ciphertext


def recipient_id(info: Value) -> bytes:
    content = info[1]
    return bytes(content["recipientId"] if isinstance(content, dict) else content)


def header_of(message: Value) -> HeaderInfo | None:
    """For a plain Ieee1609Dot2Data, which may break the rules of its type."""
    kind, content = message["content"]
    return (
        from_value(HeaderInfo, content["tbsData"]["headerInfo"]) if kind == "signedData" else None
    )


def signed_bytes(message: Value) -> bytes | None:
    """The payload of a plain Ieee1609Dot2Data, if that is signed and carries it."""
    match message["content"]:
        case "signedData", {"tbsData": {"payload": {"data": inner}}}:
            kind, content = inner["content"]
            return bytes(content) if kind == "unsecuredData" else KEEPING.encode(inner, _SPDU)
        case "signedCertificateRequest", content:
            with suppress(DecodeError):
                request = KEEPING.inspect(content, "SignedCertificateRequest").value
                return KEEPING.encode(request["tbsRequest"], "ScmsPdu")
    return None


def tbs_as_sent(message: SignedMessage) -> bytes:
    """The codec is canonical and keeps unknown extensions, so this is what was received."""
    return KEEPING.encode(message._tbs, "ToBeSignedData")


def header_members(header: HeaderInfo) -> frozenset[str]:
    """The ASN.1 names of what it holds, with extensions that have no field, unknown ones too."""
    return frozenset(header._value.keys() - {BITMAP_LENGTH})


def contributors(header: HeaderInfo) -> set[int]:
    """Who has defined the extensions in it."""
    return {block["contributorId"] for block in header._value.get("contributedExtensions", ())}


def message_algorithms(message: SignedMessage) -> set[str]:
    """The ASN.1 names of its hash, its signature, and the key in its header."""
    names = {message.hash_name, message.signature.algorithm}
    match message.header._value.get("encryptionKey"):
        case "public", key:
            names |= {key["supportedSymmAlg"], key["publicKey"][0]}
        case "symmetric", (name, _):
            names.add(name)
    return names


def canonical_bytes(message: SignedMessage) -> bytes:
    content = "signedData", canonical.signed_data(message._value["content"][1])
    return from_value(SignedMessage, message._value | {"content": content}).to_bytes()


def check_signer(value: Value) -> None:
    if value[0] == "certificate" and not value[1]:
        raise ConstraintError("the signer is an empty list of certificates")


def _read_signer(value: Value) -> Signer:
    kind, content = value
    if kind == "certificate":
        return tuple(map(shared, content))
    if kind not in ("digest", "self"):
        raise UnsupportedError(f"its signer has the unknown form {kind}")
    return None if content is None else bytes(content)


def signer_value(signer: Signer) -> Value:
    if signer is None or isinstance(signer, bytes):
        return "self" if signer is None else "digest", signer
    return "certificate", list(map(value_of, signer))


def _read_hash(value: Value) -> HashedData:
    if not value[0].endswith("HashedData"):
        raise UnsupportedError(f"the hash of its payload has the unknown form {value[0]}")
    return HashedData(value[0].removesuffix("HashedData"), value[1])


def hashed_data_value(hashed: HashedData) -> Value:
    return f"{hashed[0]}HashedData", hashed[1]


def _read_key(value: Value) -> PublicKey | bytes:
    return keys.read_encryption_key(value[1]) if value[0] == "public" else bytes(value[1][1])


def _key_value(key: PublicKey | Point | bytes) -> Value:
    if isinstance(key, bytes):
        return "symmetric", ("aes128Ccm", key)
    return "public", keys.encryption_key_value(key)


converts("SignerIdentifier", _read_signer, signer_value)
converts("HashedData", _read_hash, hashed_data_value)
converts("EncryptionKey", _read_key, _key_value)
