"""IEEE 1609.2.1: each list needs a quorum of the electors that the list before it approved."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

from pcert._crypto.hashing import digest
from pcert._dot2.certificate import Certificate, both_forms, identifier_hash
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2.permissions import SECURITY_MANAGEMENT_PSID
from pcert._dot2.time import to_time64, window
from pcert._dot2dot1.elector_lists import MultiSignedCtl, ToBeSignedCtlSignature, statement
from pcert._dot2dot1.roles import role_of
from pcert._errors import PcertError
from pcert._verify.trust_lists.grants import Examine, Grant, Signers, Term, about, identity
from pcert._verify.verdicts import MESSAGE, Finding, Verdict, link


class Council(NamedTuple):
    """Who may sign the next list, and how many must."""

    admits: Callable[[Certificate], bool]
    quorum: int


class Ballot:
    """A list, and what its signatures are worth. Each is checked once, and only if it can count."""

    def __init__(self, ctl: MultiSignedCtl, examine: Examine, *, vouched: bool = False) -> None:
        self.ctl, self.contents, self.vouched = ctl, ctl.contents, vouched
        self.term = Term(str(ctl), to_time64(self.contents.effective_date))
        self._examine = examine
        self._checked: dict[Spdu, tuple[Finding, ...]] = {}

    def approves_root(self, root: Certificate) -> bool:
        return _hashes(root, 32).isdisjoint(self.contents.root_ca_remove) and self.names_root(root)

    def names_root(self, root: Certificate) -> bool:
        named = *self.contents.root_ca_approve, *self.contents.root_ca_remove
        return not _hashes(root, 32).isdisjoint(named)

    def approves_elector(self, elector: Certificate) -> bool:
        hashes = _hashes(elector, 48)
        approved = not hashes.isdisjoint(self.contents.elector_approve)
        return approved and hashes.isdisjoint(self.contents.elector_remove)

    def count(self, council: Council | None, quorum: int | None = None) -> Grant:
        """Without a council, whoever has signed is taken for an elector, and all must hold."""
        needed = council.quorum if council else quorum or 1
        votes: list[Certificate] = []
        spoilt: list[Finding] = []
        for subject, signature, elector in self._signatures():
            if council and not (elector and council.admits(elector)):
                continue
            if findings := self._findings(signature, elector):
                spoilt += about(subject, findings)
            elif elector:
                votes.append(elector)
        grant = Grant((self.ctl,), (Signers(tuple(distinct(votes)), needed),), (self.term,))
        if (found := len(grant.certificates)) >= needed:
            return grant if council else grant.failing(*spoilt)
        detail = (
            f"its {len(self.ctl.signatures)} signature(s) give it the votes of {found} trusted "
            f"elector(s), and it needs {needed}"
        )
        short = Finding(Verdict.UNTRUSTED_ROOT, "trust-list-quorum", str(self.ctl), detail)
        return Grant((self.ctl,), faults=(*spoilt, short))

    def signature_faults(self) -> Iterator[Finding]:
        """Whoever the signers are, and whatever the time."""
        for subject, signature, elector in self._signatures():
            yield from about(subject, filter(_voids_signature, self._findings(signature, elector)))

    def faults(self) -> Iterator[Finding]:
        if (quorum := self.contents.quorum) is not None and quorum < 1:
            detail = f"its quorum is {quorum}, so anyone could write the next list"
            yield Finding(Verdict.MALFORMED, "trust-list-form", str(self.ctl), detail)

    def _signatures(self) -> Iterator[tuple[str, Spdu, Certificate | None]]:
        for number, signature in enumerate(self.ctl.signatures, start=1):
            yield f"signature {number} of {self.ctl}", signature, _signer(signature)

    def _findings(self, signature: Spdu, elector: Certificate | None) -> tuple[Finding, ...]:
        if not (elector and isinstance(signature, SignedMessage)) or elector.implicit:
            detail = "it is not signed data that carries an elector's explicit certificate"
            return (Finding(Verdict.MALFORMED, "trust-list-form", MESSAGE, detail),)
        if signature not in self._checked:
            at = max(self.term.start, window(elector.validity)[0])
            findings = list(self._examine(signature, elector, at).findings)
            findings = [_in_plain_words(finding, signature, elector) for finding in findings]
            if signature.psid != SECURITY_MANAGEMENT_PSID:
                detail = f"it is signed under PSID {signature.psid}, not {SECURITY_MANAGEMENT_PSID}"
                findings.append(Finding(Verdict.MALFORMED, "trust-list-form", MESSAGE, detail))
            if not self._is_about_this_list(signature):
                detail = "it signs another series, type, sequence number or hash"
                findings.append(Finding(Verdict.BAD_SIGNATURE, "signature", MESSAGE, detail))
            self._checked[signature] = tuple(findings)
        return self._checked[signature]

    def _is_about_this_list(self, signature: SignedMessage) -> bool:
        with suppress(PcertError):
            stated = ToBeSignedCtlSignature.from_message(signature.to_bytes())
            return stated == statement(self.contents)
        return False


@dataclass(frozen=True)
class _InForce:
    """The newest accepted lists of a series. There are several if they share a number."""

    ballots: Sequence[Ballot]
    earlier: Sequence[Ballot]
    grant: Grant
    quorum: int

    def council(self) -> Council:
        return Council(lambda c: all(b.approves_elector(c) for b in self.ballots), self.quorum)


class ElectorTrust:
    def __init__(
        self, anchors: Sequence[Certificate], ballots: Iterable[Ballot], quorum: int | None
    ) -> None:
        # An anchor without the role is admitted, so that the findings on its signature say so.
        keys, self._quorum = set(map(identity, anchors)), quorum
        everyone = max(len(distinct(filter(_is_elector, anchors))), 1)
        self._first = Council(lambda c: identity(c) in keys, quorum or everyone)
        self._series: dict[bytes, list[_InForce]] = defaultdict(list)
        self.refused: dict[Ballot, Grant] = {}
        for _, rivals in groupby(sorted(ballots, key=_place), key=_place):
            self._advance(list(rivals))

    def root_grants(self, root: Certificate) -> Iterator[Grant]:
        for *_, newest in self._series.values():
            subject, last = link(root), newest.ballots[-1].ctl
            approvals = [ballot.approves_root(root) for ballot in newest.ballots]
            if all(approvals):
                yield newest.grant
            elif any(approvals):
                detail = f"two different lists are {last}, and only one approves it"
                fault = Finding(Verdict.UNDECIDED, "trust-list-conflict", subject, detail)
                yield newest.grant.failing(fault)
            elif any(ballot.names_root(root) for ballot in (*newest.earlier, *newest.ballots)):
                detail = f"it was taken off the list: {last} no longer approves it"
                fault = Finding(Verdict.UNTRUSTED_ROOT, "trust-list-removed", subject, detail)
                yield Grant((last,), faults=(fault,))

    def elector_grants(self, elector: Certificate) -> Iterator[Grant]:
        for *_, newest in self._series.values():
            if newest.council().admits(elector):
                yield newest.grant

    def refusals(self, root: Certificate) -> Iterator[Grant]:
        return (grant for ballot, grant in self.refused.items() if ballot.approves_root(root))

    def standing(self, ballot: Ballot) -> Grant:
        """Of a list that need not be among those given."""
        history = self._series.get(ballot.contents.series_id, [])
        before = [state for state in history if _place(state.ballots[0]) < _place(ballot)]
        grant = self._accept(ballot, before[-1] if before else None).failing(*ballot.faults())
        if history and _place(newest := history[-1].ballots[0]) > _place(ballot):
            detail = f"{newest.ctl} has replaced it"
            return grant.failing(
                Finding(Verdict.EXPIRED, "trust-list-sequence", str(ballot.ctl), detail)
            )
        return grant

    def _advance(self, rivals: list[Ballot]) -> None:
        series_id = rivals[0].contents.series_id
        before = self._series[series_id][-1] if series_id in self._series else None
        grants = {ballot: self._accept(ballot, before) for ballot in rivals}
        self.refused |= {b: g for b, g in grants.items() if not g.signers or _is_spoilt(b, g)}
        if not (accepted := [ballot for ballot in rivals if ballot not in self.refused]):
            return
        faults = (fault for ballot in accepted for fault in ballot.faults())
        self._series[series_id].append(
            _InForce(
                accepted,
                (*before.earlier, *before.ballots) if before else (),
                grants[accepted[-1]].failing(*faults),
                max(self._next_quorum(ballot, before) for ballot in accepted),
            )
        )

    def _accept(self, ballot: Ballot, before: _InForce | None) -> Grant:
        if ballot.vouched:
            return ballot.count(None, self._quorum)
        direct = ballot.count(self._first)
        if before is None:
            return direct
        if (elected := ballot.count(before.council())).faults:
            return elected
        # A list that the anchors have signed too need not lean on the electors in between.
        return elected + replace(before.grant, terms=()) if direct.faults else direct

    def _next_quorum(self, ballot: Ballot, before: _InForce | None) -> int:
        """A list that states none leaves it as it was."""
        if (stated := ballot.contents.quorum or 0) > 0:
            return stated
        if ballot.vouched:
            return self._quorum or max(len(ballot.contents.elector_approve), 1)
        return before.quorum if before else self._first.quorum


def distinct(electors: Iterable[Certificate]) -> list[Certificate]:
    """One for each key, so that neither a twin nor a second certificate gives a second vote."""
    found: list[tuple[PublicKey, Certificate]] = []
    for elector in electors:
        with suppress(PcertError):
            key = elector.public_key()
            if all(key != known for known, _ in found):
                found.append((key, elector))
    return [elector for _, elector in found]


def _voids_signature(finding: Finding) -> bool:
    unproven = finding.verdict in (Verdict.BAD_SIGNATURE, Verdict.UNSUPPORTED_ALGORITHM)
    own = unproven and finding.subject == MESSAGE
    return own or finding.rule in ("trust-list-form", "public-key", "certificate-type")


def _is_spoilt(ballot: Ballot, grant: Grant) -> bool:
    return ballot.vouched and bool(grant.faults)


def _is_elector(certificate: Certificate) -> bool:
    with suppress(PcertError):
        return role_of(certificate) == "elector"
    return False


def _place(ballot: Ballot) -> tuple[bytes, int]:
    return ballot.contents.series_id, ballot.contents.sequence_number


def _signer(signature: Spdu) -> Certificate | None:
    with suppress(PcertError):
        if isinstance(signature, SignedMessage) and isinstance(signature.signer, tuple):
            first: Certificate = signature.signer[0]
            return first
    return None


def _hashes(certificate: Certificate, size: int) -> set[bytes]:
    """Producers differ in the hash, and in the form that they hash. Each binds the same key."""
    forms = {certificate.encoded, *(form.canonical for form in both_forms(certificate))}
    return {digest(name, form)[-size:] for name in ("sha256", "sha384") for form in forms}


def _in_plain_words(finding: Finding, signature: SignedMessage, elector: Certificate) -> Finding:
    """Spells out the two departures of OpenSCMS, where the search for a mistake has found them."""
    formula = finding.detail.partition("it verifies only as ")[2]
    departures = []
    if formula.startswith(identifier_hash(elector)) and not formula.startswith(signature.hash_name):
        departures.append(f"its hashId says {signature.hash_name}, which is not the hash it uses")
    if "as-sent signer" in formula:
        departures.append("it hashes the elector's certificate as sent, with an uncompressed key")
    if not departures or finding.subject != MESSAGE:
        return finding
    return replace(finding, detail=f"{finding.detail}; as in OpenSCMS, {', and '.join(departures)}")
