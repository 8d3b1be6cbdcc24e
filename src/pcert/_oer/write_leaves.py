"""Writers of the types that hold no other type. `read_leaves` mirrors this file."""

import re
from collections.abc import Callable
from typing import TypeAlias

from pcert import _limits
from pcert._errors import EncodeError
from pcert._oer.schema import BitString, Enumerated, Integer, OctetString, Text, Value, suggest

Writer: TypeAlias = Callable[[Value], bytes]

BYTE = [bytes([number]) for number in range(256)]
_OID = re.compile(r"([01]\.[1-3]?[0-9]|2\.(0|[1-9][0-9]{0,39}))(\.(0|[1-9][0-9]{0,39}))*")


def wrong_type(expected: str, value: Value) -> EncodeError:
    # Only the type is named: the value could be a key.
    return EncodeError(f"expected {expected}, not {type(value).__name__}")


def with_length(content: bytes) -> bytes:
    if (size := len(content)) < 128:
        return BYTE[size] + content
    width = (size.bit_length() + 7) // 8
    return BYTE[128 + width] + size.to_bytes(width) + content


def write_number(number: int, signed: bool = False) -> bytes:
    if 0 <= number < 128:
        return b"\x01" + BYTE[number]
    return with_length(_shortest(number, signed))


def _shortest(number: int, signed: bool) -> bytes:
    size = ((~number if number < 0 else number).bit_length() + signed + 7) // 8 or 1
    if size > _limits.INTEGER_SIZE:
        raise EncodeError(f"an integer is above the limit of {_limits.INTEGER_SIZE} bytes")
    return number.to_bytes(size, signed=signed)


def write_base128(number: int) -> bytes:
    groups = [number & 127]
    while number := number >> 7:
        groups.append(128 | number & 127)
    return bytes(reversed(groups))


def write_bits(octets: bytes, size: int) -> bytes:
    return with_length(BYTE[-size % 8] + octets)


def write_null(value: Value) -> bytes:
    if value is not None:
        raise wrong_type("None", value)
    return b""


def write_boolean(value: Value) -> bytes:
    if not isinstance(value, bool):
        raise wrong_type("a bool", value)
    return b"\xff" if value else b"\x00"


def write_object_identifier(value: Value) -> bytes:
    if not isinstance(value, str) or not _OID.fullmatch(value):
        raise EncodeError("expected an OID such as '1.3.111.2'")
    first, second, *rest = map(int, value.split("."))
    return with_length(b"".join(map(write_base128, [40 * first + second, *rest])))


def integer(type_: Integer) -> Writer:
    low, high = type_.bounds.limits()
    signed, width = type_.signed, type_.width

    def write(value: Value) -> bytes:
        if type(value) is not int and (isinstance(value, bool) or not isinstance(value, int)):
            raise wrong_type("an int", value)
        if not low <= value <= high:
            shown = value if value.bit_length() < 128 else "huge"
            raise EncodeError(f"the value is {shown}, but must be {type_.bounds}")
        if width is None:
            return write_number(value, signed)
        return value.to_bytes(width, signed=True) if signed else value.to_bytes(width)

    return write


def enumerated(type_: Enumerated) -> Writer:
    def encoding(number: int) -> bytes:
        if 0 <= number < 128:
            return BYTE[number]
        octets = _shortest(number, signed=True)
        return BYTE[128 + len(octets)] + octets

    known = {name: encoding(number) for name, number in type_.numbers.items()}

    def write(value: Value) -> bytes:
        if isinstance(value, str):
            if value in known:
                return known[value]
            raise EncodeError(f"{value!r} is none of {', '.join(known)}{suggest(value, known)}")
        if type(value) is int and type_.extensible and value not in type_.numbers.values():
            return encoding(value)
        raise wrong_type(f"one of {', '.join(known)}", value)

    return write


def bit_string(type_: BitString) -> Writer:
    low, high = type_.size.limits()

    def write(value: Value) -> bytes:
        match value:
            case (bytes() | bytearray() as octets, int(size)):
                pass
            case _:
                raise wrong_type("(bytes, number of bits)", value)
        if len(octets) != (size + 7) // 8 or size < 0:
            raise EncodeError(f"{len(octets)} byte(s) do not match the number of bits")
        if not low <= size <= high:
            raise EncodeError(f"the size is {size} bits, but must be {type_.size}")
        if size % 8 and octets[-1] & (1 << -size % 8) - 1:
            raise EncodeError("padding bits are set")
        return write_bits(bytes(octets), size) if type_.size.exact is None else bytes(octets)

    return write


def octet_string(type_: OctetString) -> Writer:
    low, high = type_.size.limits()
    fixed = type_.size.exact is not None

    def write(value: Value) -> bytes:
        if type(value) is not bytes:
            if not isinstance(value, bytes | bytearray | memoryview):
                raise wrong_type("bytes", value)
            value = bytes(value)
        if low <= len(value) <= high:
            return value if fixed else with_length(value)
        raise EncodeError(f"the size is {len(value)} bytes, but must be {type_.size}")

    return write


def text(type_: Text) -> Writer:
    low, high = type_.size.limits()

    def write(value: Value) -> bytes:
        if not isinstance(value, str):
            raise wrong_type("a str", value)
        if not low <= len(value) <= high:
            raise EncodeError(f"the size is {len(value)} characters, but must be {type_.size}")
        try:
            octets = value.encode(type_.encoding)
        except UnicodeEncodeError:
            raise EncodeError(f"the text cannot be written in {type_.encoding.upper()}") from None
        return with_length(octets) if type_.width is None else octets

    return write
