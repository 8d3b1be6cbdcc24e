"""Public keys and points, to and from their ASN.1 values."""

from typing import TypeAlias

from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from pcert._crypto.curves import BRAINPOOL256, BRAINPOOL384, P256, P384, Curve, curve_of
from pcert._crypto.points import Point
from pcert._errors import InvalidKeyError, UnsupportedError
from pcert._oer.schema import Value
from pcert._typed.conversions import converts
from pcert.butterfly import rsa

PublicKey: TypeAlias = ec.EllipticCurvePublicKey | rsa.PublicKey
PrivateKey: TypeAlias = ec.EllipticCurvePrivateKey | RSAPrivateKey

VERIFICATION_CURVES = {
    "ecdsaNistP256": P256,
    "ecdsaBrainpoolP256r1": BRAINPOOL256,
    "ecdsaBrainpoolP384r1": BRAINPOOL384,
    "ecdsaNistP384": P384,
}
SIGNATURE_CURVES = {f"{name}Signature": curve for name, curve in VERIFICATION_CURVES.items()}
ENCRYPTION_CURVES = {"eciesNistP256": P256, "eciesBrainpoolP256r1": BRAINPOOL256}
RSA_VERIFICATION, RSA_ENCRYPTION = "rsaButterfly", "rsaOaep"
_COMPRESSED = ("compressed-y-0", "compressed-y-1")


def read_point(curve: Curve, value: Value) -> ec.EllipticCurvePublicKey:
    return curve.public_key(sec1_point(value))


def sec1_point(value: Value) -> bytes:
    form, content = value
    if form in _COMPRESSED:
        return (b"\2" if form == _COMPRESSED[0] else b"\3") + bytes(content)
    if form.startswith("uncompressed"):
        return bytes([4, *content["x"], *content["y"]])
    raise InvalidKeyError(f"a public key cannot be written as {form}")


def point_value(point: Point) -> Value:
    return _COMPRESSED[point.y & 1], point.x.to_bytes(point.curve.size)


def read_verification_key(value: Value) -> PublicKey:
    return _read_key(value, RSA_VERIFICATION, VERIFICATION_CURVES, "key")


def verification_key_value(key: PublicKey | Point) -> Value:
    return _key_value(key, RSA_VERIFICATION, VERIFICATION_CURVES, "signs")


def read_encryption_key(value: Value) -> PublicKey:
    if value["supportedSymmAlg"] != "aes128Ccm":
        raise UnsupportedError(f"the cipher {value['supportedSymmAlg']} is not supported")
    return _read_key(value["publicKey"], RSA_ENCRYPTION, ENCRYPTION_CURVES, "encryption")


def encryption_key_value(key: PublicKey | Point) -> Value:
    content = _key_value(key, RSA_ENCRYPTION, ENCRYPTION_CURVES, "encrypts")
    return {"supportedSymmAlg": "aes128Ccm", "publicKey": content}


def _read_key(choice: Value, rsa_name: str, curves: dict[str, Curve], noun: str) -> PublicKey:
    algorithm, content = choice
    if algorithm == rsa_name:
        return read_rsa_key(content)
    if algorithm not in curves:
        raise UnsupportedError(f"the {noun} algorithm {algorithm} is not supported")
    return read_point(curves[algorithm], content)


def _key_value(key: PublicKey | Point, rsa_name: str, curves: dict[str, Curve], verb: str) -> Value:
    if isinstance(key, rsa.PublicKey):
        return rsa_name, rsa_key_value(key)
    point = as_point(key)
    return algorithm_name(curves, point.curve, verb), point_value(point)


def read_rsa_key(value: Value) -> rsa.PublicKey:
    modulus, exponent = value["modulus"], value["exponent"]
    if not (modulus[0] and exponent[0] and modulus[-1] & exponent[-1] & 1) or exponent == b"\x01":
        raise InvalidKeyError("RSA numbers must be odd, above 1, and without a leading zero")
    return rsa.PublicKey(int.from_bytes(modulus), int.from_bytes(exponent))


def rsa_key_value(key: rsa.PublicKey) -> Value:
    return {"modulus": number_bytes(key.modulus), "exponent": number_bytes(key.exponent)}


def number_bytes(number: int) -> bytes:
    return number.to_bytes((number.bit_length() + 7) // 8)


def algorithm_name(table: dict[str, Curve], curve: Curve, verb: str) -> str:
    for name, candidate in table.items():
        if candidate is curve:
            return name
    known = ", ".join(candidate.name for candidate in table.values())
    raise UnsupportedError(f"IEEE 1609.2 {verb} on {known}, but not on {curve.name}")


def as_point(key: PublicKey | Point) -> Point:
    if isinstance(key, rsa.PublicKey):
        raise InvalidKeyError("an elliptic-curve key is needed here, not an RSA key")
    return key if isinstance(key, Point) else Point.from_key(key)


def as_key(key: PublicKey | Point) -> PublicKey:
    return key.to_key() if isinstance(key, Point) else key


def as_ecc(key: PrivateKey) -> ec.EllipticCurvePrivateKey:
    if isinstance(key, RSAPrivateKey):
        raise InvalidKeyError("an elliptic-curve key is needed here, not an RSA key")
    return key


def public_half(key: PrivateKey) -> PublicKey:
    if isinstance(key, RSAPrivateKey):
        numbers = key.public_key().public_numbers()
        return rsa.PublicKey(numbers.n, numbers.e)
    return key.public_key()


def is_pair(public: PublicKey, private: PrivateKey) -> bool:
    if isinstance(private, RSAPrivateKey):
        return isinstance(public, rsa.PublicKey) and rsa.works_with(public, private)
    return private.public_key() == public


def hash_name(key: PublicKey | PrivateKey) -> str:
    if isinstance(key, rsa.PublicKey | RSAPrivateKey):
        return "sha256"
    return curve_of(key).hash_name


converts("PublicEncryptionKey", read_encryption_key, encryption_key_value)
converts("PublicVerificationKey", read_verification_key, verification_key_value)
