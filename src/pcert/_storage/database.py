"""A party's state, in SQLite: a table for each kind of record."""

import json
import os
import sqlite3
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from operator import call
from pathlib import Path
from typing import Any, Self, cast

from pcert._arguments import checked
from pcert._errors import StorageError
from pcert._scms import records
from pcert._scms.store import Record, Row
from pcert._storage.files import FORMAT_VERSION

_IN_MEMORY = ":memory:"
_WAIT_SECONDS = 120
_COLUMN_TYPES: dict[object, str] = {bytes: "BLOB", str: "TEXT", int: "INTEGER"}
_KINDS = {kind.table: kind for kind in vars(records).values() if hasattr(kind, "table")}


@checked
class Database:
    """A party's state: in a file, which processes can share, or with no path in memory."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self._name = os.fspath(path) if path else _IN_MEMORY
        self._columns: dict[type[Record], list[str]] = {}
        try:
            if self._name != _IN_MEMORY and not Path(self._name).exists():
                # It holds seeds and expansion keys. SQLite gives its side files the same mode.
                Path(self._name).touch(0o600)
            self._connection = sqlite3.connect(
                self._name, timeout=_WAIT_SECONDS, isolation_level=None, check_same_thread=False
            )
        except (OSError, sqlite3.Error) as error:
            raise StorageError(f"cannot open {self._name}: {error}") from None
        ((version,),) = self._run("PRAGMA user_version")
        if version == 0:
            self._run("PRAGMA journal_mode = WAL")
            self._run(f"PRAGMA user_version = {FORMAT_VERSION}")
        elif version != FORMAT_VERSION:
            self.close()
            raise StorageError(f"{self._name} has format {version}; pcert reads {FORMAT_VERSION}")
        self._run("PRAGMA synchronous = FULL")

    def close(self) -> None:
        """Closes the file. A database in memory is then gone."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Everything inside happens or nothing does, and no other writer comes between."""
        if self._connection.in_transaction:  # an inner one stands or falls with the outer
            yield
            return
        self._run("BEGIN IMMEDIATE")
        try:
            yield
            self._run("COMMIT")
        except BaseException:
            self._connection.rollback()
            self._columns.clear()  # the rollback may have taken a new table with it
            raise

    def put(self, record: Record) -> None:
        """Adds the record, or replaces the one with its key."""
        marks = ",".join("?" * len(self._table(type(record))))
        self._run(f"REPLACE INTO {record.table} VALUES ({marks})", vars(record).values())

    def remove(self, kind: type[Record], key: bytes | str) -> None:
        """Removes the record with this key, if there is one."""
        self._run(f"DELETE FROM {kind.table} WHERE {self._table(kind)[0]} = ?", [key])

    def get(self, kind: type[Row], key: bytes | str) -> Row | None:
        """The record with this key, or None."""
        rows = self._run(f"SELECT * FROM {kind.table} WHERE {self._table(kind)[0]} = ?", [key])
        return kind(*rows[0]) if rows else None

    def find(self, kind: type[Row], **equal: bytes | str | int) -> list[Row]:
        """The records whose fields have these values, in the order in which they were put."""
        self._table(kind)
        where = " AND ".join(f"{column} = ?" for column in equal) or "1"
        query = f"SELECT * FROM {kind.table} WHERE {where} ORDER BY rowid"
        return [kind(*row) for row in self._run(query, equal.values())]

    def _table(self, kind: type[Record]) -> list[str]:
        if kind not in self._columns:
            key, *others = (f"{f.name} {_COLUMN_TYPES[f.type]} NOT NULL" for f in fields(kind))
            columns = ", ".join([f"{key} PRIMARY KEY", *others])
            self._run(f"CREATE TABLE IF NOT EXISTS {kind.table} ({columns})")
            for column in kind.indexed:
                index = f"{kind.table}_by_{column} ON {kind.table} ({column})"
                self._run(f"CREATE INDEX IF NOT EXISTS {index}")
            self._columns[kind] = [field.name for field in fields(kind)]
        return self._columns[kind]

    def _run(self, statement: str, values: Iterable[object] = ()) -> list[Any]:
        try:
            return self._connection.execute(statement, tuple(values)).fetchall()
        except sqlite3.Error as error:
            raise StorageError(f"cannot use {self._name}: {error}") from None


def data_version(database: Database) -> int:
    """Changes with each commit of another connection."""
    return int(database._run("PRAGMA data_version")[0][0])


def dump(database: Database) -> bytes:
    """Every record, as JSON: the rows of each table, with their bytes in base64."""
    names = [name for (name,) in database._run("SELECT name FROM sqlite_master") if name in _KINDS]
    tables = {name: database._run(f"SELECT * FROM {name} ORDER BY rowid") for name in names}
    return json.dumps(tables, default=lambda cell: b64encode(cell).decode()).encode()


def merge(database: Database, dumped: bytes) -> None:
    """Adds the records of a dump. Doing so twice changes nothing."""
    try:
        with database.transaction():
            for name, rows in json.loads(dumped).items():
                kind = _KINDS[name]
                readers = [b64decode if f.type is bytes else f.type for f in fields(kind)]
                marks = ",".join("?" * len(database._table(kind)))
                database._connection.executemany(
                    f"INSERT OR IGNORE INTO {name} VALUES ({marks})",
                    (list(map(call, cast(Any, readers), row)) for row in rows),
                )
    except sqlite3.Error as error:
        raise StorageError(f"cannot add to {database._name}: {error}") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise StorageError(f"cannot add to {database._name}: the records are damaged") from None
