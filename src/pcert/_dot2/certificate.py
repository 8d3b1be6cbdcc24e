"""A certificate: frozen, typed, and true to the bytes it came from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import cast

from pcert._arguments import checked, expected
from pcert._asn1 import CODEC, KEEPING, encode
from pcert._crypto import ecqv
from pcert._crypto.hashing import digest, sha256
from pcert._dot2 import canonical, keys
from pcert._dot2.certificate_form import Fault, faults, type_faults
from pcert._dot2.keys import PrivateKey, PublicKey
from pcert._dot2.permissions import Permission, PermissionGroup
from pcert._dot2.regions import Region
from pcert._dot2.signature_scheme import Signature, SigningKey, signing_input
from pcert._dot2.time import Validity
from pcert._dot2.unsigned import CertificateId, UnsignedCertificate, key_form
from pcert._errors import ConstraintError, InvalidKeyError, ParameterError, UnsupportedError
from pcert._oer.kept import Kept, keep
from pcert._oer.schema import Value
from pcert._typed.conversions import converts
from pcert._typed.structure import from_value

_SHARED: dict[bytes, "Certificate"] = {}
_MOST_SHARED, _LARGEST_SHARED = 1024, 1024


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
        if type(data) is not bytes:  # `@checked` would cost as much as the decoding
            data = expected(bytes).admit("data", data)
        value = CODEC.decode(data, "Certificate")
        if strict and (found := type_faults(value)):
            raise ConstraintError(f"not a valid certificate: {found[0][1]}")
        return cls(data, value)

    @cached_property
    def implicit(self) -> bool:
        """Whether it holds a reconstruction value (ECQV) in place of a key and a signature."""
        return bool(self._value["type"] == "implicit")

    @property
    def issuer_id(self) -> bytes | None:
        """The issuer's HashedId8, or None for a self-signed certificate."""
        kind, content = self._value["issuer"]
        if kind != "self" and not kind.endswith("AndDigest"):
            raise UnsupportedError(f"the issuer has the unknown form {kind}")
        return None if kind == "self" else bytes(content)

    @cached_property
    def to_be_signed(self) -> UnsignedCertificate:
        """What it says, without the issuer and the signature."""
        return from_value(UnsignedCertificate, self._value["toBeSigned"])

    @property
    def id(self) -> CertificateId:
        """Linkage data, a name (str), a binary identifier (bytes), or None."""
        return self.to_be_signed.id

    @property
    def craca_id(self) -> bytes:
        """The HashedId3 of the authority that answers for its revocation."""
        return self.to_be_signed.craca_id

    @property
    def crl_series(self) -> int:
        """The series of the CRLs that can list it."""
        return self.to_be_signed.crl_series

    @property
    def validity(self) -> Validity:
        """When it starts, and how long it lasts."""
        return self.to_be_signed.validity

    @property
    def region(self) -> Region | None:
        """Where it is valid. None means wherever its issuer is."""
        return self.to_be_signed.region

    @property
    def assurance_level(self) -> int | None:
        """The whole byte: the level in its top three bits, and the confidence in its lowest two."""
        return self.to_be_signed.assurance_level

    @property
    def app_permissions(self) -> tuple[Permission, ...]:
        """What its holder may sign."""
        return tuple(self.to_be_signed.app_permissions)

    @property
    def issue_permissions(self) -> tuple[PermissionGroup, ...]:
        """What its holder may grant in certificates."""
        return tuple(self.to_be_signed.issue_permissions)

    @property
    def request_permissions(self) -> tuple[PermissionGroup, ...]:
        """What its holder may ask to be granted."""
        return tuple(self.to_be_signed.request_permissions)

    @property
    def can_request_rollover(self) -> bool:
        """Whether its holder may ask for a successor."""
        return self.to_be_signed.can_request_rollover

    @property
    def uses_cubk(self) -> bool:
        """Whether this ACA serves compact unified butterfly keys."""
        return self.to_be_signed.uses_cubk

    @property
    def encryption_key(self) -> PublicKey | None:
        """The key to encrypt to, if it has one."""
        key = self.to_be_signed.encryption_key
        return key and keys.as_key(key)

    @checked
    def public_key(self, issuer: "Certificate | None" = None) -> PublicKey:
        """The verification key. An implicit certificate has one only with its issuer."""
        if (form := key_form(self.to_be_signed)) == "verificationKey":
            return cast(PublicKey, self.to_be_signed.key)
        if form != "reconstructionValue":
            raise UnsupportedError(f"the key indicator {form} is not supported in a certificate")
        if issuer is None or issuer.hashed_id8 != self.issuer_id:
            named = self.issuer_id.hex() if self.issuer_id else "itself"
            raise ParameterError(f"the key of this implicit certificate needs its issuer, {named}")
        return reconstruct(self, issuer, issuer.public_key())

    def to_bytes(self) -> bytes:
        """The same as `encoded`: the bytes that it came from."""
        return self.encoded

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
        """The last 3 bytes of the hash of `canonical`."""
        return self._hash[-3:]

    @cached_property
    def hashed_id8(self) -> bytes:
        """The last 8 bytes of the hash of `canonical`."""
        return self._hash[-8:]

    @property
    def hashed_id10(self) -> bytes:
        """The last 10 bytes of the hash of `canonical`."""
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


@checked
@dataclass(frozen=True)
class Credential:
    """A certificate with its private key. They must match, where the certificate can show it."""

    certificate: Certificate
    key: PrivateKey = field(repr=False)

    def __post_init__(self) -> None:
        certificate = self.certificate
        if not certificate.implicit and not keys.is_pair(certificate.public_key(), self.key):
            raise InvalidKeyError(f"the private key is not the one of certificate {certificate}")

    @cached_property
    def _signing_key(self) -> SigningKey:
        return SigningKey(self.key, self.certificate.canonical)


def signing_key(signer: Credential | PrivateKey) -> SigningKey:
    """A bare key signs as `self`."""
    return signer._signing_key if isinstance(signer, Credential) else SigningKey(signer, b"")


def unchecked(value: Value) -> Certificate:
    """A certificate that may break the rules of its type, so that they can be reported."""
    kept = value if type(value) is Kept else KEEPING.keep(value, "CertificateBase")
    return Certificate(kept.encoded, kept)


def shared(value: Value) -> Certificate:
    """As `unchecked`, but a signer that recurs is the same object, with all that it has cached."""
    if type(value) is not Kept or len(value.encoded) > _LARGEST_SHARED:
        return unchecked(value)
    if (certificate := _SHARED.get(value.encoded)) is None:
        if len(_SHARED) >= _MOST_SHARED:
            _SHARED.clear()
        certificate = _SHARED[value.encoded] = unchecked(value)
    return certificate


def type_of(certificate: Certificate) -> str:
    """ "explicit", "implicit", or the name of an unknown type."""
    return str(certificate._value["type"])


def issuer_form(certificate: Certificate) -> str:
    """The alternative of the issuer field, such as "sha256AndDigest" or "self"."""
    return str(certificate._value["issuer"][0])


def is_self_signed(certificate: Certificate) -> bool:
    return issuer_form(certificate) == "self"


def may_issue(certificate: Certificate) -> bool:
    """Whether it is a CA's."""
    return bool(certificate._tbs.get("certIssuePermissions"))


def issuer_hash(certificate: Certificate) -> str:
    """The hash that the issuer field names, which is the one its signature uses."""
    return canonical.issuer_hash(certificate._value)


def identifier_hash(certificate: Certificate) -> str:
    return canonical.identifier_hash(certificate._value)


def signature_of(certificate: Certificate) -> Signature | None:
    value = certificate._value.get("signature")
    return value and from_value(Signature, value)


def algorithms_of(certificate: Certificate) -> set[str]:
    """The ASN.1 names of its hash, its signature and its keys, whether or not pcert has them."""
    value, tbs = certificate._value, certificate._tbs
    names = {issuer_hash(certificate), *value.get("signature", ())[:1]}
    if tbs["verifyKeyIndicator"][0] == "verificationKey":
        names.add(tbs["verifyKeyIndicator"][1][0])
    if key := tbs.get("encryptionKey"):
        names |= {key["supportedSymmAlg"], key["publicKey"][0]}
    return names


def canonical_form(certificate: Certificate) -> Certificate:
    value = canonical.certificate(certificate._value)
    return certificate if value is certificate._value else unchecked(value)


def form_faults(certificate: Certificate) -> Iterator[Fault]:
    """The rules that it breaks by itself."""
    return faults(certificate._value)


def value_of(certificate: Certificate) -> Value:
    """The plain value. It is shared, so it must not be changed."""
    return certificate._value if type(certificate._value) is Kept else certificate._kept


def both_forms(certificate: Certificate) -> tuple[Certificate, ...]:
    """The certificate and, if ECDSA signs it, its twin.

    Where (r, s) verifies so does (r, n − s). Anyone can write that twin, and it has other
    HashedIds. So whatever lists, blocks or traces a certificate must look for both.
    """
    return (certificate, certificate._twin) if certificate._twin else (certificate,)


def identity(certificate: Certificate) -> bytes:
    """The same for a certificate and its twin, in whatever form their keys are written."""
    return min(form.canonical for form in both_forms(certificate))


def ids_of(certificate: Certificate) -> list[bytes]:
    """Its HashedId8 as it was sent, then that of its twin."""
    return [form.hashed_id8 for form in both_forms(certificate)]


def identifiers(certificate: Certificate) -> set[bytes]:
    return set(ids_of(certificate))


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


converts("Certificate", unchecked, value_of)
