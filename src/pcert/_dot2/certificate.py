"""A certificate: frozen, typed, and true to the bytes it came from."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TypeAlias

from pcert._asn1 import KEEPING, decode, encode
from pcert._crypto import ecqv
from pcert._crypto.hashing import digest, sha256
from pcert._dot2 import canonical, keys
from pcert._dot2.certificate_form import type_faults
from pcert._dot2.keys import PrivateKey, PublicKey
from pcert._dot2.permissions import Permission, PermissionGroup, read_group, read_permission
from pcert._dot2.regions import Region, read_region
from pcert._dot2.signature_scheme import signing_input
from pcert._dot2.time import Validity, read_validity
from pcert._errors import ConstraintError, InvalidKeyError, ParameterError, UnsupportedError
from pcert._oer.kept import Kept, keep
from pcert._oer.schema import Value

USES_CUBK = (b"\x80", 8)


@dataclass(frozen=True)
class LinkageData:
    """The identifier of a pseudonym. `group` is a jValue and a group linkage value."""

    i: int
    value: bytes
    group: tuple[bytes, bytes] | None = None


CertificateId: TypeAlias = LinkageData | str | bytes | None


@dataclass(frozen=True, repr=False)
class Certificate:
    """Made by `from_bytes` or by a `CertificateBuilder`. Having one verifies nothing.

    A property raises `UnsupportedError` where its field holds an extension that pcert lacks.
    """

    encoded: bytes
    _value: Value = field(compare=False)

    @classmethod
    def from_bytes(cls, data: bytes, *, strict: bool = True) -> "Certificate":
        """Reads canonical OER, and checks the rules of the type that span several fields.

        Without `strict` those are left to a `Verifier`: OpenSCMS omits all permissions, for one.
        """
        value = decode(data, "Certificate")
        for _, detail in type_faults(value) if strict else ():
            raise ConstraintError(f"not a valid certificate: {detail}")
        return cls(bytes(data), value)

    @property
    def implicit(self) -> bool:
        return bool(self._value["type"] == "implicit")

    @property
    def issuer_id(self) -> bytes | None:
        """The issuer's HashedId8, or None for a self-signed certificate."""
        kind, content = self._value["issuer"]
        if kind != "self" and not kind.endswith("AndDigest"):
            raise UnsupportedError(f"the issuer has the unknown form {kind}")
        return None if kind == "self" else bytes(content)

    @property
    def id(self) -> CertificateId:
        """Linkage data, a name (str), a binary identifier (bytes), or None."""
        match self._tbs["id"]:
            case "linkageData", data:
                group = data.get("group-linkage-value")
                pair = group and (group["jValue"], group["value"])
                return LinkageData(data["iCert"], data["linkage-value"], pair)
            case "name" | "binaryId" | "none", str() | bytes() | None as content:
                return content
        raise UnsupportedError(f"the id has the unknown form {self._tbs['id'][0]}")

    @property
    def craca_id(self) -> bytes:
        return bytes(self._tbs["cracaId"])

    @property
    def crl_series(self) -> int:
        return int(self._tbs["crlSeries"])

    @cached_property
    def validity(self) -> Validity:
        return read_validity(self._tbs["validityPeriod"])

    @cached_property
    def region(self) -> Region | None:
        return read_region(self._tbs["region"]) if "region" in self._tbs else None

    @property
    def assurance_level(self) -> int | None:
        return int(self._tbs["assuranceLevel"][0]) if "assuranceLevel" in self._tbs else None

    @cached_property
    def app_permissions(self) -> tuple[Permission, ...]:
        return tuple(map(read_permission, self._tbs.get("appPermissions", ())))

    @cached_property
    def issue_permissions(self) -> tuple[PermissionGroup, ...]:
        return tuple(map(read_group, self._tbs.get("certIssuePermissions", ())))

    @cached_property
    def request_permissions(self) -> tuple[PermissionGroup, ...]:
        return tuple(map(read_group, self._tbs.get("certRequestPermissions", ())))

    @property
    def can_request_rollover(self) -> bool:
        return "canRequestRollover" in self._tbs

    @property
    def uses_cubk(self) -> bool:
        return "flags" in self._tbs and bool(self._tbs["flags"][0][0] & USES_CUBK[0][0])

    @cached_property
    def encryption_key(self) -> PublicKey | None:
        value = self._tbs.get("encryptionKey")
        return None if value is None else keys.read_encryption_key(value)

    def public_key(self, issuer: "Certificate | None" = None) -> PublicKey:
        """The verification key. An implicit certificate has one only with its issuer."""
        if self._tbs["verifyKeyIndicator"][0] != "reconstructionValue":
            return self._verification_key
        if issuer is None or issuer.hashed_id8 != self.issuer_id:
            named = self.issuer_id.hex() if self.issuer_id else "itself"
            raise ParameterError(f"the key of this implicit certificate needs its issuer, {named}")
        return reconstruct(self, issuer, issuer.public_key())

    @cached_property
    def canonical(self) -> bytes:
        """The bytes that are hashed: as `encoded`, with keys compressed and r as x alone."""
        value = canonical.certificate(self._value)
        return self.encoded if value is self._value else encode(value, "Certificate")

    @cached_property
    def tbs_bytes(self) -> bytes:
        """The canonical toBeSigned, which the issuer signs."""
        return encode(canonical.to_be_signed(self._tbs), "ToBeSignedCertificate")

    @property
    def hashed_id3(self) -> bytes:
        return self._hash[-3:]

    @property
    def hashed_id8(self) -> bytes:
        return self._hash[-8:]

    @property
    def hashed_id10(self) -> bytes:
        return self._hash[-10:]

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        # The cached keys cannot be pickled or copied, and the bytes are all that is needed.
        return partial(Certificate.from_bytes, strict=False), (self.encoded,)

    def __repr__(self) -> str:
        return f"<Certificate {self}>"

    def __str__(self) -> str:
        kind, name = self._tbs["id"]
        identifier = self.hashed_id8.hex()
        return f"{name!r} ({identifier})" if kind == "name" else identifier

    @property
    def _tbs(self) -> Value:
        return self._value["toBeSigned"]

    @cached_property
    def _kept(self) -> Kept:
        return keep(self._value, KEEPING.schema["CertificateBase"], self.encoded)

    @cached_property
    def _twin(self) -> "Certificate | None":
        value = canonical.certificate(self._value)
        algorithm, content = value.get("signature", (None, None))
        curve = keys.SIGNATURE_CURVES.get(algorithm)
        if curve is None or not 0 < (s := int.from_bytes(content["sSig"])) < curve.order:
            return None
        mirrored = content | {"sSig": (curve.order - s).to_bytes(curve.size)}
        return unchecked(value | {"signature": (algorithm, mirrored)})

    @cached_property
    def _hash(self) -> bytes:
        return digest(canonical.identifier_hash(self._value), self.canonical)

    @cached_property
    def _verification_key(self) -> PublicKey:
        kind, key = self._tbs["verifyKeyIndicator"]
        if kind != "verificationKey":
            raise UnsupportedError(f"the key indicator {kind} is not supported in a certificate")
        return keys.read_verification_key(key)


@dataclass(frozen=True)
class Credential:
    """A certificate with its private key. They must match, where the certificate can show it."""

    certificate: Certificate
    key: PrivateKey = field(repr=False)

    def __post_init__(self) -> None:
        certificate = self.certificate
        if not certificate.implicit and not keys.is_pair(certificate.public_key(), self.key):
            raise InvalidKeyError(f"the private key is not the one of certificate {certificate}")


def unchecked(value: Value) -> Certificate:
    """A certificate that may break the rules of its type, so that they can be reported."""
    kept = value if type(value) is Kept else KEEPING.keep(value, "CertificateBase")
    return Certificate(kept.encoded, kept)


def value_of(certificate: Certificate) -> Value:
    """The plain value. It is shared, so it must not be changed."""
    return certificate._kept


def both_forms(certificate: Certificate) -> tuple[Certificate, ...]:
    """The certificate and, if ECDSA signs it, its twin.

    Where (r, s) verifies so does (r, n − s). Anyone can write that twin, and it has other
    HashedIds. So whatever lists, blocks or traces a certificate must look for both.
    """
    return (certificate, certificate._twin) if certificate._twin else (certificate,)


def ecqv_hash(certificate: Certificate, issuer: Certificate) -> int:
    return int.from_bytes(sha256(signing_input("sha256", certificate.tbs_bytes, issuer.canonical)))


def reconstruct(
    certificate: Certificate, issuer: Certificate, issuer_key: PublicKey, e: int | None = None
) -> PublicKey:
    ca = keys.as_point(issuer_key)
    if ca.curve.size != 32:
        raise UnsupportedError(f"implicit certificates need a 256-bit issuer, not {ca.curve.name}")
    value = keys.read_point(ca.curve, value_of(certificate)["toBeSigned"]["verifyKeyIndicator"][1])
    e = ecqv_hash(certificate, issuer) if e is None else e
    return ecqv.public_key(e, keys.as_point(value), ca).to_key()
