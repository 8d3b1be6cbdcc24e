"""Judges one item at a time, and keeps every certificate that it meets for the others."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

from pcert._asn1 import KEEPING
from pcert._crypto.hashing import sha256
from pcert._dot2.certificate import Certificate, shared, unchecked
from pcert._dot2.messages import Spdu
from pcert._dot2.time import SECOND, to_time64
from pcert._errors import ConstraintError, DecodeError, ParameterError
from pcert._inputs.items import CERTIFICATE, SPDU, CaptureEnd, Frame, Item, Kind
from pcert._oer.schema import Value
from pcert._recordings.outcomes import Outcome, certificate_of, is_unproven, lacks_a_certificate
from pcert._typed import from_value
from pcert._verify import verifier as checks
from pcert._verify.verdicts import INPUT, Report, Verdict, unreadable

Piece: TypeAlias = Item | Frame | CaptureEnd
Result: TypeAlias = Outcome | CaptureEnd | None  # None for a frame of other traffic

STRIDE = 250  # pieces for one call of `Judge.results`
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MOST_SHARED = 1024
_BATCH_BYTES = 1 << 20
_BAD_FCS = "the frame has a bad FCS"


class Clock(StrEnum):
    """Where the time of each check comes from."""

    CAPTURE = "capture"
    GENERATION = "generation"

    @property
    def field(self) -> str:
        return "capture time" if self is Clock.CAPTURE else "generationTime"


@dataclass(frozen=True)
class Terms:
    """How to judge. Workers get a pickled copy."""

    verifier: Callable[[], checks.Verifier]
    at: int | None = None  # a Time64, where `clock` gives none; None checks signatures alone
    clock: Clock | None = None
    detached: bytes | None = None
    heard: Sequence[Certificate] = ()  # known from the start, though the user did not give them


@dataclass
class Lessons:
    """Certificates by their HashedId8, and the implicit ones that a message has proven."""

    certificates: dict[bytes, bytes] = field(default_factory=dict)
    proven: set[bytes] = field(default_factory=set)

    def update(self, other: "Lessons") -> None:
        self.certificates |= other.certificates
        self.proven |= other.proven


class _Task(NamedTuple):
    item: Item
    subject: Certificate | Spdu
    captured: int | None
    generated: int | None
    at: int | None
    signer: bytes | None
    psid: int | None


class Judge:
    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.verifier = terms.verifier()
        for certificate in terms.heard:
            checks.keep(self.verifier, certificate)
        self.lessons = Lessons()
        self._reports: dict[Hashable, Report] = {}

    def results(self, pieces: Iterable[Piece]) -> list[Result]:
        """Each step takes all the pieces before the next, so that its code stays in the cache."""
        steps = [self.read(each) if isinstance(each, Item) else each for each in _opened(pieces)]
        tasks = [step for step in steps if isinstance(step, _Task)]
        if self.terms.detached is None:
            subjects, times = [task.subject for task in tasks], [task.at for task in tasks]
            reports = checks.check_each(self.verifier, subjects, times)
        else:
            reports = [self._check(task) for task in tasks]
        outcomes = map(self._outcome, tasks, reports)
        return [next(outcomes) if isinstance(step, _Task) else step for step in steps]

    def outcome(self, item: Item) -> Outcome:
        task = self.read(item)
        return task if isinstance(task, Outcome) else self._outcome(task, self._check(task))

    def hear(self, piece: Piece) -> None:
        """Keeps the certificates in it."""
        for item in _opened([piece]):
            if isinstance(item, Item):
                self.read(item)

    def read(self, item: Item) -> _Task | Outcome:
        """The check that an object needs, or else the outcome of the item's being none."""
        if item.error or item.type_name not in (CERTIFICATE, SPDU):
            return without_verdict(item)
        subject: Certificate | Spdu
        generated = signer = psid = None
        try:
            if item.reading is None or item.reading.departures:
                value = KEEPING.decode(item.data, item.type_name)
            else:
                value = item.reading.value
            if item.type_name == CERTIFICATE:
                self._keep(subject := unchecked(value))
            else:
                subject = from_value(Spdu, value, item.data)
                if value["content"][0] == "signedData":
                    generated, signer, psid = self._heading(value["content"][1])
        except (DecodeError, ConstraintError) as error:
            return without_verdict(item, str(error))
        at, captured = self.terms.at, _time64(item.microseconds)
        if (clock := self.terms.clock) and at is not None:
            own = captured if clock is Clock.CAPTURE else generated
            at = at if own is None else max(own, 0)
        return _Task(item, subject, captured, generated, at, signer, psid)

    def can_settle(self, outcome: Outcome) -> bool:
        """Whether what a pending outcome lacked has come by now."""
        report = outcome.report
        if report is None or report.missing in self.lessons.certificates:
            return True
        return is_unproven(report) and report.chain[0].hashed_id8 in self.lessons.proven

    def settled(self, outcome: Outcome) -> Outcome:
        if outcome.pending and self.can_settle(outcome):
            return self.outcome(outcome.pending)
        return outcome

    def _heading(self, signed: Value) -> tuple[int | None, bytes | None, int]:
        """The generationTime, the signer and the PSID. The typed fields take five times as long."""
        header, (form, signer) = signed["tbsData"]["headerInfo"], signed["signer"]
        if "requestedCertificate" in header:
            self._keep(shared(header["requestedCertificate"]))
        if form == "certificate":
            signer, *_ = [self._keep(shared(value)) for value in signer]
        elif form != "digest":
            signer = None
        return header.get("generationTime"), signer, header["psid"]

    def _keep(self, certificate: Certificate) -> bytes:
        known = self.lessons.certificates
        if (identifier := certificate.hashed_id8) not in known:
            known[identifier] = certificate.encoded
            # Some producers name a 384-bit certificate by SHA-256. Finding it lets that be said.
            known.setdefault(sha256(certificate.canonical)[-8:], certificate.encoded)
        return identifier

    def _check(self, task: _Task) -> Report:
        return checks.check_at(self.verifier, task.subject, task.at, detached=self.terms.detached)

    def _outcome(self, task: _Task, report: Report) -> Outcome:
        item, subject, captured, generated, at, signer, psid = task
        kind, pending = item.kind, None
        if report.findings:
            report = self._with_reminders(task, report)
            if item.bad_fcs and report.verdict in (Verdict.BAD_SIGNATURE, Verdict.MALFORMED):
                return without_verdict(item._replace(note=None), _BAD_FCS, Kind.RADIO_DAMAGE)
            if any(finding.subject == INPUT for finding in report.findings):
                kind = Kind.DAMAGED
            if lacks_a_certificate(report) or is_unproven(report):
                pending = item._replace(reading=None)
        report = self._shared(report)
        if signer is None and report.chain and not isinstance(subject, Certificate):
            signer = report.chain[0].hashed_id8  # of a request
        return Outcome(
            item.source,
            item.origin,
            kind,
            report,
            item.note,
            item.frame is not None,
            captured,
            generated,
            at,
            signer,
            psid,
            pending,
        )

    def _with_reminders(self, task: _Task, report: Report) -> Report:
        """A verifier forgets, and never heard what another process did."""
        known, reminded = self.lessons.certificates, set()
        while report.missing in known and report.missing not in reminded:
            reminded.add(report.missing)
            checks.learn(self.verifier, certificate_of(known[report.missing]))
            report = self._check(task)
        if is_unproven(report) and report.chain[0].hashed_id8 in self.lessons.proven:
            checks.learn(self.verifier, report.chain[0], proven=True)
            report = self._check(task)
        return report

    def _shared(self, report: Report) -> Report:
        """One report, without its message, for all the items that fare alike."""
        chain = report.chain
        ends = chain and (chain[0].encoded, chain[-1].encoded)
        key = ends, report.findings, report.notes, report.waived, report.trust_lists
        if (known := self._reports.get(key)) is None:
            if len(self._reports) >= _MOST_SHARED:
                self._reports.clear()
            known = self._reports[key] = replace(report, message=None)
        if chain and chain[0].implicit and checks.is_proven(self.verifier, chain[0]):
            self.lessons.proven.add(chain[0].hashed_id8)
        return known


def batches(pieces: Iterable[Piece], most: int) -> Iterator[list[Piece]]:
    batch, size = list[Piece](), 0
    for piece in pieces:
        batch.append(piece)
        size += 0 if isinstance(piece, CaptureEnd) else len(piece.data)
        if len(batch) >= most or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def without_reading(piece: Piece) -> Piece:
    """So that it can be pickled."""
    return piece._replace(reading=None) if isinstance(piece, Item) else piece


def _opened(pieces: Iterable[Piece]) -> list[Item | CaptureEnd | None]:
    opened: list[Item | CaptureEnd | None] = []
    for piece in pieces:
        if isinstance(piece, Frame):
            opened += _frame_reader()(piece) or [None]
        else:
            opened.append(piece)
    return opened


@cache
def _frame_reader() -> Callable[[Frame], list[Item]]:
    from pcert._inputs.traffic import frame_items

    return frame_items


def without_verdict(item: Item, fault: str | None = None, kind: Kind = Kind.DAMAGED) -> Outcome:
    """For an item that never reaches the verifier: a note, an error, or one with this `fault`."""
    if fault is None and item.error:
        fault, kind = str(item.error).removeprefix(f"{item.kind.value}: "), item.kind
    elif fault is None and item.type_name:
        fault, kind = f"a bare {item.type_name} is not what pcert verifies", Kind.FOREIGN
    report, kind = (None, item.kind) if fault is None else (_unreadable(fault), kind)
    in_frame, captured = item.frame is not None, _time64(item.microseconds)
    return Outcome(item.source, item.origin, kind, report, item.note, in_frame, captured)


_unreadable = lru_cache(maxsize=64)(unreadable)


def _time64(microseconds: int | None) -> int | None:
    """Negative before 2004."""
    if microseconds is None:
        return None
    return _second_as_time64(microseconds // SECOND) + microseconds % SECOND


@lru_cache(maxsize=4)
def _second_as_time64(unix_seconds: int) -> int:
    try:
        return to_time64(_UNIX_EPOCH + timedelta(seconds=unix_seconds))
    except (ParameterError, OverflowError):
        return -SECOND if unix_seconds < 1 << 31 else unix_seconds * SECOND
