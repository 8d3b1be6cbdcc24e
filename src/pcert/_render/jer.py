"""Plain values to and from JSON, by the rules of ITU-T X.697.

X.697 has no place for unknown additions or for the sender's bitmap length. They travel beside
the JSON, in `extensions`, under the path of their SEQUENCE.
"""

from typing import Any

from pcert._errors import EncodeError, FieldPath, format_path
from pcert._oer import schema as asn1
from pcert._oer.schema import BITMAP_LENGTH, UNKNOWN, Value

Extensions = dict[str, dict[str, Any]]

_FORMS: dict[object, str] = {
    "NULL": "a NULL, as null",
    "BOOLEAN": "a BOOLEAN, as true or false",
    "OBJECT IDENTIFIER": "an OBJECT IDENTIFIER, as a string",
    asn1.Integer: "an INTEGER, as a whole number",
    asn1.Text: "a character string",
    asn1.BitString: 'a BIT STRING, as an object with "value" and "length"',
    asn1.SequenceOf: "a SEQUENCE OF, as an array",
    asn1.Sequence: "a SEQUENCE, as a JSON object",
    asn1.Choice: "a CHOICE, as a JSON object",
}
_KINDS: dict[type, str] = {
    type(None): "null",
    bool: "true or false",
    int: "a number",
    float: "a fraction",
    str: "a string",
    list: "an array",
    dict: "an object",
}


def to_json(
    schema: asn1.Schema,
    type_: asn1.Type,
    value: Value,
    extensions: Extensions,
    path: FieldPath = (),
) -> Any:
    def inner(step: str | int, inner_type: asn1.Type, inner_value: Value) -> Any:
        return to_json(schema, inner_type, inner_value, extensions, (*path, step))

    match type_ := schema.resolve(type_):
        case asn1.OctetString():
            return value.hex().upper()
        case asn1.BitString(size):
            digits = value[0].hex().upper()
            return {"value": digits, "length": value[1]} if size.exact is None else digits
        case asn1.SequenceOf(_, element):
            return [inner(index, element, item) for index, item in enumerate(value)]
        case asn1.Choice():
            return {value[0]: inner(value[0], type_.member_type(value[0]), value[1])}
        case asn1.Sequence():
            extra = {
                key: item if key == BITMAP_LENGTH else item.hex().upper()
                for key, item in value.items()
                if key == BITMAP_LENGTH or key.startswith(UNKNOWN)
            }
            if extra:
                extensions[format_path(path)] = extra
            present = (member for member in type_.members if member.name in value)
            return {m.name: inner(m.name, m.type, value[m.name]) for m in present}
    return value


def from_json(
    schema: asn1.Schema, type_: asn1.Type, item: Any, extensions: Extensions, path: FieldPath = ()
) -> Value:
    """Takes what it uses out of `extensions`. The encoder checks sizes, ranges and names."""

    def inner(step: str | int, inner_type: asn1.Type, inner_item: Any) -> Value:
        return from_json(schema, inner_type, inner_item, extensions, (*path, step))

    match schema.resolve(type_), item:
        case asn1.OctetString(), _:
            return _octets(item, path)
        case asn1.BitString(size), _ if size.exact is not None:
            return _octets(item, path), size.exact
        case asn1.BitString(), {"value": digits, "length": int(length)}:
            return _octets(digits, path), length
        case asn1.Integer(), float() if item.is_integer() and abs(item) < 2**53:
            return int(item)  # 3.0, as some tools write it; above that size a float has lost digits
        case asn1.SequenceOf(_, element), list():
            return [inner(index, element, entry) for index, entry in enumerate(item)]
        case asn1.Choice() | asn1.Sequence() as constructed, dict():
            if isinstance(constructed, asn1.Sequence):
                item = item | extensions.pop(format_path(path), {})
            known = {member.name for member in constructed.members}
            fields = {
                name: inner(name, constructed.member_type(name), entry)
                if name in known or name.startswith(UNKNOWN)
                else entry
                for name, entry in item.items()
            }
            if isinstance(constructed, asn1.Sequence):
                return fields
            if len(fields) == 1:
                return fields.popitem()
            raise EncodeError(f"a CHOICE takes one alternative, not {len(fields)}", path)
        case (
            (asn1.Simple("NULL"), None)
            | (asn1.Simple("BOOLEAN"), bool())
            | (asn1.Simple("OBJECT IDENTIFIER") | asn1.Text() | asn1.Enumerated(), str())
        ):
            return item
        case asn1.Integer() | asn1.Enumerated(extensible=True), int() if type(item) is int:
            return item
    raise EncodeError(f"expected {_wanted(schema.resolve(type_))}, not {_KINDS[type(item)]}", path)


def _wanted(type_: asn1.Type) -> str:
    if isinstance(type_, asn1.Enumerated):
        return f"one of {', '.join(type_.numbers)}"
    return _FORMS[type_.name if isinstance(type_, asn1.Simple) else type(type_)]


def _octets(item: Any, path: FieldPath) -> bytes:
    try:
        return bytes.fromhex(item)
    except (TypeError, ValueError):
        raise EncodeError("expected a string of hex digits, two for each byte", path) from None
