"""Compiles a type to a straight-line writer, which appends to a bytearray what `write` returns."""

import struct
from collections.abc import Callable

from pcert._oer import schema as asn1
from pcert._oer.compiler import Source, alike, is_usual, within
from pcert._oer.kept import Kept
from pcert._oer.schema import Function
from pcert._oer.write import Writers, write_tag
from pcert._oer.write_leaves import with_length, write_number


class WriterSource(Source):
    """Each method for a type adds the lines that check and append the variable named `value`."""

    def __init__(self, plain: Writers, others: Callable[[str], Function]) -> None:
        super().__init__("value, out", plain.schema, others)
        self._globals.update(Kept=Kept, with_length=with_length, number=write_number)
        self._plain = plain
        self._open: list[str] = []  # the named types around this place in the function

    def compile(self, name: str) -> Function:
        self._value(asn1.Reference(name), "value")
        return self.function(f"writer of {name}")

    def _value(self, type_: asn1.Type, value: str, *, certain: bool = True) -> None:
        match type_:
            case asn1.Reference(name):
                if name in self._open or not (certain or self.is_small(type_)):
                    self.line(f"{self.link(name)}({value}, out)")
                    return
                self._open.append(name)
                self._value(self.schema[name], value)
                self._open.pop()
            case asn1.SequenceOf(asn1.Bounds(0, None), element_type):
                with self.block(f"if type({value}) is list"):
                    self.line(f"out += b'\\1\\1' if len({value}) == 1 else number(len({value}))")
                    with self.block(f"for {(element := self.variable('element'))} in {value}"):
                        self._value(element_type, element)
                self.line(f"else: out += {self._plainly(type_, value)}")
            case asn1.Sequence() if is_usual(type_):
                with self.block(f"if type({value}) is dict"):
                    self._sequence(type_, value)
                kept = f"type({value}) is Kept and {value}.type is {self.constant('type', type_)}"
                self.line(f"elif {kept}: out += {value}.encoded")
                self.line(f"else: out += {self._plainly(type_, value)}")
            case asn1.Choice():
                self._choice(type_, value)
            case _:
                self.line(f"out += {self._usually(type_, value)}{self._plainly(type_, value)}")

    def _usually(self, type_: asn1.Type, value: str) -> str:
        """How a leaf's usual values are written, as a conditional that lacks its last part."""
        is_int, is_bytes = f"type({value}) is int", f"type({value}) is bytes"
        match type_:
            case asn1.Integer(bounds) if type_.width:
                pack = self.constant("pack", struct.Struct(">" + type_.struct_code).pack)
                return f"{pack}({value}) if {is_int} and {within(value, *bounds.limits())} else "
            case asn1.Integer(bounds):
                fits = within(value, max(bounds.low or 0, 0), min(bounds.limits()[1], 127))
                return f"number({value}) if {is_int} and {fits} else "
            case asn1.Enumerated():
                names = self.constant("names", {n: self._plain.of(type_)(n) for n in type_.numbers})
                return f"{names}[{value}] if {value} in {names} else "
            case asn1.OctetString(size) if size.exact is not None:
                return f"{value} if {is_bytes} and len({value}) == {size.exact} else "
            case asn1.OctetString(asn1.Bounds(0 | None, None)):
                return f"with_length({value}) if {is_bytes} else "
        return ""

    def _plainly(self, type_: asn1.Type, value: str) -> str:
        return f"{self.constant('plain', self._plain.of(type_))}({value})"

    def _sequence(self, type_: asn1.Sequence, value: str) -> None:
        size, extension_bit, masks = type_.preamble()
        preamble, present = self.variable("preamble"), self.variable("present")
        if size:
            self.line(f"{preamble} = len(out); out += b'\\0'; {present} = 0")
        for name, member_type, *_ in type_.root:
            field = self.variable("field")
            fetch = f"{field} = {value}[{name!r}]"
            if name in masks:
                with self.block(f"if {name!r} in {value}"):
                    self.line(f"{fetch}; {present} += {masks[name]}")
                    self._value(member_type, field, certain=False)
            else:
                self.line(fetch)
                self._value(member_type, field)
        known = str(len(type_.root) - len(masks))
        if masks:
            self.line(f"out[{preamble}] = {present}")
            known += f" + {present}.bit_count()"
        additions = self.constant("additions", self._plain.additions(type_))  # refuses stray keys
        with self.block(f"if len({value}) != {known} and (encoded := {additions}({value}))"):
            self.line(f"out[{preamble}] |= {extension_bit}; out += encoded")

    def _choice(self, type_: asn1.Choice, value: str) -> None:
        name, content = self.variable("name"), self.variable("content")
        self.line(f"{name}, {content} = {value} if type({value}) is tuple else (None, None)")
        for index, group in enumerate(alike(type_.root)):
            tags = {member.name: write_tag(member.tag) for member in group}
            test, tag = f"{name} == {group[0].name!r}", repr(tags[group[0].name])
            if len(group) > 1:
                table = self.constant("tags", tags)
                test, tag = f"{name} in {table}", f"{table}[{name}]"
            with self.block(f"{'elif' if index else 'if'} {test}"):
                self.line(f"out += {tag}")
                self._value(group[0].type, content, certain=False)
        self.line(f"else: out += {self._plainly(type_, value)}")
