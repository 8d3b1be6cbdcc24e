"""Values that keep their encoding, so that nothing is read or written twice.

A signature is checked over the bytes as they came, and a signer's certificate recurs in every
message. Such values are shared, so they are for pcert's own use and must never be changed.
"""

from collections.abc import Collection
from typing import NoReturn

from pcert._oer import schema as asn1
from pcert._oer.read import Readers
from pcert._oer.read_leaves import Context, Reader
from pcert._oer.schema import Value

_KEY_SIZE = 72
_LARGEST_SHARED = 1024
_MOST_SHARED = 1024


class Kept(dict[str, Value]):
    """A SEQUENCE, its type and its canonical encoding. `kept | changes` is a plain dict again."""

    __slots__ = ("encoded", "type")
    encoded: bytes
    type: asn1.Type

    def __setitem__(self, key: str, value: Value) -> NoReturn:
        raise TypeError("a kept value cannot be changed")


def keep(fields: dict[str, Value], type_: asn1.Type, encoded: bytes) -> Kept:
    kept = Kept(fields)
    kept.type, kept.encoded = type_, encoded
    return kept


class KeepingReaders(Readers):
    """Types in `kept` come back as `Kept`. Those in `shared` too, and are read only once."""

    def __init__(self, schema: asn1.Schema, kept: Collection[str], shared: Collection[str]) -> None:
        super().__init__(schema)
        self.kept = {*kept, *shared}
        self.shared = shared

    def named(self, name: str) -> Reader:
        read = super().named(name)
        if name in self.kept:
            read = _keeping(read, self.schema[name])
        return sharing(read) if name in self.shared else read


def _keeping(read_fields: Reader, type_: asn1.Type) -> Reader:
    def read(data: bytes, at: int, context: Context) -> tuple[Kept, int]:
        fields, end = read_fields(data, at, context)
        return keep(fields, type_, data[at:end]), end

    return read


def sharing(read_kept: Reader) -> Reader:
    seen: dict[bytes, tuple[Kept, int]] = {}

    def read(data: bytes, at: int, context: Context) -> tuple[Kept, int]:
        key = data[at : at + _KEY_SIZE]
        # No encoding is the start of another, so the same bytes here are the same value.
        if (known := seen.get(key)) and data.startswith(known[0].encoded, at):
            context.elements += known[1]
            return known[0], at + len(known[0].encoded)
        before = context.elements
        kept, end = read_kept(data, at, context)
        if end - at <= _LARGEST_SHARED:
            if len(seen) >= _MOST_SHARED:
                seen.clear()
            seen[key] = kept, context.elements - before
        return kept, end

    return read
