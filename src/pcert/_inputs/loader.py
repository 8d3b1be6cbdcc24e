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
    return (
        LoadedObject(
            source=item.source,
            type=item.type_name or "",
            data=item.data,
            captured=item.captured,
            searched=item.searched,
        )
        for item in sound_items(source, type, on_error)
    )


def sound_items(
    source: str | os.PathLike[str] | bytes,
    typed: str | None,
    on_error: Callable[[InputError], object] | None,
) -> Iterator[Item]:
    """The arguments are checked at once, and the input as the iteration reaches it."""
    type_name = None if typed is None else CODEC.schema.spelt(typed)
    if isinstance(source, bytes):
        return _sound(items_of(source, "<bytes>", type_name), on_error)
    if "\0" in os.fspath(source):
        raise InputError("a path holds no NUL character; give a file's contents as bytes")
    return _sound(read_items([os.fspath(source)], type_name), on_error)


def _sound(
    items: Iterable[Item], on_error: Callable[[InputError], object] | None
) -> Iterator[Item]:
    for item in items:
        if item.error:
            error = InputError(f"{item.source}: {item.error}")
            if on_error is None:
                raise error from item.error
            on_error(error)
        elif item.type_name:
            yield item
