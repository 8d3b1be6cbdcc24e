"""The names and the contents of a device's files, and how a set of them is written."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.keys import PrivateKey
from pcert._dot2dot1.pdu import request_hash
from pcert._errors import ConstraintError, DecodeError, InputError
from pcert._scms.ee_responses import Issued
from pcert._scms.orders import Pending
from pcert._storage.files import (
    already_exists,
    fields_of,
    flush_folder,
    holds,
    read_file,
    read_versioned,
    versioned,
    write_file,
)
from pcert._storage.key_formats import private_pem
from pcert._storage.keyfiles import holds_key
from pcert.butterfly import rsa

SETTINGS, CANONICAL_KEY, CANONICAL_PUBLIC_KEY = "device.json", "canonical.pem", "canonical.pub"
_STORED_NAME = re.compile(r"(?:certs/|keys/|enrollment-)[0-9a-z_-]+\.(?:oer|pem)")

Files = dict[str, bytes | PrivateKey]
"""Names relative to a folder. Keys come first, so that nothing is ever there without its key."""


class Answer(NamedTuple):
    """The certificates of one response or download, as they were stored. Times are Time32."""

    i: int | None  # None unless they came from butterfly keys
    start: int
    end: int
    files: list[str]


@dataclass(eq=False, repr=False)
class Request:
    """All that a device knows of a request, apart from its keys."""

    number: int
    message: bytes
    pdu: bytes
    enrollment: bytes | None  # the HashedId8 of its signer
    first_i: int | None = None
    due: int | None = None  # the Time32 of the next download, once it is acknowledged
    closed: bool = False  # no further answer will come
    answers: dict[int | None, Answer] = field(default_factory=dict)  # by i
    aes_key: bytes | None = None  # opens the answer to a European request

    @cached_property
    def hash(self) -> bytes:
        return request_hash(self.message)

    @property
    def name(self) -> str:
        return f"request-{self.hash.hex()}.json"

    @property
    def next_i(self) -> int | None:
        i = self.first_i
        while i is not None and i in self.answers:
            i += 1
        return i

    def to_json(self) -> bytes:
        contents = {
            "number": self.number,
            "message": self.message.hex(),
            "pdu": self.pdu.hex(),
            "enrollment": self.enrollment.hex() if self.enrollment else None,
            "firstI": self.first_i,
            "due": self.due,
            "closed": self.closed,
            "answers": [answer._asdict() for answer in self.answers.values()],
        }
        return versioned(contents | ({"aesKey": self.aes_key.hex()} if self.aes_key else {}))


def read_request(path: Path) -> Request:
    stored = read_versioned(path)
    with fields_of(path):
        answers = [read_answer(**entry) for entry in stored.get("answers", ())]
        request = Request(
            int(stored["number"]),
            bytes.fromhex(stored["message"]),
            bytes.fromhex(stored["pdu"]),
            bytes.fromhex(stored["enrollment"]) if stored["enrollment"] else None,
            optional_number(stored["firstI"]),
            optional_number(stored.get("due")),
            bool(stored.get("closed")),
            {answer.i: answer for answer in answers},
            bytes.fromhex(stored.get("aesKey", "")) or None,
        )
    if request.name != path.name:
        raise InputError(f"{path} is damaged: it holds another request than its name says")
    return request


def read_answer(i: Any, start: Any, end: Any, files: Any) -> Answer:
    if not all(map(_STORED_NAME.fullmatch, files)):
        raise ValueError("pcert gives no file such a name")
    return Answer(optional_number(i), int(start), int(end), list(files))


def optional_number(stored: Any) -> int | None:
    return None if stored is None else int(stored)


def read_certificate(path: Path) -> Certificate:
    try:
        return Certificate.from_bytes(read_file(path), strict=False)
    except (DecodeError, ConstraintError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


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
    return files | {request.name: request.to_json()}


def issued_files(issued: Iterable[Issued], request_hash: bytes, mark: str = "") -> Files:
    """`mark` ends each name, for certificates whose usual ones are taken."""
    files: Files = {}
    for i, j, credential in issued:
        stem = request_hash.hex() if i is None else f"{i}_{j}"
        name = f"certs/{stem}-{mark}.oer" if mark else f"certs/{stem}.oer"
        files[key_name(credential.certificate, name)] = credential.key
        files[name] = credential.certificate.encoded
    return files


def key_name(certificate: Certificate, name: str) -> str:
    """Under the RSA scheme, one private key serves all the certificates of a request."""
    if not name.startswith("certs/"):
        return f"{Path(name).stem}.pem"
    stem, dash, mark = Path(name).stem.partition("-")
    is_rsa = not certificate.implicit and isinstance(certificate.public_key(), rsa.PublicKey)
    return f"keys/{'caterpillar' if is_rsa else stem}{dash}{mark}.pem"


def save(folder: Path, files: Files, passphrase: bytes | None, *, force: bool = False) -> None:
    """Writes nothing if any of the files exists with other contents."""
    for path in () if force else in_the_way(folder, files, passphrase):
        raise already_exists(path)
    for name, content in files.items():
        if not _holds(folder / name, content, passphrase):
            data = content if isinstance(content, bytes) else private_pem(content, passphrase)
            write_file(folder / name, data, force=force, private=is_private(name))
    for parent in {(folder / name).parent for name in files} | {folder}:
        flush_folder(parent)


def free_names(
    folder: Path, issued: Sequence[Issued], request_hash: bytes, passphrase: bytes | None
) -> Files:
    """Where other certificates have the usual names, these get the request's hash too."""
    files = issued_files(issued, request_hash)
    if any(map(_is_whole, in_the_way(folder, files, passphrase))):
        return issued_files(issued, request_hash, request_hash.hex())
    return files


def in_the_way(folder: Path, files: Files, passphrase: bytes | None) -> Iterator[Path]:
    for name, content in files.items():
        if (path := folder / name).exists() and not _holds(path, content, passphrase):
            yield path


def _holds(path: Path, content: bytes | PrivateKey, passphrase: bytes | None) -> bool:
    if isinstance(content, bytes):
        return holds(path, content)
    return holds_key(path, content, passphrase)


def _is_whole(path: Path) -> bool:
    try:
        if path.suffix == ".pem":
            return read_file(path).count(b"PRIVATE KEY-----") == 2
        return bool(read_certificate(path))
    except InputError:
        return False
