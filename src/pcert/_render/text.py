"""An object as an outline. Labels are the standard's field names, so they can be looked up.

A capture repeats a few types many times, so each type is turned once into a function: its shape.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TypeAlias

from pcert._asn1 import CODEC
from pcert._errors import FieldPath, UnsupportedError
from pcert._oer import schema as asn1
from pcert._oer.kept import Kept
from pcert._oer.schema import BITMAP_LENGTH, UNKNOWN, Value
from pcert._render import tables
from pcert._render.escape import escape
from pcert._render.meanings import allowed, certificate_summary, describer, group_summary, octets
from pcert._render.shown import Shown

# Their fields read better one level up.
_WRAPPERS = {"toBeSigned", "tbsData", "headerInfo"}
_CONSTANTS = {"protocolVersion", "version", BITMAP_LENGTH}
_MOST_ELEMENTS = 100
_WIDEST_LABEL = 22
_WIDEST_WORDS = 80
_MOST_CERTIFICATES = 1024

_Row: TypeAlias = tuple[str, str, Sequence["_Row"]]  # a label, its text, and the rows below it
_Node: TypeAlias = tuple[str, Sequence[_Row]]
_Shape: TypeAlias = Callable[[Value, FieldPath, Shown], _Node]


def as_text(shown: Shown) -> str:
    text, rows = _named(shown.type_name)(shown.value, (), shown)
    kind = text if text.startswith(shown.type_name) else f"{shown.type_name} {text}"
    lines = [f"{escape(shown.source)}: {kind}".rstrip()]
    _add_lines(lines, rows, "  ")
    return "\n".join(lines)


def _add_lines(lines: list[str], rows: Sequence[_Row], indent: str) -> None:
    width = 0
    for label, _, _ in rows:
        if len(label) > width:
            width = min(len(label), _WIDEST_LABEL)
    for label, text, below in rows:
        lines.append(f"{indent}{label.ljust(width)}  {text}" if text else indent + label)
        if below:
            _add_lines(lines, below, indent + "  ")


@cache
def _named(name: str) -> _Shape:
    shape = _shape(CODEC.schema[name], describer(asn1.Reference(name)))
    return _IMPROVED[name](shape) if name in _IMPROVED else shape


def _of(declared: asn1.Type) -> _Shape:
    if isinstance(declared, asn1.Reference):
        return _named(declared.name)
    return _shape(declared, describer(declared))


def _shape(type_: asn1.Type, describe: Callable[[Value], str | None] | None) -> _Shape:
    by_fields: _Shape
    match type_:
        case asn1.Reference(name) if not describe:
            return _named(name)
        case asn1.Choice():
            by_fields = _choice(type_)
        case asn1.SequenceOf():
            by_fields = _list(type_)
        case asn1.Sequence():
            by_fields = _sequence(type_)
        case _:
            by_fields = _later(type_)
    if not describe:
        return by_fields

    def shape(value: Value, path: FieldPath, shown: Shown) -> _Node:
        if shown.nested and path in shown.nested:
            return _payload(value, path, shown)
        text = describe(value)
        return by_fields(value, path, shown) if text is None else (text, ())

    return shape


def _later(type_: asn1.Type) -> _Shape:
    return lambda value, path, shown: _of(type_)(value, path, shown)


def _payload(data: bytes, path: FieldPath, shown: Shown) -> _Node:
    payload = shown.nested[path]
    opened = f"decrypted with {escape(shown.keys[path])}, " if path in shown.keys else ""
    if payload.value is None:
        return f"{opened}not a readable {payload.type_name}: {octets(payload.data)}", ()
    text, rows = _named(payload.type_name)(payload.value, path, shown)
    return f"{opened}holding {payload.type_name} {text}".rstrip(), rows


class _Members(dict[str, _Shape]):
    """Made on first use, since a type may contain itself."""

    def __init__(self, type_: asn1.Choice | asn1.Sequence) -> None:
        self._type = type_

    def __missing__(self, name: str) -> _Shape:
        shape = _of(self._type.member_type(name))
        return shape if name.startswith(UNKNOWN) else self.setdefault(name, shape)


def _choice(type_: asn1.Choice) -> _Shape:
    members = _Members(type_)

    def shape(value: Value, path: FieldPath, shown: Shown) -> _Node:
        name, content = value
        text, rows = members[name](content, (*path, name), shown)
        return f"{name} {text}" if text else name, rows

    return shape


def _list(type_: asn1.SequenceOf) -> _Shape:
    if type_.element == asn1.Reference("CtlCommand"):
        return lambda value, path, shown: _tabled(value, tables.commands(value))

    def shape(value: Value, path: FieldPath, shown: Shown) -> _Node:
        element = _of(type_.element)
        if len(value) == 1:
            return element(value[0], (*path, 0), shown)
        listed = enumerate(value[:_MOST_ELEMENTS])
        rows = [("-", *element(item, (*path, index), shown)) for index, item in listed]
        if more := len(value) - len(rows):
            rows.append(("-", f"and {more} more; --format json lists them all", ()))
        return _counted(value), rows

    return shape


def _sequence(type_: asn1.Sequence) -> _Shape:
    members = _Members(type_)

    def shape(value: Value, path: FieldPath, shown: Shown) -> _Node:
        rows: list[_Row] = []
        for name, content in value.items():
            if name not in _CONSTANTS:
                text, below = members[name](content, (*path, name), shown)
                if name in _WRAPPERS:
                    rows += below
                else:
                    rows.append((name, "present" if content is None else text, below))
        if len(rows) == 1 and rows[0][0] in ("content", "data"):
            return rows[0][1:]
        return "", rows

    return shape


def _counted(entries: Sequence[object]) -> str:
    return {0: "none", 1: "1 entry"}.get(len(entries)) or f"{len(entries)} entries"


def _tabled(entries: Sequence[object], lines: list[str]) -> _Node:
    return _counted(entries), [(line, "", ()) for line in lines]


def _certificate(by_fields: _Shape) -> _Shape:
    """A signer repeats its certificate, which holds no payload and so always reads the same."""
    seen: dict[bytes, _Node] = {}

    def shape(value: Value, path: FieldPath, shown: Shown) -> _Node:
        encoded = value.encoded if type(value) is Kept else b""
        if encoded in seen:
            return seen[encoded]
        node = certificate_summary(value), by_fields(value, path, shown)[1][1:]
        if 0 < len(encoded) <= 1024:
            if len(seen) >= _MOST_CERTIFICATES:
                seen.clear()
            seen[encoded] = node
        return node

    return shape


def _permission(in_one_line: _Shape) -> _Shape:
    def shape(value: Value, path: FieldPath, shown: Shown) -> _Node:
        text, rows = in_one_line(value, path, shown)
        lines = enumerate(_wrapped(allowed(value) or []))
        return text, [*rows, *(("" if index else "allows", line, ()) for index, line in lines)]

    return shape


def _wrapped(words: list[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if line and len(line) + len(word) > _WIDEST_WORDS:
            yield f"{line},"
            line = ""
        line = f"{line}, {word}" if line else word
    if line:
        yield line


def _group(by_fields: _Shape) -> _Shape:
    def shape(value: Value, path: FieldPath, shown: Shown) -> _Node:
        node = by_fields(value, path, shown)
        try:
            summary = group_summary(value)
        except UnsupportedError:
            return node
        _, text, rows = node[1][0]
        if len(value["subjectPermissions"][1] or ()) == 1:
            return summary, [("-", text.removeprefix("explicit "), rows)]
        return summary, rows

    return shape


def _elector_list(by_fields: _Shape) -> _Shape:
    """The list names certificates by hash, and carries them beside itself in `unsigned`."""

    def shape(value: Value, path: FieldPath, shown: Shown) -> _Node:
        text, rows = by_fields(value, path, shown)
        listed, carried = (shown.nested.get((*path, name)) for name in ("tbsCtl", "unsigned"))
        if not (listed and listed.value and carried and carried.value is not None):
            return text, rows
        kind, (label, holding, fields), _, *signatures = rows
        entries = tables.elector_entries(listed.value)
        fields = [row for row in fields if row[0] not in tables.ELECTOR_LISTS]
        fields.append(("entries", *_tabled(entries, tables.electors(entries, carried.value))))
        unsigned = "unsigned", *_tabled(carried.value, tables.certificates(carried.value))
        return text, [kind, (label, holding, fields), unsigned, *signatures]

    return shape


_IMPROVED: dict[str, Callable[[_Shape], _Shape]] = {
    "CertificateBase": _certificate,
    "PsidSsp": _permission,
    "PsidSspRange": _permission,
    "PsidGroupPermissions": _group,
    "MultiSignedCtl": _elector_list,
}
