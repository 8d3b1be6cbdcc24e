"""Turns what a run made into certificates with their keys."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from functools import cache
from pathlib import Path

from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2dot1.download import FileName
from pcert._errors import InputError, PcertError
from pcert._fleet.tasks import Job, places_of
from pcert._scms.directory import Directory
from pcert._scms.etsi.station import end_entity
from pcert._scms.orders import Pending
from pcert._storage.device_record import DeviceRecord
from pcert._storage.files import read_file
from pcert._storage.key_formats import parse_key
from pcert._storage.keyfiles import FolderPassphrase


def read_outcome(outcome: Mapping[str, bytes]) -> Iterator[Credential]:
    """For a task that was run `in_memory`."""
    key = cache(lambda data: parse_key(data, lambda: None))  # RSA certificates share one
    for name, data in outcome.items():
        if name.endswith(".oer"):
            yield Credential(Certificate.from_bytes(data), key(outcome[f"{name[:-4]}.pem"]))


def read_folder(
    out: Path, job: Job, directory: Directory, passphrase: bytes | None, at: datetime
) -> Iterator[Credential]:
    entity = end_entity(directory)
    for number in range(1, job.devices + 1):
        place, downloads = places_of(number, job.devices)
        pending, first = _first_request(out / place, passphrase)
        for i in range(first, first + job.periods):
            archive = read_file(out / f"{downloads}{FileName(pending.request_hash, i)}")
            yield from (new.credential for new in entity.accept_download(pending, archive, at=at))


def _first_request(folder: Path, passphrase: bytes | None) -> tuple[Pending, int]:
    """Requests that a replaced device made may still lie there, but none with the number 1."""
    record = DeviceRecord(folder, FolderPassphrase(passphrase))
    for request in record.requests():
        with suppress(PcertError):
            if request.number == 1 and request.first_i is not None:
                return record.pending(request), request.first_i
    raise InputError(f"the request of {folder} is missing, or its keys do not open")
