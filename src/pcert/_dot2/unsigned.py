"""What a certificate says, before or without a signature. A request holds one too."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._arguments import checked
from pcert._crypto.curves import Curve
from pcert._crypto.points import Point
from pcert._dot2 import canonical, keys
from pcert._dot2.keys import PublicKey
from pcert._dot2.permissions import Permission, PermissionGroup
from pcert._dot2.regions import Region
from pcert._dot2.time import Validity
from pcert._errors import InvalidKeyError, ParameterError, UnsupportedError
from pcert._oer.schema import BITMAP_LENGTH, Value
from pcert._typed.conversions import converts
from pcert._typed.fields import wire
from pcert._typed.structure import Structure, from_value
from pcert.butterfly import rsa


@checked
@dataclass(frozen=True)
class LinkageData:
    """The identifier of a pseudonym. `group` is a jValue and a group linkage value."""

    i: int
    value: bytes
    group: tuple[bytes, bytes] | None = None


@checked
@dataclass(frozen=True)
class ReconstructionValue:
    """What stands for the key of an implicit certificate: a SEC 1 point that names no curve."""

    point: bytes


@checked
@dataclass(frozen=True)
class RsaCocoonKey:
    """The RSA scheme's J, with β encrypted to the ACA. It is never in a certificate."""

    key: rsa.PublicKey
    enc_beta: bytes


CertificateId: TypeAlias = LinkageData | str | bytes | None
KeyIndicator: TypeAlias = PublicKey | Point | ReconstructionValue | RsaCocoonKey


class UnsignedCertificate(Structure, of="ToBeSignedCertificate"):
    """A ToBeSignedCertificate. A key may be given as a `Point`, and is read as a public key.

    `id` is linkage data, a name (str), a binary identifier (bytes), or None.
    """

    id: CertificateId = None
    craca_id: bytes = bytes(3)
    crl_series: int = 0
    validity: Validity = wire("validityPeriod")
    region: Region | None = None
    assurance_level: int | None = None
    app_permissions: Sequence[Permission] = ()
    issue_permissions: Sequence[PermissionGroup] = wire("certIssuePermissions", default=())
    request_permissions: Sequence[PermissionGroup] = wire("certRequestPermissions", default=())
    can_request_rollover: bool = False
    encryption_key: PublicKey | Point | None = None
    key: KeyIndicator = wire("verifyKeyIndicator")
    uses_cubk: bool = wire("flags.usesCubk", default=False)


def members_of(tbs: UnsignedCertificate) -> frozenset[str]:
    """The ASN.1 names of what it holds, with extensions that have no field, unknown ones too."""
    return frozenset(tbs._value.keys() - {BITMAP_LENGTH})


def key_form(tbs: UnsignedCertificate) -> str:
    """The alternative of verifyKeyIndicator. Unlike reading `key`, asking cannot fail."""
    return str(tbs._value["verifyKeyIndicator"][0])


def key_curves(tbs: UnsignedCertificate) -> tuple[Curve | None, Curve | None]:
    """Of its verification key and its encryption key, where it names a curve that pcert has."""
    form, key = tbs._value["verifyKeyIndicator"]
    encryption = tbs._value.get("encryptionKey")
    return (
        keys.VERIFICATION_CURVES.get(key[0]) if form == "verificationKey" else None,
        keys.ENCRYPTION_CURVES.get(encryption["publicKey"][0]) if encryption else None,
    )


def in_canonical_form(tbs: UnsignedCertificate) -> UnsignedCertificate:
    """With its keys compressed. It is the same object if they are already."""
    value = canonical.to_be_signed(tbs._value)
    return tbs if value is tbs._value else from_value(UnsignedCertificate, value)


def with_full_bitmap(tbs: UnsignedCertificate) -> UnsignedCertificate:
    """As a codec that does not keep the sender's extension bitmap would write it."""
    members = {name: member for name, member in tbs._value.items() if name != BITMAP_LENGTH}
    return from_value(UnsignedCertificate, members)


def on_curve(value: ReconstructionValue, curve: Curve) -> ec.EllipticCurvePublicKey:
    return curve.public_key(value.point)


def _read_id(value: Value) -> CertificateId:
    match value:
        case "linkageData", data:
            group = data.get("group-linkage-value")
            pair = group and (group["jValue"], group["value"])
            return LinkageData(data["iCert"], data["linkage-value"], pair)
        case "name" | "binaryId" | "none", str() | bytes() | None as content:
            return content
    raise UnsupportedError(f"the id has the unknown form {value[0]}")


def _id_value(identifier: CertificateId) -> Value:
    if identifier is None:
        return "none", None
    if not isinstance(identifier, LinkageData):
        return "name" if isinstance(identifier, str) else "binaryId", identifier
    data: Value = {"iCert": identifier.i, "linkage-value": identifier.value}
    if identifier.group:
        data["group-linkage-value"] = {"jValue": identifier.group[0], "value": identifier.group[1]}
    return "linkageData", data


def _read_indicator(value: Value) -> KeyIndicator:
    match value:
        case "verificationKey", key:
            return keys.read_verification_key(key)
        case "reconstructionValue", point:
            return ReconstructionValue(keys.sec1_point(point))
        case "rsaCocoonKey", cocoon:
            return RsaCocoonKey(keys.read_rsa_key(cocoon["key"]), cocoon["encBeta"])
    raise UnsupportedError(f"the key indicator {value[0]} is not supported")


def _indicator_value(key: KeyIndicator) -> Value:
    if isinstance(key, RsaCocoonKey):
        return "rsaCocoonKey", {"key": keys.rsa_key_value(key.key), "encBeta": key.enc_beta}
    if not isinstance(key, ReconstructionValue):
        return "verificationKey", keys.verification_key_value(key)
    form, x, y = key.point[:1], key.point[1:33], key.point[33:]
    if form == b"\4":
        return "reconstructionValue", ("uncompressedP256", {"x": x, "y": y})
    if form not in (b"\2", b"\3") or y:
        raise InvalidKeyError("a reconstruction value is a SEC 1 point on a 256-bit curve")
    return "reconstructionValue", (f"compressed-y-{form[0] & 1}", x)


def _assurance_value(level: int) -> bytes:
    if not 0 <= level <= 255:
        raise ParameterError(f"the assurance level is one byte, not {level}")
    return bytes([level])


converts("CertificateId", _read_id, _id_value)
converts("VerificationKeyIndicator", _read_indicator, _indicator_value)
converts("SubjectAssurance", lambda value: value[0], _assurance_value)
