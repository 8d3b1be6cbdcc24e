"""Judges all the inputs of one run together, so that their order changes no verdict."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

from pcert._dot2.time import SECOND, to_time64
from pcert._inputs.items import CaptureEnd, Kind
from pcert._recordings.backlog import Backlog
from pcert._recordings.judge import (
    STRIDE,
    Judge,
    Piece,
    Result,
    Terms,
    batches,
    without_reading,
)
from pcert._recordings.outcomes import Outcome, certificate_of, is_unproven
from pcert._typed.garbage import rare_collections
from pcert._verify.verifier import awaits_certificates

PATIENCE = 5 * SECOND


def judged(
    pieces: Iterable[Piece], terms: Terms, *, jobs: int = 1, piped: bool = False
) -> Generator[Outcome, None, None]:
    """An outcome for each item, in order. The pieces are read once.

    An item that lacks a certificate holds back those after it, until that comes or the input
    ends. A `piped` capture may never end, so its frames wait only a moment if they are live.
    """
    judge = Judge(terms)
    with rare_collections(), closing(Backlog[Piece]()) as unjudged:
        if awaits_certificates(judge.verifier):
            judge = _with_every_certificate(judge, pieces, unjudged)
            pieces = unjudged.drain()
        if jobs > 1:
            from pcert._recordings import workers

            results = workers.results(judge, pieces, jobs)
        else:
            strides = batches(pieces, 1 if piped else STRIDE)
            results = (result for stride in strides for result in judge.results(stride))
        with closing(results):
            yield from _in_order(judge, _with_closings(judge, results), piped)


def _with_every_certificate(judge: Judge, pieces: Iterable[Piece], kept: Backlog[Piece]) -> Judge:
    """A certificate among the inputs may decide whether a CRL counts, for any item at all."""
    for piece in pieces:
        judge.hear(piece)
        kept.append(without_reading(piece))
    found = dict.fromkeys(judge.lessons.certificates.values())
    return Judge(replace(judge.terms, heard=list(map(certificate_of, found))))


def _with_closings(judge: Judge, results: Iterable[Result]) -> Iterator[Outcome]:
    secured, other, unsecured = 0, 0, Kind.UNSECURED
    for result in results:
        if isinstance(result, Outcome):
            secured += result.in_frame and result.kind is not unsecured
            yield result
        elif isinstance(result, CaptureEnd):
            from pcert._inputs import traffic

            yield from map(judge.outcome, traffic.closing(result, secured, other))
            secured = other = 0
        else:
            other += 1


def _in_order(judge: Judge, outcomes: Iterable[Outcome], piped: bool) -> Iterator[Outcome]:
    with closing(Backlog[Outcome]()) as held, closing(Backlog[Outcome]()) as swept:
        front, unproven = held.front, False
        for outcome in outcomes:
            if not front and not outcome.pending:
                yield outcome
                continue
            held.append(outcome)
            unproven |= outcome.pending is not None and is_unproven(outcome.report)
            while front:
                front[0] = first = judge.settled(front[0])
                if first.pending and not (piped and _waited_enough(first, outcome)):
                    break
                yield held.pop()
        if unproven:  # the message that proves a certificate may itself be waiting
            for outcome in held.drain():
                swept.append(judge.settled(outcome))
        yield from map(judge.settled, (swept if unproven else held).drain())


def _waited_enough(waiting: Outcome, newest: Outcome) -> bool:
    if newest.captured is None:
        return False
    is_live = abs(to_time64(datetime.now(UTC)) - newest.captured) < PATIENCE
    return is_live and newest.captured - (waiting.captured or 0) > PATIENCE
