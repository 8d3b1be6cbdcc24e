"""What a run without an inventory has left to be known by: its messages, and its PKI's records.

Both hold the run's id, in the name of each device. Either is enough.
"""

import re
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from pcert._asn1 import CODEC
from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import Spdu
from pcert._dot2dot1.messages import EcaEeCertResponse, EeEcaCertRequest
from pcert._dot2dot1.pdu import pdu_in, request_hash, signed_part
from pcert._errors import PcertError
from pcert._fleet.inventory import PKI, is_plain
from pcert._fleet.record import Record
from pcert._storage.files import read_file
from pcert._storage.pki_files import read_directory

UNSURE = (PcertError, LookupError, TypeError, ValueError)
_MESSAGE = re.compile(
    r"(?P<batch>[0-9]{6,}-)?(?P<step>01-ee-eca-request|02-eca-ee-response|03-ee-ra-request"
    r"|04-ra-ee-ack|05-ra-la-request|06-la-ra-response|07-ra-aca-request|08-aca-ra-response"
    r"|09-ee-ra-download)(?:-(?P<part>[0-9]+))?\.oer"
)
_SIGNERS = {"ra": (4, 0), "la1": (6, 0), "la2": (6, 1), "aca": (8, 0)}  # step and position


@dataclass
class Enrolled:
    hashed_id8: bytes
    request: bytes = b""  # signed with the canonical key
    registration: bytes = b""  # holds the canonical key


class Batch:
    """The message files of one batch. A step goes by the number in its files' names."""

    def __init__(self, out: Path, names: list[re.Match[str]]) -> None:
        self.files: dict[int, dict[str, list[bytes]]] = defaultdict(dict)
        for name in sorted(names, key=lambda name: int(name["part"] or 0)):
            with suppress(PcertError):
                path = f"messages/{name[0]}"
                self.files[int(name["step"][:2])][path] = _split(read_own(out, path))

    def sent(self, step: int) -> list[bytes]:
        return [message for part in self.files[step].values() for message in part]


class Traces:
    def __init__(self, out: Path, run: Record) -> None:
        self.authorities: dict[str, Certificate] = {}
        self.devices: dict[int, Enrolled] = {}
        self.messages: list[str] = []
        self._run, self._pki = run, out / str(run.options["pki"] or PKI)
        with suppress(*UNSURE):
            self._read_records()
        for batch in _batches(out):
            with suppress(*UNSURE):
                enrollments = list(self._enrollments(batch))
                self._read_signers(batch)
                self.messages += self._message_files(batch, enrollments)

    def issued_for(self, request: bytes) -> dict[str, bytes]:
        """The HashedId10 of each certificate, by its i and j, if the PKI is still there."""
        slots = "SELECT request_hash, i || '_' || j FROM slots WHERE authorization = ?"
        issuance = "SELECT hashed_id10 FROM issuances WHERE request_hash = ?"
        return {
            place.decode(): found[0]
            for sent, place in self._rows("ra", slots, request)
            for found in self._rows("aca", issuance, sent)
        }

    def _read_records(self) -> None:
        query = """SELECT device, hashed_id8, canonical_key FROM enrollments
            JOIN registrations USING (device) WHERE device GLOB ? ORDER BY enrollments.rowid"""
        for name, hashed_id8, key in self._rows("eca", query, f"{self._run.run_id}-*"):
            self.devices.setdefault(_number(name.decode()), Enrolled(hashed_id8, registration=key))
        first = "SELECT answer FROM enrollments WHERE device = ? ORDER BY rowid LIMIT 1"
        for (answer,) in self._rows("eca", first, f"{self._run.run_id}-{min(self.devices)}"):
            self._read_chain(answer)

    def _rows(self, role: str, query: str, value: str | bytes) -> list[tuple[bytes, ...]]:
        # The PKI may be somebody else's, so SQLite must not write to it, nor beside it.
        address = f"{(self._pki / role / 'state.sqlite').resolve().as_uri()}?mode=ro&immutable=1"
        with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as connection:
            connection.text_factory = bytes
            return connection.execute(query, [value]).fetchall()
        return []

    def _enrollments(self, batch: Batch) -> Iterator[bytes]:
        """Notes each device of the run, and yields its first two messages."""
        for request, answer in zip(batch.sent(1), batch.sent(2), strict=False):
            if self._run.run_id.encode() in request and request_hash(request) in answer:
                number = _number(enrollment_request(request).canonical_id or "")
                self.devices[number] = Enrolled(self._read_chain(answer).hashed_id8, request)
                yield from (request, answer)

    def _read_chain(self, answer: bytes) -> Certificate:
        """Notes the authorities above an enrollment certificate, and returns that."""
        body = pdu_in(Spdu.from_bytes(answer)).body
        if not isinstance(body, EcaEeCertResponse):
            raise TypeError("not an enrollment response")
        chain, below = {c.hashed_id8: c for c in body.eca_cert_chain}, body.certificate
        for role in ("eca", "ica", "root"):
            self.authorities[role] = below = chain[below.issuer_id or b""]
        return body.certificate

    def _read_signers(self, batch: Batch) -> None:
        for role, (step, position) in _SIGNERS.items():
            with suppress(*UNSURE):
                signer = _signer(batch.sent(step)[position])
                if signer.issuer_id == self.authorities["ica"].hashed_id8:
                    self.authorities[role] = signer

    def authority(self, role: str) -> Certificate:
        """One that signed nothing is known by being made in the same second as the root."""
        if role not in self.authorities:
            certificate, root = read_directory(self._pki)[role], self.authorities["root"]
            issuers = root.hashed_id8, self.authorities["ica"].hashed_id8
            if (
                certificate.issuer_id in issuers
                and certificate.validity.start == root.validity.start
            ):
                self.authorities[role] = certificate
        return self.authorities[role]

    def _message_files(self, batch: Batch, enrollments: list[bytes]) -> Iterator[str]:
        """A request counts if its answer is there, and an answer if the run's PKI signed it."""
        options = self._run.options
        devices = len(enrollments) // 2 or options["devices"]
        downloads = devices * options["periods"]
        certificates = downloads * options["count"]
        numbers = [*[devices] * 5, 2 * devices, certificates, certificates, downloads]
        for step, number in enumerate(numbers, start=1):
            ours = set(enrollments) if step <= 2 else self._of_this_pki(batch, step)
            for name, messages in batch.files[step].items():
                if messages and ours.issuperset(messages) and number > 0:
                    yield name
                    number -= len(messages)

    def _of_this_pki(self, batch: Batch, step: int) -> set[bytes]:
        # A device encrypts to the RA. All else holds its signer, which names the intermediate.
        with suppress(*UNSURE):
            mark = self.authority("ra" if step in (3, 9) else "ica").hashed_id8
            marked = {message for message in batch.sent(step) if mark in message}
            if step not in (3, 7):
                return marked
            answers = b"".join(batch.sent(step + 1))
            return {message for message in marked if request_hash(message) in answers}
        return set()


def read_own(out: Path, name: str) -> bytes:
    """Empty for what is missing, or cannot be a run's."""
    with suppress(PcertError):
        return read_file(out / name) if is_plain(out, name) else b""
    return b""


def enrollment_request(message: bytes) -> EeEcaCertRequest:
    body = pdu_in(Spdu.from_bytes(message)).body
    if not isinstance(body, EeEcaCertRequest):
        raise TypeError("not an enrollment request")
    return body


def _batches(out: Path) -> Iterator[Batch]:
    names: dict[str | None, list[re.Match[str]]] = defaultdict(list)
    for path in (out / "messages").glob("*.oer"):
        if name := _MESSAGE.fullmatch(path.name):
            names[name["batch"]].append(name)
    return (Batch(out, found) for found in names.values())


def _split(data: bytes) -> list[bytes]:
    messages, at = [], 0
    while at < len(data):
        _, end = CODEC.decode_at(data, at, "Ieee1609Dot2Data")
        messages.append(data[at:end])
        at = end
    return messages


def _number(device: str) -> int:
    return int(device.rpartition("-")[2])


def _signer(message: bytes) -> Certificate:
    signed = signed_part(Spdu.from_bytes(message))
    if not signed or signed.signer is None or isinstance(signed.signer, bytes):
        raise TypeError("the message does not hold its signer")
    return signed.signer[0]
