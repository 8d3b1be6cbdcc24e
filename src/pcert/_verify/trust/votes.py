"""The signatures on one list of IEEE 1609.2.1's electors, counted as votes."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, identifier_hash
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2.permissions import SECURITY_MANAGEMENT_PSID
from pcert._dot2.time import to_time64, window
from pcert._dot2dot1.elector_lists import MultiSignedCtl, ToBeSignedCtlSignature, statement
from pcert._dot2dot1.roles import role_of
from pcert._errors import PcertError
from pcert._verify.messages.lists import Term
from pcert._verify.trust.signed_lists import CheckUnder, OwnFindings, about
from pcert._verify.trust.trust_paths import Signers, TrustPath
from pcert._verify.verdicts import MESSAGE, Finding, Verdict


class Electors(NamedTuple):
    """Who may sign a list, and how many must."""

    admit: Callable[[Certificate], bool]
    quorum: int


class Count(NamedTuple):
    signed: bool  # a quorum has truly signed, though a signature may break a rule
    path: TrustPath


class SignedCtl:
    """Each signature is checked once, and only if it can count."""

    def __init__(self, ctl: MultiSignedCtl, check_under: CheckUnder, *, vouched: bool) -> None:
        self.list, self.contents, self.vouched = ctl, ctl.contents, vouched
        self.term = Term(str(ctl), to_time64(self.contents.effective_date))
        self.electors = list(filter(None, map(_signer, ctl.signatures)))
        self._check_under = check_under
        self._checked: dict[Spdu, OwnFindings] = {}

    def count(self, electors: Electors) -> Count:
        """Of a list that the user vouches for, every signature must hold, whoever made it."""
        votes, signers, faults = [], [], list[Finding]()
        for subject, signature, elector in self._signatures():
            if self.vouched or (elector and electors.admit(elector)):
                findings = self._findings(signature, elector)
                faults += about(subject, findings.all)
                if elector and not findings.all:
                    votes.append(elector)
                if elector and is_elector(elector) and not findings.signature:
                    signers.append(elector)
        signed, votes = len(distinct(signers)) >= electors.quorum, distinct(votes)
        path = TrustPath((self.list,), (Signers(tuple(votes), electors.quorum),), (self.term,))
        if len(votes) < electors.quorum:
            detail = (
                f"its {len(self.list.signatures)} signature(s) give it the votes of {len(votes)} "
                f"trusted elector(s), and it needs {electors.quorum}"
            )
            short = Finding(Verdict.UNTRUSTED_ROOT, "trust-list-quorum", str(self.list), detail)
            return Count(signed, TrustPath((self.list,), faults=(*faults, short)))
        return Count(signed, path.with_faults(*faults) if self.vouched else path)

    def signature_faults(self) -> Iterator[Finding]:
        """Whoever the signers are, and whatever the time."""
        for subject, signature, elector in self._signatures():
            yield from about(subject, self._findings(signature, elector).signature)

    def form_faults(self) -> Iterator[Finding]:
        if (quorum := self.contents.quorum) is not None and quorum < 1:
            detail = f"its quorum is {quorum}, so anyone could write the next list"
            yield Finding(Verdict.MALFORMED, "trust-list-form", str(self.list), detail)

    def _signatures(self) -> Iterator[tuple[str, Spdu, Certificate | None]]:
        for number, signature in enumerate(self.list.signatures, start=1):
            yield f"signature {number} of {self.list}", signature, _signer(signature)

    def _findings(self, signature: Spdu, elector: Certificate | None) -> OwnFindings:
        if not (elector and isinstance(signature, SignedMessage)):
            detail = "it is not signed data that carries an elector's explicit certificate"
            no_vote: tuple[Finding, ...] = (
                Finding(Verdict.MALFORMED, "trust-list-form", MESSAGE, detail),
            )
            return OwnFindings(no_vote, no_vote)
        if signature not in self._checked:
            at = max(self.term.start, window(elector.validity)[0])
            no_vote = tuple(self._subject_findings(signature))
            self._checked[signature] = OwnFindings._make(
                (*(_in_plain_words(finding, signature, elector) for finding in found), *no_vote)
                for found in self._check_under(signature, elector, at)
            )
        return self._checked[signature]

    def _subject_findings(self, signature: SignedMessage) -> Iterator[Finding]:
        """An elector's signature on anything else is no vote."""
        if signature.psid != SECURITY_MANAGEMENT_PSID:
            detail = f"it is signed under PSID {signature.psid}, not {SECURITY_MANAGEMENT_PSID}"
            yield Finding(Verdict.MALFORMED, "trust-list-form", MESSAGE, detail)
        if not self._is_about_this_list(signature):
            detail = "it signs another series, type, sequence number or hash"
            yield Finding(Verdict.BAD_SIGNATURE, "signature", MESSAGE, detail)

    def _is_about_this_list(self, signature: SignedMessage) -> bool:
        with suppress(PcertError):
            stated = ToBeSignedCtlSignature.from_message(signature.to_bytes())
            return stated == statement(self.contents)
        return False


def distinct(electors: Iterable[Certificate]) -> list[Certificate]:
    """One for each key, so that neither a twin nor a second certificate gives a second vote."""
    found: list[tuple[PublicKey, Certificate]] = []
    for elector in electors:
        with suppress(PcertError):
            key = elector.public_key()
            if all(key != known for known, _ in found):
                found.append((key, elector))
    return [elector for _, elector in found]


def is_elector(certificate: Certificate) -> bool:
    with suppress(PcertError):
        return role_of(certificate) == "elector"
    return False


def _signer(signature: Spdu) -> Certificate | None:
    with suppress(PcertError):
        if isinstance(signature, SignedMessage) and isinstance(signature.signer, tuple):
            first: Certificate = signature.signer[0]
            return None if first.implicit else first
    return None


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
