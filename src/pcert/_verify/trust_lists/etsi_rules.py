"""The rules for one ETSI list, link or CRL by itself."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

from pcert._dot2.certificate import Certificate, issuer_form
from pcert._dot2.messages import SignedMessage
from pcert._dot2.time import to_time64, window
from pcert._errors import UnsupportedError
from pcert._etsi.lists import CaRevocationList, Command, Link, TrustList, TrustListEntry, may_list
from pcert._verify.trust_lists.grants import Examine, Grant, Signers, Term, about
from pcert._verify.verdicts import Finding, Verdict

EtsiList: TypeAlias = TrustList | Link | CaRevocationList
Find: TypeAlias = Callable[[bytes], Certificate | None]
_List = TypeVar("_List", bound=EtsiList)
_KINDS = {"rca": "a root", "tlm": "a TLM", "ea": "an EA", "aa": "an AA", "dc": "a DC"}
_OF_A_TLM, _OF_A_ROOT = {"rca", "tlm", "dc"}, {"ea", "aa", "dc"}


@dataclass(frozen=True, eq=False)
class Examined(Generic[_List]):
    """`doubts` say why it may not be its signer's word. `faults` are the signer's own mistakes."""

    list: _List
    signer: Certificate | None  # of a link that is signed twice, the old root
    term: Term
    doubts: tuple[Finding, ...]
    faults: tuple[Finding, ...] = ()
    vouched: bool = False

    def __str__(self) -> str:
        return self.term.subject

    @property
    def signed_by(self) -> Grant:
        return Grant(signers=(Signers((self.signer,)),) if self.signer else ())

    def untrusted(self, detail: str) -> tuple[Finding, ...]:
        unknown = Finding(Verdict.UNTRUSTED_ROOT, "trust-list-signer", str(self), detail)
        return self.doubts or (unknown,)


def examined(
    message: _List, find: Find, examine: Examine, *, vouched: bool = False
) -> Examined[_List]:
    first = message.inner if isinstance(message, Link) else message
    signer = signer_of(first, find)
    term = _term(message, f"{message} of {signer}" if signer else str(message))
    doubts, faults = [], [*_own_faults(message, signer, term.subject, find)]
    for part in dict.fromkeys((first, message)):
        if (certificate := signer_of(part, find)) is None:
            named = f" {part.signer.hex()}" if isinstance(part.signer, bytes) else ""
            detail = f"its signer{named} was not given"
            doubts.append(Finding(Verdict.MISSING_ISSUER, "signer-known", term.subject, detail))
            continue
        made = part.header.generation_time64 or window(certificate.validity)[0]
        report = examine(part, certificate, made)
        doubts += about(term.subject, report.findings)
        faults += about(term.subject, report.waived)
    return Examined(message, signer, term, tuple(doubts), tuple(faults), vouched)


def signer_of(message: SignedMessage, find: Find) -> Certificate | None:
    signer = message.signer
    return find(signer) if isinstance(signer, bytes) else signer[0] if signer else None


def commands_of(trust_list: TrustList) -> tuple[Command, ...]:
    """None at all if one is unknown. That is among the list's faults."""
    with suppress(UnsupportedError):
        return trust_list.commands
    return ()


def listed_in(trust_list: TrustList) -> Iterator[tuple[str, Certificate]]:
    for command in commands_of(trust_list):
        if isinstance(command, TrustListEntry) and command.certificate:
            yield command.kind, command.certificate


def is_root(certificate: Certificate) -> bool:
    return issuer_form(certificate) == "self"


def _term(message: EtsiList, subject: str) -> Term:
    start = message.header.generation_time64 or 0
    if isinstance(message, CaRevocationList):
        start = to_time64(message.this_update)
    due = to_time64(message.expiry if isinstance(message, Link) else message.next_update)
    return Term(subject, start, min(due, message.header.expiry_time64 or due))


def _own_faults(
    message: EtsiList, signer: Certificate | None, subject: str, find: Find
) -> Iterator[Finding]:
    try:
        if isinstance(message, TrustList):
            yield from _list_faults(message, signer, subject)
        elif isinstance(message, Link):
            yield from _link_faults(message, signer, subject, signer_of(message, find))
    except UnsupportedError as error:
        yield Finding(Verdict.UNSUPPORTED_ALGORITHM, "unknown-extension", subject, str(error))
    if signer and not is_root(signer):
        detail = "its signer is not self-signed, so it is neither a TLM nor a root"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "trust-list-signer", subject, detail)


def _list_faults(message: TrustList, signer: Certificate | None, subject: str) -> Iterator[Finding]:
    if message.full and len(message.entries) < len(message.commands):
        yield _malformed(subject, "it is a full list, and holds a deletion")
    kinds = {entry.kind for entry in message.entries}
    proper, whose = (_OF_A_TLM, "a TLM") if message.by_tlm else (_OF_A_ROOT, "a root")
    for kind in sorted(kinds - proper):
        yield _malformed(subject, f"it lists {_KINDS[kind]}, which the list of {whose} cannot")
    if signer is None:
        return
    rights = may_list(signer)
    for kind in sorted(kinds - rights):
        yield _forbidden(subject, f"list {_KINDS[kind]}")
    if not (kinds - rights or rights & proper - {"dc"}):
        yield _forbidden(subject, f"sign the list of {whose}")


def _link_faults(
    message: Link, old: Certificate | None, subject: str, outer: Certificate | None
) -> Iterator[Finding]:
    if old and not may_list(old) & ({"tlm"} if message.by_tlm else {"ea", "aa"}):
        yield _forbidden(subject, f"sign a {message}")
    if message.inner is not message and outer and not message.names(outer):
        yield _malformed(subject, f"its second signer {outer} is not the root that it names")


def _malformed(subject: str, detail: str) -> Finding:
    return Finding(Verdict.MALFORMED, "trust-list-form", subject, detail)


def _forbidden(subject: str, deed: str) -> Finding:
    detail = f"the SSP of its signer under PSID 624 does not allow it to {deed}"
    return Finding(Verdict.BEYOND_PERMISSIONS, "trust-list-permissions", subject, detail)
