"""An object as an outline. Labels are the standard's field names, so they can be looked up."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from pcert._asn1 import CODEC
from pcert._dot2.certificate import unchecked
from pcert._errors import Path, UnsupportedError
from pcert._inputs.payloads import Payload
from pcert._oer import schema as asn1
from pcert._oer.schema import BITMAP_LENGTH, Value
from pcert._render.escape import escape
from pcert._render.meanings import group_summary, meaning, octets

# Their fields read better one level up.
_WRAPPERS = {"toBeSigned", "tbsData", "headerInfo"}
_CONSTANTS = {"protocolVersion", "version", BITMAP_LENGTH}
_MOST_ELEMENTS = 100
_WIDEST_LABEL = 22


class _Node(NamedTuple):
    label: str
    text: str
    children: list["_Node"]


def outline(heading: str, type_name: str, value: Value, payloads: list[Payload]) -> Iterator[str]:
    nested = {payload.path: payload for payload in payloads}
    root = _node("", asn1.Reference(type_name), value, (), nested)
    kind = root.text if root.text.startswith(type_name) else f"{type_name} {root.text}"
    yield escape(f"{heading}: {kind}".rstrip())
    yield from _lines(root.children, "  ")


def _lines(nodes: list[_Node], indent: str) -> Iterator[str]:
    width = min(max((len(node.label) for node in nodes), default=0), _WIDEST_LABEL)
    for label, text, children in nodes:
        yield escape(f"{indent}{label:{width}}  {text}".rstrip())
        yield from _lines(children, indent + "  ")


def _node(
    label: str, declared: asn1.Type, value: Value, path: Path, nested: Mapping[Path, Payload]
) -> _Node:
    if isinstance(value, bytes) and (payload := nested.get(path)):
        if payload.value is None:
            return _Node(label, f"not a readable {payload.type_name}: {octets(value)}", [])
        inner = _node(label, asn1.Reference(payload.type_name), payload.value, path, nested)
        return _prefixed(f"holding {payload.type_name}", inner)
    if (text := meaning(declared, value)) is not None:
        return _Node(label, text or ("present" if label else ""), [])

    match type_ := CODEC.schema.resolve(declared):
        case asn1.Choice():
            name, content = value
            inner = _node("", type_.member_type(name), content, (*path, name), nested)
            return _prefixed(name, inner)._replace(label=label)
        case asn1.SequenceOf(_, element):
            shown = enumerate(value[:_MOST_ELEMENTS])
            items = [_node("-", element, item, (*path, index), nested) for index, item in shown]
            if len(items) == 1:
                return items[0]._replace(label=label)
            if more := len(value) - len(items):
                items.append(_Node("-", f"and {more} more; --format json lists them all", []))
            return _Node(label, f"{len(value)} entries" if value else "none", items)
        case asn1.Sequence():
            return _sequence(label, type_, value, path, nested)
    raise AssertionError("every other type has a meaning")


def _sequence(
    label: str, type_: asn1.Sequence, value: Value, path: Path, nested: Mapping[Path, Payload]
) -> _Node:
    children = []
    for name, content in value.items():
        if name not in _CONSTANTS:
            child = _node(name, type_.member_type(name), content, (*path, name), nested)
            children += child.children if name in _WRAPPERS else [child]
    if "toBeSigned" in value:
        kind, identifier = value["type"], unchecked(value).hashed_id8.hex()
        return _Node(label, f"{kind}, HashedId8 {identifier}", children[1:])
    if "subjectPermissions" in value:
        with suppress(UnsupportedError):
            listed = children[0]
            if len(value["subjectPermissions"][1] or ()) == 1:
                listed = _Node("", "", [_Node("-", listed.text.removeprefix("explicit "), [])])
            return _Node(label, group_summary(value), listed.children)
    if len(children) == 1 and children[0].label in ("content", "data"):
        return children[0]._replace(label=label)
    return _Node(label, "", children)


def _prefixed(word: str, node: _Node) -> _Node:
    return node._replace(text=f"{word} {node.text}".rstrip())
