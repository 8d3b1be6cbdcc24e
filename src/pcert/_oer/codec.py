"""Encodes and decodes the named types of one schema."""

import struct
from collections import Counter
from collections.abc import Callable
from math import inf
from typing import NamedTuple

from pcert import _limits
from pcert._errors import DecodeError, EncodeError, LimitError, NonCanonicalError, ParameterError
from pcert._oer.kept import Kept, keep
from pcert._oer.read import Readers
from pcert._oer.read_leaves import Context, Reader
from pcert._oer.schema import Function, Reference, Schema, Value
from pcert._oer.trace import Span, Trace, TracingReaders
from pcert._oer.write import Writers

_WORTH_COMPILING = 200_000  # bytes of input, even for a single use
# How compiled code says no: by a failed check, look-up or unpacking, or through a plain part.
_READ_REFUSALS = (DecodeError, ValueError, LookupError, struct.error)
_WRITE_REFUSALS = (EncodeError, ValueError, LookupError, TypeError, RecursionError)


class Reading(NamedTuple):
    """The outcome of a forgiving decode."""

    value: Value
    end: int
    departures: list[NonCanonicalError]


class _Compiled(dict[str, Function | None]):
    """Each type's compiled function, or None for its first uses: compiling takes milliseconds."""

    def __init__(self, compile_type: Callable[[str], Function], after: float) -> None:
        self.after = after
        self._compile_type = compile_type
        self._uses: Counter[str] = Counter()

    def __missing__(self, name: str) -> Function | None:
        self._uses[name] += 1
        return self.now(name) if self._uses[name] > self.after else None

    def now(self, name: str) -> Function:
        function = self[name] = self.get(name) or self._compile_type(name)
        return function


class Codec:
    """A type is compiled once it has been read, or written, `compile_after` times."""

    def __init__(
        self, schema: Schema, readers: Readers | None = None, *, compile_after: float = inf
    ) -> None:
        self.schema = schema
        self._readers = readers or Readers(schema)
        self._tracing = TracingReaders(schema)
        self._writers = Writers(schema)
        self._compiled_readers = _Compiled(self._compile_reader, compile_after)
        self._compiled_writers = _Compiled(self._compile_writer, compile_after)

    def encode(self, value: Value, type_name: str) -> bytes:
        if type(value) is Kept and value.type is self.schema[type_name]:
            return value.encoded
        if write := self._compiled_writers[type_name]:
            try:
                write(value, out := bytearray())
                return bytes(out)
            except _WRITE_REFUSALS:
                pass
        try:
            return self._writers.named(type_name)(value)
        except EncodeError as error:
            error.path = (type_name, *error.path)
            raise
        except RecursionError:
            raise EncodeError("the value is nested too deeply", (type_name,)) from None

    def keep(self, fields: Value, type_name: str) -> Kept:
        """Encodes a SEQUENCE once, however many other values it then becomes a part of."""
        return keep(fields, self.schema[type_name], self.encode(fields, type_name))

    def decode(self, data: bytes, type_name: str) -> Value:
        if type(data) is not bytes:
            if not isinstance(data, bytes | bytearray | memoryview):
                raise ParameterError(f"expected bytes, not {type(data).__name__}")
            data = bytes(data)
        if len(data) > _limits.OBJECT_SIZE:
            raise _too_large(0, type_name)
        value, end = self.try_at(data, 0, type_name) or self._read_plainly(data, 0, type_name)
        if end != len(data):
            raise _trailing(data, end, type_name)
        return value

    def decode_at(self, data: bytes, start: int, type_name: str) -> tuple[Value, int]:
        """Decodes the value at `start`, whatever follows it, and returns where it ends."""
        return self.try_at(data, start, type_name) or self._read_plainly(data, start, type_name)

    def try_at(self, data: bytes, start: int, type_name: str) -> tuple[Value, int] | None:
        """Like `decode_at`, but None in place of an error, which makes failing much quicker."""
        if (read := self._compiled_readers[type_name]) is None:
            large = len(data) - start > _WORTH_COMPILING and self._compiled_readers.after < inf
            read = (self._compiled_readers.now if large else self._readers.named)(type_name)
        try:
            found: tuple[Value, int] = read(data, start, Context())
        except _READ_REFUSALS:
            return None
        return found if found[1] - start <= _limits.OBJECT_SIZE else None

    def inspect(self, data: bytes, type_name: str) -> Reading:
        """Like `decode`, but lists non-canonical encodings instead of refusing them."""
        reading = self.inspect_at(data, 0, type_name)
        if reading.end != len(data):
            raise _trailing(data, reading.end, type_name)
        return reading

    def inspect_at(self, data: bytes, start: int, type_name: str) -> Reading:
        try:
            return Reading(*self.decode_at(data, start, type_name), [])
        except NonCanonicalError:
            trace = Trace(keep_spans=False, start=start)
        value, end = self._trace(data, start, type_name, trace)
        for departure in trace.departures:
            departure.offset -= start
            departure.path = (type_name, *departure.path)
        return Reading(value, end, trace.departures)

    def spans(self, data: bytes, type_name: str) -> tuple[list[Span], DecodeError | None]:
        """The bytes of each field, as far as they can be read, and what stopped the reading."""
        trace = Trace(keep_spans=True)
        try:
            _, end = self._trace(data, 0, type_name, trace)
        except DecodeError as error:
            if not isinstance(error, LimitError) and error.offset > trace.covered:
                trace.cover(error.offset)
            return trace.spans, error
        return trace.spans, _trailing(data, end, type_name) if end < len(data) else None

    def _trace(self, data: bytes, start: int, type_name: str, trace: Trace) -> tuple[Value, int]:
        read = self._tracing.field(type_name, Reference(type_name))
        return _run(read, data, start, trace, type_name)

    def _read_plainly(self, data: bytes, start: int, type_name: str) -> tuple[Value, int]:
        return _run(self._readers.named(type_name), data, start, Context(), type_name)

    def _compile_reader(self, type_name: str) -> Function:
        from pcert._oer.compile_read import ReaderSource

        return ReaderSource(self._readers, self._compiled_readers.now).compile(type_name)

    def _compile_writer(self, type_name: str) -> Function:
        from pcert._oer.compile_write import WriterSource

        return WriterSource(self._writers, self._compiled_writers.now).compile(type_name)


def _run(read: Reader, data: bytes, start: int, context: Context, name: str) -> tuple[Value, int]:
    try:
        value, end = read(data, start, context)
    except DecodeError as error:
        error.path = (name, *error.path)
        raise
    if end - start > _limits.OBJECT_SIZE:
        raise _too_large(start, name)
    return value, end


def _too_large(offset: int, type_name: str) -> LimitError:
    cause = f"the object is above the limit of {_limits.OBJECT_SIZE} bytes"
    return LimitError(cause, offset, (type_name,))


def _trailing(data: bytes, end: int, type_name: str) -> DecodeError:
    return DecodeError(f"{len(data) - end} trailing byte(s) follow the value", end, (type_name,))
