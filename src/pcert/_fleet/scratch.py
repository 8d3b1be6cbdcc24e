"""A party's state for the length of one batch, in dictionaries, which are quicker than SQLite."""

import sqlite3
from collections import defaultdict
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import fields
from operator import attrgetter
from typing import Any, Generic

from pcert._scms.store import Record, Row

_Cell = bytes | str | int


class Scratch:
    """A `Store` that never rolls back: a batch that fails is thrown away whole."""

    def __init__(self) -> None:
        self._tables: dict[type[Record], _Table[Any]] = {}

    def transaction(self) -> AbstractContextManager[object]:
        return nullcontext()

    def put(self, record: Record) -> None:
        self._table(type(record)).put(record)

    def remove(self, kind: type[Record], key: bytes | str) -> None:
        self._table(kind).remove(key)

    def get(self, kind: type[Row], key: bytes | str) -> Row | None:
        return self._table(kind).rows.get(key)

    def find(self, kind: type[Row], **equal: _Cell) -> list[Row]:
        return self._table(kind).find(equal)

    def snapshot(self) -> bytes:
        """An SQLite file without indexes, as `database.merge` takes it."""
        with closing(sqlite3.connect(":memory:")) as connection:
            connection.execute("PRAGMA user_version = 1")  # an empty file cannot be serialized
            for kind, table in self._tables.items():
                connection.execute(f"CREATE TABLE {kind.table} ({','.join(table.columns)})")
                insert = f"INSERT INTO {kind.table} VALUES ({','.join('?' * len(table.columns))})"
                connection.executemany(
                    insert, (tuple(vars(r).values()) for r in table.rows.values())
                )
            connection.commit()
            return connection.serialize()

    def _table(self, kind: type[Row]) -> "_Table[Row]":
        if kind not in self._tables:
            self._tables[kind] = _Table(kind)
        return self._tables[kind]


class _Table(Generic[Row]):
    def __init__(self, kind: type[Row]) -> None:
        self.columns = [field.name for field in fields(kind)]
        self.rows: dict[_Cell, Row] = {}
        self._key_of = attrgetter(self.columns[0])
        self._indexes: dict[str, dict[_Cell, dict[_Cell, Row]]] = {
            column: defaultdict(dict) for column in kind.indexed
        }

    def put(self, row: Row) -> None:
        key = self._key_of(row)
        self.remove(key)  # as in SQLite, a row that is replaced moves to the end
        self.rows[key] = row
        for column, index in self._indexes.items():
            index[getattr(row, column)][key] = row

    def remove(self, key: _Cell) -> None:
        if row := self.rows.pop(key, None):
            for column, index in self._indexes.items():
                del index[getattr(row, column)][key]

    def find(self, equal: dict[str, _Cell]) -> list[Row]:
        narrowed = (self._indexes[c].get(v, {}) for c, v in equal.items() if c in self._indexes)
        rows = min(narrowed, key=len, default=self.rows).values()
        return [row for row in rows if all(getattr(row, c) == v for c, v in equal.items())]
