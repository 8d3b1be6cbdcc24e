"""Lets a certificate serve every object of a recording, whether it comes before it or after."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter
from typing import Protocol, TypeVar

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import Spdu
from pcert._recent import Recent
from pcert._verify.chain.carried import Carrier, carried_by
from pcert._verify.chain.known import wrong_name
from pcert._verify.evidence import Evidence
from pcert._verify.verdicts import Report, Verdict

_MOST_SHARED = 1024
_but_message = attrgetter(*(one.name for one in fields(Report) if one.name != "message"))


@dataclass
class CertificatesSeen:
    """Their bytes by HashedId8, and the implicit ones that a message has proven."""

    encoded: dict[bytes, bytes] = field(default_factory=dict)
    proven: set[bytes] = field(default_factory=set)

    def update(self, other: "CertificatesSeen") -> None:
        self.encoded |= other.encoded
        self.proven |= other.proven


class Recording:
    """A verifier forgets, so this keeps every certificate, and reminds it of those it lacks."""

    def __init__(self, evidence: Evidence, detached: bytes | None = None) -> None:
        self.evidence, self.seen, self.detached = evidence, CertificatesSeen(), detached
        self._reports: Recent[Hashable, Report] = Recent(_MOST_SHARED)

    def see(self, carrier: Carrier) -> Sequence[Certificate]:
        certificates = carried_by(carrier)
        for certificate in certificates:
            if certificate.hashed_id8 not in self.seen.encoded:
                for name in filter(None, (certificate.hashed_id8, wrong_name(certificate))):
                    self.seen.encoded[name] = certificate.encoded
        return certificates

    def supply_awaited(self) -> None:
        """Once all has been seen, keeps the certificates that the lists and CRLs wait for."""
        while found := self.evidence.awaited() & self.seen.encoded.keys():
            self.evidence.keep(list(map(self._certificate, sorted(found))))

    def report(self, subject: Certificate | Spdu, at: int | None) -> Report:
        """All that fare alike share one report, which has no `message`."""
        evidence, seen = self.evidence, self.seen
        # A certificate goes with the message that signs the detached payload, and need not sign it.
        detached = None if isinstance(subject, Certificate) else self.detached
        if certificates := self.see(subject):
            evidence.remember(certificates)
        if isinstance(subject, Certificate) and subject.hashed_id8 in seen.proven:
            evidence.known.prove(subject)
        report, reminded = evidence.report(subject, at, detached), set()
        while report.missing in seen.encoded and report.missing not in reminded:
            reminded.add(report.missing)
            evidence.remember([self._certificate(report.missing)])
            report = evidence.report(subject, at, detached)
        for signer in report.chain[:1]:
            if signer.implicit and evidence.known.is_proven(signer):
                seen.proven.add(signer.hashed_id8)
        return self._shared(report)

    def can_settle(self, report: Report) -> bool:
        """Whether what it lacked has come by now."""
        if report.missing in self.seen.encoded:
            return True
        return is_unproven(report) and report.chain[0].hashed_id8 in self.seen.proven

    def _certificate(self, name: bytes) -> Certificate:
        return Certificate.from_bytes(self.seen.encoded[name], strict=False)

    def _shared(self, report: Report) -> Report:
        key = report.chain[0].encoded if report.chain else report.missing, report.findings
        known = self._reports.get(key)
        if known is None or _but_message(known) != _but_message(report):
            known = self._reports.put(key, replace(report, message=None))
        return known


def may_change(report: Report) -> bool:
    """Whether a certificate or a message that is yet to come could change it."""
    return lacks_a_certificate(report) or is_unproven(report)


def lacks_a_certificate(report: Report) -> bool:
    """A check of the signature alone may leave an issuer missing, and not need it."""
    if report.missing is None:
        return False
    is_listed = any(member.hashed_id8 == report.missing for member in report.chain)
    return is_listed or any(f.verdict is Verdict.MISSING_ISSUER for f in report.findings)


def is_unproven(report: Report) -> bool:
    return any(finding.verdict is Verdict.UNPROVEN for finding in report.findings)


class Checked(Protocol):
    @property
    def waits_with(self) -> Report | None:
        """Its report, while something later could change that."""


_Entry = TypeVar("_Entry", bound=Checked)


class Fifo(Protocol[_Entry]):
    def append(self, entry: _Entry, /) -> None: ...
    def popleft(self) -> _Entry: ...
    def __len__(self) -> int: ...


def in_order(
    entries: Iterable[_Entry],
    settled: Callable[[_Entry], _Entry],
    held: Fifo[_Entry],
    gives_up: Callable[[_Entry, _Entry], bool] | None = None,
) -> Iterator[_Entry]:
    """An entry that waits holds back those after it, until it is settled or the entries end.

    `gives_up` is asked about that entry and the newest, and may end the wait early.
    """
    first, any_unproven = None, False
    for entry in entries:
        if first is None:
            first = entry
        else:
            held.append(entry)
        if (waiting := entry.waits_with) is not None:
            any_unproven |= is_unproven(waiting)
        while first is not None:
            if first.waits_with is not None:
                first = settled(first)
                if first.waits_with is not None and not (gives_up and gives_up(first, entry)):
                    break
            yield first
            first = held.popleft() if held else None
    if first is not None:
        # The message that proves a certificate may itself be waiting, further back.
        for _ in range(len(held) if any_unproven else 0):
            held.append(settled(held.popleft()))
        yield settled(first)
        while held:
            yield settled(held.popleft())
