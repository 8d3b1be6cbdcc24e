"""Reads text: exactly, if all of it is one form of data, and otherwise by searching its lines."""

import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from pcert import _limits
from pcert._errors import InputError
from pcert._inputs.binary import container, objects_in
from pcert._inputs.items import Item, Kind, NotAnObjectError, failed, passed_over
from pcert._inputs.objects.exact import split, why_nothing
from pcert._inputs.objects.foreign import foreign_text, own_text
from pcert._inputs.objects.search import Search, first_head
from pcert._inputs.streams import as_stream
from pcert._inputs.text import whole_text
from pcert._inputs.text.line_search import items_in_lines
from pcert._storage.charsets import as_text, wide_encoding

_MOST_HELD = 2000  # objects; more are read line by line, which holds none
_SAMPLE = 1 << 20
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_PRINTABLE = bytes([*b"\t\n\r", *range(32, 127)])


def is_text(head: bytes) -> bool:
    """A log is text in spite of some colour codes, stray bytes or words in another script."""
    if first_head(head) is not None:
        return False
    sample = head[:_SAMPLE]
    if wide_encoding(sample) or not _CONTROL.search(sample):
        return True
    other = sample.translate(None, _PRINTABLE)
    return len(sample) - len(other) > max(64, 3 * (len(other) - other.count(0)))


def text_items(
    head: bytes, rest: Iterator[bytes], type_name: str | None, search: Search
) -> Iterator[Item]:
    """Each source is only the place in the text. `head` is all of a text within the limit."""
    text = as_text(head) if len(head) <= _limits.TEXT_SIZE else None
    if refusal := own_text(text or head[:4096].decode("latin-1")):
        raise refusal
    readings: dict[str, list[Item]] = {}
    fault = None
    if text is not None:
        try:
            readings = _whole_readings(text, head, type_name, search)
        except InputError as error:
            fault = error
        clean = {form: items for form, items in readings.items() if _is_clean(items)}
        if len(clean) > 1:
            advice = "put 0x before hex, or BEGIN and END lines around base64"
            raise InputError(f"it reads both as {' and as '.join(clean)}; {advice}")
        if clean:
            yield from _numbered(clean.popitem()[1])
            return

    stream = as_stream(head, rest)
    lines = io.TextIOWrapper(stream, wide_encoding(head) or "utf-8", errors="replace")
    found = items_in_lines(lines, type_name, search)
    first = list(islice(found, 2))
    if len(first) > 1 or (first and not first[0].error):
        yield from chain(first, found)
    else:
        yield from _why_unread(text, fault, readings, first)


def _whole_readings(
    text: str, data: bytes, type_name: str | None, search: Search
) -> dict[str, list[Item]]:
    readings = {}
    for form, chunks in whole_text.whole_readings(text):
        most = _limits.OBJECTS_PER_FILE if type_name else _MOST_HELD
        items = list(islice(_chunk_items(chunks, type_name, search), most + 1))
        if len(items) <= most:
            readings[form] = _without_side_panes(items) if form == whole_text.DUMP else items
    if type_name and _is_clean(as_binary := split(data, type_name)):
        readings["binary"] = as_binary
    return readings


def _chunk_items(chunks: list[bytes], type_name: str | None, search: Search) -> Iterator[Item]:
    for chunk in chunks:
        if packed := container(chunk):
            yield packed
        elif type_name:
            yield from split(chunk, type_name)
        else:
            end = None
            for item in objects_in(chunk, search):
                yield item
                if item.searched:
                    return  # no exact reading fits
                end = len(chunk) if item.offset is None else item.offset + len(item.data)
            if end != len(chunk):
                yield why_nothing(chunk[end:])


def _is_clean(items: list[Item]) -> bool:
    return not any(item.error or item.searched for item in items)


def _numbered(items: list[Item]) -> Iterator[Item]:
    is_one = sum(item.kind is not Kind.PASSED_OVER for item in items) == 1
    for number, item in enumerate(items, start=1):
        is_bare = is_one or item.kind is Kind.PASSED_OVER
        yield item._replace(source="" if is_bare else f"#{number}", offset=None)


def _without_side_panes(items: list[Item]) -> list[Item]:
    """Wireshark follows a frame with dumps of what it has decoded from that frame."""
    kept = [item for item in items if item.kind is not Kind.FOREIGN]
    if not kept or not (count := len(items) - len(kept)):
        return items
    return [*kept, passed_over(f"passed over {count} dump(s) of other bytes")]


def _why_unread(
    text: str | None, fault: InputError | None, readings: dict[str, list[Item]], found: list[Item]
) -> Iterator[Item]:
    """With no more than one failure in its lines, the text as a whole may tell the cause best."""
    if text is not None:
        if not text.strip():
            raise InputError("it is empty, but for white space")
        if not (found and found[0].kind is Kind.DAMAGED) and (foreign := foreign_text(text)):
            raise foreign
        if fault and not (found and text.count("\n") > _limits.TEXT_LINES):
            raise fault
        if readings.keys().isdisjoint({"hex", whole_text.DUMP}) and (
            why := whole_text.why_not_hex(text)
        ):
            raise InputError(why)
    whole = next(iter(readings.values()), [])
    if len(whole) == 1 and whole[0].error and not whole[0].searched:
        yield from _numbered(whole)
    elif found:
        yield from found
    else:
        yield failed(
            NotAnObjectError("it is text, with no certificate or message in hex or base64")
        )
