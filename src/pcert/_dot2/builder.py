"""Makes certificates."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._arguments import checked
from pcert._crypto import ecqv
from pcert._crypto.curves import curve_of
from pcert._crypto.points import Point
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2 import keys
from pcert._dot2.certificate import (
    Certificate,
    Credential,
    ecqv_hash,
    form_faults,
    signing_key,
    unchecked,
)
from pcert._dot2.keys import PrivateKey, PublicKey
from pcert._dot2.permissions import Permission, PermissionGroup
from pcert._dot2.regions import Region
from pcert._dot2.time import Validity
from pcert._dot2.unsigned import CertificateId, UnsignedCertificate
from pcert._errors import ConstraintError, ParameterError
from pcert._oer.schema import Value
from pcert._typed.structure import to_value


@checked
@dataclass(frozen=True, kw_only=True)
class CertificateBuilder:
    """The fields of a certificate, but for its key. `dataclasses.replace` makes a variant.

    The certificate must be sound by itself. Whether it stays within its issuer is left to a
    `Verifier`, so that broken test chains can be built.
    """

    validity: Validity
    id: CertificateId = None
    craca_id: bytes = bytes(3)
    crl_series: int = 0
    region: Region | None = None
    assurance_level: int | None = None
    app_permissions: Sequence[Permission] = ()
    issue_permissions: Sequence[PermissionGroup] = ()
    request_permissions: Sequence[PermissionGroup] = ()
    can_request_rollover: bool = False
    encryption_key: PublicKey | Point | None = None
    uses_cubk: bool = False

    @staticmethod
    @checked
    def like(model: Certificate | UnsignedCertificate) -> "CertificateBuilder":
        """With all that the model says, but for its keys."""
        tbs = model.to_be_signed if isinstance(model, Certificate) else model
        return _BuilderWithModel(**{name: getattr(tbs, name) for name in _CONTENTS}, model=tbs)

    @checked
    def self_sign(self, key: PrivateKey, *, randomness: Randomness = SYSTEM) -> Certificate:
        """A root."""
        tbs = unsigned(self, keys.public_half(key))
        signature = signing_key(key).sign(tbs.to_bytes(), randomness)
        return _sound(_assemble(("self", keys.hash_name(key)), to_value(tbs), signature))

    @checked
    def sign(
        self, key: PublicKey | Point, issuer: Credential, *, randomness: Randomness = SYSTEM
    ) -> Certificate:
        """An explicit certificate for `key`."""
        return _sound(issue_explicit(unsigned(self, key), issuer, randomness))

    @checked
    def implicit(
        self,
        request: ec.EllipticCurvePrivateKey,
        issuer: Credential,
        *,
        randomness: Randomness = SYSTEM,
    ) -> Credential:
        """An implicit certificate, with the private key that ECQV derives from `request`."""
        point = Point.from_key(request.public_key())
        certificate, r = issue_implicit(unsigned(self, point), point, issuer, randomness)
        key = ecqv.private_key(ecqv_hash(certificate, issuer.certificate), request, r)
        return Credential(_sound(certificate), key)


@dataclass(frozen=True, kw_only=True)
class _BuilderWithModel(CertificateBuilder):
    model: UnsignedCertificate
    """Gives what a builder has no field for, such as extensions."""


_CONTENTS = [field.name for field in fields(CertificateBuilder) if field.name != "encryption_key"]


def unsigned(builder: CertificateBuilder, key: PublicKey | Point) -> UnsignedCertificate:
    contents = {name: getattr(builder, name) for name in _CONTENTS}
    if not isinstance(builder, _BuilderWithModel):
        return UnsignedCertificate(**contents, encryption_key=builder.encryption_key, key=key)
    # A field that is the same keeps its bytes, where the standard has two ways to write it.
    changes = {name: new for name, new in contents.items() if new != getattr(builder.model, name)}
    return builder.model.replace(**changes, encryption_key=builder.encryption_key, key=key)


def issue_explicit(
    tbs: UnsignedCertificate, issuer: Credential, randomness: Randomness
) -> Certificate:
    """`tbs` must be in canonical form."""
    signature = signing_key(issuer).sign(tbs.to_bytes(), randomness)
    return _assemble(_issuer_value(issuer), to_value(tbs), signature)


def issue_implicit(
    tbs: UnsignedCertificate, request: Point, issuer: Credential, randomness: Randomness
) -> tuple[Certificate, int]:
    """Returns the certificate, and the r from which its holder derives the private key."""
    ca_key = keys.as_ecc(issuer.key)
    curve = curve_of(ca_key)
    if curve is not request.curve or curve.size != 32:
        found = f"the key is on {request.curve.name} and the issuer on {curve.name}"
        raise ParameterError(f"an implicit certificate needs one 256-bit curve, but {found}")
    k = randomness.private_key(curve)
    value = keys.point_value(ecqv.reconstruction_value(request, k))
    contents = to_value(tbs) | {"verifyKeyIndicator": ("reconstructionValue", value)}
    certificate = _assemble(_issuer_value(issuer), contents, None)
    return certificate, ecqv.contribution(ecqv_hash(certificate, issuer.certificate), k, ca_key)


def _issuer_value(issuer: Credential) -> Value:
    return f"{signing_key(issuer).hash_name}AndDigest", issuer.certificate.hashed_id8


def _assemble(issuer: Value, tbs: Value, signature: Value) -> Certificate:
    value = {"version": 3, "type": "implicit", "issuer": issuer, "toBeSigned": tbs}
    return unchecked(value | {"type": "explicit", "signature": signature} if signature else value)


def _sound(certificate: Certificate) -> Certificate:
    for _, detail in form_faults(certificate):
        raise ConstraintError(f"not a valid certificate: {detail}")
    return Certificate.from_bytes(certificate.encoded)  # so that it shares no buffer
