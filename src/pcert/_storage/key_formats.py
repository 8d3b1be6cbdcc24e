"""Keys as PEM, as DER, and bare: a private scalar or a public point, in binary or in hex."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, PublicFormat

from pcert._arguments import checked
from pcert._crypto.curves import CERTIFICATE_CURVES, Curve, curve_named, curve_of, scalar_of
from pcert._dot2.keys import PrivateKey, PublicKey
from pcert._errors import InvalidKeyError, ParameterError
from pcert._storage.charsets import as_text

Passphrase = Callable[[], bytes | None]
"""Called only when it is needed, since it may prompt."""

AnyKey = PrivateKey | ec.EllipticCurvePublicKey | rsa.RSAPublicKey

KEY_FORMS = ("pem", "der", "raw", "hex")
BARE_FORMS = ("raw", "hex")

_ENCODINGS = {"pem": Encoding.PEM, "der": Encoding.DER}
_SCALAR_SIZES, _POINT_SIZES = (32, 48), (33, 49, 65, 97)
_LONGEST_PASSPHRASE = 1023  # OpenSSL's limit
_LONGEST_TEXT = 65536
_UNREADABLE = (ValueError, TypeError, UnsupportedAlgorithm)
_HEX = re.compile(r"(?:0x)?((?:[0-9a-fA-F]{2})+)")
_CURVE_NAME = re.compile(r"\s*(P-256|P-384|brainpoolP256r1|brainpoolP384r1)\s+", re.IGNORECASE)


class Converted(NamedTuple):
    data: bytes
    is_private: bool


@checked
def convert_key(
    data: bytes,
    to: str,
    *,
    public: bool = False,
    curve: str | None = None,
    passphrase: bytes | None = None,
) -> bytes:
    """Rewrites the contents of a key file as `pem`, `der`, `raw` or `hex`.

    `raw` is the scalar of a private key, or the compressed point of a public one. `curve` names
    the curve of such an input. `passphrase` opens an encrypted key, and encrypts PEM and DER.
    """
    named = curve_named(curve) if curve else None
    return converted(data, to, public, named, lambda: passphrase, lambda: passphrase).data


def converted(
    data: bytes,
    to: str,
    public: bool,
    curve: Curve | None,
    old_passphrase: Passphrase,
    new_passphrase: Passphrase,
) -> Converted:
    if to not in KEY_FORMS:
        raise ParameterError(f"a key is written as {', '.join(KEY_FORMS)}, and not as {to!r}")
    if not public and to in BARE_FORMS and not curve:
        # A scalar is the same on every curve, and the first of its size has the largest order.
        size = len(without_text_form(data))
        any_curve = next((c for c in CERTIFICATE_CURVES if c.size == size), None)
    else:
        any_curve = curve
    key, *others = parse_any_key(data, old_passphrase, any_curve)
    if others and to not in BARE_FORMS:
        raise InvalidKeyError("the point lies on two curves; give --curve")
    if curve and (isinstance(key, rsa.RSAPrivateKey | rsa.RSAPublicKey) or curve_of(key) != curve):
        raise ParameterError(f"the key is not on {curve.name}")
    if not isinstance(key, PrivateKey):
        return Converted(public_bytes(key, to), False)
    if public:
        return Converted(public_bytes(key.public_key(), to), False)
    return Converted(private_bytes(key, to, new_passphrase()), True)


def check_passphrase(passphrase: bytes | None) -> bytes | None:
    """Lets a command refuse before it has made a key that it cannot store."""
    if passphrase and len(passphrase) > _LONGEST_PASSPHRASE:
        raise ParameterError(f"a passphrase has {_LONGEST_PASSPHRASE} bytes at most")
    return passphrase


def private_pem(key: PrivateKey, passphrase: bytes | None) -> bytes:
    return private_bytes(key, "pem", passphrase)


def private_bytes(key: PrivateKey, form: str, passphrase: bytes | None) -> bytes:
    if form in BARE_FORMS:
        if isinstance(key, rsa.RSAPrivateKey):
            raise _no_bare_form()
        return _bare(scalar_of(key).to_bytes(curve_of(key).size), form)
    protection: serialization.KeySerializationEncryption = serialization.NoEncryption()
    if passphrase := check_passphrase(passphrase):
        protection = serialization.BestAvailableEncryption(passphrase)
    return key.private_bytes(_ENCODINGS[form], PrivateFormat.PKCS8, protection)


def public_bytes(key: ec.EllipticCurvePublicKey | rsa.RSAPublicKey, form: str) -> bytes:
    if form not in BARE_FORMS:
        return key.public_bytes(_ENCODINGS[form], PublicFormat.SubjectPublicKeyInfo)
    if isinstance(key, rsa.RSAPublicKey):
        raise _no_bare_form()
    return _bare(key.public_bytes(Encoding.X962, PublicFormat.CompressedPoint), form)


def parse_any_key(data: bytes, passphrase: Passphrase, curve: Curve | None) -> Sequence[AnyKey]:
    """One key, unless it is a point that names no curve: half of them fit two. NIST's is first."""
    text = as_text(data) or ""
    if named := _CURVE_NAME.match(text):
        data, curve = text[named.end() :].encode(), curve_named(named[1])
    bare = without_text_form(data)
    if len(bare) in _POINT_SIZES and bare[0] in (2, 3, 4):
        return _points(bare, curve)
    for load in (serialization.load_pem_public_key, serialization.load_der_public_key):
        with suppress(*_UNREADABLE):
            if isinstance(key := load(bare), ec.EllipticCurvePublicKey | rsa.RSAPublicKey):
                return [key]
    forms = "a key in PEM or DER, a scalar of 32 or 48 bytes, or a point of 33, 49, 65 or 97"
    return [_private_key(bare, passphrase, curve, (), forms)]


def parse_key(
    data: bytes,
    passphrase: Passphrase,
    curve: Curve | None = None,
    owners: Sequence[PublicKey] = (),
) -> PrivateKey:
    """A raw scalar does not name its curve. `curve` does, or one of the `owners` that it fits."""
    forms = "a private key in PEM, DER or 32 or 48 raw bytes"
    return _private_key(without_text_form(data), passphrase, curve, owners, forms)


def without_text_form(data: bytes) -> bytes:
    text = as_text(data)
    if text is None:
        return data
    if digits := _HEX.fullmatch(re.sub(r"[\s:]", "", text[:_LONGEST_TEXT])):
        return bytes.fromhex(digits[1])
    return text.encode() if "-----BEGIN" in text else data


def _private_key(
    data: bytes,
    passphrase: Passphrase,
    curve: Curve | None,
    owners: Sequence[PublicKey],
    forms: str,
) -> PrivateKey:
    if len(data) in _SCALAR_SIZES:
        return _raw_key(data, curve, owners)
    pem = b"-----BEGIN" in data
    load = serialization.load_pem_private_key if pem else serialization.load_der_private_key
    try:
        key = load(data, None)
    except TypeError:
        if not (secret := passphrase()):
            raise InvalidKeyError("the key is encrypted; set PCERT_PASSPHRASE") from None
        try:
            key = load(data, secret)
        except _UNREADABLE:
            raise InvalidKeyError("the passphrase is wrong") from None
    except _UNREADABLE:
        raise InvalidKeyError(f"not {forms}") from None
    if not isinstance(key, PrivateKey):
        raise InvalidKeyError("the key is neither an elliptic-curve key nor an RSA key")
    return key


def _raw_key(data: bytes, curve: Curve | None, owners: Sequence[PublicKey]) -> PrivateKey:
    scalar = int.from_bytes(data)
    fitting = [c for c in CERTIFICATE_CURVES if c.size == len(data) and 0 < scalar < c.order]
    for candidate in fitting:
        key = candidate.private_key(scalar)
        if candidate is curve or key.public_key() in owners:
            return key
    if curve or owners:
        raise InvalidKeyError(f"the {len(data)} raw bytes are not the private key that is needed")
    raise InvalidKeyError("a raw scalar does not name its curve; give --curve")


def _points(point: bytes, curve: Curve | None) -> list[ec.EllipticCurvePublicKey]:
    if curve:
        return [curve.public_key(point)]
    keys = []
    for candidate in CERTIFICATE_CURVES:
        with suppress(InvalidKeyError):
            keys.append(candidate.public_key(point))
    if not keys:
        raise InvalidKeyError("the point is on no curve of IEEE 1609.2")
    return keys


def _bare(data: bytes, form: str) -> bytes:
    return data if form == "raw" else f"{data.hex()}\n".encode()


def _no_bare_form() -> ParameterError:
    return ParameterError("an RSA key has no raw or hex form; write it as pem or der")
