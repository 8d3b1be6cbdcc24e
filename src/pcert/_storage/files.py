"""Reads bounded files, and writes files that appear whole or not at all."""

import filecmp
import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from pcert import _limits
from pcert._errors import InputError, ParameterError, StorageError

STANDARD_STREAM = "-"
FORMAT_VERSION = 1


@contextmanager
def opened(name: str | Path) -> Iterator[BinaryIO]:
    try:
        if str(name) == STANDARD_STREAM:
            yield sys.stdin.buffer
        else:
            with Path(name).open("rb") as stream:
                yield stream
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None


def read_rest(stream: BinaryIO, head: bytes = b"") -> bytes:
    data = head + stream.read(_limits.FILE_SIZE + 1)
    if len(data) > _limits.FILE_SIZE:
        raise InputError(f"the input is above the limit of {_limits.FILE_SIZE} bytes")
    return data


def read_file(name: str | Path) -> bytes:
    with opened(name) as stream:
        return read_rest(stream)


def is_rereadable(name: str) -> bool:
    """A pipe gives its bytes once."""
    return name != STANDARD_STREAM and (Path(name).is_file() or Path(name).is_dir())


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def check_size(data: bytes) -> bytes:
    """pcert writes nothing that it would refuse to read."""
    if len(data) > _limits.OBJECT_SIZE:
        raise InputError(f"the object is above the limit of {_limits.OBJECT_SIZE} bytes")
    return data


def read_versioned(path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """One of pcert's own JSON files."""
    try:
        contents = json.loads(read_file(path))
        version = contents["format"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged: it is not JSON with a format version") from None
    if version not in (known := range(FORMAT_VERSION, newest + 1)):
        reads = " and ".join(map(str, known))
        raise InputError(f"{path} has format {version!r}; this pcert reads {reads}")
    return dict(contents)


def versioned(contents: dict[str, Any]) -> bytes:
    return json.dumps({"format": FORMAT_VERSION, **contents}, indent=2).encode() + b"\n"


@contextmanager
def fields_of(path: Path) -> Iterator[None]:
    """Names the file when a field of it is missing or of the wrong kind."""
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{path} is damaged: a field is missing or wrong") from None


def check_writable(names: Iterable[str | Path], *, force: bool) -> None:
    """Lets a command refuse before it has changed anything."""
    for name in names:
        if str(name) != STANDARD_STREAM and not force and Path(name).is_file():
            raise already_exists(Path(name))


def holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data


def write_file(
    name: str | Path,
    data: bytes,
    *,
    force: bool = False,
    private: bool = False,
    durable: bool = True,
) -> None:
    """Writing what is there already is no error, so that an interrupted command can be rerun."""
    with suppress(OSError):
        if not force and str(name) != STANDARD_STREAM and holds(Path(name), data):
            return
    write_stream(name, [data], force=force, private=private, durable=durable)


def write_stream(
    name: str | Path,
    chunks: Iterable[bytes],
    *,
    force: bool = False,
    private: bool = False,
    durable: bool = True,
) -> None:
    """If `chunks` raises, no file appears."""
    if str(name) == STANDARD_STREAM:
        if sys.stdout is None:
            raise StorageError("cannot write to standard output: it is closed")
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
        return
    path = Path(name)
    try:
        if path.exists() and not path.is_file():
            with path.open("wb") as stream:  # a pipe or a device must not be replaced
                stream.writelines(chunks)
        else:
            _publish(path, chunks, force, 0o600 if private else 0o666, durable)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}") from None


def _publish(path: Path, chunks: Iterable[bytes], force: bool, mode: int, durable: bool) -> None:
    if not path.parent.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(6).hex()}.part")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as stream:
            stream.writelines(chunks)
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        if force:
            draft.replace(path)
            return
        try:
            os.link(draft, path)  # unlike a rename, it fails if another process was quicker
        except OSError:
            if not path.exists():
                draft.replace(path)  # a file system without hard links
            elif not filecmp.cmp(draft, path, shallow=False):
                raise already_exists(path) from None
    finally:
        draft.unlink(missing_ok=True)


def flush_folder(path: Path) -> None:
    """Makes the names of its files outlast a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def already_exists(path: Path) -> ParameterError:
    return ParameterError(f"{path} exists; use --force to replace it")
