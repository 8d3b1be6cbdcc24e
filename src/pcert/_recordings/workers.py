"""Shares the judging among processes, and gives the results in the order of the input."""

import pickle
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from functools import cache, partial
from itertools import islice

from pcert._errors import StorageError
from pcert._processes import worker_pool
from pcert._recordings.judge import (
    STRIDE,
    Judge,
    Lessons,
    Piece,
    Result,
    batches,
    rare_collections,
    without_reading,
)
from pcert._recordings.outcomes import Outcome, packed

BATCH = 1000

_terms = b""  # in a worker


def results(judge: Judge, pieces: Iterable[Piece], jobs: int) -> Generator[Result, None, None]:
    """What the workers learn is added to the judge's lessons."""
    running: deque[Future[bytes]] = deque()
    waiting = batches(map(without_reading, pieces), BATCH)
    try:
        with worker_pool(jobs, partial(_prepare, packed(judge.terms))) as workers:
            while True:
                for batch in islice(waiting, 2 * jobs - len(running)):
                    running.append(workers.submit(_judge_batch, batch))
                if not running:
                    return
                lessons, found = pickle.loads(running.popleft().result())
                judge.lessons.update(lessons)
                yield from found
    except BrokenProcessPool:
        raise StorageError("a worker process died") from None


def _prepare(terms: bytes) -> None:
    global _terms
    _terms = terms


@cache
def _judge(terms: bytes) -> Judge:
    return Judge(pickle.loads(terms))


def _judge_batch(batch: list[Piece]) -> bytes:
    judge = _judge(_terms)
    judge.lessons = Lessons()  # the parent keeps those of earlier batches
    with rare_collections():
        found = [each for part in batches(batch, STRIDE) for each in judge.results(part)]
    found = [judge.settled(each) if isinstance(each, Outcome) else each for each in found]
    return packed((judge.lessons, found))
