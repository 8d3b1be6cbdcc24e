"""What is trusted, once some lists have been applied to the trust anchors.

These are the rules.

1. A list counts only if its signature holds, and its signer may sign such a list when its turn
   comes. Any other list changes nothing, and is kept with the reason.
2. Lists take their turns by date, and those of IEEE's electors by number. Among the lists of one
   signer, the number says which is the newest.
3. A list that counts replaces those before it, even if it is overdue or breaks a rule. Its faults
   then go with all that it lists, so there is no way back to an older list.
4. A TLM may sign if it is an anchor, or if a TLM that may sign has named it in a list or a link.
   With its first list it takes over. Its predecessor stays a TLM only while it is listed.
5. A TLM that has been removed signs nothing more, even if it is an anchor.
6. A root is trusted if a list in force holds it, or if links lead to it from an anchor. A root
   that is only listed cannot link to another, since it is for the TLM to list roots.
7. Where nothing says which of two lists holds, a certificate that only one has is undecided. That
   is so for two lists of one number, and where a removed TLM has deleted its successor by name.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from math import inf
from typing import Any

from pcert._dot2.certificate import Certificate, identity
from pcert._dot2dot1.elector_lists import MultiSignedCtl, approves_root
from pcert._etsi.lists import Link, TrustList, listed_certificates
from pcert._verify.trust import links
from pcert._verify.trust.electors import Electorate
from pcert._verify.trust.managers import Managers
from pcert._verify.trust.series import Ctl, Series
from pcert._verify.trust.signed_lists import SignedList, UnusableList, best_copies
from pcert._verify.trust.trust_paths import AnyList, Objection, TrustPath
from pcert._verify.trust.votes import SignedCtl
from pcert._verify.verdicts import Finding, Verdict

CheckedList = SignedList[Any] | UnusableList[Any] | SignedCtl
_NO_TLM = "its signer is not a trust anchor, and no trusted list or link names it as a TLM"
_REMOVED_TLM = "its signer was no longer a TLM: an earlier list had removed it"
_NO_ROOT = "its signer is not a trust anchor, and no link from one names it"


class TrustState:
    def __init__(
        self, anchors: Sequence[Certificate], quorum: int | None, lists: Sequence[CheckedList]
    ) -> None:
        signed = best_copies(one for one in lists if isinstance(one, SignedList))
        ctls = [one for one in signed if isinstance(one.list, TrustList)]
        ectls = [one for one in ctls if one.list.by_tlm]
        all_links = [one for one in signed if isinstance(one.list, Link)]
        trusted = set(map(identity, anchors))
        vouched_tlms = {identity(ectl.signer) for ectl in ectls if ectl.vouched}

        self.unused = [Objection(u.list, u.faults) for u in lists if isinstance(u, UnusableList)]
        self._managers = Managers(trusted | vouched_tlms, [k for k in all_links if k.list.by_tlm])
        self._of_roots: dict[bytes, Series] = {}
        self._electorate = Electorate(anchors, quorum)

        for _, of_one_date in groupby(sorted(ectls, key=_turn), key=lambda ectl: ectl.term.start):
            self._update_managers(list(of_one_date))
        for ctl in ctls:
            if not ctl.list.by_tlm:
                self._update_root(ctl)
        self._update_links(all_links, trusted)
        self.unused += self._electorate.update(one for one in lists if isinstance(one, SignedCtl))

    def paths_to(self, chain: Sequence[Certificate]) -> Iterator[TrustPath]:
        """From the top of a chain, which is self-signed and is no anchor."""
        *below, top = chain
        yield from filter(None, (manager.path_to(top) for manager in self._managers.in_force))
        yield from links.paths_to(top, self._root_links)
        yield from self._electorate.paths_to_root(top)
        if not below:  # a TLM or an elector is trusted for its own signature, and issues nothing
            yield from self._managers.paths_to(top)
            yield from self._electorate.paths_to_elector(top)
        # Whoever vouches for a root's list trusts the CAs on it, not all that the root has issued.
        if (own := self.series_of(top)) and any(ctl.vouched for ctl in own.lists):
            listings = (own.listing(member, "ea", "aa") for member in below)
            yield from filter(None, listings) if below else [own.path]

    def removals(self, root: Certificate) -> Iterator[Objection]:
        for manager in self._managers.in_force:
            if manager.series.has_removed(root):
                yield manager.series.removal(root, Verdict.UNTRUSTED_ROOT)
        yield from self._electorate.removals(root)

    def unused_that_name(self, certificate: Certificate) -> Iterator[Objection]:
        return (unused for unused in self.unused if _names(unused.list, certificate))

    def series_of(self, root: Certificate) -> Series | None:
        """What a root says of its own CAs, whether or not it is trusted."""
        return self._of_roots.get(identity(root))

    def findings_on(self, ctl: Ctl) -> tuple[Finding, ...]:
        """Whether one of the lists was turned down, or has been replaced."""
        for unused in self.unused:
            if isinstance(unused.list, TrustList) and unused.list.tbs_bytes == ctl.list.tbs_bytes:
                return unused.findings
        managers = self._managers.in_force
        own = [m.series for m in managers if m.is_or_succeeds(ctl.signer)]
        for series in own if ctl.list.by_tlm else filter(None, [self.series_of(ctl.signer)]):
            if not series.is_newest(ctl.list):
                detail = f"{series.newest} has replaced it"
                return (Finding(Verdict.EXPIRED, "trust-list-sequence", str(ctl), detail),)
        return ()

    def path_of(self, ctl: SignedCtl) -> TrustPath:
        """The votes on which one of the electors' lists rests."""
        return self._electorate.path_of(ctl)

    def _update_managers(self, waiting: list[Ctl]) -> None:
        """Among lists of one date, one that hands over goes before the successor's own."""
        while ectl := next((e for e in waiting if self._managers.paths_to(e.signer)), None):
            waiting.remove(ectl)
            self._managers.update(ectl)
        for ectl in waiting:
            self._managers.turn_down(ectl)
            self._turn_down(
                ectl, _REMOVED_TLM if self._managers.is_removed(ectl.signer) else _NO_TLM
            )

    def _update_root(self, ctl: Ctl) -> None:
        before = self.series_of(ctl.signer)
        self._of_roots[identity(ctl.signer)] = before.extended(ctl) if before else Series((ctl,))

    def _update_links(self, given: Iterable[SignedList[Link]], anchors: set[bytes]) -> None:
        self._root_links = links.follow(
            [link for link in given if not link.list.by_tlm],
            lambda old: [TrustPath()] if identity(old) in anchors else [],
        )
        self._managers.follow_links()
        for link in given:
            if link not in self._root_links and link not in self._managers.links_used:
                self._turn_down(link, _NO_TLM if link.list.by_tlm else _NO_ROOT)

    def _turn_down(self, one: Ctl | SignedList[Link], detail: str) -> None:
        finding = Finding(Verdict.UNTRUSTED_ROOT, "trust-list-signer", str(one), detail)
        self.unused.append(Objection(one.list, (finding,)))


def _turn(ectl: Ctl) -> tuple[float, int, bytes]:
    """One without a date goes last, so that leaving it out gains a removed TLM nothing."""
    return ectl.term.start or inf, ectl.list.sequence, ectl.list.to_bytes()


def _names(one: AnyList, certificate: Certificate) -> bool:
    if isinstance(one, Link):
        return one.names(certificate)
    if isinstance(one, MultiSignedCtl):
        return approves_root(one, certificate)
    return identity(certificate) in map(identity, listed_certificates(one))
