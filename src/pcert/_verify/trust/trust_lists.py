"""Holds a chain against the state that the lists had reached at the time of the check."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from pcert._dot2.certificate import Certificate, is_self_signed
from pcert._dot2.time import format_time64, window
from pcert._etsi.lists import Link, TrustList
from pcert._recent import Recent
from pcert._verify.chain.known import KnownCertificates
from pcert._verify.chain.paths import Path
from pcert._verify.messages.lists import END_OF_TIME
from pcert._verify.trust.signed_lists import SignedList, UnusableList
from pcert._verify.trust.state import CheckedList, TrustState
from pcert._verify.trust.trust_paths import AnyList, Objection, TrustPath
from pcert._verify.trust.votes import SignedCtl
from pcert._verify.verdicts import Finding, Verdict, subject_of


@dataclass(frozen=True, eq=False)
class Trust:
    """Why a chain is trusted or is not. `signers` are those of the `lists`, above the chain."""

    findings: tuple[Finding, ...] = ()
    lists: tuple[AnyList, ...] = ()
    signers: tuple[Certificate, ...] = ()
    notes: tuple[str, ...] = ()
    missing: bytes | None = None  # a CA that would not need its list, if it were given


class TrustLists:
    """`subject` is the one among them that is itself being verified, if any."""

    def __init__(
        self,
        anchors: Sequence[Certificate],
        known: KnownCertificates,
        lists: Sequence[CheckedList] = (),
        quorum: int | None = None,
        subject: CheckedList | None = None,
    ) -> None:
        self._anchors, self._known, self._quorum = anchors, known, quorum
        self._lists, self._subject = lists, subject
        self._dates = sorted(one.term.start for one in lists)
        signers = [signer for one in lists for signer in _signers(one)]
        edges = [edge for signer in signers for edge in window(signer.validity)]
        self._changes = sorted({*self._dates, *edges, *(one.term.end + 1 for one in lists)})
        self._states: Recent[int, TrustState] = Recent(8)
        self._sound: Recent[tuple[Path, int], Trust] = Recent()

    def with_subject(self, subject: CheckedList) -> "TrustLists":
        lists = [*self._lists, subject]
        return TrustLists(self._anchors, self._known, lists, self._quorum, subject)

    def trust_in(self, path: Path, at: int) -> Trust:
        key = path, bisect_right(self._changes, at)
        if (trust := self._sound.get(key)) is None:
            trust = self._trust_in(path, at) if path.chain else self._trust_in_votes(at)
            if not trust.findings:  # a finding may state the time
                self._sound.put(key, trust)
        return trust

    def name_the_root_of(self, path: Path) -> bool:
        """Whether any list does, at any time."""
        findings = self._trust_in_top(path, END_OF_TIME).findings
        return all(finding.rule != "trust-anchor" for finding in findings)

    def _trust_in(self, path: Path, at: int) -> Trust:
        top = self._trust_in_top(path, at)
        parts = [*(self._trust_in_ca(ca, path, at) for ca in path.lineage[:-1]), top]
        findings = [finding for part in parts for finding in part.findings]
        return Trust(
            tuple(findings) or self._subject_findings(at),
            tuple(dict.fromkeys(one for part in parts for one in part.lists)),
            tuple(signer for signer in top.signers if signer not in path.chain),
            tuple(self._notes(path.lineage[-1], at)),
            next((part.missing for part in parts if part.missing), None),
        )

    def _trust_in_top(self, path: Path, at: int) -> Trust:
        top = path.chain[-1]
        if path.is_anchored or not is_self_signed(top):  # then the path says what it lacks
            return Trust()
        detail = "it is self-signed, and is not among the trust anchors"
        stranger = Finding(Verdict.UNTRUSTED_ROOT, "trust-anchor", subject_of(top), detail)
        removals = self._state(at).removals(top)
        found = self._best(lambda state: state.paths_to(path.chain), removals, top, at)
        return found or Trust((stranger,))

    def _trust_in_ca(self, ca: Certificate, path: Path, at: int) -> Trust:
        """Its root's signature makes a CA sound, so the root's list can only speak against it.

        That holds above an anchor too. But a list must be sound to supply a CA's certificate.
        """
        root = path.lineage[-1]

        def listings(state: TrustState) -> Iterator[TrustPath]:
            if (own := state.series_of(root)) and (listing := own.listing(ca, "ea", "aa")):
                yield listing

        if series := self._state(at).series_of(root):
            if series.has_removed(ca):
                return _against(series.removal(ca, Verdict.REVOKED))
            if conflicts := series.conflicts(ca):
                return _against(Objection(series.newest.list, tuple(conflicts)))
        for listing in listings(self._state(at)):
            if not listing.findings(at):
                return _along(listing, at)
        if ca not in path.chain[1:] or not self._known.is_only_listed(ca):
            return Trust()
        detail = f"it comes from a list, but not from one of its root {root}"
        astray = Finding(Verdict.MISSING_ISSUER, "trust-list-signer", subject_of(ca), detail)
        return replace(self._best(listings, (), ca, at) or Trust((astray,)), missing=ca.hashed_id8)

    def _best(
        self,
        paths: Callable[[TrustState], Iterable[TrustPath]],
        removals: Iterable[Objection],
        certificate: Certificate,
        at: int,
    ) -> Trust | None:
        """The best path. Without one, its removal, a later list or an unused one says why."""
        final = self._state(END_OF_TIME)
        for candidates in (
            (_along(path, at) for path in paths(self._state(at))),
            map(_against, removals),
            (_along(path, at) for path in paths(final)),
            map(_against, final.unused_that_name(certificate)),
        ):
            if best := min(candidates, key=lambda trust: len(trust.findings), default=None):
                return best
        return None

    def _trust_in_votes(self, at: int) -> Trust:
        """The electors' list has no chain of its own."""
        if not isinstance(self._subject, SignedCtl):
            return Trust()
        return _along(self._state(at).path_of(self._subject), at)

    def _subject_findings(self, at: int) -> tuple[Finding, ...]:
        """What the rules for one message, under a signer that is trusted, cannot see."""
        match self._subject:
            case SignedList(list=TrustList()) as ctl if ctl.term.start <= at:
                return self._state(at).findings_on(ctl)
            case SignedList(list=Link() as link) | UnusableList(list=Link() as link):
                return self._subject.faults if link.inner is not link else ()
        return ()

    def _notes(self, root: Certificate, at: int) -> Iterator[str]:
        """On every list that may have withdrawn something, and was not relied on."""
        state = self._state(at)
        yield from (f"a list is not used: {unused.findings[0]}" for unused in state.unused)
        for one in self._lists:
            if one.term.start > at and one is not self._subject:
                made = f"{one.term.subject} is dated {format_time64(one.term.start)}"
                yield f"{made}, after the time of the check, and was left out"
        if series := state.series_of(root):
            yield from (f"a list of its root has a fault: {f}" for f in series.path.faults[:1])
            if at > (due := series.newest.term.end):
                yield f"{series.newest} was due for replacement {format_time64(due)}"

    def _state(self, at: int) -> TrustState:
        """Lists that are dated after `at` are left out."""
        begun = bisect_right(self._dates, at)
        if (state := self._states.get(begun)) is None:
            lists = [one for one in self._lists if one.term.start <= at]
            state = self._states.put(begun, TrustState(self._anchors, self._quorum, lists))
        return state


def _along(path: TrustPath, at: int) -> Trust:
    return Trust(path.findings(at), path.lists, path.certificates)


def _against(objection: Objection) -> Trust:
    return Trust(objection.findings, (objection.list,))


def _signers(one: CheckedList) -> Iterable[Certificate]:
    return one.electors if isinstance(one, SignedCtl) else filter(None, [one.signer])
