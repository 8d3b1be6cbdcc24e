"""What a party needs of the place that keeps its state."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import ClassVar, Protocol, TypeVar, runtime_checkable

from pcert._errors import ArgumentError


@dataclass(frozen=True, repr=False)
class Record:
    """A row. Its first field is its key. Records hold secrets, so none has a `repr`."""

    table: ClassVar[str]
    indexed: ClassVar[tuple[str, ...]] = ()


Row = TypeVar("Row", bound=Record)


@runtime_checkable
class Store(Protocol):
    def transaction(self) -> AbstractContextManager[object]:
        """Everything inside happens or nothing does, and no other writer comes between."""

    def put(self, record: Record) -> None:
        """Adds the record, or replaces the one with its key."""

    def remove(self, kind: type[Record], key: bytes | str) -> None: ...

    def get(self, kind: type[Row], key: bytes | str) -> Row | None: ...

    def find(self, kind: type[Row], **equal: bytes | str | int) -> list[Row]: ...


def as_store(name: str, store: object) -> Store:
    if not isinstance(store, Store):
        raise ArgumentError(f"{name} must be a Database, not {type(store).__name__}")
    return store
