"""`Verifier.check_all`: the library's way through a recording."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple, Protocol, TypeVar, runtime_checkable

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2.peer_to_peer import RESPONSE_START, PeerToPeerPdu
from pcert._dot2.time import clock_time64, unix_microseconds
from pcert._errors import ArgumentError, ConstraintError, DecodeError
from pcert._verify.clocks import Timing
from pcert._verify.evidence import Evidence
from pcert._verify.late_signers import Recording, in_order, may_change
from pcert._verify.verdicts import MESSAGE, Finding, Report, Verdict, unreadable


@runtime_checkable
class Loaded(Protocol):
    """What `pcert.load` yields."""

    @property
    def data(self) -> bytes: ...
    @property
    def captured(self) -> datetime | None: ...


Item = TypeVar("Item", bound=Loaded | bytes | Certificate | Spdu)


class _Checked(NamedTuple):
    """A whole recording may have to wait, so it holds nothing that was decoded from the item."""

    item: Any
    report: Report

    @property
    def waits_with(self) -> Report | None:
        return self.report if may_change(self.report) else None


def check_all(
    evidence: Evidence, items: Iterable[Item], timing: Timing
) -> Iterator[tuple[Item, Report]]:
    if isinstance(items, bytes | str) or not isinstance(items, Iterable):
        raise ArgumentError(
            f"items must be a list, or what load yields, not {type(items).__name__}"
        )
    return _reports(Recording(evidence), items, timing)


def read_object(data: bytes | Certificate | Spdu) -> Certificate | Spdu:
    if not isinstance(data, bytes):
        return data
    is_message = data.startswith(b"\x03")
    return Spdu.from_bytes(data) if is_message else Certificate.from_bytes(data, strict=False)


def _reports(
    recording: Recording, items: Iterable[Item], timing: Timing
) -> Iterator[tuple[Item, Report]]:
    def checked(item: Item) -> _Checked:
        try:
            subject = _read(item)
        except (DecodeError, ConstraintError) as error:
            return _Checked(item, unreadable(str(error)))
        if isinstance(subject, PeerToPeerPdu):
            recording.see(subject)
            detail = "it is a peer-to-peer response, which shows no signature"
            return _Checked(item, Report((Finding(Verdict.UNSIGNED, "signed", MESSAGE, detail),)))
        return _Checked(item, recording.report(subject, timing.of(*_times(item, subject))))

    def settled(waiting: _Checked) -> _Checked:
        is_ready = waiting.waits_with is not None and recording.can_settle(waiting.report)
        return checked(waiting.item) if is_ready else waiting

    if recording.evidence.awaited():
        items = list(items)
        for item in items:
            with suppress(DecodeError, ConstraintError):
                recording.see(_read(item))
        recording.supply_awaited()
    for item, report in in_order(map(checked, items), settled, deque()):
        yield item, _completed(report, item, timing)


def _completed(report: Report, item: Item, timing: Timing) -> Report:
    """Adds what a report cannot share with those of other items."""
    with suppress(DecodeError, ConstraintError):
        subject, notes = _read(item), report.notes
        if timing.clock and timing.own_time(*_times(item, subject)) is None:
            notes += (f"it has no {timing.clock.field}, so it was checked at the present",)
        message = subject if isinstance(subject, SignedMessage) else None
        return replace(report, message=message, notes=notes)
    return report


def _read(item: object) -> Certificate | Spdu | PeerToPeerPdu:
    if isinstance(item, Certificate | Spdu):
        return item
    if not isinstance(item, bytes | bytearray | memoryview | Loaded):
        wanted = "a LoadedObject, bytes, a Certificate or a message"
        raise ArgumentError(f"each element of items must be {wanted}, not {type(item).__name__}")
    data = item.data if isinstance(item, Loaded) else bytes(item)
    return PeerToPeerPdu.from_bytes(data) if data.startswith(RESPONSE_START) else read_object(data)


def _times(item: object, subject: object) -> tuple[int | None, int | None]:
    """When it was captured, and when it was generated."""
    captured = getattr(item, "captured", None)
    generated = subject.header.generation_time64 if isinstance(subject, SignedMessage) else None
    return captured and clock_time64(unix_microseconds(captured)), generated
