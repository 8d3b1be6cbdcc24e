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
        self.front: deque[_Entry] = deque()  # empty only if the whole queue is
        self._back: list[_Entry] = []
        self._file: IO[bytes] | None = None
        self._stored: deque[tuple[int, int]] = deque()  # offset and size

    def append(self, entry: _Entry) -> None:
        if len(self.front) < IN_MEMORY and not self._back and not self._stored:
            self.front.append(entry)
            return
        self._back.append(entry)
        if len(self._back) >= IN_MEMORY:
            # It has no name, so nobody else can write what is unpickled from it.
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            self._stored.append((self._file.seek(0, 2), self._file.write(packed(self._back))))
            self._back = []

    def pop(self) -> _Entry:
        entry = self.front.popleft()
        if not self.front and self._file:
            offset, size = self._stored.popleft()
            self._file.seek(offset)
            self.front.extend(pickle.loads(self._file.read(size)))
            if not self._stored:
                self.close()
        elif not self.front:
            self.front.extend(self._back)
            self._back = []
        return entry

    def drain(self) -> Iterator[_Entry]:
        while self.front:
            yield self.pop()

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
