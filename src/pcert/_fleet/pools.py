"""Runs tasks in this process or on a process pool, with only a few in flight at a time."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import TypeAlias

from pcert._errors import StorageError
from pcert._fleet.tasks import Task, run_task

Finished: TypeAlias = tuple[Task, dict[str, bytes]]
Runner: TypeAlias = Callable[[Iterable[Task]], Iterator[Finished]]


def run_here(tasks: Iterable[Task]) -> Iterator[Finished]:
    return ((task, run_task(task)) for task in tasks)


def run_on_pool(jobs: int, tasks: Iterable[Task]) -> Iterator[Finished]:
    # A forked worker would inherit open databases, which SQLite forbids.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _prepare_worker)
    waiting, running = iter(tasks), dict[Future[dict[str, bytes]], Task]()
    try:
        while True:
            for task in islice(waiting, 2 * jobs - len(running)):
                running[pool.submit(run_task, task)] = task
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except BrokenProcessPool:
        raise StorageError("a worker process died; run the same command to resume") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    """A worker holds CA keys, so it must not outlive a parent that was killed."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
