"""The one record of what a device has asked for and holds, whichever way it was provisioned.

Each request's file lists the certificates that answered it. They count only for as long as they
are on disk and usable. A file is flushed before the record names it.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path

from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.keys import PrivateKey, is_pair
from pcert._dot2.time import SECOND, window
from pcert._errors import InputError, ParameterError, PcertError, StorageError
from pcert._scms.ee_responses import Issued
from pcert._scms.orders import Pending
from pcert._storage import device_files as names
from pcert._storage.device_files import Answer, Files, Request, read_certificate, read_request
from pcert._storage.files import (
    fields_of,
    holds,
    read_versioned,
    write_file,
)
from pcert._storage.keyfiles import FolderPassphrase, read_key

_CHAIN, _DAMAGED = "chain", "damaged"
_OLD_PROGRESS = "provisioning.json"  # version 0.2.0 kept the answers there


class DeviceRecord:
    """With `force`, a damaged file is moved to the folder `damaged`. Without, it is an error."""

    def __init__(self, path: Path, passphrase: FolderPassphrase, *, force: bool = False) -> None:
        if not (path / names.SETTINGS).exists():
            raise InputError(f"{path} is not a device's folder; `pcert ee init` makes one")
        self.path, self._passphrase, self._force = path, passphrase, force
        self._requests: dict[Path, Request] = {}
        self._enrollments: list[Certificate] | None = None
        self._read_key = cache(lambda name: read_key(path / name, passphrase))
        settings = read_versioned(path / names.SETTINGS)
        with fields_of(path / names.SETTINGS):
            self.canonical_id = str(settings["canonicalId"])

    @cached_property
    def canonical_key(self) -> PrivateKey:
        """Opening it shows whether the folder has a passphrase, which then protects new keys."""
        return read_key(self.path / names.CANONICAL_KEY, self._passphrase)

    def requests(self, request_hash: bytes | None = None) -> list[Request]:
        """All, the first one first, or only the one named."""
        pattern = f"request-{request_hash.hex() if request_hash else '*'}.json"
        return sorted(map(self._request, self.path.glob(pattern)), key=lambda one: one.number)

    def pending(self, request: Request) -> Pending:
        stem = Path(request.name).stem
        has_second = (self.path / f"{stem}-encryption.pem").exists()
        second = self._read_key(f"{stem}-encryption.pem") if has_second else None
        key = self._read_key(f"{stem}.pem")
        return Pending(request.message, request.pdu, key, second, request.aes_key)

    def enrollments(self) -> list[Certificate]:
        """Those that have a key, the one that was stored last at the end."""
        if self._enrollments is None:
            paths = sorted(self.path.glob("enrollment-*.oer"), key=lambda p: p.stat().st_mtime_ns)
            self._enrollments = [
                read_certificate(p) for p in paths if p.with_suffix(".pem").exists()
            ]
        return self._enrollments

    def signer(self, enrollment: Certificate) -> Credential:
        return Credential(
            enrollment, self._read_key(f"enrollment-{enrollment.hashed_id8.hex()}.pem")
        )

    def credentials(self) -> list[Credential]:
        paths = sorted(self.path.glob("certs/*.oer"), key=lambda path: (len(path.name), path.name))
        found = (self._credential(f"certs/{path.name}") for path in paths)
        return sorted(found, key=lambda credential: credential.certificate.validity.start)

    def is_usable(self, answer: Answer, is_sound: Callable[[Credential], bool]) -> bool:
        """A device may remove the certificates that it has used, but not all of them."""
        held = [n for n in answer.files if n.endswith(".oer") and (self.path / n).exists()]
        with suppress(PcertError):
            return bool(held) and all(is_sound(self._credential(name)) for name in held)
        return False

    def authorities(self) -> Iterator[Certificate]:
        """Those that it has met. They are only a cache, so a damaged one is passed over."""
        for path in sorted((self.path / _CHAIN).glob("*.oer")):
            with suppress(PcertError):
                yield read_certificate(path)

    def add_request(self, pending: Pending, signer: Credential | None) -> Request:
        """Its secrets are stored before it is sent, so that no answer can come without them."""
        number = (
            len([*self.path.glob("request-*.json"), *self.path.glob(f"{_DAMAGED}/*.json.*")]) + 1
        )
        enrollment = signer.certificate.hashed_id8 if signer else None
        request = Request(number, pending.message, pending.pdu, enrollment, aes_key=pending.aes_key)
        _ = self.canonical_key
        names.save(self.path, names.request_files(pending, request), self._passphrase.known)
        self._requests[self.path / request.name] = request
        return request

    def update(self, request: Request) -> None:
        write_file(self.path / request.name, request.to_json(), force=True, private=True)

    def close(self, request: Request) -> None:
        request.closed = True
        self.update(request)

    def store_enrollment(self, request: Request, enrollment: Credential) -> None:
        request.closed, self._enrollments = True, None
        self._store(request, None, enrollment.certificate, names.enrollment_files(enrollment))

    def store_issued(self, request: Request, issued: Sequence[Issued]) -> None:
        """Certificates that are fetched again take the names that they had."""
        i, first = issued[0].i, issued[0].credential.certificate
        marked = names.issued_files(issued, request.hash, request.hash.hex())
        if (earlier := request.answers.get(i)) and earlier.files:
            is_marked = not marked.keys().isdisjoint(earlier.files)
            files = marked if is_marked else names.issued_files(issued, request.hash)
        else:
            files = names.free_names(self.path, issued, request.hash, self._passphrase.known)
        self._store(request, i, first, files)

    def store_authorities(self, certificates: Iterable[Certificate]) -> None:
        """No root is stored: that is for the user to trust."""
        for certificate in certificates:
            path = self.path / _CHAIN / f"{certificate.hashed_id8.hex()}.oer"
            if certificate.issuer_id and not holds(path, certificate.encoded):
                write_file(path, certificate.encoded, force=True, durable=False)

    def repair(self) -> None:
        """Clears away the requests and enrollments that cannot be read."""
        _ = self.canonical_key  # a wrong passphrase is no damage
        for pattern, check in (
            ("request-*.json", self._request),
            ("request-*.pem", partial(read_key, passphrase=self._passphrase)),
            ("enrollment-*.oer", _check_enrollment),
            ("enrollment-*.pem", self._check_enrollment_key),
            (_OLD_PROGRESS, self._take_over_progress),
        ):
            for path in sorted(self.path.glob(pattern)):
                try:
                    check(path)
                except InputError as error:
                    self._set_aside(path, error)

    def _request(self, path: Path) -> Request:
        if path not in self._requests:
            self._requests[path] = read_request(path)
        return self._requests[path]

    def _credential(self, name: str) -> Credential:
        certificate = read_certificate(self.path / name)
        return Credential(certificate, self._read_key(names.key_name(certificate, name)))

    def _store(self, request: Request, i: int | None, first: Certificate, files: Files) -> None:
        for path in list(names.in_the_way(self.path, files, self._passphrase.known)):
            self._set_aside(path, ParameterError(f"{path} exists, and is damaged"))
        self._release(files, request)
        names.save(self.path, files, self._passphrase.known)
        self._read_key.cache_clear()
        start, end = window(first.validity)
        request.answers[i] = Answer(i, start // SECOND, end // SECOND, list(files))
        self.update(request)

    def _release(self, files: Files, taker: Request) -> None:
        """An earlier request may have had these names, for certificates that are used up."""
        for path in self.path.glob("request-*.json"):
            with suppress(InputError):
                if (other := self._request(path)) is not taker:
                    for i, answer in other.answers.items():
                        if not files.keys().isdisjoint(answer.files):
                            other.answers[i] = answer._replace(files=[])
                            self.update(other)

    def _set_aside(self, path: Path, cause: PcertError) -> None:
        """An empty file is what a power cut leaves, and nothing is lost with it."""
        try:
            if not path.stat().st_size:
                path.unlink()
                return
            if not self._force:
                raise type(cause)(f"{cause}; use --force to move it to {self.path / _DAMAGED}")
            (self.path / _DAMAGED).mkdir(0o700, exist_ok=True)
            path.rename(self.path / _DAMAGED / f"{path.name}.{os.urandom(4).hex()}")
        except OSError as error:
            raise StorageError(f"cannot move {path}: {error.strerror}") from None

    def _check_enrollment_key(self, path: Path) -> None:
        key = read_key(path, self._passphrase)
        if path.with_suffix(".oer").exists():
            certificate = read_certificate(path.with_suffix(".oer"))
            if not certificate.implicit and not is_pair(certificate.public_key(), key):
                raise InputError(f"{path} is damaged: it is not the key of its certificate")

    def _take_over_progress(self, path: Path) -> None:
        known = read_versioned(path)
        for request in self.requests():
            with fields_of(path):
                if not (entry := known["requests"].get(request.hash.hex())):
                    continue
                for n, period in enumerate(entry["periods"]):
                    i = None if request.first_i is None else request.first_i + n
                    request.answers.setdefault(i, names.read_answer(i, *period))
                request.due = names.optional_number(entry["due"])
                request.closed = request.closed or bool(entry["closed"])
            self.update(request)
        path.unlink()


def _check_enrollment(path: Path) -> None:
    if path.stem != f"enrollment-{read_certificate(path).hashed_id8.hex()}":
        raise InputError(f"{path} is damaged: its hash is not the one in its name")
