"""An ETSI list, link or CRL, with what its own signature and form are worth."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

from pcert._dot2.certificate import Certificate, identity
from pcert._dot2.messages import SignedMessage
from pcert._dot2.time import window
from pcert._etsi.lists import EtsiList, Link
from pcert._verify.chain.known import KnownCertificates
from pcert._verify.messages.lists import Term, may_sign, term_of
from pcert._verify.verdicts import Finding, Verdict


class OwnFindings(NamedTuple):
    signature: tuple[Finding, ...]  # with none, the signer has truly signed
    all: tuple[Finding, ...]


CheckUnder = Callable[[SignedMessage, Certificate, int], OwnFindings]
"""Checks a message at a Time64, with the certificate as its signer and as the only anchor."""

_List = TypeVar("_List", bound=EtsiList)


@dataclass(frozen=True, eq=False)
class SignedList(Generic[_List]):
    """The word of a signer who has the right to it, though it may break rules."""

    list: _List
    signer: Certificate  # of a link that is signed twice, the old root
    term: Term
    faults: tuple[Finding, ...]
    vouched: bool

    def __str__(self) -> str:
        return self.term.subject


@dataclass(frozen=True, eq=False)
class UnusableList(Generic[_List]):
    """Anyone could have written it, or its signer has no right to it."""

    list: _List
    signer: Certificate | None
    term: Term
    faults: tuple[Finding, ...]
    missing: tuple[bytes, ...]  # the signers that it names by a digest that is not known


def check_list(
    message: _List, known: KnownCertificates, check_under: CheckUnder, *, vouched: bool = False
) -> SignedList[_List] | UnusableList[_List]:
    """Each signed part is held to the rules of any message, as of when it was made."""
    first = message.inner if isinstance(message, Link) else message
    signer = known.signer_of(first)
    term = term_of(message, f"{message} of {signer}" if signer else str(message))
    faults, missing = list[Finding](), list[bytes]()
    usable = signer is not None and may_sign(signer, first)
    for part in dict.fromkeys((first, message)):
        if certificate := known.signer_of(part):
            made = part.header.generation_time64 or window(certificate.validity)[0]
            findings = check_under(part, certificate, max(made, term.start))
            usable &= not findings.signature
            faults += about(term.subject, findings.all)
        else:
            usable, named = False, [part.signer] if isinstance(part.signer, bytes) else []
            detail = " ".join(["its signer", *map(bytes.hex, named), "was not given"])
            faults.append(Finding(Verdict.MISSING_ISSUER, "signer-known", term.subject, detail))
            missing += named
    if signer and usable:
        return SignedList(message, signer, term, tuple(faults), vouched)
    return UnusableList(message, signer, term, tuple(faults), tuple(missing))


def best_copies(lists: Iterable[SignedList[_List]]) -> list[SignedList[_List]]:
    """No signature covers the signer field, so anyone can make a faulty copy of a sound list."""
    best: dict[tuple[bytes, bytes], SignedList[_List]] = {}
    for one in sorted(lists, key=lambda one: (len(one.faults), one.list.to_bytes())):
        kept = best.setdefault(key := (identity(one.signer), one.list.tbs_bytes), one)
        best[key] = replace(kept, vouched=True) if one.vouched else kept
    return list(best.values())


def about(subject: str, findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Findings on a list, or on its signer, under the list's name."""

    def moved(finding: Finding) -> Finding:
        on_signer = finding.subject.startswith("certificate ")
        detail = f"{finding.subject}: {finding.detail}" if on_signer else finding.detail
        return replace(finding, subject=subject, detail=detail)

    return tuple(map(moved, findings))
