"""Puts the full and delta lists of one signer in order of their numbers, and adds them up."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, identifiers, identity
from pcert._dot2.time import to_time64
from pcert._etsi.lists import SEQUENCE_NUMBERS, TrustList, TrustListEntry, known_commands
from pcert._verify.trust.signed_lists import SignedList
from pcert._verify.trust.trust_paths import Objection, TrustPath
from pcert._verify.verdicts import Finding, Verdict, subject_of

Ctl = SignedList[TrustList]
_Key = tuple[str, bytes]  # the kind of entry, and the identity of its certificate


class _Contents(NamedTuple):
    """What a series holds once the lists of one number are applied."""

    newest: Sequence[Ctl]  # those of that number, with the one that names it last
    entries: dict[_Key, Certificate]
    conflicts: dict[_Key, Finding]
    mentioned: frozenset[bytes]  # every HashedId8 that was ever added or deleted
    path: TrustPath


@dataclass(frozen=True, eq=False)
class Series:
    """`before` is the series of a predecessor, on which a first delta may build."""

    lists: tuple[Ctl, ...]
    before: "Series | None" = None

    def extended(self, ctl: Ctl) -> "Series":
        return replace(self, lists=(*self.lists, ctl))

    @property
    def signer(self) -> Certificate:
        return self.lists[0].signer

    @property
    def newest(self) -> Ctl:
        return self._contents.newest[-1]

    @property
    def path(self) -> TrustPath:
        """The newest list, and those that it builds on."""
        return self._contents.path

    def is_newest(self, trust_list: TrustList) -> bool:
        return any(ctl.list.tbs_bytes == trust_list.tbs_bytes for ctl in self._contents.newest)

    def listing(self, certificate: Certificate, *kinds: str) -> TrustPath | None:
        keys = {(kind, identity(certificate)) for kind in kinds} & self._contents.entries.keys()
        return self.path.with_faults(*self.conflicts(certificate)) if keys else None

    def conflicts(self, certificate: Certificate) -> list[Finding]:
        disputed = self._contents.conflicts.items()
        return [finding for (_, whose), finding in disputed if whose == identity(certificate)]

    def mentions(self, certificate: Certificate) -> bool:
        return not self._contents.mentioned.isdisjoint(identifiers(certificate))

    def has_removed(self, certificate: Certificate) -> bool:
        kinds = "rca", "tlm", "ea", "aa"
        return self.mentions(certificate) and self.listing(certificate, *kinds) is None

    def removal(self, certificate: Certificate, verdict: Verdict) -> Objection:
        detail = f"it was taken off the list: {self.newest} no longer holds it"
        removed = Finding(verdict, "trust-list-removed", subject_of(certificate), detail)
        return Objection(self.newest.list, (removed, *self.path.faults))

    @cached_property
    def _contents(self) -> _Contents:
        first, *later = _by_number(self.lists)
        contents = _after(self.before._contents if self.before else None, first)
        for same_number in later:
            contents = _after(contents, same_number)
        return contents


def _by_number(lists: Iterable[Ctl]) -> list[list[Ctl]]:
    """The sequence number wraps, so the dates say how often it has."""
    groups: dict[int, list[Ctl]] = defaultdict(list)
    place, previous = 0, None
    for ctl in sorted(lists, key=lambda c: (c.term.start, c.list.sequence, c.list.to_bytes())):
        place += _distance(previous, ctl) if previous else 0
        groups[place].append(ctl)
        previous = ctl
    return [groups[place] for place in sorted(groups)]


def _distance(earlier: Ctl, later: Ctl) -> int:
    """Negative for a rollback: a lower number, made while the earlier list was still current."""
    ahead = (later.list.sequence - earlier.list.sequence) % SEQUENCE_NUMBERS
    rose = later.term.start > earlier.term.start and later.list.sequence > earlier.list.sequence
    if later.term.start > to_time64(earlier.list.next_update):
        return ahead or SEQUENCE_NUMBERS * later.list.full
    return ahead if rose or ahead < SEQUENCE_NUMBERS // 2 else ahead - SEQUENCE_NUMBERS


def _after(before: _Contents | None, same_number: Sequence[Ctl]) -> _Contents:
    """Several lists with one number must agree. A full one needs nothing that came before."""
    deciding = [ctl for ctl in same_number if ctl.list.full] or same_number
    deltas_beside = [ctl for ctl in same_number if ctl not in deciding]
    last = deciding[-1]
    base = None if last.list.full else before
    results = [_applied(ctl, base.entries if base else {}) for ctl in deciding]
    entries = {key: certificate for result in results for key, certificate in result.items()}
    results += [_applied(ctl, entries) for ctl in deltas_beside]

    conflicts = {key: f for key, f in base.conflicts.items() if key in entries} if base else {}
    detail = f"two different lists have the number {last.list.sequence}, and only one holds"
    for key, certificate in entries.items():
        if not all(key in result for result in results):
            conflicts[key] = Finding(
                Verdict.UNDECIDED, "trust-list-conflict", str(last), f"{detail} {certificate}"
            )
    faults = [fault for ctl in deciding for fault in ctl.faults]
    path = TrustPath((last.list,), terms=(last.term,), faults=(*faults, *_gap(base, last)))
    mentioned = frozenset(identifier for ctl in same_number for identifier in _mentioned(ctl))
    return _Contents(
        [*deltas_beside, *deciding],
        entries,
        conflicts,
        mentioned | before.mentioned if before else mentioned,
        path + base.path.superseded() if base else path,
    )


def _applied(ctl: Ctl, before: dict[_Key, Certificate]) -> dict[_Key, Certificate]:
    entries = dict(before)
    keys: dict[bytes, set[_Key]] = defaultdict(set)  # so that a deletion is a look-up

    def enter(key: _Key, certificate: Certificate) -> None:
        entries[key] = certificate
        for identifier in identifiers(certificate):
            keys[identifier].add(key)

    for held in before.items():
        enter(*held)
    for command in known_commands(ctl.list):
        if isinstance(command, bytes):
            for key in keys.pop(command, ()):
                entries.pop(key, None)
        elif isinstance(command, TrustListEntry) and command.certificate:
            enter((command.kind, identity(command.certificate)), command.certificate)
    return entries


def _mentioned(ctl: Ctl) -> Iterator[bytes]:
    for command in known_commands(ctl.list):
        if isinstance(command, bytes):
            yield command
        elif isinstance(command, TrustListEntry) and command.certificate:
            yield command.certificate.hashed_id8


def _gap(before: _Contents | None, ctl: Ctl) -> Iterator[Finding]:
    needed = (ctl.list.sequence - 1) % SEQUENCE_NUMBERS
    if not ctl.list.full and (before is None or before.newest[-1].list.sequence != needed):
        detail = f"it changes list {needed}, which was not given, and may have deleted an entry"
        yield Finding(Verdict.UNDECIDED, "trust-list-sequence", str(ctl), detail)
