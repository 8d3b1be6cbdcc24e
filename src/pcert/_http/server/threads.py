"""Threads that do the parties' work, so that the event loop never waits for it."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pcert._http.refusals import StatusError
from pcert._storage.pki import PkiFolder

MOST_WAITING = 256
_Result = TypeVar("_Result")


class PkiThreads:
    """Each thread opens the PKI for itself: neither a database nor a verifier can be shared."""

    def __init__(self, count: int, open_pki: Callable[[], PkiFolder]) -> None:
        self._count, self._open_pki, self._waiting = count, open_pki, 0
        self._pool = ThreadPoolExecutor(count)
        self._opened: dict[int, PkiFolder] = {}

    async def run(self, job: Callable[[PkiFolder], _Result]) -> _Result:
        if self._waiting >= MOST_WAITING:
            raise StatusError(503, "busy", f"{MOST_WAITING} requests are waiting already")
        self._waiting += 1
        try:
            return await asyncio.wrap_future(self._pool.submit(lambda: job(self._own_pki())))
        finally:
            self._waiting -= 1

    def close(self) -> None:
        """The application may be started again afterwards."""
        self._pool.shutdown(cancel_futures=True)
        self._pool = ThreadPoolExecutor(self._count)
        while self._opened:
            self._opened.popitem()[1].close()

    def _own_pki(self) -> PkiFolder:
        if (thread := threading.get_ident()) not in self._opened:
            self._opened[thread] = self._open_pki()
        return self._opened[thread]
