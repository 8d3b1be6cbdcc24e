"""Follows ETSI's lists and links out from the anchors: to TLMs, to roots, and to their CAs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pcert import _limits
from pcert._dot2.certificate import Certificate
from pcert._etsi.lists import Link
from pcert._verify.trust_lists.etsi_rules import Examined, listed_in
from pcert._verify.trust_lists.etsi_series import Series, Step, in_order, series_of
from pcert._verify.trust_lists.grants import Grant, identity
from pcert._verify.verdicts import Finding, Verdict

_NO_TLM = "its signer is not a trust anchor, and no trusted list or link names it as a TLM"
_NO_ROOT = "its signer is not a trust anchor, and no link from one names it"


class _Tlm(NamedTuple):
    certificate: Certificate
    series: Series
    grant: Grant  # from its own signature to an anchor


class EtsiTrust:
    def __init__(
        self, anchors: set[bytes], steps: Sequence[Step], links: Sequence[Examined[Link]]
    ) -> None:
        self._anchors, self._steps, self._links = anchors, steps, links
        self._vouched = {
            (identity(step.signer), step.list.by_tlm)
            for step in steps
            if step.vouched and step.signer and not step.doubts
        }
        self._of_roots = {
            key: series_of(own) for key, (_, own) in _by_signer(steps, by_tlm=False).items()
        }
        self._tlms: dict[bytes, _Tlm] = {}
        self._follow_tlms()
        self._lines = self._in_lines()

    def root_grants(self, root: Certificate) -> Iterator[Grant]:
        for *older, head in self._lines:
            if listing := head.series.listing(root, "rca"):
                yield listing + head.grant
            elif not head.series.listing(root, "tlm") and any(
                tlm.series.mentions(root) for tlm in (*older, head)
            ):
                yield head.series.removal(root, Verdict.UNTRUSTED_ROOT)
        yield from self._linked(root, by_tlm=False)

    def tlm_grants(self, tlm: Certificate, since: int | None = None) -> Iterator[Grant]:
        """A list that was current when the new TLM began to sign, `since`, has handed over."""
        if self._is_first_tlm(tlm):
            yield Grant()
        yield from self._linked(tlm, by_tlm=True)
        for other in self._tlms.values():
            if listing := other.series.listing(tlm, "tlm"):
                in_time = since is not None and since <= (other.series.last.term.due or 0)
                yield (replace(listing, terms=()) if in_time else listing) + other.grant

    def series_of(self, root: Certificate) -> Series | None:
        return self._of_roots.get(identity(root))

    def vouches_for_list_of(self, root: Certificate) -> bool:
        return (identity(root), False) in self._vouched

    def refusals(self, certificate: Certificate) -> Iterator[Grant]:
        """The lists and links that name it, and do not count."""
        key = identity(certificate)
        for unused, findings in self.unused():
            if isinstance(unused.list, Link):
                named = unused.list.names(certificate)
            else:
                named = any(identity(listed) == key for _, listed in listed_in(unused.list))
            if named:
                yield Grant((unused.list,), faults=findings)

    def unused(self) -> Iterator[tuple[Step | Examined[Link], tuple[Finding, ...]]]:
        for step in self._steps:
            known = step.signer and identity(step.signer) in self._tlms
            if step.doubts or (step.list.by_tlm and not known):
                yield step, step.untrusted(_NO_TLM)
        for link in self._links:
            if next(self._link_grants(link, set()), None) is None:
                yield link, link.untrusted(_NO_TLM if link.list.by_tlm else _NO_ROOT)

    def replacement(self, step: Step) -> Step | None:
        """A later list of the same signer, or of a TLM that has taken over from it."""
        if step.signer is None:
            return None
        key, by_tlm = identity(step.signer), step.list.by_tlm
        for *older, head in self._lines if by_tlm else ():
            if any(identity(tlm.certificate) == key for tlm in older):
                return head.series.last
        _, own = _by_signer(self._steps, by_tlm=by_tlm).get(key, (None, []))
        newest = in_order([*own, step])[-1]
        return None if step in newest else newest[-1]

    def _is_first_tlm(self, certificate: Certificate) -> bool:
        key = identity(certificate)
        return key in self._anchors or (key, True) in self._vouched

    def _follow_tlms(self) -> None:
        """Only a TLM's newest list can name the next TLM, so one that it deleted signs nothing."""
        waiting = _by_signer(self._steps, by_tlm=True)
        while reached := next(filter(None, (self._reach(*own) for own in waiting.values())), None):
            del waiting[key := identity(reached.certificate)]
            self._tlms[key] = reached

    def _reach(self, signer: Certificate, steps: list[Step]) -> _Tlm | None:
        dates = [step.term.start for step in steps]
        grants = self.tlm_grants(signer, since=min(dates))
        if (
            grant := min(grants, key=lambda g: (len(g.faults), len(g.terms)), default=None)
        ) is None:
            return None
        earlier = [
            other.series
            for other in self._tlms.values()
            if self._hands_over(other, signer) and other.series.last.term.start <= max(dates)
        ]
        series = series_of(steps, earlier[-1] if earlier else None)
        return _Tlm(signer, series, steps[0].signed_by + grant)

    def _hands_over(self, old: _Tlm, new: Certificate) -> bool:
        linked = (c for grant in self._linked(new, by_tlm=True) for c in grant.certificates)
        return old.series.mentions(new) or identity(old.certificate) in map(identity, linked)

    def _in_lines(self) -> list[list[_Tlm]]:
        """TLMs that name one another keep one list between them. The last in a line holds it."""
        lines: list[list[_Tlm]] = []
        for tlm in self._tlms.values():
            joined = [line for line in lines if any(self._related(tlm, other) for other in line)]
            lines = [line for line in lines if line not in joined]
            lines.append([*(other for line in joined for other in line), tlm])
        return list(map(_by_authority, lines))

    def _related(self, one: _Tlm, other: _Tlm) -> bool:
        return self._hands_over(one, other.certificate) or self._hands_over(other, one.certificate)

    def _linked(
        self, new: Certificate, *, by_tlm: bool, passed: set[bytes] | None = None
    ) -> Iterator[Grant]:
        """Each certificate is `passed` once, since anyone can make links that run in circles."""
        passed = set() if passed is None else passed
        if identity(new) in passed or len(passed) >= _limits.CHAIN_LENGTH:
            return
        passed.add(identity(new))
        for link in self._links:
            if link.list.by_tlm == by_tlm and link.list.names(new):
                old = self._tlms.get(identity(link.signer)) if link.signer else None
                if not (old and old.series.withdrew(new)):
                    yield from self._link_grants(link, passed)

    def _link_grants(self, link: Examined[Link], passed: set[bytes]) -> Iterator[Grant]:
        """A root that only a TLM trusts cannot pass that on: it is for the TLM to list roots."""
        if link.doubts or (old := link.signer) is None:
            return
        own = Grant((link.list,), terms=(link.term,), faults=link.faults) + link.signed_by
        by_tlm = link.list.by_tlm
        if link.vouched or (self._is_first_tlm(old) if by_tlm else identity(old) in self._anchors):
            yield own
        elif by_tlm and (known := self._tlms.get(identity(old))):
            yield own + known.grant
        else:
            for above in self._linked(old, by_tlm=by_tlm, passed=passed):
                yield own + above


def _by_authority(line: list[_Tlm]) -> list[_Tlm]:
    """A TLM that another has taken off the list comes first, however new its own lists are."""

    def rank(tlm: _Tlm) -> tuple[bool, int]:
        others = (other.series for other in line if other is not tlm)
        return not any(s.withdrew(tlm.certificate) for s in others), tlm.series.last.term.start

    return sorted(line, key=rank)


def _by_signer(
    steps: Iterable[Step], *, by_tlm: bool
) -> dict[bytes, tuple[Certificate, list[Step]]]:
    """The authentic lists of each signer. The signer who began first comes first."""
    signers: dict[bytes, Certificate] = {}
    own = defaultdict(list)
    for step in sorted(steps, key=lambda step: (step.term.start, step.list.sequence)):
        if step.signer and not step.doubts and step.list.by_tlm == by_tlm:
            signers.setdefault(key := identity(step.signer), step.signer)
            own[key].append(step)
    return {key: (signer, own[key]) for key, signer in signers.items()}
