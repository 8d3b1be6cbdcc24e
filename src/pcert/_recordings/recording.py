"""Checks all the inputs of one run together, so that their order changes no verdict."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from datetime import UTC, datetime

from pcert._dot2.time import SECOND, to_time64
from pcert._inputs import traffic
from pcert._inputs.items import CaptureEnd, Kind, Piece
from pcert._recordings import workers
from pcert._recordings.backlog import Backlog
from pcert._recordings.checking import ItemChecker, Result
from pcert._recordings.outcomes import Outcome, without_reading
from pcert._verify.late_signers import in_order

PATIENCE = 5 * SECOND


def outcomes_of(
    pieces: Iterable[Piece], checker: ItemChecker, *, jobs: int | None = None, piped: bool = False
) -> Generator[Outcome, None, None]:
    """An outcome for each item, in order. The pieces are read once.

    Without `jobs`, a large input is shared among the cores. A `piped` capture may never end, so it
    is checked frame by frame, and if it is live, a frame waits only a moment for its signer.
    """
    with closing(Backlog[Piece]()) as unchecked:
        if checker.recording.evidence.awaited():
            # A certificate among the inputs may decide whether a list counts, for any item at all.
            for piece in pieces:
                checker.see(piece)
                unchecked.append(without_reading(piece))
            checker.recording.supply_awaited()
            pieces = unchecked.drain()
        results = workers.results(checker, pieces, (jobs or 1) if piped else jobs)
        with closing(results), closing(Backlog[Outcome]()) as held:
            gives_up = _waited_enough if piped else None
            yield from in_order(_with_closings(checker, results), checker.settled, held, gives_up)


def _with_closings(checker: ItemChecker, results: Iterable[Result]) -> Iterator[Outcome]:
    secured = other = 0
    for result in results:
        if isinstance(result, Outcome):
            secured += result.in_frame and result.kind is not Kind.UNSECURED
            yield result
        elif isinstance(result, CaptureEnd):
            yield from map(checker.outcome, traffic.closing(result, secured, other))
            secured = other = 0
        else:
            other += 1


def _waited_enough(waiting: Outcome, newest: Outcome) -> bool:
    if newest.captured is None:
        return False
    is_live = abs(to_time64(datetime.now(UTC)) - newest.captured) < PATIENCE
    return is_live and newest.captured - (waiting.captured or 0) > PATIENCE
