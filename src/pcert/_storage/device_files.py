"""A device's folder: its identity, its enrollments, its requests and its certificates."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.keys import PrivateKey
from pcert._dot2.time import SECOND, window
from pcert._errors import DecodeError, InputError, ParameterError, RefusedError
from pcert._scms.ee_responses import Issued
from pcert._scms.orders import Pending
from pcert._storage.files import (
    already_exists,
    fields_of,
    holds,
    read_file,
    read_versioned,
    versioned,
    write_file,
)
from pcert._storage.keyfiles import Passphrase, holds_key, private_pem, read_key
from pcert.butterfly import rsa

SETTINGS, CANONICAL_KEY, CANONICAL_PUBLIC_KEY = "device.json", "canonical.pem", "canonical.pub"

Files = dict[str, bytes | PrivateKey]
"""Names relative to a folder. Keys come first, so that nothing is ever there without its key."""


class Request(NamedTuple):
    """What a device remembers of a request, apart from its keys."""

    number: int
    message: bytes
    pdu: bytes
    enrollment: bytes | None  # the HashedId8 of its signer
    first_i: int | None = None

    def __repr__(self) -> str:
        return f"<Request {self.number}>"


def is_private(name: str) -> bool:
    """A request's JSON holds its expansion keys."""
    return name.endswith(".pem") or Path(name).name.startswith("request-")


def as_bytes(files: Files, passphrase: bytes | None) -> dict[str, bytes]:
    return {
        name: content if isinstance(content, bytes) else private_pem(content, passphrase)
        for name, content in files.items()
    }


def identity_files(canonical_id: str, key: PrivateKey) -> Files:
    return {CANONICAL_KEY: key, SETTINGS: versioned({"canonicalId": canonical_id})}


def enrollment_files(enrollment: Credential) -> Files:
    stem = f"enrollment-{enrollment.certificate.hashed_id8.hex()}"
    return {f"{stem}.pem": enrollment.key, f"{stem}.oer": enrollment.certificate.encoded}


def request_files(pending: Pending, request: Request) -> Files:
    stem = f"request-{pending.request_hash.hex()}"
    files: Files = {f"{stem}.pem": pending.key}
    if pending.encryption_key:
        files[f"{stem}-encryption.pem"] = pending.encryption_key
    return files | {f"{stem}.json": _request_json(request)}


def _request_json(request: Request) -> bytes:
    contents = {
        "number": request.number,
        "message": request.message.hex(),
        "pdu": request.pdu.hex(),
        "enrollment": request.enrollment.hex() if request.enrollment else None,
        "firstI": request.first_i,
    }
    return versioned(contents)


def issued_files(issued: Iterable[Issued], request_hash: bytes, mark: str = "") -> Files:
    files: Files = {}
    for i, j, credential in issued:
        stem = request_hash.hex() if i is None else f"{i}_{j}"
        files[_key_name(credential.certificate, stem, mark)] = credential.key
        files[f"certs/{_marked(stem, mark)}.oer"] = credential.certificate.encoded
    return files


def _key_name(certificate: Certificate, stem: str, mark: str) -> str:
    """Under the RSA scheme, one private key serves all the certificates of a request."""
    is_rsa = not certificate.implicit and isinstance(certificate.public_key(), rsa.PublicKey)
    return f"keys/{_marked('caterpillar' if is_rsa else stem, mark)}.pem"


def _marked(stem: str, mark: str) -> str:
    return f"{stem}-{mark}" if mark else stem


def save_issued(
    folder: Path,
    issued: Sequence[Issued],
    request_hash: bytes,
    passphrase: bytes | None,
    force: bool,
    durable: bool = True,
) -> list[str]:
    """Returns the names. Where the usual ones are taken, they get the request's hash too."""
    files = issued_files(issued, request_hash)
    if any(map(_is_sound, _in_the_way(folder, files, passphrase))):
        files = issued_files(issued, request_hash, request_hash.hex())
    save(folder, files, passphrase, force=force, durable=durable)
    return list(files)


def save(
    folder: Path,
    files: Files,
    passphrase: bytes | None,
    *,
    force: bool = False,
    durable: bool = True,
) -> None:
    """Writes nothing if any of the files exists with other contents."""
    for path in () if force else _in_the_way(folder, files, passphrase):
        raise already_exists(path)
    for name, content in files.items():
        if force or not _holds(folder / name, content, passphrase):
            data = content if isinstance(content, bytes) else private_pem(content, passphrase)
            write_file(folder / name, data, force=force, private=is_private(name), durable=durable)


def _in_the_way(folder: Path, files: Files, passphrase: bytes | None) -> Iterator[Path]:
    for name, content in files.items():
        if (path := folder / name).exists() and not _holds(path, content, passphrase):
            yield path


def _holds(path: Path, content: bytes | PrivateKey, passphrase: bytes | None) -> bool:
    if isinstance(content, bytes):
        return holds(path, content)
    return holds_key(path, content, passphrase)


def _is_sound(path: Path) -> bool:
    try:
        if path.suffix == ".pem":
            return read_file(path).count(b"PRIVATE KEY-----") == 2
        return bool(_read_certificate(path))
    except InputError:
        return False


def _read_certificate(path: Path) -> Certificate:
    try:
        return Certificate.from_bytes(read_file(path), strict=False)
    except DecodeError as error:
        raise InputError(f"{path} is damaged: {error}") from None


class DeviceFiles:
    """Finds and reads what a device has stored."""

    def __init__(self, path: Path, passphrase: Passphrase) -> None:
        if not (path / SETTINGS).exists():
            raise InputError(f"{path} is not a device's folder; `pcert ee init` makes one")
        self._path = path
        self._passphrase = passphrase
        settings = read_versioned(path / SETTINGS)
        with fields_of(path / SETTINGS):
            self.canonical_id = str(settings["canonicalId"])

    def credentials(self) -> list[Credential]:
        found = []
        for path in sorted(self._path.glob("certs/*.oer"), key=lambda p: (len(p.name), p.name)):
            certificate = _read_certificate(path)
            name = _key_name(certificate, *path.stem.partition("-")[::2])
            found.append(Credential(certificate, read_key(self._path / name, self._passphrase)))
        return sorted(found, key=lambda credential: credential.certificate.validity.start)

    def enrollments(self, hashed_id8: bytes | None = None) -> dict[Path, Certificate]:
        pattern = f"enrollment-{hashed_id8.hex() if hashed_id8 else '*'}.oer"
        return {path: _read_certificate(path) for path in self._path.glob(pattern)}

    def enrollment(self, now: int, hashed_id8: bytes | None = None) -> Credential:
        """The one named, or else the valid one that starts last."""
        if not (found := self.enrollments(hashed_id8)):
            raise ParameterError(f"{self._path} is not enrolled yet; see `pcert ee enroll`")

        def preference(path: Path) -> tuple[bool, int, int]:
            start, end = window(found[path].validity)
            return start <= now * SECOND < end, start, path.stat().st_mtime_ns

        path = max(found, key=preference)
        return Credential(found[path], read_key(path.with_suffix(".pem"), self._passphrase))

    def update(self, pending: Pending, request: Request) -> None:
        path = self._path / f"request-{pending.request_hash.hex()}.json"
        write_file(path, _request_json(request), force=True, private=True)

    def next_number(self) -> int:
        return len(list(self._path.glob("request-*.json"))) + 1

    def records(self) -> list[Request]:
        """Every request without its keys, the first one first."""
        return sorted(map(_read_request, self._path.glob("request-*.json")), key=lambda r: r.number)

    def requests(self) -> Iterator[tuple[Pending, Request]]:
        for path in sorted(self._path.glob("request-*.json")):
            yield self._with_keys(path, _read_request(path))

    def request(self, request_hash: bytes | None) -> tuple[Pending, Request]:
        """The one named, or else the last one that went to the RA."""
        pattern = f"request-{request_hash.hex() if request_hash else '*'}.json"
        found = {path: _read_request(path) for path in self._path.glob(pattern)}
        paths = [path for path in found if request_hash or found[path].enrollment]
        if not paths and request_hash:
            raise RefusedError("request-hash", f"this device made no request {request_hash.hex()}")
        if not paths:
            raise ParameterError(f"{self._path} has no request yet; see `pcert ee request`")
        path = max(paths, key=lambda path: found[path].number)
        return self._with_keys(path, found[path])

    def _with_keys(self, path: Path, request: Request) -> tuple[Pending, Request]:
        second = path.with_name(f"{path.stem}-encryption.pem")
        key = read_key(path.with_suffix(".pem"), self._passphrase)
        encryption_key = read_key(second, self._passphrase) if second.exists() else None
        return Pending(request.message, request.pdu, key, encryption_key), request


def _read_request(path: Path) -> Request:
    stored = read_versioned(path)
    with fields_of(path):
        return Request(
            int(stored["number"]),
            bytes.fromhex(stored["message"]),
            bytes.fromhex(stored["pdu"]),
            bytes.fromhex(stored["enrollment"]) if stored["enrollment"] else None,
            None if stored["firstI"] is None else int(stored["firstI"]),
        )
