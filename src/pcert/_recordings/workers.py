"""Shares the checking among processes, and gives the results in the order of the input."""

import pickle
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from functools import partial
from itertools import chain, islice
from typing import Any

from pcert._errors import StorageError
from pcert._inputs.items import CaptureEnd, Frame, Piece
from pcert._processes import usual_jobs, worker_pool
from pcert._recordings.checking import ItemChecker, Result
from pcert._recordings.outcomes import Outcome, packed, without_reading
from pcert._verify.late_signers import CertificatesSeen

BATCH = 1000  # pieces
_BATCH_BYTES = 1 << 20
_FEWEST_BATCHES = 4  # with fewer, starting the workers takes as long as they save

_checker: ItemChecker  # in a worker


def results(
    checker: ItemChecker, pieces: Iterable[Piece], jobs: int | None
) -> Generator[Result, None, None]:
    """Without `jobs`, the size of the input decides. What workers see, the checker sees too."""
    if jobs is None:
        batches = _batches(pieces)
        first = list(islice(batches, _FEWEST_BATCHES))
        jobs = usual_jobs() if len(first) == _FEWEST_BATCHES else 1
        pieces = chain.from_iterable(chain(first, batches))
    if jobs == 1:
        yield from checker.results(pieces)
        return
    try:
        yield from _shared_results(checker, _batches(pieces), jobs)
    except BrokenExecutor:
        raise StorageError("a worker process died") from None


def _shared_results(
    checker: ItemChecker, batches: Iterator[list[Piece]], jobs: int
) -> Iterator[Result]:
    running: deque[Future[bytes]] = deque()
    with worker_pool(jobs, partial(_prepare, packed(checker))) as workers:
        while True:
            for batch in islice(batches, 2 * jobs - len(running)):
                running.append(workers.submit(_check_batch, list(map(_sent, batch))))
            if not running:
                return
            newly_seen, found = pickle.loads(running.popleft().result())
            checker.recording.seen.update(newly_seen)
            yield from (Outcome._make(one) if type(one) is tuple else one for one in found)


def _batches(pieces: Iterable[Piece]) -> Iterator[list[Piece]]:
    batch, size = list[Piece](), 0
    for piece in pieces:
        batch.append(piece)
        size += 0 if isinstance(piece, CaptureEnd) else len(piece.data)
        if len(batch) >= BATCH or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _prepare(checker: bytes) -> None:
    global _checker
    _checker = pickle.loads(checker)


def _sent(piece: Piece) -> object:
    """Frames and outcomes travel as plain tuples, which pickle far quicker than named ones."""
    return tuple(piece) if isinstance(piece, Frame) else without_reading(piece)


def _check_batch(sent: list[Any]) -> bytes:
    checker = _checker
    checker.recording.seen = CertificatesSeen()  # the parent keeps those of earlier batches
    found = list(checker.results(Frame._make(p) if type(p) is tuple else p for p in sent))
    plain = [tuple(checker.settled(one)) if isinstance(one, Outcome) else one for one in found]
    return packed((checker.recording.seen, plain))
