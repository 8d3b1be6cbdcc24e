"""`pcert.load`: the objects of a file, a folder or some bytes, for the library's users."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from pcert._arguments import checked
from pcert._asn1 import CODEC
from pcert._errors import InputError
from pcert._inputs.items import Item
from pcert._inputs.sources import items_of, read_items


@dataclass(frozen=True, slots=True, kw_only=True)
class LoadedObject:
    """One encoded certificate or message, and where it was found."""

    source: str
    """The file, and the object's number, frame, line or offset in it."""
    type: str
    """The name of its ASN.1 type."""
    data: bytes = field(repr=False)
    captured: datetime | None
    """The timestamp of its frame, in a capture."""
    searched: bool
    """Whether it was found by search, among bytes that were passed over."""


@checked
def load(
    source: str | os.PathLike[str] | bytes,
    *,
    type: str | None = None,
    on_error: Callable[[InputError], object] | None = None,
) -> Iterator[LoadedObject]:
    """Reads objects, as a stream, from any input that the commands take.

    `source` is the path of a file or a folder, or the bytes of a file. `type` names the ASN.1
    type, where that cannot be detected. Whatever cannot be read raises `InputError` when the
    iteration reaches it, unless `on_error` is given: that is called instead, and reading goes on.
    """
    type_name = None if type is None else CODEC.schema.spelt(type)
    if isinstance(source, bytes):
        return _loaded(items_of(source, "<bytes>", type_name), on_error)
    if "\0" in os.fspath(source):
        raise InputError("a path holds no NUL character; give a file's contents as bytes")
    return _loaded(read_items([os.fspath(source)], type_name), on_error)


def _loaded(
    items: Iterable[Item], on_error: Callable[[InputError], object] | None
) -> Iterator[LoadedObject]:
    for item in items:
        if item.error:
            error = InputError(f"{item.source}: {item.error}")
            if on_error is None:
                raise error from item.error
            on_error(error)
        elif item.type_name:
            yield LoadedObject(
                source=item.source,
                type=item.type_name,
                data=item.data,
                captured=item.captured,
                searched=item.searched,
            )
