"""Puts the full and delta lists of one signer in order, and applies them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from pcert._dot2.certificate import Certificate
from pcert._etsi.lists import TrustList, TrustListEntry
from pcert._verify.trust_lists.etsi_rules import Examined, commands_of
from pcert._verify.trust_lists.grants import Grant, identifiers, identity
from pcert._verify.verdicts import Finding, Verdict, link

Step: TypeAlias = Examined[TrustList]
_Key: TypeAlias = tuple[str, bytes]  # the kind of entry, and the identity of its certificate
_SEQUENCES = 256


@dataclass(frozen=True, eq=False)
class Series:
    """What the lists of one signer add up to."""

    first: Step
    last: Step
    entries: dict[_Key, Certificate]
    disputed: dict[_Key, Finding]
    mentioned: frozenset[bytes]  # every HashedId8 that was ever added or deleted
    grant: Grant

    def listing(self, certificate: Certificate, *kinds: str) -> Grant | None:
        for key in ((kind, identity(certificate)) for kind in kinds):
            if key in self.entries:
                return self.grant.failing(*filter(None, [self.disputed.get(key)]))
        return None

    def mentions(self, certificate: Certificate) -> bool:
        return not self.mentioned.isdisjoint(identifiers(certificate))

    def withdrew(self, certificate: Certificate) -> bool:
        listed = self.listing(certificate, "rca", "tlm", "ea", "aa")
        return listed is None and self.mentions(certificate)

    def removal(self, certificate: Certificate, verdict: Verdict) -> Grant:
        detail = f"it was taken off the list: {self.last} no longer holds it"
        removed = Finding(verdict, "trust-list-removed", link(certificate), detail)
        return Grant(self.grant.lists, faults=(removed, *self.grant.faults))


def series_of(steps: Sequence[Step], before: Series | None = None) -> Series:
    """`before` is the series of a predecessor, on which a first delta may build."""
    earliest, *later = in_order(steps)
    series = _advance(before, earliest)
    for rivals in later:
        series = _advance(series, rivals)
    return replace(series, first=earliest[0])


def in_order(steps: Iterable[Step]) -> list[list[Step]]:
    """Grouped by sequence number. That number wraps, so the dates say how often it has."""
    groups: dict[int, list[Step]] = defaultdict(list)
    place, previous = 0, None
    for step in sorted(steps, key=lambda s: (s.term.start, s.list.sequence, s.list.to_bytes())):
        place += _distance(previous, step) if previous else 0
        groups[place].append(step)
        previous = step
    return [groups[place] for place in sorted(groups)]


def _distance(earlier: Step, later: Step) -> int:
    """Negative for a rollback: a lower number, made while the earlier list was still current."""
    ahead = (later.list.sequence - earlier.list.sequence) % _SEQUENCES
    if later.term.start > (earlier.term.due or 0):
        return ahead or _SEQUENCES * later.list.full
    rose = later.term.start > earlier.term.start and later.list.sequence > earlier.list.sequence
    return ahead if rose or ahead < _SEQUENCES // 2 else ahead - _SEQUENCES


def _advance(before: Series | None, rivals: Sequence[Step]) -> Series:
    """Several lists with one number must agree. A full one needs nothing that came before."""
    deciding = [step for step in rivals if step.list.full] or rivals
    last = deciding[-1]
    base = None if last.list.full else before
    results = [_apply(step, base.entries if base else {}) for step in deciding]
    entries = {key: certificate for result in results for key, certificate in result.items()}
    results += [_apply(step, entries) for step in rivals if step not in deciding]

    detail = f"two different lists have the number {last.list.sequence}, and only one holds"
    disputed = dict(base.disputed) if base else {}
    for key, certificate in entries.items():
        if not all(key in result for result in results):
            disputed[key] = Finding(
                Verdict.UNDECIDED, "trust-list-conflict", str(last), f"{detail} {certificate}"
            )
    faults = [fault for step in deciding for fault in step.faults]
    grant = Grant((last.list,), terms=(last.term,), faults=(*faults, *_gap(base, last)))
    if base:
        grant += replace(base.grant, terms=())
    mentioned = {identifier for step in rivals for identifier in _mentioned(step)}
    mentioned |= before.mentioned if before else set()
    return Series(last, last, entries, disputed, frozenset(mentioned), grant)


def _apply(step: Step, before: dict[_Key, Certificate]) -> dict[_Key, Certificate]:
    entries = dict(before)
    keys: dict[bytes, set[_Key]] = defaultdict(set)

    def enter(key: _Key, certificate: Certificate) -> None:
        entries[key] = certificate
        for identifier in identifiers(certificate):
            keys[identifier].add(key)

    for held in before.items():
        enter(*held)
    for command in commands_of(step.list):
        if isinstance(command, bytes):
            for key in keys.pop(command, ()):
                entries.pop(key, None)
        elif isinstance(command, TrustListEntry) and command.certificate:
            enter((command.kind, identity(command.certificate)), command.certificate)
    return entries


def _mentioned(step: Step) -> Iterator[bytes]:
    for command in commands_of(step.list):
        if isinstance(command, bytes):
            yield command
        elif isinstance(command, TrustListEntry) and command.certificate:
            yield command.certificate.hashed_id8


def _gap(before: Series | None, step: Step) -> Iterator[Finding]:
    needed = (step.list.sequence - 1) % _SEQUENCES
    if not step.list.full and (before is None or before.last.list.sequence != needed):
        detail = f"it changes list {needed}, which was not given, and may have deleted an entry"
        yield Finding(Verdict.UNDECIDED, "trust-list-sequence", str(step), detail)
