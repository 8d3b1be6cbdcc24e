"""Readers of the types that hold no other type. `write_leaves` mirrors this file."""

import struct
from collections.abc import Callable
from typing import TypeAlias

from pcert import _limits
from pcert._errors import DecodeError, LimitError, NonCanonicalError
from pcert._oer.schema import BitString, Enumerated, Integer, OctetString, Text, Value


class Context:
    """What one decoding has used of its limits, and how it treats non-canonical input."""

    depth = 0
    elements = 0

    def non_canonical(self, cause: str, offset: int) -> None:
        raise NonCanonicalError(f"not canonical: {cause}", offset)


Reader: TypeAlias = Callable[[bytes, int, Context], tuple[Value, int]]
"""Reads one value at an offset, and returns it with the offset that follows it."""


def truncated(data: bytes, at: int, needed: int = 1) -> DecodeError:
    cause = f"the input is truncated: {needed} more byte(s) are needed, {len(data) - at} remain"
    return DecodeError(cause, at)


def read_length(data: bytes, at: int, context: Context) -> tuple[int, int]:
    """Reads a length, and returns where the bytes that it counts start and end."""
    if at >= len(data):
        raise truncated(data, at)
    length = data[at]
    start = at + 1
    if length > 127:
        start += length - 128
        if start > len(data):
            raise truncated(data, at, start - at)
        if length == 128:
            raise DecodeError("a long-form length has no bytes", at)
        length = int.from_bytes(data[at + 1 : start])
        if length > _limits.OBJECT_SIZE:
            raise LimitError(f"a length is above the limit of {_limits.OBJECT_SIZE} bytes", at)
        if length < 128 or not data[at + 1]:
            context.non_canonical(f"the length {length} has a shorter form", at)
    if start + length > len(data):
        raise truncated(data, start, length)
    return start, start + length


def read_number(data: bytes, at: int, context: Context, signed: bool = False) -> tuple[int, int]:
    if not signed and at + 1 < len(data) and data[at] == 1:
        return data[at + 1], at + 2
    start, end = read_length(data, at, context)
    return _number(data, start, end, context, signed), end


def _number(data: bytes, start: int, end: int, context: Context, signed: bool) -> int:
    if start == end:
        raise DecodeError("an integer has no bytes", start - 1)
    if end - start > _limits.INTEGER_SIZE:
        raise LimitError(f"an integer is above the limit of {_limits.INTEGER_SIZE} bytes", start)
    if end - start > 1:
        padding = 255 if signed and data[start + 1] > 127 else 0
        if data[start] == padding:
            context.non_canonical("an integer has a leading pad byte", start)
    return int.from_bytes(data[start:end], signed=signed)


def read_null(data: bytes, at: int, context: Context) -> tuple[None, int]:
    return None, at


def read_boolean(data: bytes, at: int, context: Context) -> tuple[bool, int]:
    if at >= len(data):
        raise truncated(data, at)
    if data[at] not in (0, 255):
        context.non_canonical(f"TRUE is written {data[at]:02x}, not ff", at)
    return data[at] != 0, at + 1


def read_object_identifier(data: bytes, at: int, context: Context) -> tuple[str, int]:
    start, end = read_length(data, at, context)
    if end - start > _limits.INTEGER_SIZE:
        raise LimitError(f"an OID is above the limit of {_limits.INTEGER_SIZE} bytes", at)
    if start == end or data[end - 1] > 127:
        raise DecodeError("an OID ends in the middle of an arc", at)
    arcs = []
    while start < end:
        arc, start = read_base128(data, start)
        arcs.append(arc)
    first = min(arcs[0] // 40, 2)
    return ".".join(map(str, [first, arcs[0] - 40 * first, *arcs[1:]])), end


def read_base128(data: bytes, at: int) -> tuple[int, int]:
    number = 0
    for index, byte in enumerate(data[at : at + _limits.INTEGER_SIZE]):
        if byte == 128 and not index:
            raise DecodeError("a base-128 number has a leading pad byte", at)
        number = number << 7 | byte & 127
        if byte < 128:
            return number, at + index + 1
    raise DecodeError("a base-128 number does not end", at)


def read_bits(data: bytes, at: int, context: Context) -> tuple[tuple[bytes, int], int]:
    """Reads a bit string that states its own size, such as an extension bitmap."""
    start, end = read_length(data, at, context)
    if start == end or data[start] > (7 if end - start > 1 else 0):
        raise DecodeError("a bit string has an impossible count of unused bits", at)
    size = 8 * (end - start - 1) - data[start]
    return (_without_padding(data, start + 1, size, context), size), end


def _without_padding(data: bytes, at: int, size: int, context: Context) -> bytes:
    octets = data[at : at + (size + 7) // 8]
    padding = (1 << -size % 8) - 1
    if padding and octets[-1] & padding:
        context.non_canonical("padding bits are set", at + len(octets) - 1)
        return octets[:-1] + bytes([octets[-1] & ~padding])
    return octets


def integer(type_: Integer) -> Reader:
    low, high = type_.bounds.limits()
    signed, width = type_.signed, type_.width or 0
    unpack = struct.Struct(">" + type_.struct_code).unpack_from

    def out_of_range(number: int, at: int) -> DecodeError:
        return DecodeError(f"the value is {number}, but must be {type_.bounds}", at)

    def read_fixed(data: bytes, at: int, context: Context) -> tuple[int, int]:
        try:
            (number,) = unpack(data, at)
        except struct.error:
            raise truncated(data, at, width) from None
        if low <= number <= high:
            return number, at + width
        raise out_of_range(number, at)

    def read_prefixed(data: bytes, at: int, context: Context) -> tuple[int, int]:
        number, end = read_number(data, at, context, signed)
        if low <= number <= high:
            return number, end
        raise out_of_range(number, at)

    return read_fixed if width else read_prefixed


def enumerated(type_: Enumerated) -> Reader:
    names = {number: name for name, number in type_.numbers.items()}

    def read(data: bytes, at: int, context: Context) -> tuple[str | int, int]:
        if at >= len(data):
            raise truncated(data, at)
        number, end = data[at], at + 1
        if number > 127:
            end += number - 128
            if end > len(data):
                raise truncated(data, at, end - at)
            number = _number(data, at + 1, end, context, signed=True)
            if 0 <= number < 128:
                context.non_canonical(f"the enumeration {number} has a shorter form", at)
        if number in names:
            return names[number], end
        if type_.extensible:
            return number, end
        raise DecodeError(f"{number} is none of {', '.join(type_.numbers)}", at)

    return read


def bit_string(type_: BitString) -> Reader:
    low, high = type_.size.limits()
    exact = type_.size.exact

    def read(data: bytes, at: int, context: Context) -> tuple[tuple[bytes, int], int]:
        if exact is not None:
            end = at + (exact + 7) // 8
            if end > len(data):
                raise truncated(data, at, end - at)
            return (_without_padding(data, at, exact, context), exact), end
        bits, end = read_bits(data, at, context)
        if low <= bits[1] <= high:
            return bits, end
        raise DecodeError(f"the size is {bits[1]} bits, but must be {type_.size}", at)

    return read


def octet_string(type_: OctetString) -> Reader:
    low, high = type_.size.limits()
    width = type_.size.exact or 0

    def read_fixed(data: bytes, at: int, context: Context) -> tuple[bytes, int]:
        end = at + width
        if end > len(data):
            raise truncated(data, at, width)
        return data[at:end], end

    def read_prefixed(data: bytes, at: int, context: Context) -> tuple[bytes, int]:
        start, end = read_length(data, at, context)
        if low <= end - start <= high:
            return data[start:end], end
        raise DecodeError(f"the size is {end - start} bytes, but must be {type_.size}", at)

    return read_prefixed if type_.size.exact is None else read_fixed


def text(type_: Text, read_octets: Reader) -> Reader:
    low, high = type_.size.limits()

    def read(data: bytes, at: int, context: Context) -> tuple[str, int]:
        octets, end = read_octets(data, at, context)
        try:
            string = octets.decode(type_.encoding)
        except UnicodeDecodeError as error:
            offset = end - len(octets) + error.start
            raise DecodeError(f"the text is not {type_.encoding.upper()}", offset) from None
        if low <= len(string) <= high:
            return string, end
        raise DecodeError(f"the size is {len(string)} characters, but must be {type_.size}", at)

    return read
