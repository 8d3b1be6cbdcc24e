"""The curves: four that certificates use, and three more that the paper measures."""

from dataclasses import dataclass, field
from functools import cached_property

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._errors import InvalidKeyError, ParameterError, UnsupportedError


@dataclass(frozen=True, eq=False)
class Curve:
    """y² = x³ + ax + b modulo `prime`. Adding points never needs b."""

    name: str
    native: ec.EllipticCurve = field(repr=False)
    prime: int = field(repr=False)
    a: int = field(repr=False, default=-3)

    @cached_property
    def order(self) -> int:
        return self.native.group_order

    @cached_property
    def size(self) -> int:
        return (self.native.key_size + 7) // 8

    @cached_property
    def hash_name(self) -> str:
        return "sha384" if self.native.key_size == 384 else "sha256"

    def private_key(self, scalar: int) -> ec.EllipticCurvePrivateKey:
        if not 0 < scalar < self.order:
            raise InvalidKeyError(f"the private key is out of range for {self.name}")
        return ec.derive_private_key(scalar, self.native)

    def public_key(self, encoded: bytes) -> ec.EllipticCurvePublicKey:
        """Reads a SEC 1 point. Every curve here has cofactor 1, so being on it is enough."""
        try:
            return ec.EllipticCurvePublicKey.from_encoded_point(self.native, encoded)
        except ValueError:
            raise InvalidKeyError(f"the point is not on the curve {self.name}") from None

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return curve_named, (self.name,)


P192 = Curve("P-192", ec.SECP192R1(), 2**192 - 2**64 - 1)
P224 = Curve("P-224", ec.SECP224R1(), 2**224 - 2**96 + 1)
P256 = Curve("P-256", ec.SECP256R1(), 2**256 - 2**224 + 2**192 + 2**96 - 1)
P384 = Curve("P-384", ec.SECP384R1(), 2**384 - 2**128 - 2**96 + 2**32 - 1)
P521 = Curve("P-521", ec.SECP521R1(), 2**521 - 1)
BRAINPOOL256 = Curve(
    "brainpoolP256r1",
    ec.BrainpoolP256R1(),
    0xA9FB57DBA1EEA9BC3E660A909D838D726E3BF623D52620282013481D1F6E5377,
    0x7D5A0975FC2C3057EEF67530417AFFE7FB8055C126DC5C6CE94A4B44F330B5D9,
)
BRAINPOOL384 = Curve(
    "brainpoolP384r1",
    ec.BrainpoolP384R1(),
    0x8CB91E82A3386D280F5D6F7E50E641DF152F7109ED5456B412B1DA197FB71123ACD3A729901D1A71874700133107EC53,
    0x7BC382C63D8C150C3C72080ACE05AFA0C2BEA28E4FB22787139165EFBA91F90F8AA5814A503AD4EB04A8C7DD22CE2826,
)

CERTIFICATE_CURVES = (P256, P384, BRAINPOOL256, BRAINPOOL384)
CURVES = (*CERTIFICATE_CURVES, P192, P224, P521)
_BY_NATIVE_NAME = {curve.native.name: curve for curve in CURVES}


def curve_named(name: str) -> Curve:
    """Takes the spellings in common use: P-256, p256, nistP256, secp256r1, prime256v1."""
    plain = name.lower().replace("-", "").replace("_", "").removeprefix("nist")
    plain = plain.replace("prime256v1", "p256")
    for curve in CURVES:
        own = curve.name.lower().replace("-", "")
        if plain in (own, own.removesuffix("r1"), curve.native.name.lower()):
            return curve
    known = ", ".join(curve.name for curve in CURVES)
    raise ParameterError(f"no curve is called {name!r}; the curves are {known}")


def certificate_curve(name: str) -> Curve:
    if (curve := curve_named(name)) not in CERTIFICATE_CURVES:
        raise ParameterError(f"IEEE 1609.2 has no certificates on {curve.name}")
    return curve


def curve_of(key: ec.EllipticCurvePublicKey | ec.EllipticCurvePrivateKey) -> Curve:
    try:
        return _BY_NATIVE_NAME[key.curve.name]
    except KeyError:
        raise UnsupportedError(f"IEEE 1609.2 does not use the curve {key.curve.name}") from None


def encryption_curve(curve: Curve) -> Curve:
    """IEEE 1609.2 encrypts on 256-bit curves only, so a larger one borrows its sibling."""
    return BRAINPOOL256 if curve in (BRAINPOOL256, BRAINPOOL384) else P256


def scalar_of(key: ec.EllipticCurvePrivateKey) -> int:
    return key.private_numbers().private_value
