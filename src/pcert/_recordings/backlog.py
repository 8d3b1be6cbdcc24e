"""A queue that keeps its two ends in memory, and the rest in a temporary file."""

import pickle
import tempfile
from collections import deque
from collections.abc import Iterator
from typing import IO, Generic, TypeVar

from pcert._recordings.outcomes import packed

IN_MEMORY = 2000
_Entry = TypeVar("_Entry")


class Backlog(Generic[_Entry]):
    def __init__(self) -> None:
        self._front: deque[_Entry] = deque()  # empty only if the whole queue is
        self._back: list[_Entry] = []
        self._file: IO[bytes] | None = None
        self._stored: deque[tuple[int, int]] = deque()  # offset and size

    def __len__(self) -> int:
        return len(self._front) + IN_MEMORY * len(self._stored) + len(self._back)

    def append(self, entry: _Entry) -> None:
        if len(self._front) < IN_MEMORY and not self._back and not self._stored:
            self._front.append(entry)
            return
        self._back.append(entry)
        if len(self._back) >= IN_MEMORY:
            # It has no name, so nobody else can write what is unpickled from it.
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            self._stored.append((self._file.seek(0, 2), self._file.write(packed(self._back))))
            self._back = []

    def popleft(self) -> _Entry:
        entry = self._front.popleft()
        if not self._front and self._file:
            offset, size = self._stored.popleft()
            self._file.seek(offset)
            self._front.extend(pickle.loads(self._file.read(size)))
            if not self._stored:
                self.close()
        elif not self._front:
            self._front.extend(self._back)
            self._back = []
        return entry

    def drain(self) -> Iterator[_Entry]:
        while self._front:
            yield self.popleft()

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
