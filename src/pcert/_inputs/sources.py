"""Reads what a user names: files in any form, folders and standard input."""

import io
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from pcert._errors import InputError
from pcert._inputs.containers import Input
from pcert._inputs.items import Item, Kind, NotAnObjectError, Piece, failed, passed_over
from pcert._inputs.streams import chunks_of
from pcert._storage.files import STANDARD_STREAM, opened

Progress = Callable[[int], None]
"""Is told the number of bytes, each time that some are read."""

_OBJECT_SUFFIXES = {".oer", ".coer", ".cert", ".crl", ".hex", ".b64"}


def read_items(
    names: Iterable[str],
    type_name: str | None = None,
    *,
    progress: Progress | None = None,
    whole_zips: bool = False,
) -> Iterator[Item]:
    """Never raises for bad input: each failure is an item, so that the rest can go on."""
    return _opened(read_pieces(names, type_name, progress=progress, whole_zips=whole_zips))


def read_pieces(
    names: Iterable[str],
    type_name: str | None = None,
    *,
    progress: Progress | None = None,
    whole_zips: bool = False,
) -> Iterator[Piece]:
    """Like `read_items`, but leaves frames unopened, so that other processes can share the work."""
    read_file = partial(_file_pieces, type_name=type_name, progress=progress, whole_zips=whole_zips)
    for name in names:
        yield from _folder_pieces(name, read_file) if is_folder(name) else read_file(name)


def items_of(data: bytes, source: str, type_name: str | None = None) -> Iterator[Item]:
    return stream_items(io.BytesIO(data), source, type_name)


def stream_items(stream: BinaryIO, source: str, type_name: str | None = None) -> Iterator[Item]:
    return _opened(_stream_pieces(stream, source, Input(source, type_name), None))


def total_size(names: Iterable[str]) -> int | None:
    """The bytes that reading will report as progress. None if a pipe is among them."""
    total = 0
    for name in names:
        if name == STANDARD_STREAM:
            return None
        for path in _files_below(name, []) if is_folder(name) else [Path(name)]:
            with suppress(OSError):
                if path.exists() and not path.is_file():
                    return None
                total += path.stat().st_size
    return total


def _opened(pieces: Iterator[Piece]) -> Iterator[Item]:
    for piece in pieces:
        if isinstance(piece, Item):
            yield piece
        else:
            from pcert._inputs.traffic import with_frames_opened

            yield from with_frames_opened(chain([piece], pieces))


def is_folder(name: str) -> bool:
    # `os.path` answers no for a name that is too long or forbidden, where `Path` raises.
    return name != STANDARD_STREAM and os.path.isdir(name)  # noqa: PTH112


def _folder_pieces(folder: str, read_file: Callable[[str], Iterator[Piece]]) -> Iterator[Piece]:
    """Files that are plainly something else, such as keys, are counted and passed over."""
    found, skipped, unreadable = 0, 0, list[OSError]()
    for path in _files_below(folder, unreadable):
        is_foreign = False
        for piece in read_file(str(path)):
            is_other = isinstance(piece, Item) and piece.kind is Kind.FOREIGN
            if is_other and path.suffix not in _OBJECT_SUFFIXES:
                is_foreign = True
            else:
                found += 1
                yield piece
        skipped += is_foreign
    for error in unreadable:
        yield _unreadable(f"cannot read it: {error.strerror}", str(error.filename))
    if not found:
        yield _unreadable("the folder holds no certificate or message", folder)
    elif skipped:
        yield passed_over(f"passed over {skipped} file(s) of other kinds", folder)


def _files_below(folder: str, unreadable: list[OSError]) -> Iterator[Path]:
    for parent, subfolders, names in os.walk(folder, onerror=unreadable.append):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        for name in sorted(names, key=_numbers_in_order):
            path = Path(parent, name)
            is_wanted = not name.startswith(".") and ".sqlite" not in name
            if is_wanted and os.path.isfile(path):  # noqa: PTH113
                yield path


def _numbers_in_order(name: str) -> str:
    """So that 626_2 comes before 626_10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)


def _file_pieces(
    name: str, *, type_name: str | None, progress: Progress | None, whole_zips: bool
) -> Iterator[Piece]:
    try:
        with opened(name) as stream:
            reader = Input(name, type_name, whole_zips=whole_zips)
            yield from _stream_pieces(stream, name, reader, progress)
    except InputError as error:
        yield _unreadable(str(error).replace(f"cannot read {name}", "cannot read it"), name)


def _stream_pieces(
    stream: BinaryIO, source: str, reader: Input, progress: Progress | None
) -> Iterator[Piece]:
    def on_read(count: int) -> None:
        reader.unpacking.earn(count)
        if progress:
            progress(count)

    return reader.pieces(chunks_of(stream, on_read), source)


def _unreadable(cause: str, source: str) -> Item:
    return failed(NotAnObjectError(cause, Kind.UNREADABLE), source)
