"""Which trust list managers (TLM) may sign, and whose lists are in force."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, identifiers, identity
from pcert._etsi.lists import Link, known_commands
from pcert._verify.trust import links
from pcert._verify.trust.series import Ctl, Series
from pcert._verify.trust.signed_lists import SignedList
from pcert._verify.trust.trust_paths import Signers, TrustPath
from pcert._verify.verdicts import Finding, Verdict


class Manager(NamedTuple):
    """A TLM whose lists are in force."""

    series: Series
    path: TrustPath  # from its own signature to an anchor
    predecessors: frozenset[bytes]  # the identities of those whom it has taken over from
    disputing: Series | None = None  # the lists of a predecessor that has deleted it since

    def has_certificate(self, tlm: Certificate) -> bool:
        return identity(tlm) == identity(self.series.signer)

    def is_or_succeeds(self, tlm: Certificate) -> bool:
        return self.has_certificate(tlm) or identity(tlm) in self.predecessors

    def path_to(self, root: Certificate) -> TrustPath | None:
        if (listing := self.series.listing(root, "rca")) is None:
            return None
        if self.disputing and not self.disputing.listing(root, "rca"):
            detail = f"its signer and that of {self.disputing.newest} have removed each other"
            subject, rule = str(self.series.newest), "trust-list-conflict"
            listing = listing.with_faults(Finding(Verdict.UNDECIDED, rule, subject, detail))
        return listing + self.path

    def after_late_list(self, ectl: Ctl) -> "Manager":
        """Signers choose their dates, so a TLM that was deleted may only seem to come first."""
        own: Series | None = self.series
        successors: set[bytes] = set()
        while own and identity(own.signer) != identity(ectl.signer):
            successors |= identifiers(own.signer)
            own = own.before
        is_predecessor = identity(ectl.signer) in self.predecessors
        if not is_predecessor or successors.isdisjoint(known_commands(ectl.list)):
            return self
        return self._replace(disputing=own.extended(ectl) if own else Series((ectl,)))

    def has_removed(self, tlm: Certificate) -> bool:
        if self.has_certificate(tlm) or self.series.listing(tlm, "tlm"):
            return False
        return identity(tlm) in self.predecessors or self.series.mentions(tlm)


class Managers:
    """Several are in force at once only if none of them has named another."""

    def __init__(self, anchors: set[bytes], tlm_links: Sequence[SignedList[Link]]) -> None:
        self.in_force: list[Manager] = []
        self.links_used: set[SignedList[Link]] = set()
        self._anchors, self._links = anchors, tlm_links

    def is_removed(self, tlm: Certificate) -> bool:
        return any(manager.has_removed(tlm) for manager in self.in_force)

    def update(self, ectl: Ctl) -> None:
        """Applies the next list, to whose signer there is a path."""
        if old := next((one for one in self.in_force if one.has_certificate(ectl.signer)), None):
            new = old._replace(series=old.series.extended(ectl))
        else:
            old, new = self._taking_over(ectl)
        others = (one for one in self.in_force if one is not old)
        self.in_force = [*(o for o in others if not new.series.mentions(o.series.signer)), new]

    def turn_down(self, ectl: Ctl) -> None:
        self.in_force = [manager.after_late_list(ectl) for manager in self.in_force]

    def paths_to(self, tlm: Certificate, since: int | None = None) -> list[TrustPath]:
        """A list that was current when the TLM began to sign, `since`, has handed over for good."""
        if self.is_removed(tlm):
            return []
        return [*self._direct_paths(tlm, since), *links.paths_to(tlm, self.follow_links(since))]

    def follow_links(self, since: int | None = None) -> links.Followed:
        standing = [link for link in self._links if not self.is_removed(link.signer)]
        followed = links.follow(standing, lambda old: self._direct_paths(old, since))
        self.links_used.update(followed)
        return followed

    def _direct_paths(self, tlm: Certificate, since: int | None) -> Iterator[TrustPath]:
        if identity(tlm) in self._anchors:
            yield TrustPath()
        for series, path, *_ in self.in_force:
            if identity(tlm) == identity(series.signer):
                yield path
            elif listing := series.listing(tlm, "tlm"):
                in_time = since is not None and since <= series.newest.term.end
                yield (listing.superseded() if in_time else listing) + path

    def _taking_over(self, ectl: Ctl) -> tuple[Manager | None, Manager]:
        """The predecessor, if its lists were in force, and the TLM that now signs its first."""
        paths = self.paths_to(ectl.signer, since=ectl.term.start)
        above = frozenset(identity(signer) for path in paths for signer in path.certificates)
        old = next((one for one in self.in_force if identity(one.series.signer) in above), None)
        sound_then = [path for path in paths if not path.findings(ectl.term.start)]
        own = TrustPath(signers=(Signers((ectl.signer,)),)) + links.soundest(sound_then or paths)
        if old is None:
            return None, Manager(Series((ectl,)), own, above)
        series = Series((ectl,), old.series)
        return old, Manager(series, own, above | old.predecessors, old.disputing)
