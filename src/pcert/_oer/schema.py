"""ASN.1 types, cut down to what decides their OER encoding."""

from collections.abc import Callable, Iterator, Mapping
from math import inf
from typing import Any, NamedTuple, TypeAlias

from pcert._errors import ParameterError

Value: TypeAlias = Any
"""A plain value as in asn1tools: dict, (name, value), list, bytes, (bytes, bits), str, int."""

Function: TypeAlias = Callable[..., Any]  # a compiled reader or writer

BITMAP_LENGTH = "..."
"""The key that records the sender's extension bitmap length, where it is not the schema's."""

UNKNOWN = "#"
"""Starts the name of an unknown addition (`#5`, by position) or alternative (`#9`, by tag)."""


class Bounds(NamedTuple):
    low: int | None = None
    high: int | None = None

    @property
    def exact(self) -> int | None:
        return self.low if self.low == self.high else None

    def limits(self) -> tuple[float, float]:
        return -inf if self.low is None else self.low, inf if self.high is None else self.high

    def __str__(self) -> str:
        if self.exact is not None:
            return str(self.exact)
        return f"at least {self.low}" if self.high is None else f"{self.low} to {self.high}"


class Reference(NamedTuple):
    name: str


class Simple(NamedTuple):
    """BOOLEAN, NULL or OBJECT IDENTIFIER."""

    name: str


class Integer(NamedTuple):
    bounds: Bounds

    @property
    def signed(self) -> bool:
        return self.bounds.low is None or self.bounds.low < 0

    @property
    def width(self) -> int | None:
        """The fixed number of bytes, or None where a length comes first."""
        low, high = self.bounds.limits()
        for width in (1, 2, 4, 8):
            span = 1 << 8 * width
            if (-span // 2 <= low and high < span // 2) if self.signed else high < span:
                return width
        return None

    @property
    def struct_code(self) -> str:
        """How `struct` spells the fixed width."""
        code = {1: "b", 2: "h", 4: "i"}.get(self.width or 0, "q")
        return code if self.signed else code.upper()


class Enumerated(NamedTuple):
    numbers: Mapping[str, int]
    extensible: bool


class BitString(NamedTuple):
    size: Bounds
    names: Mapping[str, int]


class OctetString(NamedTuple):
    size: Bounds


class Text(NamedTuple):
    size: Bounds
    encoding: str

    @property
    def width(self) -> int | None:
        # A UTF-8 size counts characters, so it never fixes the number of bytes.
        return self.size.exact if self.encoding == "ascii" else None


class SequenceOf(NamedTuple):
    size: Bounds
    element: "Type"


class Member(NamedTuple):
    name: str
    type: "Type"
    tag: int
    optional: bool = False
    default: Value = None


class Sequence(NamedTuple):
    root: tuple[Member, ...]
    additions: tuple[Member, ...] | None

    @property
    def members(self) -> tuple[Member, ...]:
        return self.root + (self.additions or ())

    def member_type(self, name: str) -> "Type":
        return _member_type(self.members, name)

    def preamble(self) -> tuple[int, int, dict[str, int]]:
        """The preamble's size in bytes, its extension bit, and each optional member's bit."""
        optional = [member.name for member in self.root if member.optional]
        extensible = self.additions is not None
        size = (extensible + len(optional) + 7) // 8
        top = 1 << 8 * size >> 1
        masks = {name: top >> (extensible + index) for index, name in enumerate(optional)}
        return size, top if extensible else 0, masks


class Choice(NamedTuple):
    root: tuple[Member, ...]
    additions: tuple[Member, ...] | None

    @property
    def members(self) -> tuple[Member, ...]:
        return self.root + (self.additions or ())

    def member_type(self, name: str) -> "Type":
        return _member_type(self.members, name)


Leaf: TypeAlias = Simple | Integer | Enumerated | BitString | OctetString | Text
Type: TypeAlias = Reference | Leaf | SequenceOf | Sequence | Choice


ANY_OCTETS = OctetString(Bounds())
"""The type of an extension that the schema does not know."""


def _member_type(members: tuple[Member, ...], name: str) -> Type:
    return next((member.type for member in members if member.name == name), ANY_OCTETS)


class Schema:
    """Named types, built on first use from the JSON that `make schema` writes."""

    def __init__(self, description: Mapping[str, Any]) -> None:
        self._descriptions: Mapping[str, Any] = description["types"]
        self._types: dict[str, Type] = {}
        self.recursive = frozenset(description["recursive"])

    def __iter__(self) -> Iterator[str]:
        return iter(self._descriptions)

    def __getitem__(self, name: str) -> Type:
        if name not in self._types:
            if name not in self._descriptions:
                raise ParameterError(f"no ASN.1 type is called {name!r}{suggest(name, self)}")
            self._types[name] = _build(self._descriptions[name])
        return self._types[name]

    def spelt(self, typed: str) -> str:
        """The name of a type, from one typed in any case."""
        name = next((known for known in self if known.lower() == typed.strip().lower()), typed)
        self[name]
        return name

    def resolve(self, type_: Type) -> Type:
        while isinstance(type_, Reference):
            type_ = self[type_.name]
        return type_


def suggest(word: object, known: "Schema | Mapping[str, object] | frozenset[str]") -> str:
    import difflib

    close = difflib.get_close_matches(str(word)[:100], list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def _build(description: Any) -> Type:
    match description:
        case str(name):
            return Reference(name)
        case ["INTEGER", bounds]:
            return Integer(Bounds(*bounds))
        case ["ENUMERATED", numbers, extensible]:
            return Enumerated(numbers, extensible)
        case ["BIT STRING", size, names]:
            return BitString(Bounds(*size), names)
        case ["OCTET STRING", size]:
            return OctetString(Bounds(*size))
        case ["UTF8String" | "IA5String" as kind, size]:
            return Text(Bounds(*size), "utf-8" if kind == "UTF8String" else "ascii")
        case ["SEQUENCE OF", size, element]:
            return SequenceOf(Bounds(*size), _build(element))
        case ["SEQUENCE" | "CHOICE" as kind, root, additions]:
            return (Sequence if kind == "SEQUENCE" else Choice)(
                _members(root), None if additions is None else _members(additions)
            )
    return Simple(description[0])


def _members(descriptions: list[Any]) -> tuple[Member, ...]:
    members = []
    for name, type_, tag, optional, default in descriptions:
        if isinstance(default, list):
            default = (bytes.fromhex(default[0]), default[1])
        members.append(Member(name, _build(type_), tag, optional, default))
    return tuple(members)
