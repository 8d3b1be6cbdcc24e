"""An object as a tree of fields, and its bytes as runs that each point to one of them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from pcert._asn1 import CODEC
from pcert._errors import FieldPath, UnsupportedError, format_path
from pcert._oer import schema as asn1
from pcert._oer.schema import Value
from pcert._render.meanings import allowed, certificate_summary, group_summary, meaning
from pcert._render.pieces import FieldPiece, Part, alternative, pieces
from pcert._render.shown import Shown

_MOST_ELEMENTS = 200
_DEEPEST = 64
_FURTHER = "further entries"
_SIGNED = {"tbsData", "tbsRequest"}
_MOST_OPEN_ELEMENTS = 4


@dataclass
class FieldNode:
    """A CHOICE and its alternative are one field, as are an octet string and what it holds."""

    label: str
    step: str  # what it adds to the path of its parent
    number: int  # in the order of the tree; those below it go up to `last`
    last: int = 0
    chosen: list[str] = field(default_factory=list)
    holds: str = ""
    key: str = ""
    text: str = ""
    stop: str = ""
    broken: bool = False  # the reading stopped here, or below
    signed: bool = False
    folded: bool = False
    children: list["FieldNode"] = field(default_factory=list)


class FieldBytes(NamedTuple):
    piece: FieldPiece
    field: int
    signed: bool


@dataclass
class _Branch:
    """The pieces of one path, and the longer paths by their next step."""

    pieces: list[FieldPiece] = field(default_factory=list)
    below: dict[str | int, "_Branch"] = field(default_factory=dict)


class FieldTree:
    def __init__(self, shown: Shown, numbers: "count[int]") -> None:
        self._shown = shown
        self._numbers = numbers
        self._runs: list[FieldBytes] = []
        root = asn1.Reference(shown.type_name)
        self.root = self._field(shown.type_name, _branches(shown), root, shown.value, (), False)

    def layers(self) -> Iterator[tuple[FieldPath, list[FieldBytes]]]:
        """The object's own bytes, and then each plaintext."""
        for layer in ((), *self._shown.keys):
            runs = (run for run in self._runs if run.piece.layer == layer)
            yield layer, sorted(runs, key=lambda run: run.piece.offset)

    def _field(
        self,
        label: str,
        branch: _Branch,
        declared: asn1.Type,
        value: Value,
        path: FieldPath,
        signed: bool,
    ) -> FieldNode:
        node = FieldNode(label, "", next(self._numbers))
        start = max(len(path) - 1, 0)
        while True:
            self._take(node, branch, signed)
            if path in self._shown.nested and branch.below:
                payload = self._shown.nested[path]
                declared, value = asn1.Reference(payload.type_name), payload.value
                node.holds, node.key = payload.type_name, self._shown.keys.get(path, "")
                signed = signed and not node.key
            if value is not None and not node.text:
                node.text, node.folded = _summary(declared, value)
            type_ = CODEC.schema.resolve(declared)
            if not isinstance(type_, asn1.Choice):
                break
            if len(branch.below) != 1:
                # An alternative that is NULL has no bytes, and shows in the tag alone.
                tags = [piece.octets for piece in branch.pieces if piece.part is Part.FRAMING]
                node.chosen += [alternative(type_, tags[-1])] if tags else []
                break
            [(name, branch)] = branch.below.items()
            declared, path = type_.member_type(str(name)), (*path, name)
            value = value and value[1]
            node.chosen.append(str(name))
        node.step = format_path(("", *path[start:]))
        node.children = list(self._children(branch, type_, value, path, signed))
        node.last = node.children[-1].last if node.children else node.number
        node.broken = bool(node.stop) or any(child.broken for child in node.children)
        node.folded = not node.broken if self._shown.error else node.folded and not node.broken
        return node

    def _take(self, node: FieldNode, branch: _Branch, signed: bool) -> None:
        for piece in branch.pieces:
            self._runs.append(
                FieldBytes(piece, node.number, signed and piece.part is not Part.UNREAD)
            )
            if piece.part is Part.UNREAD:
                node.stop = piece.meaning
            elif piece.part is Part.VALUE and len(branch.pieces) == 1 and not branch.below:
                node.text = node.text or piece.meaning

    def _children(
        self, branch: _Branch, type_: asn1.Type, value: Value, path: FieldPath, signed: bool
    ) -> Iterator[FieldNode]:
        for step, below in branch.below.items():
            inner: asn1.Type = asn1.ANY_OCTETS
            content = None
            if isinstance(type_, asn1.Sequence):
                inner, content = type_.member_type(str(step)), value and value.get(step)
            elif isinstance(type_, asn1.SequenceOf) and isinstance(step, int):
                inner, content = type_.element, value and value[step]
            # An implicit certificate has a toBeSigned, but no signature.
            is_signed = step in _SIGNED or (step == "toBeSigned" and "signature" in branch.below)
            label = f"[{step}]" if isinstance(step, int) else step
            child = self._field(label, below, inner, content, (*path, step), signed or is_signed)
            child.signed = is_signed
            if isinstance(step, int) and len(branch.below) > _MOST_OPEN_ELEMENTS:
                child.folded = not child.broken
            yield child


def _branches(shown: Shown) -> _Branch:
    """A path that is too long, or too far down a list, is cut short."""
    root = _Branch()
    for piece in pieces(shown):
        branch = root
        for step in piece.path[:_DEEPEST]:
            if isinstance(step, int) and step >= _MOST_ELEMENTS:
                branch = branch.below.setdefault(_FURTHER, _Branch())
                break
            branch = branch.below.setdefault(step, _Branch())
        branch.pieces.append(piece)
    return root


def _summary(declared: asn1.Type, value: Value) -> tuple[str, bool]:
    """One line for a constructed value, and whether that says enough to fold its fields away."""
    type_ = CODEC.schema.resolve(declared)
    if type_ is CODEC.schema["CertificateBase"]:
        kind, name = value["toBeSigned"]["id"]
        named = f"{meaning(asn1.Reference('Hostname'), name)}, " if kind == "name" else ""
        return named + certificate_summary(value), False
    if type_ is CODEC.schema["PsidGroupPermissions"]:
        with suppress(UnsupportedError):
            return group_summary(value), False
    if not isinstance(type_, asn1.Sequence | asn1.SequenceOf | asn1.Choice):
        return "", False
    if (text := meaning(declared, value)) is not None:
        words = allowed(value) if isinstance(value, dict) else None
        return f"{text}; allows {', '.join(words)}" if words else text, True
    return f"a list of {len(value)}" if isinstance(value, list) else "", False
