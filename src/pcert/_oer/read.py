"""Builds a reader for each type, as closures over the schema. `write` mirrors this file."""

from collections.abc import Collection

from pcert import _limits
from pcert._errors import DecodeError, LimitError
from pcert._oer import read_leaves as leaves
from pcert._oer import schema as asn1
from pcert._oer.read_leaves import Context, Reader, read_length, read_number, truncated
from pcert._oer.schema import BITMAP_LENGTH, UNKNOWN, Value

CONTEXT_CLASS = 0x80
LONG_TAG = 0x3F
_SIMPLE: dict[str, Reader] = {
    "BOOLEAN": leaves.read_boolean,
    "NULL": leaves.read_null,
    "OBJECT IDENTIFIER": leaves.read_object_identifier,
}
_read_unknown = leaves.octet_string(asn1.ANY_OCTETS)


class Readers:
    """An error's path is filled in on the way out, so good input pays nothing for it."""

    kept: Collection[str] = ()
    shared: Collection[str] = ()

    def __init__(self, schema: asn1.Schema) -> None:
        self.schema = schema
        self._named: dict[str, Reader] = {}

    def named(self, name: str) -> Reader:
        if name not in self._named:
            recursive = name in self.schema.recursive
            self._named[name] = (self._recursive if recursive else self._build)(self.schema[name])
        return self._named[name]

    def field(self, name: str | None, type_: asn1.Type) -> Reader:
        """The reader of a member, or of a list element. Tracing hooks in here."""
        return self._build(type_)

    def unknown(self, name: str) -> Reader:
        return _read_unknown

    def _build(self, type_: asn1.Type) -> Reader:
        match type_:
            case asn1.Reference(name):
                return self.named(name)
            case asn1.Simple(name):
                return _SIMPLE[name]
            case asn1.Integer():
                return leaves.integer(type_)
            case asn1.Enumerated():
                return leaves.enumerated(type_)
            case asn1.BitString():
                return leaves.bit_string(type_)
            case asn1.OctetString():
                return leaves.octet_string(type_)
            case asn1.Text():
                octets = asn1.OctetString(asn1.Bounds(type_.width, type_.width))
                return leaves.text(type_, leaves.octet_string(octets))
            case asn1.SequenceOf():
                return self._sequence_of(type_)
            case asn1.Sequence():
                return self._sequence(type_)
            case asn1.Choice():
                return self._choice(type_)

    def _recursive(self, type_: asn1.Type) -> Reader:
        inner: Reader | None = None

        def read(data: bytes, at: int, context: Context) -> tuple[Value, int]:
            nonlocal inner
            inner = inner or self._build(type_)
            context.depth += 1
            if context.depth > _limits.NESTING:
                raise LimitError(f"the nesting is above the limit of {_limits.NESTING} levels", at)
            result = inner(data, at, context)
            context.depth -= 1
            return result

        return read

    def _sequence_of(self, type_: asn1.SequenceOf) -> Reader:
        low, high = type_.size.limits()
        read_element = self.field(None, type_.element)

        def read(data: bytes, start: int, context: Context) -> tuple[list[Value], int]:
            count, at = read_number(data, start, context)
            context.elements += count
            if context.elements > _limits.LIST_ELEMENTS:
                cause = f"a list of {count} passes the limit of {_limits.LIST_ELEMENTS} elements"
                raise LimitError(cause, start)
            if not low <= count <= high:
                raise DecodeError(f"the list has {count} elements, but needs {type_.size}", start)
            elements: list[Value] = []
            try:
                for _ in range(count):
                    element, at = read_element(data, at, context)
                    elements.append(element)
            except DecodeError as error:
                error.path = (len(elements), *error.path)
                raise
            return elements, at

        return read

    def _sequence(self, type_: asn1.Sequence) -> Reader:
        size, extension_bit, masks = type_.preamble()
        padding = (1 << 8 * size) - 1 - extension_bit - sum(masks.values())
        members = [(member, self._member(member)) for member in type_.root]
        read_additions = self.additions(type_.additions or ())
        plans: dict[int, list[tuple[str, Reader]]] = {}

        def plan(present: int) -> list[tuple[str, Reader]]:
            """What to read under one preamble, worked out when that preamble is first seen."""
            steps = []
            for member, read_member in members:
                if not member.optional or present & masks[member.name]:
                    steps.append((member.name, read_member))
                elif member.default is not None:
                    steps.append((member.name, _constant(member.default)))
            return plans.setdefault(present, steps) if size < 2 else steps

        def read(data: bytes, at: int, context: Context) -> tuple[dict[str, Value], int]:
            present = 0
            if size:
                if at + size > len(data):
                    raise truncated(data, at, size)
                present = data[at] if size == 1 else int.from_bytes(data[at : at + size])
                if present & padding:
                    context.non_canonical("padding bits are set", at)
                at += size
            fields: dict[str, Value] = {}
            try:
                for name, read_member in plans.get(present) or plan(present):
                    fields[name], at = read_member(data, at, context)
            except DecodeError as error:
                error.path = (name, *error.path)
                raise
            if present & extension_bit:
                additions, at = read_additions(data, at, context)
                fields.update(additions)
            return fields, at

        return read

    def _member(self, member: asn1.Member) -> Reader:
        read_value = self.field(member.name, member.type)

        def read(data: bytes, at: int, context: Context) -> tuple[Value, int]:
            value, end = read_value(data, at, context)
            if value == member.default:
                context.non_canonical(f"the DEFAULT value of {member.name} is spelled out", at)
            return value, end

        return read_value if member.default is None else read

    def additions(self, additions: tuple[asn1.Member, ...]) -> Reader:
        known = [(member.name, _wrapped(self._member(member))) for member in additions]

        def read(data: bytes, start: int, context: Context) -> tuple[dict[str, Value], int]:
            (bitmap, count), at = leaves.read_bits(data, start, context)
            if count > _limits.EXTENSION_BITS:
                cause = f"an extension bitmap is above the limit of {_limits.EXTENSION_BITS} bits"
                raise LimitError(cause, start)
            fields: dict[str, Value] = {}
            if not any(bitmap):
                context.non_canonical("the extension bit is set, but no addition follows", start)
                return fields, at
            context.elements += count
            if context.elements > _limits.LIST_ELEMENTS:
                raise LimitError(f"additions pass the limit of {_limits.LIST_ELEMENTS}", start)
            for index in range(count):
                if not bitmap[index >> 3] & 128 >> (index & 7):
                    continue
                name = known[index][0] if index < len(known) else f"{UNKNOWN}{index}"
                read_addition = known[index][1] if index < len(known) else self.unknown(name)
                try:
                    fields[name], at = read_addition(data, at, context)
                except DecodeError as error:
                    error.path = (name, *error.path)
                    raise
            if count != len(known):
                fields[BITMAP_LENGTH] = count
            return fields, at

        return read

    def _choice(self, type_: asn1.Choice) -> Reader:
        by_tag = {m.tag: (m.name, self.field(m.name, m.type)) for m in type_.root}
        for member in type_.additions or ():
            by_tag[member.tag] = member.name, _wrapped(self.field(member.name, member.type))
        by_byte = {CONTEXT_CLASS | tag: entry for tag, entry in by_tag.items() if tag < LONG_TAG}

        def read(data: bytes, start: int, context: Context) -> tuple[tuple[str, Value], int]:
            try:
                name, read_alternative = by_byte[data[start]]
                at = start + 1
            except LookupError:
                tag, at = _read_tag(data, start)
                if tag not in by_tag and type_.additions is None:
                    raise DecodeError(f"no alternative has the tag [{tag}]", start) from None
                name = f"{UNKNOWN}{tag}"
                name, read_alternative = by_tag.get(tag) or (name, self.unknown(name))
            try:
                value, at = read_alternative(data, at, context)
            except DecodeError as error:
                error.path = (name, *error.path)
                raise
            return (name, value), at

        return read


def _read_tag(data: bytes, at: int) -> tuple[int, int]:
    if at >= len(data):
        raise truncated(data, at) from None
    if data[at] & ~LONG_TAG != CONTEXT_CLASS:
        raise DecodeError(f"{data[at]:02x} is not the tag of an alternative", at) from None
    if data[at] & LONG_TAG != LONG_TAG:
        return data[at] & LONG_TAG, at + 1
    tag, end = leaves.read_base128(data, at + 1)
    if not LONG_TAG <= tag < 10**9:
        raise DecodeError("a long-form tag is out of range", at) from None
    return tag, end


def _constant(value: Value) -> Reader:
    return lambda data, at, context: (value, at)


def _wrapped(read_content: Reader) -> Reader:
    """An extension travels behind its own length, so that older readers can skip it."""

    def read(data: bytes, at: int, context: Context) -> tuple[Value, int]:
        start, end = read_length(data, at, context)
        value, used = read_content(data, start, context)
        if used != end:
            cause = f"the extension's length is {end - start}, but its value takes {used - start}"
            raise DecodeError(cause, at)
        return value, end

    return read
