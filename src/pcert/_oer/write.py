"""Builds a writer for each type, as closures over the schema. `read` mirrors this file."""

import re
from collections.abc import Callable

from pcert import _limits
from pcert._errors import EncodeError
from pcert._oer import schema as asn1
from pcert._oer import write_leaves as leaves
from pcert._oer.kept import Kept
from pcert._oer.schema import BITMAP_LENGTH, UNKNOWN, Value, suggest
from pcert._oer.write_leaves import BYTE, Writer, with_length, write_number, wrong_type

_SIMPLE: dict[str, Writer] = {
    "BOOLEAN": leaves.write_boolean,
    "NULL": leaves.write_null,
    "OBJECT IDENTIFIER": leaves.write_object_identifier,
}
_UNKNOWN_NAME = re.compile(UNKNOWN + r"(0|[1-9][0-9]{0,8})")
_write_unknown = leaves.octet_string(asn1.ANY_OCTETS)


class Writers:
    def __init__(self, schema: asn1.Schema) -> None:
        self.schema = schema
        self._named: dict[str, Writer] = {}

    def named(self, name: str) -> Writer:
        if name not in self._named:
            recursive = name in self.schema.recursive
            self._named[name] = (self._deferred if recursive else self.of)(self.schema[name])
        return self._named[name]

    def of(self, type_: asn1.Type) -> Writer:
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
                return leaves.text(type_)
            case asn1.SequenceOf():
                return self._sequence_of(type_)
            case asn1.Sequence():
                return self._sequence(type_)
            case asn1.Choice():
                return self._choice(type_)

    def _deferred(self, type_: asn1.Type) -> Writer:
        inner: Writer | None = None

        def write(value: Value) -> bytes:
            nonlocal inner
            inner = inner or self.of(type_)
            return inner(value)

        return write

    def _sequence_of(self, type_: asn1.SequenceOf) -> Writer:
        low, high = type_.size.limits()
        write_element = self.of(type_.element)

        def write(value: Value) -> bytes:
            if not isinstance(value, list):
                raise wrong_type("a list", value)
            if not low <= len(value) <= high:
                raise EncodeError(f"the list has {len(value)} elements, but needs {type_.size}")
            parts = [write_number(len(value))]
            try:
                for element in value:
                    parts.append(write_element(element))
            except EncodeError as error:
                error.path = (len(parts) - 1, *error.path)
                raise
            return b"".join(parts)

        return write

    def _sequence(self, type_: asn1.Sequence) -> Writer:
        size, extension_bit, masks = type_.preamble()
        members = [
            (member.name, masks.get(member.name, 0), self.of(member.type), member.default)
            for member in type_.root
        ]
        write_additions = self.additions(type_)

        def write(value: Value) -> bytes:
            if type(value) is not dict:
                if type(value) is Kept and value.type is type_:
                    return value.encoded
                if not isinstance(value, dict):
                    raise wrong_type("a dict", value)
            present, others, encoded = 0, len(value), b""
            try:
                for name, mask, write_member, default in members:
                    if name in value:
                        others -= 1
                        member = write_member(value[name])
                        if default is None or member != write_member(default):
                            present |= mask
                            encoded += member
                    elif not mask:
                        break
                else:
                    name = ""
            except EncodeError as error:
                error.path = (name, *error.path)
                raise
            # A misspelt key explains a missing field, so it is reported first.
            if (others or name) and (additions := write_additions(value)):
                present |= extension_bit
                encoded += additions
            if name:
                raise EncodeError(f"the field {name} is missing")
            return present.to_bytes(size) + encoded if size else encoded

        return write

    def additions(self, type_: asn1.Sequence) -> Callable[[dict[str, Value]], bytes]:
        """Writes the keys that are no root members, or says why it cannot."""
        root = {member.name for member in type_.root}
        names = frozenset(member.name for member in type_.members)
        extensible = type_.additions is not None
        known = {
            member.name: (index, _wrapped(self.of(member.type)))
            for index, member in enumerate(type_.additions or ())
        }

        def locate(name: str) -> tuple[int, Writer]:
            if name in known:
                return known[name]
            # The number of a known addition is taken too: an earlier release may have decoded it.
            index = _unknown_number(name) if extensible else None
            if index is None or index >= _limits.EXTENSION_BITS:
                raise EncodeError(f"there is no field {name!r}{suggest(name, names)}")
            return index, _write_unknown

        def write(value: dict[str, Value]) -> bytes:
            encoded = {}
            for name in value:
                if name in root or (extensible and name == BITMAP_LENGTH):
                    continue
                index, write_addition = locate(name)
                if index in encoded:
                    raise EncodeError(f"addition {index} is given twice, by name and by number")
                try:
                    encoded[index] = write_addition(value[name])
                except EncodeError as error:
                    error.path = (name, *error.path)
                    raise
            if not encoded:
                return b""
            count = value.get(BITMAP_LENGTH, max(len(known), max(encoded) + 1))
            if type(count) is not int or not max(encoded) < count <= _limits.EXTENSION_BITS:
                raise EncodeError("the stated bitmap length does not fit the additions")
            size = (count + 7) // 8
            bitmap = sum(1 << 8 * size - 1 - index for index in encoded).to_bytes(size)
            return leaves.write_bits(bitmap, count) + b"".join(
                map(encoded.__getitem__, sorted(encoded))
            )

        return write

    def _choice(self, type_: asn1.Choice) -> Writer:
        known = {m.name: (write_tag(m.tag), self.of(m.type)) for m in type_.root}
        for member in type_.additions or ():
            known[member.name] = write_tag(member.tag), _wrapped(self.of(member.type))
        taken = {member.tag for member in type_.members}

        def unknown(name: object) -> tuple[bytes, Writer]:
            number = _unknown_number(name)
            if number is None or number in taken or type_.additions is None:
                raise EncodeError(f"there is no alternative {name!r}{suggest(name, known)}")
            return write_tag(number), _write_unknown

        def write(value: Value) -> bytes:
            if not isinstance(value, tuple) or len(value) != 2 or not isinstance(value[0], str):
                raise wrong_type("a (name, value) tuple", value)
            name, content = value
            tag, write_alternative = known.get(name) or unknown(name)
            try:
                return tag + write_alternative(content)
            except EncodeError as error:
                error.path = (name, *error.path)
                raise

        return write


def _unknown_number(name: object) -> int | None:
    match = _UNKNOWN_NAME.fullmatch(name) if isinstance(name, str) else None
    return int(match[1]) if match else None


def write_tag(number: int) -> bytes:
    return BYTE[0x80 | number] if number < 0x3F else b"\xbf" + leaves.write_base128(number)


def _wrapped(write_content: Writer) -> Writer:
    return lambda value: with_length(write_content(value))
