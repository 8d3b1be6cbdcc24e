"""The signed lists of ETSI TS 102 941: trust lists, CRLs and links. Having one verifies nothing.

A trust list manager (TLM) lists roots. A root lists its enrolment authorities (EA) and
authorization authorities (AA). Both list distribution centres (DC), where lists are published.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import ClassVar, Self, TypeAlias

from pcert._arguments import checked
from pcert._asn1 import KEEPING
from pcert._crypto.hashing import ALGORITHMS, digest
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.certificate import Certificate, Credential, issuer_hash, unchecked, value_of
from pcert._dot2.messages import HeaderInfo, SignedMessage
from pcert._dot2.signing import sign_message
from pcert._dot2.time import SECOND, from_time32, to_time32, to_time64, window
from pcert._errors import ConstraintError, DecodeError, ParameterError, UnsupportedError
from pcert._etsi import psids
from pcert._etsi.ssp import management_bits
from pcert._oer.schema import Value
from pcert._typed.structure import from_value, to_value

SEQUENCE_NUMBERS = 256  # after the last, a list's number starts again at 0
_BY_TLM, _BY_ROOT = "certificateTrustListTlm", "certificateTrustListRca"
_CRL = "certificateRevocationList"
_TLM_LINK, _ROOT_LINK = "linkCertificateTlm", "singleSignedLinkCertificateRca"
_DOUBLE_LINK = "doubleSignedlinkCertificateRca"
# For each kind of entry, the members that hold its certificate and its URL.
_MEMBERS = {
    "rca": ("selfsignedRootCa", None),
    "tlm": ("selfSignedTLMCertificate", "accessPoint"),
    "ea": ("eaCertificate", "aaAccessPoint"),
    "aa": ("aaCertificate", "accessPoint"),
    "dc": (None, "url"),
}
_RIGHTS = {"tlm": 0x80, "rca": 0x40, "ea": 0x20, "aa": 0x10, "dc": 0x08}


@checked
@dataclass(frozen=True)
class TrustListEntry:
    """What a list adds. `kind` is "rca" (a root), "tlm", "ea", "aa" or "dc".

    A DC has no certificate, and `serves` the signers with these HashedId8s. An EA's `url` is for
    AAs, and its `its_url` for stations. `successor_to` is the root or TLM that this one replaces.
    """

    kind: str
    certificate: Certificate | None = None
    url: str | None = None
    its_url: str | None = None
    successor_to: Certificate | None = None
    serves: tuple[bytes, ...] = ()


Command: TypeAlias = TrustListEntry | bytes | str
"""An addition, or the deletion of a certificate by its HashedId8 or of a DC by its URL."""


class _Message(SignedMessage):
    _names: ClassVar[tuple[str, ...]]
    _by_digest: ClassVar[bool] = False  # whether it names its signer, and does not carry it

    @cached_property
    def _content(self) -> Value:
        return _content_of(self)

    def _check(self) -> None:
        super()._check()
        name, body = self._content
        if name not in self._names:
            raise ConstraintError(f"the message holds {name}, not {' or '.join(self._names)}")
        if isinstance(body, dict) and body.get("version", 1) != 1:
            raise UnsupportedError(f"the list has the unknown version {body['version']}")

    @classmethod
    def _sign(
        cls, content: Value, psid: int, signer: Credential, at: datetime, randomness: Randomness
    ) -> Self:
        payload = KEEPING.encode({"version": 1, "content": content}, "EtsiTs102941Data")
        header = HeaderInfo(psid=psid, generation_time64=to_time64(at))
        signed = sign_message(payload, header, signer, randomness, digest_only=cls._by_digest)
        return from_value(cls, to_value(signed))


class TrustList(_Message):
    """An ETSI certificate trust list: a TLM's (an ECTL) or a root's, full or a delta."""

    _names: ClassVar = (_BY_TLM, _BY_ROOT)

    @classmethod
    @checked
    def create(
        cls,
        commands: Iterable[TrustListEntry | bytes | str],
        signer: Credential,
        *,
        by_tlm: bool,
        sequence: int,
        generation_time: datetime,
        next_update: datetime,
        full: bool = True,
        randomness: Randomness = SYSTEM,
    ) -> "TrustList":
        """Signs a list. Who may list what is left to a `Verifier`, so broken lists can be made."""
        body = {
            "version": 1,
            "nextUpdate": _due(next_update, generation_time),
            "isFullCtl": full,
            "ctlSequence": sequence,
            "ctlCommands": list(map(_command_value, commands)),
        }
        content = _BY_TLM if by_tlm else _BY_ROOT, body
        return cls._sign(content, psids.CTL, signer, generation_time, randomness)

    @property
    def by_tlm(self) -> bool:
        """Whether it is a TLM's list of roots, and not a root's list of EAs and AAs."""
        return bool(self._content[0] == _BY_TLM)

    @property
    def full(self) -> bool:
        """A list that is not full is a delta: it changes the one before it."""
        return bool(self._content[1]["isFullCtl"])

    @property
    def sequence(self) -> int:
        """Its number, from 0 to 255."""
        return int(self._content[1]["ctlSequence"])

    @property
    def next_update(self) -> datetime:
        """After this it gives no trust."""
        return from_time32(self._content[1]["nextUpdate"])

    @cached_property
    def commands(self) -> tuple[Command, ...]:
        """In order: entries to add, HashedId8s (bytes) to delete, and URLs (str) to delete."""
        if None in self._commands:
            raise UnsupportedError("the list holds a command of an unknown form")
        return known_commands(self)

    @cached_property
    def _commands(self) -> tuple[Command | None, ...]:
        return tuple(_read_commands(self._content[1]["ctlCommands"]))

    @property
    def entries(self) -> tuple[TrustListEntry, ...]:
        """What it adds."""
        return tuple(command for command in self.commands if isinstance(command, TrustListEntry))

    def __str__(self) -> str:
        return f"{'' if self.full else 'delta '}{'ECTL' if self.by_tlm else 'CTL'} {self.sequence}"


class CaRevocationList(_Message):
    """A root's list of the CAs that it has revoked, which may name the root itself."""

    _names: ClassVar = (_CRL,)

    @classmethod
    def create(
        cls,
        revoked: Iterable[bytes],
        signer: Credential,
        *,
        this_update: datetime,
        next_update: datetime,
        randomness: Randomness = SYSTEM,
    ) -> Self:
        body = {
            "version": 1,
            "thisUpdate": to_time32(this_update),
            "nextUpdate": _due(next_update, this_update),
            "entries": list(revoked),
        }
        return cls._sign((_CRL, body), psids.CRL, signer, this_update, randomness)

    @property
    def this_update(self) -> datetime:
        return from_time32(self._content[1]["thisUpdate"])

    @property
    def next_update(self) -> datetime:
        return from_time32(self._content[1]["nextUpdate"])

    @cached_property
    def revoked(self) -> frozenset[bytes]:
        """HashedId8s."""
        return frozenset(self._content[1]["entries"])

    def __str__(self) -> str:
        return f"ETSI CRL of {self.this_update:%Y-%m-%d %H:%M:%S} UTC"


class Link(_Message):
    """The old key of a TLM or a root names its successor. A new root may sign that once more."""

    _names: ClassVar = (_TLM_LINK, _ROOT_LINK, _DOUBLE_LINK)
    _by_digest: ClassVar = True

    @classmethod
    def create(
        cls,
        old: Credential,
        new: Certificate,
        *,
        by_tlm: bool,
        at: datetime,
        randomness: Randomness = SYSTEM,
    ) -> Self:
        hash_name = issuer_hash(new)
        body = {
            "expiryTime": min(window(old.certificate.validity)[1] // SECOND, 2**32 - 1),
            "certificateHash": (f"{hash_name}HashedData", digest(hash_name, new.canonical)),
        }
        content = _TLM_LINK if by_tlm else _ROOT_LINK, body
        return cls._sign(content, psids.CTL, old, at, randomness)

    def countersign(
        self, new: Credential, *, at: datetime, randomness: Randomness = SYSTEM
    ) -> Self:
        return self._sign((_DOUBLE_LINK, to_value(self)), psids.CTL, new, at, randomness)

    @cached_property
    def inner(self) -> "Link":
        """The part that the old key signs: all of it, unless it is signed twice."""
        if self._content[0] != _DOUBLE_LINK:
            return self
        if _content_of(from_value(SignedMessage, self._content[1]))[0] != _ROOT_LINK:
            raise ConstraintError("a link that is signed twice must hold a root's link")
        return from_value(Link, self._content[1])

    @property
    def by_tlm(self) -> bool:
        return bool(self._content[0] == _TLM_LINK)

    @property
    def expiry(self) -> datetime:
        return from_time32(self.inner._content[1]["expiryTime"])

    def names(self, certificate: Certificate) -> bool:
        kind, stated = self.inner._content[1]["certificateHash"]
        hash_name = kind.removesuffix("HashedData")
        return hash_name in ALGORITHMS and digest(hash_name, certificate.canonical) == stated

    def _check(self) -> None:
        super()._check()
        _ = self.inner

    def __str__(self) -> str:
        return "TLM link" if self.by_tlm else "root link"


EtsiList = TrustList | CaRevocationList | Link
_KINDS: list[type[EtsiList]] = [TrustList, CaRevocationList, Link]


def known_commands(trust_list: TrustList) -> tuple[Command, ...]:
    """Unlike `commands`, it passes over those of an unknown form, so that the rest still count."""
    return tuple(command for command in trust_list._commands if command is not None)


def listed_certificates(trust_list: TrustList) -> list[Certificate]:
    entries = (one for one in known_commands(trust_list) if isinstance(one, TrustListEntry))
    return [entry.certificate for entry in entries if entry.certificate]


def list_in(message: SignedMessage) -> EtsiList | None:
    """Under the PSID of a list, anything else raises. Under another PSID, nothing is a list."""
    if message.psid not in (psids.CRL, psids.CTL):
        return None
    name = _content_of(message)[0]
    for kind in _KINDS:
        if name in kind._names:
            if message.psid != (due := psids.CRL if name == _CRL else psids.CTL):
                raise ConstraintError(f"{name} is signed under PSID {message.psid}, not {due}")
            return from_value(kind, to_value(message))
    raise ConstraintError(f"{name} does not belong under PSID {message.psid}")


def holds_a_list(payload: bytes) -> bool:
    with suppress(DecodeError):
        name = KEEPING.decode(payload, "EtsiTs102941Data")["content"][0]
        return any(name in kind._names for kind in _KINDS)
    return False


def may_list(signer: Certificate) -> frozenset[str]:
    """The kinds of entry that its SSP under PSID 624 allows."""
    bits = management_bits(signer, psids.CTL)
    return frozenset(kind for kind, bit in _RIGHTS.items() if bits & bit)


def _content_of(message: SignedMessage) -> Value:
    return KEEPING.decode(message.payload or b"", "EtsiTs102941Data")["content"]


def _due(next_update: datetime, made: datetime) -> int:
    if to_time32(next_update) <= to_time32(made):
        raise ParameterError("the next list must be due after this one is made")
    return to_time32(next_update)


def _read_commands(values: Value) -> Iterator[Command | None]:
    """An unknown entry is passed over. Anything else that is unknown might withdraw trust: None."""
    for value in values:
        match value:
            case "add", (kind, body) if kind in _MEMBERS:
                certificate, url = _MEMBERS[kind]
                yield TrustListEntry(
                    kind,
                    unchecked(body[certificate]) if certificate else None,
                    body.get(url),
                    body.get("itsAccessPoint"),
                    unchecked(body["successorTo"]) if "successorTo" in body else None,
                    tuple(body.get("cert", ())),
                )
            case "delete", ("cert" | "dc", target):
                yield target
            case action, _ if action != "add":
                yield None


def _command_value(command: Command) -> Value:
    if not isinstance(command, TrustListEntry):
        return "delete", ("cert" if isinstance(command, bytes) else "dc", command)
    if command.kind not in _MEMBERS:
        raise ParameterError(f"the kind {command.kind!r} is none of {', '.join(_MEMBERS)}")
    certificate, url = _MEMBERS[command.kind]
    body = {
        certificate or "certificate": command.certificate and value_of(command.certificate),
        url or "url": (command.url or "") if url else command.url,
        "itsAccessPoint": command.its_url,
        "successorTo": command.successor_to and value_of(command.successor_to),
        "cert": list(command.serves) if command.serves or command.kind == "dc" else None,
    }
    return "add", (command.kind, {name: part for name, part in body.items() if part is not None})
