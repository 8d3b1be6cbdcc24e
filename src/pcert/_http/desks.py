"""Threads that do the parties' work, so that the event loop never waits for it."""

import asyncio
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from pcert._http.refusals import StatusError
from pcert._http.setup import LivePki

MOST_WAITING = 256
_Result = TypeVar("_Result")


class Desks:
    """Each thread has a PKI of its own: neither a database nor a verifier can be shared."""

    def __init__(self, count: int, open_pki: Callable[[], LivePki]) -> None:
        self._count, self._open_pki = count, open_pki
        self._threads: list[threading.Thread] = []
        self._jobs: queue.SimpleQueue[tuple[Callable[[LivePki], Any], Future[Any]] | None]
        self._jobs = queue.SimpleQueue()

    async def run(self, job: Callable[[LivePki], _Result]) -> _Result:
        if self._jobs.qsize() >= MOST_WAITING:
            raise StatusError(503, "busy", f"{MOST_WAITING} requests are waiting already")
        while len(self._threads) < self._count:
            self._threads.append(threading.Thread(target=self._work, daemon=True))
            self._threads[-1].start()
        future: Future[_Result] = Future()
        self._jobs.put((job, future))
        return await asyncio.wrap_future(future)

    def close(self, seconds: float) -> None:
        for _ in self._threads:
            self._jobs.put(None)
        while self._threads:
            self._threads.pop().join(seconds / self._count)

    def _work(self) -> None:
        pki = None
        for job, future in iter(self._jobs.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    pki = pki or self._open_pki()
                    future.set_result(job(pki))
                except Exception as error:
                    future.set_exception(error)
        if pki:
            pki.close()
