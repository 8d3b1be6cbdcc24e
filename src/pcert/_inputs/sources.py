"""Reads objects from whatever holds them: a file in any form, a zip, a capture, a folder."""

import io
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from pcert import _limits
from pcert._errors import InputError
from pcert._inputs import text_forms
from pcert._inputs.foreign import ForeignError, foreign_bytes, foreign_text
from pcert._inputs.frames import LINK_TYPES
from pcert._inputs.objects import Item, evident_type, failed, from_frame, split
from pcert._storage.charsets import as_text
from pcert._storage.files import STANDARD_STREAM, is_zip, opened, read_rest

_CAPTURES = [bytes.fromhex(m) for m in ("a1b2c3d4", "d4c3b2a1", "a1b23c4d", "4d3cb2a1", "0a0d0d0a")]
_OBJECT_SUFFIXES = {".oer", ".coer", ".cert", ".crl", ".hex", ".b64"}


def read_items(
    names: Iterable[str], type_name: str | None = None, *, captures: bool = True
) -> Iterator[Item]:
    """Never raises for bad input: each failure is an item, so that the rest can go on."""
    for name in names:
        if name != STANDARD_STREAM and Path(name).is_dir():
            yield from _folder_items(name, type_name, captures)
        else:
            yield from _file_items(name, type_name, captures)


def items_of(data: bytes, source: str, type_name: str | None = None) -> Iterator[Item]:
    return _stream_items(io.BytesIO(data), source, type_name, captures=True)


def _folder_items(folder: str, type_name: str | None, captures: bool) -> Iterator[Item]:
    """Files that are plainly something else, such as keys, are counted and passed over."""
    found, skipped, unreadable = 0, 0, list[OSError]()
    for parent, subfolders, names in os.walk(folder, onerror=unreadable.append):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        for name in sorted(names, key=_numbers_in_order):
            path = Path(parent, name)
            if name.startswith(".") or ".sqlite" in name or not path.is_file():
                continue
            for item in _file_items(str(path), type_name, captures):
                if isinstance(item.error, ForeignError) and path.suffix not in _OBJECT_SUFFIXES:
                    skipped += 1
                else:
                    found += 1
                    yield item
    for error in unreadable:
        yield failed(InputError(f"cannot read it: {error.strerror}"), str(error.filename))
    if not found and captures:
        yield failed(InputError("the folder holds no certificate or message"), folder)
    elif skipped:
        yield Item(folder, b"", None, note=f"passed over {skipped} file(s) of other kinds")


def _numbers_in_order(name: str) -> str:
    """So that 626_2 comes before 626_10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)


def _file_items(name: str, type_name: str | None, captures: bool) -> Iterator[Item]:
    try:
        with opened(name) as stream:
            yield from _stream_items(stream, name, type_name, captures)
    except InputError as error:
        yield failed(InputError(str(error).replace(f"cannot read {name}", "cannot read it")), name)


def _stream_items(
    stream: BinaryIO, source: str, type_name: str | None, captures: bool
) -> Iterator[Item]:
    try:
        head = stream.read(4)
        if head in _CAPTURES:
            yield from _capture_items(head, stream, source) if captures else ()
        elif is_zip(head):
            yield from _zip_items(read_rest(stream, head), source, type_name)
        else:
            yield from _named(_any_form(read_rest(stream, head), type_name), source)
    except InputError as error:
        yield failed(error, source)


def _capture_items(head: bytes, stream: BinaryIO, source: str) -> Iterator[Item]:
    from pcert._inputs.captures import frames

    found, unknown = False, set()
    for number, (link_type, frame) in enumerate(frames(head, stream), start=1):
        if link_type not in LINK_TYPES:
            unknown.add(link_type)
            continue
        try:
            payload = LINK_TYPES[link_type](frame)
            item = None if payload is None else from_frame(payload, f"{source}#{number}")
        except InputError as error:
            item = failed(error, f"{source}#{number}")
        if item:
            found = True
            yield item
    skipped = f"frames of the link types {sorted(unknown)} cannot be read"
    if not found:
        raise InputError(skipped if unknown else "the capture holds no secured V2X frame")
    if unknown:
        yield Item(source, b"", None, note=skipped)


def _zip_items(data: bytes, source: str, type_name: str | None) -> Iterator[Item]:
    from pcert._dot2dot1.archive import read_zip

    entries = read_zip(data)
    if not entries:
        raise InputError("the zip is empty")
    for name, content in entries.items():
        try:
            yield from _named(_any_form(content, type_name), f"{source}!{name}")
        except InputError as error:
            yield failed(error, f"{source}!{name}")


def _named(items: list[Item], source: str) -> Iterator[Item]:
    for number, item in enumerate(items, start=1):
        place = item.source or (f"#{number}" if len(items) > 1 else "")
        yield item._replace(source=source + place)


def _any_form(data: bytes, type_name: str | None) -> list[Item]:
    if not data:
        raise InputError("it is empty")
    text = as_text(data)
    if text is None:
        items = split(data, type_name)
        foreign = foreign_bytes(data) if items[0].error else None
        return [failed(foreign)] if foreign else items
    if foreign := foreign_text(text):
        raise foreign

    readings = {
        form: _split_all(chunks, type_name) for form, chunks in text_forms.whole_readings(text)
    }
    if text_forms.DUMP in readings:
        readings[text_forms.DUMP] = _without_side_panes(readings[text_forms.DUMP])
    if type_name:
        as_binary = split(data, type_name)
        if not any(item.error for item in as_binary):
            readings["binary"] = as_binary
    clean = {form: items for form, items in readings.items() if not any(i.error for i in items)}
    if len(clean) > 1:
        advice = "put 0x before hex, or BEGIN and END lines around base64"
        raise InputError(f"it reads both as {' and as '.join(clean)}; {advice}")
    if clean:
        return clean.popitem()[1]
    if by_line := _by_line(text, type_name):
        return by_line
    if not text.strip():
        raise InputError("it is empty, but for white space")
    if "hex" not in readings and (why := text_forms.why_not_hex(text)):
        raise InputError(why)
    if readings:
        return next(iter(readings.values()))
    raise ForeignError("it is text, but neither hex, a hex dump nor base64")


def _without_side_panes(items: list[Item]) -> list[Item]:
    """Wireshark follows a frame with dumps of what it has decoded from that frame."""
    kept = [item for item in items if not isinstance(item.error, ForeignError)]
    if not kept or len(kept) == len(items):
        return items
    note = f"passed over {len(items) - len(kept)} dump(s) of other bytes"
    return [*kept[:-1], kept[-1]._replace(note="; ".join(filter(None, [kept[-1].note, note])))]


def _split_all(chunks: list[bytes], type_name: str | None) -> list[Item]:
    items: list[Item] = []
    for chunk in chunks:
        items += split(chunk, type_name)
        if len(items) > _limits.OBJECTS_PER_FILE:
            raise InputError(f"it holds more than the limit of {_limits.OBJECTS_PER_FILE} objects")
    return items


def _by_line(text: str, type_name: str | None) -> list[Item]:
    """An object to a line, where some lines are damaged or are words around the data."""
    for form, lines in text_forms.line_readings(text):
        items, titles = list[Item](), 0
        for number, line, data in lines:
            if data or text_forms.looks_like_data(line):
                if data and (type_name or evident_type(data, 0)):
                    found = split(data, type_name)
                else:
                    found = [failed(InputError(f"it is no certificate or message in {form}"))]
                items += (item._replace(source=f":{number}") for item in found)
            else:
                titles += 1
            if len(items) > _limits.OBJECTS_PER_FILE:
                return []
        # Three bytes can be an object, so a wrapped line may pass for one by chance.
        if any(item.error is None and len(item.data) > 16 for item in items):
            note = f"passed over {titles} line(s) of words" if titles else items[0].note
            source = items[0].source if len(items) > 1 else ""
            return [items[0]._replace(note=note, source=source), *items[1:]]
    return []
