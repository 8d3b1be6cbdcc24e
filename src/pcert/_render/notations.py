"""XER and ASN.1 value notation, written by asn1tools."""

from functools import cache
from typing import Any

import asn1tools

from pcert._asn1 import CODEC, module_files
from pcert._errors import UnsupportedError
from pcert._oer import schema as asn1
from pcert._oer.schema import BITMAP_LENGTH, UNKNOWN, Value
from pcert._render.escape import escape

_CODECS = {"xer": "xer", "asn1": "gser"}


def in_notation(notation: str, type_name: str, value: Value) -> str:
    known = _expressible(asn1.Reference(type_name), value, quotes=notation == "asn1")
    return str(_specification(notation).encode(type_name, known, indent=2).decode().rstrip())


@cache
def _specification(notation: str) -> Any:
    return asn1tools.compile_files([str(file) for file in module_files()], _CODECS[notation])


def _expressible(declared: asn1.Type, value: Value, *, quotes: bool) -> Value:
    def member(type_: asn1.Choice | asn1.Sequence, name: str, content: Value) -> Value:
        if name.startswith(UNKNOWN):
            raise _unknown(name)
        return _expressible(type_.member_type(name), content, quotes=quotes)

    match type_ := CODEC.schema.resolve(declared):
        case asn1.Sequence():
            return {k: member(type_, k, v) for k, v in value.items() if k != BITMAP_LENGTH}
        case asn1.Choice():
            return value[0], member(type_, *value)
        case asn1.SequenceOf(_, element):
            return [_expressible(element, item, quotes=quotes) for item in value]
        case asn1.Enumerated() if isinstance(value, int):
            raise _unknown(str(value))
        case asn1.Text():
            # Value notation doubles a quote inside a string, which asn1tools does not do.
            return escape(value).replace('"', '""') if quotes else escape(value)
    return value


def _unknown(name: str) -> UnsupportedError:
    return UnsupportedError(f"this notation cannot show the unknown extension {name}; JSON can")
