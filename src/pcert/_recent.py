"""A cache that keeps what was used last, so that an endless capture takes bounded memory."""

from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

REMEMBERED = 4096
_Key = TypeVar("_Key", bound=Hashable)
_Entry = TypeVar("_Entry")


class Recent(Generic[_Key, _Entry]):
    """Entries weigh 1 unless told otherwise, and together at most `capacity`."""

    def __init__(self, capacity: int | None = None) -> None:
        self.capacity = REMEMBERED if capacity is None else capacity
        self._entries: OrderedDict[_Key, tuple[_Entry, int]] = OrderedDict()
        self._weight = 0

    def get(self, key: _Key) -> _Entry | None:
        if (found := self._entries.get(key)) is None:
            return None
        self._entries.move_to_end(key)
        return found[0]

    def put(self, key: _Key, entry: _Entry, weight: int = 1) -> _Entry:
        if replaced := self._entries.pop(key, None):
            self._weight -= replaced[1]
        self._entries[key] = entry, weight
        self._weight += weight
        while self._weight > self.capacity:
            self._weight -= self._entries.popitem(last=False)[1][1]
        return entry
