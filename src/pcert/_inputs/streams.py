"""Bytes that arrive in chunks, so that a log or a capture is never held whole."""

import io
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, BinaryIO

from pcert import _limits
from pcert._errors import InputError

GZIP = b"\x1f\x8b\x08"
PCAPNG = b"\x0a\x0d\x0d\x0a"
PCAP_MAGICS = {
    magic.to_bytes(4, order): magic
    for magic in (0xA1B2C3D4, 0xA1B23C4D, 0xA1B2CD34)
    for order in ("big", "little")
}
_CHUNK_SIZE = 1 << 16


def is_capture(data: bytes) -> bool:
    return data[:4] in PCAP_MAGICS or data[:4] == PCAPNG


def chunks_of(stream: BinaryIO, on_read: Callable[[int], None]) -> Iterator[bytes]:
    # `read1` gives what a pipe has, and does not wait for more.
    read = getattr(stream, "read1", stream.read)
    while chunk := read(_CHUNK_SIZE):
        on_read(len(chunk))
        yield chunk


def take(chunks: Iterator[bytes], size: int) -> bytes:
    """The next `size` bytes or somewhat more. Fewer means that there are no more."""
    taken = []
    for chunk in chunks:
        taken.append(chunk)
        if (size := size - len(chunk)) <= 0:
            break
    return b"".join(taken)


def as_stream(head: bytes, rest: Iterable[bytes]) -> io.BufferedReader:
    return io.BufferedReader(_Joined(chain([head], rest)), _CHUNK_SIZE)


class _Joined(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._unread = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        unread = self._unread or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(unread))
        buffer[:count], self._unread = unread[:count], unread[count:]
        return count


class UnpackingLimit:
    """All that one file may unpack to, however its containers nest."""

    def __init__(self) -> None:
        self._room = _limits.FREE_EXPANSION

    def earn(self, bytes_read: int) -> None:
        self._room += _limits.EXPANSION_RATIO * bytes_read

    def spend(self, bytes_unpacked: int) -> None:
        self._room -= bytes_unpacked
        if self._room < 0:
            limit = f"{_limits.EXPANSION_RATIO} times its size"
            raise InputError(f"it unpacks to more than the limit of {limit}; unpack it first")


class Gunzipped:
    """The chunks end quietly at a fault, so that all before it is used. `error` then tells."""

    def __init__(self, packed: Iterator[bytes], unpacking: UnpackingLimit) -> None:
        self.error: InputError | None = None
        self._packed = packed
        self._unpacking = unpacking

    def __iter__(self) -> Iterator[bytes]:
        import gzip
        import zlib

        try:
            with gzip.GzipFile(fileobj=as_stream(b"", self._packed)) as stream:
                yield from chunks_of(stream, self._unpacking.spend)  # type: ignore[arg-type]
        except EOFError:
            self.error = InputError("the gzip stream is truncated")
        except (gzip.BadGzipFile, zlib.error):
            self.error = InputError("the gzip stream is damaged")
        except InputError as error:
            self.error = error
