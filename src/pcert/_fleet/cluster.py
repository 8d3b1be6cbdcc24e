"""Runs tasks on a Dask cluster. Every task carries the keys of the ECA, RA, ACA and LAs."""

import ipaddress
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any
from urllib.parse import urlsplit

from pcert._errors import ParameterError, PcertError, StorageError
from pcert._fleet.tasks import Finished, Runner, Task, run_task

_CONNECT_SECONDS = 15
_WORKER_SECONDS = 30
_LOOK_AGAIN = 1


def is_protected(address: str) -> bool:
    """Judged from the text alone: a name that resolves to loopback now may not do so later."""
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if parts.scheme != "tcp":
            return parts.scheme == "tls"
        return (
            parts.hostname == "localhost" or ipaddress.ip_address(parts.hostname or "").is_loopback
        )
    except ValueError:
        return False


def require_protected(address: str) -> None:
    if not is_protected(address):
        raise ParameterError(f"workers get CA keys, so {address!r} must be tls:// or on loopback")


@contextmanager
def connect(address: str) -> Iterator[Runner]:
    require_protected(address)
    try:
        from distributed import Client, Security
    except ImportError:
        raise ParameterError("--scheduler needs Dask: install pcert with [cluster]") from None

    security = Security(require_encryption=True) if address.startswith("tls://") else None
    if security and not (security.tls_ca_file and security.tls_client_cert):
        raise ParameterError("TLS needs ca-file and client.cert under distributed.comm.tls")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, security=security, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise StorageError(f"cannot reach the scheduler at {address}: {error}") from None
    with client:
        yield lambda tasks: _run(client, tasks)


def _run(client: Any, tasks: Iterable[Task]) -> Iterator[Finished]:
    waiting, running = iter(tasks), dict[Any, Task]()
    finished: SimpleQueue[Any] = SimpleQueue()
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        while True:
            for task in islice(waiting, max(2 * (_slots(client) or 1) - len(running), 0)):
                future = client.submit(run_task, task, pure=False)
                running[future] = task
                future.add_done_callback(finished.put)
            if not running:
                return
            # Dask reruns the task of a lost worker. Only the result that arrives here counts.
            future = _next_finished(client, finished)
            yield running.pop(future), future.result()
            future.release()
    except PcertError:
        raise
    except Exception as error:  # Dask's failures share no base class
        cause = type(error).__name__
        raise StorageError(
            f"the cluster failed ({cause}); run the same command to resume"
        ) from None


def _next_finished(client: Any, finished: SimpleQueue[Any]) -> Any:
    """Dask would wait for ever for a worker to come."""
    last_seen = time.monotonic()
    while time.monotonic() < last_seen + _WORKER_SECONDS:
        with suppress(Empty):
            return finished.get(timeout=_LOOK_AGAIN)
        if _slots(client):
            last_seen = time.monotonic()
    raise StorageError(
        f"the cluster has had no worker for {_WORKER_SECONDS} s; "
        "start one, and run the same command to resume"
    )


def _slots(client: Any) -> int:
    """Asked before each submission, because a scheduler on loopback can have remote workers."""
    threads: dict[str, int] = client.nthreads()
    for address in threads:
        require_protected(address)
    return sum(threads.values())
