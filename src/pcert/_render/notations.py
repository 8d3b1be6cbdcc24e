"""XER and ASN.1 value notation, written by asn1tools but for the character strings."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from typing import Any

import asn1tools

from pcert._asn1 import CODEC, module_files
from pcert._errors import UnsupportedError, format_path
from pcert._oer import schema as asn1
from pcert._oer.schema import BITMAP_LENGTH, UNKNOWN, Value
from pcert._render import jer
from pcert._render.shown import Shown, layer_of
from pcert._render.xer import CONTROLS, DECRYPTED

_CODECS = {"xer": "xer", "asn1": "gser"}
_COMMENTS = {"xer": "<!-- {} -->", "asn1": "-- {}"}
# asn1tools writes control characters as they are, so a string passes through it as a token.
_TOKEN = re.compile(r'"?@(utf-8|ascii):([0-9a-f]*)@"?')
_CONTROLS = {character: f"<{name}/>" for name, character in CONTROLS.items()}
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}


def in_notation(notation: str, shown: Shown) -> str:
    """The outer value. All that was decrypted follows it, since a value has no place for that."""
    values = [_written(notation, shown.type_name, shown.value)]
    for path, payload in shown.nested.items():
        if payload.value is not None and layer_of(shown, path):
            place = f"{DECRYPTED if path in shown.keys else 'inside'} {format_path(path)}"
            values.append(_COMMENTS[notation].format(place))
            values.append(_written(notation, payload.type_name, payload.value))
    return "\n".join(values)


def losses(shown: Shown) -> Iterator[str]:
    """What neither notation can hold, so that `encode` will give other bytes."""
    extensions: jer.Extensions = {}
    jer.to_json(CODEC.schema, asn1.Reference(shown.type_name), shown.value, extensions)
    lost = ["an encoding that is not canonical"] if shown.departures else []
    lost += (
        f"the length of the extension bitmap of {place or shown.type_name}"
        for place, extra in extensions.items()
        if extra.keys() == {BITMAP_LENGTH}
    )
    for what in lost:
        yield f"this notation cannot hold {what}, so it encodes to other bytes; JSON can"


def _written(notation: str, type_name: str, value: Value) -> str:
    known = _expressible(asn1.Reference(type_name), value)
    text = _specification(notation).encode(type_name, known, indent=2).decode().rstrip()

    def string(token: re.Match[str]) -> str:
        characters = bytes.fromhex(token[2]).decode()
        if notation == "xer":
            return "".join(map(_in_xml, characters))
        return _character_string(characters, token[1])

    return _TOKEN.sub(string, text)


@cache
def _specification(notation: str) -> Any:
    return asn1tools.compile_files([str(file) for file in module_files()], _CODECS[notation])


def _expressible(declared: asn1.Type, value: Value) -> Value:
    def member(type_: asn1.Choice | asn1.Sequence, name: str, content: Value) -> Value:
        if name.startswith(UNKNOWN):
            raise _unknown(name)
        return _expressible(type_.member_type(name), content)

    match type_ := CODEC.schema.resolve(declared):
        case asn1.Sequence():
            return {k: member(type_, k, v) for k, v in value.items() if k != BITMAP_LENGTH}
        case asn1.Choice():
            return value[0], member(type_, *value)
        case asn1.SequenceOf(_, element):
            return [_expressible(element, item) for item in value]
        case asn1.Enumerated() if isinstance(value, int):
            raise _unknown(str(value))
        case asn1.Text(_, encoding):
            return f"@{encoding}:{value.encode().hex()}@"
    return value


def _in_xml(character: str) -> str:
    code = ord(character)
    if character.isascii() and character.isprintable():
        return _ENTITIES.get(character, character)
    if code in (0xFFFE, 0xFFFF):
        raise UnsupportedError(f"XML cannot hold the character U+{code:X}; JSON can")
    return _CONTROLS.get(character, f"&#{code};")


def _character_string(text: str, encoding: str) -> str:
    """A quoted string, or X.680's list of strings and character numbers."""
    parts = list(_string_parts(text, encoding))
    if text.isprintable():
        return parts[0] if parts else '""'
    return f"{{ {', '.join(parts)} }}"


def _string_parts(text: str, encoding: str) -> Iterator[str]:
    for printable, run in groupby(text, str.isprintable):
        if printable:
            yield '"' + "".join(run).replace('"', '""') + '"'
            continue
        for code in map(ord, run):
            numbers = divmod(code, 16) if encoding == "ascii" else code.to_bytes(4)
            yield f"{{{', '.join(map(str, numbers))}}}"


def _unknown(name: str) -> UnsupportedError:
    return UnsupportedError(f"this notation cannot show the unknown extension {name}; JSON can")
