"""The passphrase of a folder's keys, however it was given."""

from collections.abc import Callable
from typing import TypeAlias

GivenPassphrase: TypeAlias = bytes | str | Callable[[], bytes | None] | None


class FolderPassphrase:
    """A function is asked only when an encrypted key is met, since it may prompt."""

    def __init__(self, given: GivenPassphrase) -> None:
        self._ask = given if callable(given) else None
        self.known = (
            given.encode() if isinstance(given, str) else None if callable(given) else given
        )

    def __call__(self) -> bytes | None:
        if self.known is None and self._ask:
            self.known = self._ask()
        return self.known
