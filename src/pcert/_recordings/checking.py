"""Takes the items of a recording through the verifier, and says what became of each."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

from pcert._asn1 import KEEPING
from pcert._dot2.certificate import Certificate, unchecked
from pcert._dot2.messages import SignedMessage, Spdu, UnsecuredMessage
from pcert._dot2.peer_to_peer import PeerToPeerPdu, response_in
from pcert._dot2.time import clock_time64
from pcert._errors import ConstraintError, DecodeError
from pcert._inputs.items import (
    CERTIFICATE,
    PEER_TO_PEER,
    SPDU,
    CaptureEnd,
    Frame,
    Item,
    Kind,
    Piece,
)
from pcert._inputs.traffic import frame_items
from pcert._recordings.outcomes import Outcome
from pcert._typed.structure import from_value
from pcert._verify.clocks import Timing
from pcert._verify.evidence import Evidence, Given
from pcert._verify.late_signers import Recording, may_change
from pcert._verify.verdicts import INPUT, Report, Verdict, unreadable

Result = Outcome | CaptureEnd | None  # None for a frame of other traffic

_BAD_FCS = "the frame has a bad FCS"
_PEER_RESPONSE = "a peer-to-peer response, whose certificates were used"


class ItemChecker:
    """Without `timing`, it checks signatures alone."""

    def __init__(
        self, evidence: Evidence, timing: Timing | None, detached: bytes | None = None
    ) -> None:
        self.recording, self._timing = Recording(evidence, detached), timing

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:
        """A worker gets what the evidence rests on, and nothing that was merely seen."""
        evidence = self.recording.evidence
        return _in_a_worker, (evidence.given, evidence.kept, self._timing, self.recording.detached)

    def results(self, pieces: Iterable[Piece]) -> Iterator[Result]:
        for piece in pieces:
            for opened in _opened(piece):
                yield self.outcome(opened) if isinstance(opened, Item) else opened

    def see(self, piece: Piece) -> None:
        """Keeps the certificates in it, and checks nothing."""
        for item in _opened(piece):
            with suppress(DecodeError, ConstraintError):
                if isinstance(item, Item) and (subject := _subject_in(item)):
                    self.recording.see(subject)

    def outcome(self, item: Item) -> Outcome:
        try:
            subject = _subject_in(item)
        except (DecodeError, ConstraintError) as error:
            return _without_verdict(item, str(error))
        if subject is None:
            return _without_verdict(item)
        if isinstance(subject, PeerToPeerPdu):
            self.recording.see(subject)
            passed_over = item._replace(type_name=None, note=_PEER_RESPONSE, kind=Kind.PASSED_OVER)
            return _without_verdict(passed_over)
        return self._checked(item, subject)

    def settled(self, outcome: Outcome) -> Outcome:
        if (
            outcome.pending
            and outcome.report is not None
            and self.recording.can_settle(outcome.report)
        ):
            return self.outcome(outcome.pending)
        return outcome

    def _checked(self, item: Item, subject: Certificate | Spdu) -> Outcome:
        header = subject.header if isinstance(subject, SignedMessage) else None
        captured, generated = _captured(item), header.generation_time64 if header else None
        at = self._timing.of(captured, generated) if self._timing else None
        report, kind, pending = self.recording.report(subject, at), item.kind, None
        if report.findings:
            if item.bad_fcs and report.verdict in (Verdict.BAD_SIGNATURE, Verdict.MALFORMED):
                return _without_verdict(item._replace(note=None), _BAD_FCS, Kind.RADIO_DAMAGE)
            if any(finding.subject == INPUT for finding in report.findings):
                kind = Kind.DAMAGED
            if may_change(report):
                pending = item._replace(reading=None)
        signer = None if isinstance(subject, Certificate) else _signer(report)
        psid, in_frame = header.psid if header else None, item.frame is not None
        return Outcome(
            item.source,
            item.origin,
            kind,
            report,
            item.note,
            in_frame,
            captured,
            generated,
            at,
            signer,
            psid,
            pending,
        )


def _in_a_worker(
    given: Given, kept: Sequence[Certificate], timing: Timing | None, detached: bytes | None
) -> ItemChecker:
    evidence = Evidence(given)
    evidence.keep(kept)
    return ItemChecker(evidence, timing, detached)


def _signer(report: Report) -> bytes | None:
    return report.chain[0].hashed_id8 if report.chain else report.missing


def _opened(piece: Piece) -> Sequence[Item | CaptureEnd | None]:
    return (frame_items(piece) or [None]) if isinstance(piece, Frame) else [piece]


def _subject_in(item: Item) -> Certificate | Spdu | PeerToPeerPdu | None:
    if item.error or item.type_name not in (CERTIFICATE, SPDU, PEER_TO_PEER):
        return None
    is_canonical = item.reading and not item.reading.departures
    value = (
        item.reading.value
        if item.reading and is_canonical
        else KEEPING.decode(item.data, item.type_name)
    )
    if item.type_name == CERTIFICATE:
        return unchecked(value)
    if item.type_name == PEER_TO_PEER:
        return from_value(PeerToPeerPdu, value)
    message = from_value(Spdu, value, item.data)
    return (isinstance(message, UnsecuredMessage) and response_in(message)) or message


def _without_verdict(item: Item, fault: str | None = None, kind: Kind = Kind.DAMAGED) -> Outcome:
    """For an item that never reaches the verifier: a note, an error, or one with this `fault`."""
    if fault is None and item.error:
        fault, kind = str(item.error).removeprefix(f"{item.kind.value}: "), item.kind
    elif fault is None and item.type_name:
        fault, kind = f"a bare {item.type_name} is not what pcert verifies", Kind.FOREIGN
    report, kind = (None, item.kind) if fault is None else (_unreadable(fault), kind)
    in_frame = item.frame is not None
    return Outcome(item.source, item.origin, kind, report, item.note, in_frame, _captured(item))


_unreadable = lru_cache(maxsize=64)(unreadable)


def _captured(item: Item) -> int | None:
    return None if item.microseconds is None else clock_time64(item.microseconds)
