"""Searches text of any layout, line by line, and counts what it passes over."""

from collections.abc import Iterator
from typing import TextIO

from pcert import _limits
from pcert._errors import DecodeError, InputError
from pcert._inputs.binary import container, objects_in
from pcert._inputs.items import Item, Kind, failed, search_note
from pcert._inputs.objects.exact import split, why_nothing
from pcert._inputs.objects.foreign import unsecured_messages
from pcert._inputs.objects.search import Search, damaged
from pcert._inputs.text import byte_notations
from pcert._inputs.text.byte_notations import SpeltBytes
from pcert._inputs.text.data_in_lines import WRAPPING, DataRun, runs
from pcert._storage.charsets import without_invisibles

_SURELY_DATA = 48  # bytes; a line with that many and nothing else is not a title or a hash
_ENDS_OF_FIELDS = '"<}'


def items_in_lines(text: TextIO, type_name: str | None, search: Search) -> Iterator[Item]:
    """Each source is only the place: a line, a column if need be, and an offset into its data."""
    lines, last_line = _Lines(text), 0
    sound = searched = used_lines = used_bytes = unread = 0
    foreign = None  # data of another kind is an error only in a text that holds no object
    for run in runs(lines):
        place = f":{run.line}" + (f":{run.column}" if run.line == last_line else "")
        used_chunk = None
        for item, chunk in _run_items(run, type_name, search):
            size = len(chunk.data) if chunk and item.offset is None else len(item.data)
            if item.kind is Kind.FOREIGN:
                foreign, unread = foreign or _placed(item, run, place), max(unread, size)
                continue
            last_line, item = run.line, _placed(item, run, place)
            if chunk and not item.error:
                if used_chunk is None:
                    used_lines, used_bytes = used_lines + len(run.pieces), used_bytes + run.size
                if chunk is not used_chunk:
                    used_chunk, used_bytes = chunk, used_bytes - len(chunk.data)
                used_bytes += size
                sound, searched = sound + 1, searched + item.searched
            yield item
    if searched or (sound and lines.with_words > used_lines):
        yield search_note(searched, max(lines.size - used_bytes, 0))._replace(unread=unread)
    elif foreign:
        yield foreign


def _placed(item: Item, run: DataRun, place: str) -> Item:
    """The offset is kept where the object is not all of its run."""
    offset = item.offset if item.searched or item.offset else None
    return item._replace(
        source=place + (f"@{offset}" if offset else ""),
        line=run.line,
        offset=offset,
        searched=item.searched or not run.is_alone,
        ends_line=run.ends_line and offset is None,
    )


def _run_items(
    run: DataRun, type_name: str | None, search: Search
) -> Iterator[tuple[Item, SpeltBytes | None]]:
    """The items of the first reading that has any."""
    first = None
    for chunks in run.notation.readings("\n".join(run.pieces)):
        is_found = False
        for chunk in chunks:
            first = first or chunk
            for item in _chunk_items(chunk, run, type_name, search):
                is_found = True
                yield item, chunk
        if is_found:
            if run.is_full:
                limit = f"{_limits.TEXT_SIZE} characters or {_limits.TEXT_LINES} lines"
                yield failed(InputError(f"this run of data passes the limit of {limit}")), None
            return
    if first and run.is_alone and len(first.data) >= _SURELY_DATA and _is_data(run, first):
        yield (split(first.data, type_name)[-1] if type_name else why_nothing(first.data)), first
    elif first and (unsecured := unsecured_messages(first.data)):
        yield failed(unsecured), None


def _is_data(run: DataRun, chunk: SpeltBytes) -> bool:
    """A rule of dashes or a long path is base64 as well, but has few different signs."""
    first = run.pieces[0]
    is_base64 = run.notation is byte_notations.WORD and 2 * len(chunk.data) > run.size
    return not is_base64 or (not first.islower() and len(set(first)) > 24)


def _chunk_items(
    chunk: SpeltBytes, run: DataRun, type_name: str | None, search: Search
) -> Iterator[Item]:
    data = chunk.data
    if len(data) < byte_notations.SHORTEST_RUN:
        return
    if packed := container(data):
        yield packed
    elif type_name:
        items = split(data, type_name)
        if not chunk.is_ragged and items[-1].kind is Kind.OBJECT:
            yield from items
    else:
        is_whole = run.is_alone or run.notation is byte_notations.DUMP
        for item in objects_in(data, search) if is_whole else search.objects(data):
            if item.kind is Kind.FOREIGN and not run.is_alone:
                continue
            reaches_end = item.offset is None or item.offset + len(item.data) >= len(data) - 1
            if chunk.is_ragged and reaches_end and item.type_name and not item.error:
                cause = "a digit is left over, so one was added or lost"
                error = DecodeError(cause, len(item.data))
                item = damaged(item.data, item.type_name, error)._replace(offset=item.offset)
            yield item


class _Lines:
    """A line that is too long to hold comes in parts, cut between two of its fields."""

    def __init__(self, text: TextIO) -> None:
        self._text = text
        self.number = self.size = self.with_words = 0

    def __iter__(self) -> Iterator[tuple[int, int, str]]:
        column, carried = 0, ""
        while line := carried + self._text.readline(_limits.TEXT_SIZE - len(carried)):
            self.number += not column
            carried, is_cut = "", len(line) == _limits.TEXT_SIZE and not line.endswith("\n")
            if is_cut and (cut := max(map(line.rfind, _ENDS_OF_FIELDS))) > 0:
                line, carried = line[:cut], line[cut:]
            length = len(line)
            line = line.removesuffix("\n") if line.isascii() else without_invisibles(line).rstrip()
            self.size += len(line)
            self.with_words += not WRAPPING.match(line)
            yield self.number, column, line
            column = column + length if is_cut else 0
