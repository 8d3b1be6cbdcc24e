"""Worker processes that start quickly, ignore Ctrl-C, and do not outlive their parent."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

_Result = TypeVar("_Result")
_MOST_USUAL_JOBS = 8
_MOST_ON_WINDOWS = 61


def usual_jobs() -> int:
    """The cores that this process may use. Beyond eight, the parent cannot keep them busy."""
    allowed = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(allowed, _MOST_USUAL_JOBS)


class Workers:
    def __init__(self, pool: ProcessPoolExecutor) -> None:
        self._pool = pool

    def submit(self, function: Callable[..., _Result], *arguments: object) -> Future[_Result]:
        with _interrupts_held():
            return self._pool.submit(function, *arguments)


@contextmanager
def worker_pool(jobs: int, prepare: Callable[[], None] | None = None) -> Iterator[Workers]:
    """Each worker calls `prepare` once. If one dies, results raise `BrokenProcessPool`."""
    # A fork saves each worker the imports, but is safe only on Linux and without other threads.
    method = "fork" if sys.platform == "linux" and _is_the_only_thread() else "spawn"
    jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context(method), _start, (prepare,))
    try:
        workers = Workers(pool)
        workers.submit(int)  # forks now, before a progress bar starts its thread
        yield workers
    finally:
        with _interrupts_held():
            pool.shutdown(cancel_futures=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker that starts in here inherits the mask, so Ctrl-C cannot catch it half started."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(prepare: Callable[[], None] | None) -> None:
    """A worker may hold CA keys, so it must not outlive a parent that was killed."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # what a fork inherited is never closed here, least of all the parent's databases
    threading.Thread(target=follow_parent, daemon=True).start()
    if prepare:
        prepare()


def _is_the_only_thread() -> bool:
    """`threading` does not count the threads that a library starts by other means."""
    return len(list(Path("/proc/self/task").glob("*"))) == 1
