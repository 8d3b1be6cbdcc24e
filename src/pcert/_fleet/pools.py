"""Runs tasks on a process pool, with only a few in flight at a time."""

from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice

from pcert._errors import StorageError
from pcert._fleet.tasks import Finished, Runner, Task, run_task
from pcert._processes import Workers, worker_pool


@contextmanager
def start(jobs: int) -> Iterator[Runner]:
    try:
        with worker_pool(jobs) as workers:
            yield lambda tasks: _run(workers, 2 * jobs, tasks)
    except BrokenProcessPool:
        raise StorageError("a worker process died; run the same command to resume") from None


def _run(workers: Workers, in_flight: int, tasks: Iterable[Task]) -> Iterator[Finished]:
    waiting, running = iter(tasks), dict[Future[dict[str, bytes]], Task]()
    while True:
        for task in islice(waiting, in_flight - len(running)):
            running[workers.submit(run_task, task)] = task
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()
