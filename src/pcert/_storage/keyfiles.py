"""Key files and their passphrases. pcert writes them as PKCS#8 PEM, and reads `key_formats`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._crypto.curves import Curve
from pcert._dot2.keys import PrivateKey, PublicKey, is_pair, public_half
from pcert._errors import InputError, InvalidKeyError, PcertError
from pcert._storage.files import read_file, write_file
from pcert._storage.key_formats import (
    Passphrase,
    parse_any_key,
    parse_key,
    private_pem,
    without_text_form,
)

GivenPassphrase: TypeAlias = bytes | str | Callable[[], bytes | None] | None


class FolderPassphrase:
    """A function is asked only when an encrypted key is met, since it may prompt."""

    def __init__(self, given: GivenPassphrase) -> None:
        self._ask = given if callable(given) else None
        self.known = (
            given.encode() if isinstance(given, str) else None if callable(given) else given
        )

    def __call__(self) -> bytes | None:
        if self.known is None and self._ask:
            self.known = self._ask()
        return self.known


@contextmanager
def key_in(name: str | Path) -> Iterator[bytes]:
    """Gives the contents of the file, and names it if they are not the key that is needed."""
    try:
        yield read_file(name)
    except InvalidKeyError as error:
        raise InputError(f"{name}: {error}") from None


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
    with key_in(name) as data:
        return parse_key(data, passphrase, curve, owners)


def read_public_keys(
    name: str | Path, passphrase: Passphrase, curve: Curve | None = None
) -> list[ec.EllipticCurvePublicKey]:
    """A public key, or the public half of a private one. Two, for a point that fits two curves."""
    with key_in(name) as data:
        found = parse_any_key(data, passphrase, curve)
    halves = (key.public_key() if isinstance(key, PrivateKey) else key for key in found)
    if keys := [key for key in halves if isinstance(key, ec.EllipticCurvePublicKey)]:
        return keys
    raise InputError(f"{name}: not an elliptic-curve key")


def read_symmetric_key(name: str | Path) -> bytes:
    data = read_file(name)
    key = data if len(data) == 16 else without_text_form(data)
    if len(key) != 16:
        raise InputError(f"{name}: an AES-128 key file holds 16 bytes, or 32 hex digits")
    return key


def write_key(path: Path, key: PrivateKey, passphrase: bytes | None, *, force: bool) -> None:
    if force or not holds_key(path, key, passphrase):
        write_file(path, private_pem(key, passphrase), force=force, private=True)
