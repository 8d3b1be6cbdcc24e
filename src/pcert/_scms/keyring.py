"""Keys with which to read encrypted messages, each found by the id that a message gives for it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import chain
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from pcert._dot2.certificate import Certificate
from pcert._dot2.encryption import data_key, sole_bare_recipient
from pcert._dot2.keys import PrivateKey, PublicKey, as_key, is_pair, public_half
from pcert._dot2.messages import EncryptedMessage, SignedMessage
from pcert._dot2.recipients import BARE_KEY, PRE_SHARED, SYMMETRIC, Recipient, unseal
from pcert._errors import DecryptionError, PcertError, UnsupportedError
from pcert._typed.structure import to_value


class NamedKey(NamedTuple):
    """The name says where the key came from, and may be printed."""

    name: str
    key: PrivateKey

    def __repr__(self) -> str:
        return f"<NamedKey {self.name!r}>"


class _Entry(NamedTuple):
    name: str
    recipient: Recipient
    key: Callable[[], PrivateKey | None]


class Keyring:
    def __init__(self) -> None:
        self._entries: dict[bytes, _Entry] = {}
        self._given: list[NamedKey] = []
        self._unsearched: Iterator[NamedKey] = iter(())
        self._underived: Iterator[tuple[str, Recipient]] = iter(())
        # The id of an RSA cocoon key cannot be had from the private key, so each one is tried.
        self._rsa: list[NamedKey] = []

    def add_key(self, named: NamedKey) -> None:
        """A key that the user gave. `match_key_in` finds the objects that carry it."""
        self._given.append(named)
        self._add_bare(named)

    def add_secret(self, name: str, key: bytes) -> None:
        self._add(_Entry(name, Recipient.from_symmetric_key(key), lambda: None))

    def add_holder(self, name: str, holder: Certificate, key: Callable[[], PrivateKey]) -> None:
        """The key is fetched only for a message that needs it, since that may ask a passphrase."""
        self._add(_Entry(name, Recipient.from_certificate(holder), cache(key)))

    def add_search(self, keys: Iterable[NamedKey]) -> None:
        """Bare keys that are costly to list. They are listed only until the right one is found."""
        self._unsearched = chain(self._unsearched, keys)

    def add_derived(self, secrets: Iterable[tuple[str, Recipient]]) -> None:
        """Symmetric keys, each with its name. They too are listed only once one is needed."""
        self._underived = chain(self._underived, secrets)

    def match_key_in(self, carrier: Certificate | SignedMessage) -> bool:
        """Learns the id under which it names a given key. False if it carries none of them."""
        with suppress(PcertError):
            if isinstance(carrier, Certificate):
                public = carrier.encryption_key
                return bool(public and self._pair(public, Recipient.from_certificate(carrier)))
            carried = carrier.header.encryption_key
            if isinstance(carried, bytes):
                self.add_secret("the AES key of a signed message", carried)
            elif carried:
                return self._pair(as_key(carried), Recipient.from_signed_data(carrier.to_bytes()))
        return False

    def open(self, message: EncryptedMessage) -> tuple[bytes, str] | None:
        """The plaintext and the name of its key, or None where no key here is meant."""
        failure: PcertError | None = None
        for entry in self._named_by(message):
            try:
                return self._open(message, entry)
            except PcertError as error:
                failure = error
        if failure:
            raise failure
        # Stacks differ on what the id of a bare key is a hash of.
        for named in (*self._given, *self._rsa):
            if recipient := sole_bare_recipient(message, named.key):
                with suppress(DecryptionError):
                    return self._open(message, _entry(named, recipient))
        return None

    def _open(self, message: EncryptedMessage, entry: _Entry) -> tuple[bytes, str]:
        secret = data_key(message, entry.recipient, entry.key())
        plaintext = unseal(secret, to_value(message.ciphertext))
        # An ETSI response is encrypted under the AES key of its request.
        self.add_secret("the AES key of its request", secret)
        return plaintext, entry.name

    def _named_by(self, message: EncryptedMessage) -> list[_Entry]:
        wanted = dict.fromkeys(info.id for info in message.recipients)
        kinds = {info.kind for info in message.recipients}
        for name, recipient in self._underived if kinds & {SYMMETRIC, PRE_SHARED} else ():
            self._add(_Entry(name, recipient, lambda: None))
        if BARE_KEY in kinds:
            while not wanted.keys() & self._entries.keys():
                if (named := next(self._unsearched, None)) is None:
                    break
                self._add_bare(named)
        return [self._entries[identifier] for identifier in wanted if identifier in self._entries]

    def _pair(self, public: PublicKey, recipient: Recipient) -> bool:
        matching = [named for named in self._given if is_pair(public, named.key)]
        for named in matching:
            self._add(_entry(named, recipient))
        return bool(matching)

    def _add_bare(self, named: NamedKey) -> None:
        if isinstance(named.key, RSAPrivateKey):
            self._rsa.append(named)
            return
        with suppress(UnsupportedError):  # a curve on which nothing is encrypted
            self._add(_entry(named, Recipient.from_public_key(public_half(named.key))))

    def _add(self, entry: _Entry) -> None:
        self._entries.setdefault(entry.recipient.id, entry)


def _entry(named: NamedKey, recipient: Recipient) -> _Entry:
    return _Entry(named.name, recipient, lambda: named.key)
