"""Key files: written as PKCS#8 PEM, and read as PEM, DER or a raw scalar."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from pcert._crypto.curves import CERTIFICATE_CURVES, Curve
from pcert._dot2.keys import PrivateKey, PublicKey, is_pair, public_half
from pcert._errors import InputError, InvalidKeyError, ParameterError, PcertError
from pcert._storage.charsets import as_text
from pcert._storage.files import read_file, write_file

Passphrase = Callable[[], bytes | None]
"""Called only when it is needed, since it may prompt."""

_LONGEST_PASSPHRASE = 1023  # OpenSSL's limit
_UNREADABLE = (ValueError, TypeError, UnsupportedAlgorithm)
_HEX = re.compile(r"(?:0x)?((?:[0-9a-fA-F]{2})+)")


def check_passphrase(passphrase: bytes | None) -> bytes | None:
    """Lets a command refuse before it has made a key that it cannot store."""
    if passphrase and len(passphrase) > _LONGEST_PASSPHRASE:
        raise ParameterError(f"a passphrase has {_LONGEST_PASSPHRASE} bytes at most")
    return passphrase


def private_pem(key: PrivateKey, passphrase: bytes | None) -> bytes:
    protection: serialization.KeySerializationEncryption = serialization.NoEncryption()
    if passphrase := check_passphrase(passphrase):
        protection = serialization.BestAvailableEncryption(passphrase)
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, protection
    )


def public_pem(key: PrivateKey) -> bytes:
    return key.public_key().public_bytes(
        serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
    )


def holds_key(path: Path, key: PrivateKey, passphrase: bytes | None) -> bool:
    """An encrypted file differs each time it is written, so the keys are compared."""
    with suppress(PcertError):
        return path.is_file() and is_pair(public_half(key), read_key(path, lambda: passphrase))
    return False


def read_key(
    name: str | Path,
    passphrase: Passphrase,
    *,
    curve: Curve | None = None,
    owners: Sequence[PublicKey] = (),
) -> PrivateKey:
    """A raw scalar does not name its curve. `curve` does, or one of the `owners` that it fits."""
    try:
        return parse_key(read_file(name), passphrase, curve, owners)
    except InvalidKeyError as error:
        raise InputError(f"{name}: {error}") from None


def parse_key(
    data: bytes,
    passphrase: Passphrase,
    curve: Curve | None = None,
    owners: Sequence[PublicKey] = (),
) -> PrivateKey:
    data = _without_text_form(data)
    if len(data) in (32, 48):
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
        raise InvalidKeyError("not a private key in PEM, DER or 32 or 48 raw bytes") from None
    if not isinstance(key, ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey):
        raise InvalidKeyError("the key is neither an elliptic-curve key nor an RSA key")
    return key


def read_public_key(
    name: str | Path, passphrase: Passphrase, curve: Curve | None = None
) -> ec.EllipticCurvePublicKey:
    """A public key in PEM or DER, or the public half of any private key file."""
    data = _without_text_form(read_file(name))
    key: object = None
    for load in (serialization.load_pem_public_key, serialization.load_der_public_key):
        with suppress(*_UNREADABLE):
            key = load(data)
    try:
        key = key or parse_key(data, passphrase, curve).public_key()
    except InvalidKeyError as error:
        raise InputError(f"{name}: not a public key in PEM or DER, and {error}") from None
    if not isinstance(key, ec.EllipticCurvePublicKey):
        raise InputError(f"{name}: not an elliptic-curve key")
    return key


def read_symmetric_key(name: str | Path) -> bytes:
    data = read_file(name)
    key = data if len(data) == 16 else _without_text_form(data)
    if len(key) != 16:
        raise InputError(f"{name}: an AES-128 key file holds 16 bytes, or 32 hex digits")
    return key


def write_key(path: Path, key: PrivateKey, passphrase: bytes | None, *, force: bool) -> None:
    if force or not holds_key(path, key, passphrase):
        write_file(path, private_pem(key, passphrase), force=force, private=True)


def _without_text_form(data: bytes) -> bytes:
    text = as_text(data)
    if text is None:
        return data
    if digits := _HEX.fullmatch(re.sub(r"[\s:]", "", text[:65536])):
        return bytes.fromhex(digits[1])
    return text.encode() if "-----BEGIN" in text else data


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
