"""Compiles a type to a straight-line reader, which accepts exactly what `read` accepts."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pcert import _limits
from pcert._oer import schema as asn1
from pcert._oer.compiler import Source, alike, is_usual, within
from pcert._oer.kept import Kept, sharing
from pcert._oer.read import CONTEXT_CLASS, LONG_TAG, Readers
from pcert._oer.read_leaves import read_number
from pcert._oer.schema import Function


class ReaderSource(Source):
    """Each method for a type adds the lines that read it, and returns its value as an expression.

    Neighbouring fields of fixed width are gathered, so that one `unpack` reads them all.
    """

    def __init__(self, plain: Readers, others: Callable[[str], Function]) -> None:
        super().__init__("data, at, context", plain.schema, others)
        self._globals.update(Kept=Kept, limits=_limits, read_number=read_number)
        self._plain = plain
        self._gathered: dict[str, str] = {}
        self._waiting: list[str] = []
        self._open: list[str] = []  # the recursive types around this place in the function

    def compile(self, name: str) -> Function:
        self.line(f"return {self._inlined(name)}, at")
        read = self.function(f"reader of {name}")
        return sharing(read) if name in self._plain.shared else read

    def line(self, text: str) -> None:
        self._catch_up()
        super().line(text)

    @contextmanager
    def block(self, header: str) -> Iterator[None]:
        with super().block(header):
            yield
            self._catch_up()

    def _take(self, stem: str, struct_code: str) -> str:
        self._gathered[name := self.variable(stem)] = struct_code
        return name

    def _then(self, text: str) -> None:
        """A line that does not use `at`, and so can wait while more fields are gathered."""
        self._waiting.append(text)

    def _catch_up(self) -> None:
        names, codes = ", ".join(self._gathered), "".join(self._gathered.values())
        if codes == "B":
            super().line(f"{names} = data[at]; at += 1")
        elif codes:
            layout = struct.Struct(">" + codes)
            unpack = self.constant("unpack", layout.unpack_from)
            super().line(f"{names}, = {unpack}(data, at); at += {layout.size}")
        for text in self._waiting:
            super().line(text)
        self._gathered, self._waiting = {}, []

    def _value(self, type_: asn1.Type, *, certain: bool = True) -> str:
        match type_:
            case asn1.Reference(name):
                apart = name in self._open or name in self._plain.shared
                if apart or not (certain or self.is_small(type_)):
                    return self._call(self.link(name))
                return self._inlined(name)
            case asn1.Simple("NULL"):
                return "None"
            case asn1.Integer():
                return self._integer(type_)
            case asn1.Enumerated():
                return self._enumerated(type_)
            case asn1.OctetString():
                return self._octet_string(type_)
            case asn1.SequenceOf():
                return self._sequence_of(type_)
            case asn1.Sequence() if is_usual(type_):
                return self._sequence(type_)
            case asn1.Choice():
                return self._choice(type_)
        return self._plainly(type_)

    def _inlined(self, name: str) -> str:
        type_, outside = self.schema[name], self._open
        if name in self.schema.recursive:
            self._open = [*outside, name]
            self._then(f"if context.depth + {len(self._open)} > limits.NESTING: raise ValueError")
        if name in self._plain.kept:
            start, value = self.variable("start"), self.variable("kept")
            self.line(f"{start} = at")
            self.line(f"{value} = Kept({self._value(type_)}); {value}.encoded = data[{start}:at]")
            self.line(f"{value}.type = {self.constant('type', type_)}")
        else:
            value = self._value(type_)
        self._open = outside
        return value

    def _call(self, function: str, result: str | None = None) -> str:
        result, levels = result or self.variable("value"), len(self._open)
        call = f"{result}, at = {function}(data, at, context)"
        nested = f"context.depth += {levels}; {call}; context.depth -= {levels}"
        self.line(nested if levels else call)
        return result

    def _plainly(self, type_: asn1.Type, result: str | None = None) -> str:
        return self._call(self.constant("plain", self._plain.field(None, type_)), result)

    def _integer(self, type_: asn1.Integer) -> str:
        low, high = type_.bounds.limits()
        if type_.width:
            number = self._take("number", type_.struct_code)
            if high - low + 1 < 1 << 8 * type_.width:
                self._then(f"if not {within(number, low, high)}: raise ValueError")
            return number
        number, highest = self.variable("number"), min(high, 127 if type_.signed else 255)
        fits = within(f"({number} := data[at + 1])", max(low, 0), highest)
        self.line(f"if data[at] == 1 and {fits}: at += 2")
        with self.block("else"):
            return self._plainly(type_, number)

    def _enumerated(self, type_: asn1.Enumerated) -> str:
        short = {number: name for name, number in type_.numbers.items() if number < 128}
        names, name = self.constant("names", short), self.variable("name")
        self.line(f"if data[at] in {names}: {name} = {names}[data[at]]; at += 1")
        with self.block("else"):
            return self._plainly(type_, name)

    def _octet_string(self, type_: asn1.OctetString) -> str:
        if type_.size.exact is not None:
            return self._take("octets", f"{type_.size.exact}s")
        octets, (low, high) = self.variable("octets"), type_.size.limits()
        lengths = [  # in one, two and three bytes, each in the range where it is the shortest
            ("", "data[at]", 0, 127),
            ("data[at] == 0x81 and ", "data[at + 1]", 128, 255),
            ("data[at] == 0x82 and ", "data[at + 1] << 8 | data[at + 2]", 256, 65535),
        ]
        for more, (marked, size, least, most) in enumerate(lengths[: 1 if high < 128 else 3]):
            fits = within(f"(size := {size})", max(low, least), min(high, most))
            with self.block(f"{'elif' if more else 'if'} {marked}{fits}"):
                self.line(f"at += size + {more + 1}; {octets} = data[at - size : at]")
                self.line(f"if len({octets}) != size: raise ValueError")
        with self.block("else"):
            return self._plainly(type_, octets)

    def _sequence_of(self, type_: asn1.SequenceOf) -> str:
        left, elements, (low, high) = self.variable("left"), self.variable("list"), type_.size
        self.line(f"if data[at] == 1: {left} = data[at + 1]; at += 2")
        self.line(f"else: {left}, at = read_number(data, at, context)")
        self.line(f"context.elements += {left}; {elements} = []")
        self.line("if context.elements > limits.LIST_ELEMENTS: raise ValueError")
        if low or high is not None:
            self.line(
                f"if not {low} <= {left} <= {left if high is None else high}: raise ValueError"
            )
        with self.block(f"while {left}"):
            self._then(f"{elements}.append({self._value(type_.element)}); {left} -= 1")
        return elements

    def _sequence(self, type_: asn1.Sequence) -> str:
        size, extension_bit, masks = type_.preamble()
        present = self._take("present", "B") if size else None
        if size and (padding := 255 - extension_bit - sum(masks.values())):
            self._then(f"if {present} & {padding}: raise ValueError")
        leading = next((i for i, m in enumerate(type_.root) if m.optional), len(type_.root))
        items = ", ".join(f"{m.name!r}: {self._value(m.type)}" for m in type_.root[:leading])
        if not size:
            return f"{{{items}}}"
        fields = self.variable("fields")
        self._then(f"{fields} = {{{items}}}")
        for name, member_type, *_ in type_.root[leading:]:
            if name in masks:
                with self.block(f"if {present} & {masks[name]}"):
                    self._then(f"{fields}[{name!r}] = {self._value(member_type, certain=False)}")
            else:
                self._then(f"{fields}[{name!r}] = {self._value(member_type)}")
        if type_.additions is not None:
            read_additions = self.constant("additions", self._plain.additions(type_.additions))
            with self.block(f"if {present} & {extension_bit}"):
                self.line(f"{fields}.update({self._call(read_additions)})")
        return fields

    def _choice(self, type_: asn1.Choice) -> str:
        tag, choice, keyword = self._take("tag", "B"), self.variable("choice"), "if"
        for first, *rest in alike(member for member in type_.root if member.tag < LONG_TAG):
            test, name = f"{tag} == {CONTEXT_CLASS | first.tag}", repr(first.name)
            if rest:
                by_tag = {CONTEXT_CLASS | member.tag: member.name for member in (first, *rest)}
                names = self.constant("names", by_tag)
                test, name = f"{tag} in {names}", f"{names}[{tag}]"
            with self.block(f"{keyword} {test}"):
                self._then(f"{choice} = {name}, {self._value(first.type, certain=False)}")
            keyword = "elif"
        with self.block(f"{keyword} {within(tag, CONTEXT_CLASS, CONTEXT_CLASS | LONG_TAG)}"):
            self.line("at -= 1")
            self._plainly(type_, choice)
        self.line("else: raise ValueError")
        return choice
