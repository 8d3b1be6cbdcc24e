"""All the lists that a verifier was given, and what they say about a chain."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2.time import window
from pcert._dot2dot1.elector_lists import MultiSignedCtl
from pcert._errors import ConstraintError, DecodeError, UnsupportedError
from pcert._etsi.lists import CaRevocationList, Link, TrustList, list_in
from pcert._recent import Recent
from pcert._verify.trust_lists import etsi_crls, reading
from pcert._verify.trust_lists.electors import Ballot, ElectorTrust
from pcert._verify.trust_lists.etsi_rules import Examined, examined, is_root, listed_in
from pcert._verify.trust_lists.etsi_trust import EtsiTrust
from pcert._verify.trust_lists.grants import AnyList, Grant, identity
from pcert._verify.trust_lists.hook import GivenLists
from pcert._verify.verdicts import Finding, Verdict, link

Chain = Sequence[Certificate]
_END_OF_TIME = 2**64


class Backing(NamedTuple):
    """`decided` means that the top of the chain is trusted, unless `findings` say why not."""

    decided: bool = False
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    lists: tuple[AnyList, ...] = ()
    signers: tuple[Certificate, ...] = ()


class _View(NamedTuple):
    """What the lists that had begun by some time add up to."""

    etsi: EtsiTrust
    electors: ElectorTrust
    notes: tuple[str, ...]


class TrustLists:
    def __init__(self, inputs: GivenLists) -> None:
        anchors, given, examine = inputs.anchors, inputs.others, inputs.examine
        lists, loose = reading.read_lists(inputs.vouched, inputs.offered)
        revocations = sorted(set(map(reading.read_crl, inputs.crls)), key=Spdu.to_bytes)
        self.certificates = [*loose, *reading.carried([*lists, *revocations])]
        self._anchors, self._quorum, self._examine = anchors, inputs.quorum, examine
        self._anchor_keys = set(map(identity, anchors))
        self._find = {c.hashed_id8: c for c in (*self.certificates, *given, *anchors)}.get

        self._steps: list[Examined[TrustList]] = []
        self._links: list[Examined[Link]] = []
        self._ballots: list[Ballot] = []
        for one, sure in lists.items():
            if isinstance(one, MultiSignedCtl):
                self._ballots.append(Ballot(one, examine, vouched=sure))
            elif isinstance(one, Link):
                self._links.append(examined(one, self._find, examine, vouched=sure))
            else:
                self._steps.append(examined(one, self._find, examine, vouched=sure))
        self._crls = [examined(crl, self._find, examine) for crl in revocations]
        self._only_listed = {
            identity(certificate) for step in self._steps for _, certificate in listed_in(step.list)
        } - set(map(identity, (*given, *loose, *anchors)))

        terms = [
            one.term
            for kind in (self._steps, self._links, self._crls, self._ballots)
            for one in kind
        ]
        self._starts = sorted(term.start for term in terms)
        edges = [
            edge for c in (*self.certificates, *given, *anchors) for edge in window(c.validity)
        ]
        self._changes = sorted({*self._starts, *edges, *((term.due or 0) + 1 for term in terms)})
        self._views: dict[int, _View] = {}
        self._sound: Recent[tuple[Chain, int], Backing] = Recent()

    def backing(
        self,
        chain: tuple[Certificate, ...],
        at: int,
        lineage: tuple[Certificate, ...] = (),
    ) -> Backing:
        """`lineage` is the chain, continued past its anchor."""
        key = lineage or chain, bisect_right(self._changes, at)
        if known := self._sound.get(key):
            return known
        view = self._view(at)
        top = self._top_grant(chain, at) if is_root(chain[-1]) else None
        grant = sum(self._authority_grants(chain, at), Grant()) + (top or Grant())
        findings = [*grant.findings(at)]
        if len(lineage) > len(chain):
            findings += self._withdrawals(lineage, at)
        for revocable in (key[0], *((signer,) for signer in grant.certificates)):
            findings += etsi_crls.revocation_findings(self._crls, revocable)
        notes = *view.notes, *etsi_crls.revocation_notes(self._crls, key[0], at)
        signers = tuple(signer for signer in grant.certificates if signer not in chain)
        lists = tuple(dict.fromkeys(grant.lists))
        backing = Backing(top is not None, tuple(findings), notes, lists, signers)
        return backing if findings else self._sound.put(key, backing)

    def list_findings(self, message: SignedMessage, chain: Chain, at: int) -> list[Finding]:
        """For an ETSI list, link or CRL as the object: what the rules for any message leave."""
        try:
            if (one := list_in(message)) is None:
                return []
            find = {chain[0].hashed_id8: chain[0]}.get
            own = examined(one, lambda named: find(named) or self._find(named), self._examine)
        except (DecodeError, ConstraintError) as error:
            return [Finding(Verdict.MALFORMED, "encoding", "the list", str(error))]
        except UnsupportedError as error:
            verdict = Verdict.UNSUPPORTED_ALGORITHM
            return [Finding(verdict, "unknown-extension", "the list", str(error))]
        if isinstance(one, CaRevocationList):
            return [*own.faults, *own.term.findings(at, "crl-current")]
        etsi, findings = self._view(at).etsi, [*own.faults, *own.term.findings(at)]
        if isinstance(one, Link) and one.inner is not one:
            findings += own.doubts
        # A root that a list makes trusted is not thereby a TLM, whatever its own SSP claims.
        is_tlm = next(etsi.tlm_grants(chain[0]), None) is not None
        if one.by_tlm and not is_tlm and self._top_grant(chain, at):
            findings += own.untrusted("its signer is not trusted as a TLM")
        if isinstance(one, TrustList) and (
            newer := etsi.replacement(examined(one, lambda _: own.signer, self._examine))
        ):
            detail = f"{newer} has replaced it"
            findings.append(Finding(Verdict.EXPIRED, "trust-list-sequence", str(own), detail))
        return findings

    def elected(self, message: Spdu, at: int | None) -> Backing | None:
        """For a MultiSignedCtl as the object. Without a time, its signatures alone are checked."""
        try:
            if (ctl := reading.elector_list_in(message)) is None:
                return None
            sure = any(ballot.vouched and ballot.ctl == ctl for ballot in self._ballots)
            ballot = Ballot(ctl, self._examine, vouched=sure)
        except (DecodeError, UnsupportedError) as error:
            unread = Finding(Verdict.MALFORMED, "trust-list-form", "the list", str(error))
            return Backing(findings=(unread,))
        if at is None:
            return Backing(findings=tuple(ballot.signature_faults()), lists=(ctl,))
        grant = self._view(at).electors.standing(ballot)
        return Backing(True, grant.findings(at), (), grant.lists, grant.certificates)

    def _view(self, at: int) -> _View:
        if (begun := bisect_right(self._starts, at)) not in self._views:
            steps = [step for step in self._steps if step.term.start <= at]
            links = [one for one in self._links if one.term.start <= at]
            ballots = [ballot for ballot in self._ballots if ballot.term.start <= at]
            etsi = EtsiTrust(self._anchor_keys, steps, links)
            electors = ElectorTrust(self._anchors, ballots, self._quorum)
            reasons = [findings[0] for _, findings in etsi.unused()]
            reasons += [grant.faults[0] for grant in electors.refused.values()]
            notes = tuple(f"a list is not used: {reason}" for reason in reasons)
            self._views[begun] = _View(etsi, electors, notes)
        return self._views[begun]

    def _top_grant(self, chain: Chain, at: int) -> Grant | None:
        if identity(chain[-1]) in self._anchor_keys:
            return None
        return self._best(lambda view: _top_grants(view, chain), chain[-1], at)

    def _authority_grants(self, chain: Chain, at: int) -> Iterator[Grant]:
        """A root's signature makes a CA sound, so its list matters only in two cases: where it
        has withdrawn the CA, and where it is the only source of the CA's certificate."""
        root = chain[-1]
        series = self._view(at).etsi.series_of(root)
        for place, member in enumerate(chain[:-1]):
            listing = series and series.listing(member, "ea", "aa")
            if series and series.withdrew(member):
                yield series.removal(member, Verdict.REVOKED)
            elif listing and not listing.findings(at):
                yield listing
            elif place and identity(member) in self._only_listed:
                yield self._listing(member, root, at)

    def _withdrawals(self, lineage: Chain, at: int) -> Iterator[Finding]:
        """As with a CRL, trusting a CA as well as its root does not hide what the root says."""
        if series := self._view(at).etsi.series_of(lineage[-1]):
            for member in filter(series.withdrew, lineage[:-1]):
                yield from series.removal(member, Verdict.REVOKED).faults

    def _listing(self, member: Certificate, root: Certificate, at: int) -> Grant:
        detail = f"it comes from a list, but not from one of its root {root}"
        astray = Finding(Verdict.MISSING_ISSUER, "trust-list-signer", link(member), detail)
        found = self._best(lambda view: _listings(view, [member], root), member, at)
        return found or Grant(faults=(astray,))

    def _best(
        self, grants: Callable[[_View], Iterable[Grant]], certificate: Certificate, at: int
    ) -> Grant | None:
        """A sound grant if there is one. If not, the one that best explains the lack."""
        final = self._view(_END_OF_TIME)
        candidates = list(grants(self._view(at))) or list(grants(final))
        candidates = candidates or [
            *final.etsi.refusals(certificate),
            *final.electors.refusals(certificate),
        ]
        return min(candidates, key=lambda g: (len(g.faults), len(g.findings(at))), default=None)


def _top_grants(view: _View, chain: Chain) -> Iterator[Grant]:
    top, alone = chain[-1], len(chain) == 1
    yield from view.etsi.root_grants(top)
    yield from view.electors.root_grants(top)
    if alone:
        yield from view.etsi.tlm_grants(top)
        yield from view.electors.elector_grants(top)
    # Whoever vouches for a root's list trusts the CAs on it, and not all that the root has issued.
    if view.etsi.vouches_for_list_of(top) and (series := view.etsi.series_of(top)):
        yield from [series.grant] if alone else _listings(view, chain[:-1], top)


def _listings(view: _View, members: Chain, root: Certificate) -> Iterator[Grant]:
    if series := view.etsi.series_of(root):
        yield from filter(None, (series.listing(member, "ea", "aa") for member in members))
