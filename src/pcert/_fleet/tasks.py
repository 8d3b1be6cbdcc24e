"""One batch of devices as a task: values in and values out, so that it can run anywhere."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from itertools import islice
from typing import Self, TypeAlias

from pcert._dot2.certificate import Credential
from pcert._dot2.keys import as_ecc
from pcert._errors import StorageError
from pcert._fleet.exchange import Exchange, SimulatedDevice
from pcert._processes import Workers, worker_pool
from pcert._scms.directory import Directory, Identity
from pcert._scms.orders import Order
from pcert._storage import device_files
from pcert._storage.database import Database, dump
from pcert._storage.key_formats import parse_key, private_pem
from pcert.butterfly import rsa

STATE = "state/"
_BATCH_CERTIFICATES = 500
_MESSAGES_PER_FILE = 250


@dataclass(frozen=True)
class Job:
    """What to issue. `lone_last` resumes an older run, whose last batch could be one device."""

    order: Order
    count: int
    periods: int
    devices: int
    rsa_bits: int | None
    lone_last: bool = False
    # It travels with the job, since a worker must cut the batches as its parent did.
    batch_certificates: int = field(default_factory=lambda: _BATCH_CERTIFICATES)

    def starting(self, start: int) -> Self:
        validity = replace(self.order.validity, start=start)
        return replace(self, order=replace(self.order, validity=validity))

    def batches(self) -> range:
        """The first device of each batch. Each has two or more, so that the RA can shuffle."""
        end = self.devices if self.lone_last else max(self.devices - 1, 1)
        return range(0, end, max(2, self.batch_certificates // (self.count * self.periods)))

    def devices_in(self, first: int) -> range:
        """The batch's devices, numbered from 1."""
        following = first + self.batches().step
        return range(first + 1, (following if following in self.batches() else self.devices) + 1)

    def certificates_in(self, first: int) -> int:
        return len(self.devices_in(first)) * self.count * self.periods


@dataclass(frozen=True)
class PackedPki:
    """A PKI in a form that can be sent to a worker, private keys included."""

    directory: Directory
    keys: Mapping[str, tuple[bytes, bytes | None]] = field(repr=False)

    @classmethod
    def of(cls, directory: Directory, identities: Mapping[str, Identity]) -> "PackedPki":
        keys = {
            role: (
                private_pem(identity.credential.key, None),
                private_pem(identity.encryption_key, None) if identity.encryption_key else None,
            )
            for role, identity in identities.items()
        }
        return cls(directory, keys)

    def identities(self) -> dict[str, Identity]:
        return {
            role: Identity(
                Credential(self.directory[role], parse_key(signing, lambda: None)),
                as_ecc(parse_key(encryption, lambda: None)) if encryption else None,
            )
            for role, (signing, encryption) in self.keys.items()
        }


@dataclass(frozen=True)
class Task:
    job: Job
    pki: PackedPki
    run_id: str
    first_device: int
    at: datetime
    passphrase: bytes | None = field(repr=False)
    in_memory: bool = False  # only the certificates and their keys are wanted


Finished: TypeAlias = tuple[Task, dict[str, bytes]]
Runner: TypeAlias = Callable[[Iterable[Task]], Iterator[Finished]]


def run_here(tasks: Iterable[Task]) -> Iterator[Finished]:
    return ((task, run_task(task)) for task in tasks)


def run_task(task: Task) -> dict[str, bytes]:
    """The files of the batch by relative name, and under `state/` each role's new records."""
    job, numbers = task.job, task.job.devices_in(task.first_device)
    identities = task.pki.identities()
    make_rsa = partial(rsa.generate_caterpillar, job.rsa_bits) if job.rsa_bits else None
    names = (f"{task.run_id}-{number}" for number in numbers)
    with ExitStack() as stack:
        stores = {role: stack.enter_context(Database()) for role in identities}
        exchange = Exchange(task.pki.directory, identities, stores, task.at)
        devices = exchange.run(names, job.order, job.count, job.periods, make_rsa)
        outcome = {STATE + role: dump(store) for role, store in stores.items()}

    files: device_files.Files = {}
    if task.in_memory:
        credentials = (new.credential for device in devices for new in exchange.accept(device))
        for n, credential in enumerate(credentials):
            files |= {f"{n}.pem": credential.key, f"{n}.oer": credential.certificate.encoded}
        return outcome | device_files.as_bytes(files, None)
    for number, device in zip(numbers, devices, strict=True):
        place, downloads = places_of(number, job.devices)
        files |= _under(f"{place}/", _device_files(device))
        files |= _under(downloads, dict(device.downloads))
    if job.devices == 1:
        (device,) = devices
        files |= _single_messages(exchange.messages)
        files |= device_files.issued_files(exchange.accept(device), device.pending.request_hash)
    else:
        files |= _joined_messages(f"messages/{numbers[0]:06}-", exchange.messages)
    return outcome | device_files.as_bytes(files, task.passphrase)


def places_of(number: int, devices: int) -> tuple[str, str]:
    """A device's folder, and what comes before the name of each of its downloads."""
    if devices == 1:
        return "device", "messages/10-"
    return f"devices/{number:06}", f"devices/{number:06}/"


def _device_files(device: SimulatedDevice) -> device_files.Files:
    pending, signer = device.pending, device.enrollment.certificate.hashed_id8
    request = device_files.Request(1, pending.message, pending.pdu, signer, device.first_i)
    return (
        device_files.identity_files(device.name, device.canonical_key)
        | device_files.enrollment_files(device.enrollment)
        | device_files.request_files(pending, request)
    )


def _under(prefix: str, files: device_files.Files) -> device_files.Files:
    return {prefix + name: content for name, content in files.items()}


def _single_messages(messages: Mapping[str, list[bytes]]) -> Iterator[tuple[str, bytes]]:
    for step, sent in messages.items():
        for number, message in enumerate(sent, start=1):
            suffix = f"-{number:0{len(str(len(sent)))}}" if len(sent) > 1 else ""
            yield f"messages/{step}{suffix}.oer", message


def _joined_messages(
    prefix: str, messages: Mapping[str, list[bytes]]
) -> Iterator[tuple[str, bytes]]:
    for step, sent in messages.items():
        for part, start in enumerate(range(0, len(sent), _MESSAGES_PER_FILE), start=1):
            yield f"{prefix}{step}-{part}.oer", b"".join(sent[start : start + _MESSAGES_PER_FILE])


@contextmanager
def on_a_pool(jobs: int) -> Iterator[Runner]:
    """With only a few tasks in flight at a time."""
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
