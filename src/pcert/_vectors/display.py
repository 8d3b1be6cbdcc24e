"""A vector as an outline, with its certificates and messages decoded."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pcert._asn1 import KEEPING
from pcert._dot2.time import format_time32
from pcert._dot2dot1.archive import read_zip
from pcert._errors import DecodeError
from pcert._inputs.items import CERTIFICATE
from pcert._inputs.objects.search import evident_type
from pcert._render.escape import escape
from pcert._render.shown import show, warnings
from pcert._render.text import as_text
from pcert._vectors.fields import Fields
from pcert._vectors.names import full_name
from pcert._vectors.suite import Case
from pcert._vectors.walkthrough import walk_through

_DIGITS_PER_LINE = 64
_LONGEST_UNFOLDED = 98  # a compressed point on a 384-bit curve
_BACKGROUND = ("issuerOer", "pkiOer")  # the same in most vectors, so a line each is enough
_WIDEST_LABEL = 24


def displayed(cases: Sequence[Case]) -> Iterator[str]:
    """Lines that are escaped already."""
    for number, case in enumerate(cases):
        if number:
            yield ""
        lines = walk_through(case.given) if case.kind == "paper-example" else _outline(case)
        yield from map(escape, lines)


def _outline(case: Case) -> Iterator[str]:
    yield full_name(case)
    yield from _indented(filter(None, [case.description]))
    yield from _indented(_fields({"input": case.given, "output": case.expected}, ()))


def _fields(fields: Fields, path: tuple[str, ...]) -> Iterator[str]:
    width = min(max(map(len, fields)), _WIDEST_LABEL)
    for name, content in fields.items():
        text, *below = _content(content, (*path, name))
        yield f"{name:{width}}  {text}".rstrip()
        yield from _indented(below)


def _content(content: Any, path: tuple[str, ...]) -> list[str]:
    """What stands beside the label, and then the lines below it."""
    match content:
        case None | [] | {} if not content:
            return ["NULL" if content is None else "none"]
        case [only]:
            return _content(only, path)
        case list():
            return ["", *_fields({str(n): item for n, item in enumerate(content, 1)}, path)]
        case {"curve": curve, "scalar": scalar}:
            return [f"{curve} {scalar}"]
        case dict():
            return ["", *_fields(content, path)]
        case bool():
            return [str(content).lower()]
        case int() if path[-1] in ("time32", "start"):
            return [f"{content} ({format_time32(content)})"]
        case str():
            return _text(content, path)
    return [str(content)]


def _text(text: str, path: tuple[str, ...]) -> list[str]:
    field = path[1]
    if field.endswith("Oer") or (field, path[-1]) == ("messages", "plaintext"):
        lines = _decoded(bytes.fromhex(text))
        return lines[:1] if field in _BACKGROUND else lines
    if field == "downloadZip":
        entries = read_zip(bytes.fromhex(text)).items()
        return ["", *(f"{name}, {len(data)} bytes" for name, data in entries)]
    return _folded(text)


def _decoded(data: bytes) -> list[str]:
    type_name = evident_type(data) or CERTIFICATE
    try:
        shown = show("", type_name, data, KEEPING.inspect(data, type_name))
    except DecodeError as error:
        return [f"not a readable {type_name}: {error}", *filter(None, _folded(data.hex()))]
    heading, *rows = as_text(shown).removeprefix(": ").split("\n")
    remarks = (f"warning: {warning}" for warning in warnings(shown))
    return [heading, *(row.removeprefix("  ") for row in rows), *remarks]


def _folded(digits: str) -> list[str]:
    if len(digits) <= _LONGEST_UNFOLDED:
        return [digits]
    starts = range(0, len(digits), _DIGITS_PER_LINE)
    return ["", *(digits[at : at + _DIGITS_PER_LINE] for at in starts)]


def _indented(lines: Iterable[str]) -> Iterator[str]:
    return (f"  {line}" for line in lines)
