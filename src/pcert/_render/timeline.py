"""The messages of a recording in columns of small numbers, for the page's script to draw."""

import re
from collections.abc import Hashable
from datetime import datetime
from itertools import pairwise
from typing import TypeVar

from pcert._render.escape import escape

_Key = TypeVar("_Key", bound=Hashable)
_PLACE = re.compile(r"(.*[#:@])([1-9][0-9]{0,14})", re.S)


class Numbering(dict[_Key, int]):
    """Gives each new key the next number."""

    def __missing__(self, key: _Key) -> int:
        self[key] = len(self)
        return self[key]


class Timeline:
    def __init__(self) -> None:
        self._files: Numbering[str] = Numbering()
        self._marks: list[tuple[int, bytes | None, int, int, int]] = []

    def __len__(self) -> int:
        return len(self._marks)

    def add(self, source: str, time: datetime, signer: bytes | None, outcome: int) -> None:
        """A source such as `drive.pcap#17` is kept as its file, once, and its number."""
        found = _PLACE.fullmatch(source)
        file, number = (found[1], int(found[2])) if found else (source, 0)
        milliseconds = round(time.timestamp() * 1000)
        self._marks.append((milliseconds, signer, outcome, self._files[file], number))

    def columns(self) -> dict[str, object]:
        """In the order of time, so that the lane of a new pseudonym lies below the old one's."""
        self._marks.sort(key=lambda mark: mark[0])
        times, signers, outcomes, files, numbers = zip(*self._marks, strict=True)
        lanes: Numbering[bytes | None] = Numbering()
        return {
            "step": [later - earlier for earlier, later in pairwise((0, *times))],
            "lane": [lanes[signer] for signer in signers],
            "outcome": outcomes,
            "file": files,
            "number": numbers,
            "signers": [signer.hex() if signer else "" for signer in lanes],
            "files": [escape(file) for file in self._files],
        }
