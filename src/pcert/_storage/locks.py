"""Locks that work wherever SQLite does, and that end with the process however that ends."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from pathlib import Path

from pcert._errors import StorageError

FILE = ".lock"


def exclusive(
    folder: Path, cause: str = "another pcert is writing there"
) -> AbstractContextManager[None]:
    """`cause` is what the error says if somebody else holds a lock on the folder."""
    return _held(folder, cause, "PRAGMA journal_mode = OFF", "BEGIN EXCLUSIVE")


def shared(folder: Path) -> AbstractContextManager[None]:
    """Many can hold it at once. It keeps out whoever needs the folder alone."""
    return _held(folder, "another pcert is replacing it", "BEGIN", "SELECT * FROM sqlite_master")


@contextmanager
def _held(folder: Path, cause: str, *statements: str) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            connection = sqlite3.connect(
                folder / FILE, timeout=0, isolation_level=None, check_same_thread=False
            )
            stack.enter_context(closing(connection))
            for statement in statements:
                connection.execute(statement)
        except (OSError, sqlite3.Error) as error:
            is_busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
            why = cause if is_busy else getattr(error, "strerror", error)
            raise StorageError(f"cannot write to {folder}: {why}") from None
        yield
