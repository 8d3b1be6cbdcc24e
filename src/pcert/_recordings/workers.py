"""Shares the judging among processes, and gives the results in the order of the input."""

import pickle
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from functools import cache, partial
from itertools import islice
from typing import Any

from pcert._errors import StorageError
from pcert._inputs.items import Frame
from pcert._processes import worker_pool
from pcert._recordings.judge import (
    STRIDE,
    Judge,
    Lessons,
    Piece,
    Result,
    batches,
    without_reading,
)
from pcert._recordings.outcomes import Outcome, packed
from pcert._typed.garbage import rare_collections

BATCH = 1000

_terms = b""  # in a worker


def results(judge: Judge, pieces: Iterable[Piece], jobs: int) -> Generator[Result, None, None]:
    """What the workers learn is added to the judge's lessons."""
    running: deque[Future[bytes]] = deque()
    waiting = batches(pieces, BATCH)
    try:
        with worker_pool(jobs, partial(_prepare, packed(judge.terms))) as workers:
            while True:
                for batch in islice(waiting, 2 * jobs - len(running)):
                    running.append(workers.submit(_judge_batch, list(map(_sent, batch))))
                if not running:
                    return
                lessons, found = pickle.loads(running.popleft().result())
                judge.lessons.update(lessons)
                yield from (Outcome._make(one) if type(one) is tuple else one for one in found)
    except BrokenProcessPool:
        raise StorageError("a worker process died") from None


def _prepare(terms: bytes) -> None:
    global _terms
    _terms = terms


@cache
def _judge(terms: bytes) -> Judge:
    return Judge(pickle.loads(terms))


def _sent(piece: Piece) -> object:
    """Frames and outcomes travel as plain tuples, which pickle far quicker than named ones."""
    return tuple(piece) if isinstance(piece, Frame) else without_reading(piece)


def _judge_batch(sent: list[Any]) -> bytes:
    judge = _judge(_terms)
    judge.lessons = Lessons()  # the parent keeps those of earlier batches
    batch = (Frame._make(one) if type(one) is tuple else one for one in sent)
    with rare_collections():
        found = [one for stride in batches(batch, STRIDE) for one in judge.results(stride)]
        plain = [tuple(judge.settled(one)) if isinstance(one, Outcome) else one for one in found]
    return packed((judge.lessons, plain))
