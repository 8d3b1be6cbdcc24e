"""IEEE 1609.2.1: each list needs a quorum of the electors that the list before it approved."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, identity
from pcert._dot2dot1.elector_lists import approves_elector, approves_root, names_root
from pcert._verify.trust.trust_paths import Objection, TrustPath
from pcert._verify.trust.votes import Count, Electors, SignedCtl, distinct, is_elector
from pcert._verify.verdicts import Finding, Verdict, subject_of


class _Elected(NamedTuple):
    """The lists of one number that were accepted."""

    ctls: Sequence[SignedCtl]
    path: TrustPath
    next_quorum: int

    @property
    def next_electors(self) -> Electors:
        return Electors(
            lambda elector: all(approves_elector(ctl.list, elector) for ctl in self.ctls),
            self.next_quorum,
        )


class Electorate:
    def __init__(self, anchors: Sequence[Certificate], quorum: int | None) -> None:
        # An anchor without the role is admitted, so that the findings on its signature say so.
        trusted, self._quorum = set(map(identity, anchors)), quorum
        everyone = max(len(distinct(filter(is_elector, anchors))), 1)
        self._first = Electors(lambda elector: identity(elector) in trusted, quorum or everyone)
        self._series: dict[bytes, list[_Elected]] = defaultdict(list)

    def update(self, ctls: Iterable[SignedCtl]) -> list[Objection]:
        """Applies them by number, and returns those that too few have signed."""
        unused = []
        for (series, _), same_number in groupby(sorted(ctls, key=_place), key=_place):
            before = self._series[series][-1] if series in self._series else None
            counts = {ctl: self._count(ctl, before) for ctl in same_number}
            unused += [Objection(c.list, n.path.faults) for c, n in counts.items() if not n.signed]
            if accepted := [ctl for ctl, count in counts.items() if count.signed]:
                # No signature covers the set of signatures, so anyone can make a worse copy.
                path = min((counts[ctl].path for ctl in accepted), key=lambda p: len(p.faults))
                faults = (fault for ctl in accepted for fault in ctl.form_faults())
                quorum = max(self._next_quorum(ctl, before) for ctl in accepted)
                self._series[series].append(_Elected(accepted, path.with_faults(*faults), quorum))
        return unused

    def paths_to_root(self, root: Certificate) -> Iterator[TrustPath]:
        for *_, newest in self._series.values():
            approvals = [approves_root(ctl.list, root) for ctl in newest.ctls]
            if all(approvals):
                yield newest.path
            elif any(approvals):
                detail = f"two different lists are {newest.ctls[-1].list}, and only one approves it"
                fault = Finding(Verdict.UNDECIDED, "trust-list-conflict", subject_of(root), detail)
                yield newest.path.with_faults(fault)

    def paths_to_elector(self, elector: Certificate) -> Iterator[TrustPath]:
        for *_, newest in self._series.values():
            if newest.next_electors.admit(elector):
                yield newest.path

    def removals(self, root: Certificate) -> Iterator[Objection]:
        """For a root to which there is no path."""
        for history in self._series.values():
            if any(names_root(ctl.list, root) for elected in history for ctl in elected.ctls):
                last = history[-1].ctls[-1].list
                detail = f"it was taken off the list: {last} no longer approves it"
                verdict, subject = Verdict.UNTRUSTED_ROOT, subject_of(root)
                yield Objection(last, (Finding(verdict, "trust-list-removed", subject, detail),))

    def path_of(self, ctl: SignedCtl) -> TrustPath:
        history = self._series.get(ctl.contents.series_id, [])
        earlier = [elected for elected in history if _place(elected.ctls[0]) < _place(ctl)]
        path = self._count(ctl, earlier[-1] if earlier else None).path
        faults = list(ctl.form_faults())
        if history and _place(newest := history[-1].ctls[0]) > _place(ctl):
            detail = f"{newest.list} has replaced it"
            faults.append(Finding(Verdict.EXPIRED, "trust-list-sequence", str(ctl.list), detail))
        return path.with_faults(*faults)

    def _count(self, ctl: SignedCtl, before: _Elected | None) -> Count:
        if ctl.vouched:
            return ctl.count(self._first._replace(quorum=self._quorum or 1))
        by_anchors = ctl.count(self._first)
        if before is None:
            return by_anchors
        if (by_electors := ctl.count(before.next_electors)).path.faults:
            return by_electors
        # A list that the anchors have signed too need not lean on the electors in between.
        if not by_anchors.path.faults:
            return by_anchors
        return Count(True, by_electors.path + before.path.superseded())

    def _next_quorum(self, ctl: SignedCtl, before: _Elected | None) -> int:
        """A list that states none leaves it as it was."""
        if (stated := ctl.contents.quorum or 0) > 0:
            return stated
        if ctl.vouched:
            return self._quorum or max(len(ctl.contents.elector_approve), 1)
        return before.next_quorum if before else self._first.quorum


def _place(ctl: SignedCtl) -> tuple[bytes, int]:
    return ctl.contents.series_id, ctl.contents.sequence_number
