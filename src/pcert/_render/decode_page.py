"""The page of `decode`: each object's fields as a tree, beside its bytes."""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

from pcert._render.fields import FieldBytes, FieldNode, FieldTree
from pcert._render.page import page
from pcert._render.pieces import Part
from pcert._render.shown import Shown, has_fields, warnings

MOST_OBJECTS = 200
MOST_BYTES = 128 * 1024
_ROW = 8


class _Cell(NamedTuple):
    field: int
    style: str
    digits: str
    hint: str


class _Pane(NamedTuple):
    title: str
    offsets: range
    cells: list[_Cell]
    left_out: int


class _Section(NamedTuple):
    shown: Shown
    warnings: list[str]
    root: FieldNode | None
    panes: list[_Pane]


def decode_page(objects: Iterable[Shown]) -> str:
    """Shows the first objects, and counts the rest. Sound ones never crowd out the broken."""
    sections: list[_Section] = []
    numbers, left_out = count(), 0
    room = {broken: [MOST_OBJECTS, MOST_BYTES] for broken in (False, True)}
    for shown in objects:
        left = room[shown.error is not None]
        if min(left) <= 0:
            left_out += 1
            continue
        left[:] = left[0] - 1, left[1] - len(shown.data)
        sections.append(_section(shown, numbers))
    return page("decode", sections=sections, left_out=left_out)


def _section(shown: Shown, numbers: "count[int]") -> _Section:
    if not has_fields(shown):
        return _Section(shown, [], None, [])
    tree = FieldTree(shown, numbers)
    panes = [
        _pane(f"Decrypted with {shown.keys[layer]}" if layer else "", runs)
        for layer, runs in tree.layers()
    ]
    said = [*warnings(shown), *map(str, shown.undecryptable)]
    return _Section(shown, said, tree.root, panes)


def _pane(title: str, runs: list[FieldBytes]) -> _Pane:
    size = sum(len(run.piece.octets) for run in runs)
    shown = min(size, MOST_BYTES)
    return _Pane(title, range(0, shown, _ROW), list(_cells(runs)), size - shown)


def _cells(runs: list[FieldBytes]) -> Iterator[_Cell]:
    for piece, field, signed in runs:
        if piece.offset >= MOST_BYTES:
            return
        style = f"{piece.part.value} signed" if signed else piece.part.value
        digits = piece.octets[: MOST_BYTES - piece.offset].hex(" ")
        yield _Cell(field, style, digits, "" if piece.part is Part.VALUE else piece.meaning)
