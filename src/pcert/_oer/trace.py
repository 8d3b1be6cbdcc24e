"""Reading that forgives non-canonical input, and can say which bytes belong to which field."""

from typing import NamedTuple, cast

from pcert._errors import FieldPath, NonCanonicalError
from pcert._oer import schema as asn1
from pcert._oer.read import Readers
from pcert._oer.read_leaves import Context, Reader
from pcert._oer.schema import Value

_MOST_DEPARTURES = 20
_CONSTRUCTED = (asn1.Sequence, asn1.SequenceOf, asn1.Choice)


class Span(NamedTuple):
    """A leaf with its value, or the framing of a constructed type: preamble, tag or count."""

    start: int
    end: int
    path: FieldPath
    declared: asn1.Type
    value: Value
    framing: bool
    opens: bool


class _Open(NamedTuple):
    path: FieldPath
    declared: asn1.Type
    start: int


class Trace(Context):
    def __init__(self, *, keep_spans: bool, start: int = 0) -> None:
        self.departures: list[NonCanonicalError] = []
        self.spans: list[Span] = []
        self.covered = start
        self._keep_spans = keep_spans
        self._open: list[_Open] = []
        self._counts: list[int] = []

    def non_canonical(self, cause: str, offset: int) -> None:
        if len(self.departures) < _MOST_DEPARTURES:
            path = self._open[-1].path
            self.departures.append(NonCanonicalError(f"not canonical: {cause}", offset, path))

    def enter(self, name: str | None, declared: asn1.Type, at: int) -> None:
        path: FieldPath = ()
        if self._open:
            self.cover(at)
            path = (*self._open[-1].path, self._counts[-1] if name is None else name)
            self._counts[-1] += 1
        self._open.append(_Open(path, declared, at))
        self._counts.append(0)

    def leave(self, value: Value, end: int, *, constructed: bool) -> None:
        self.cover(end, value, framing=constructed)
        self._open.pop()
        self._counts.pop()

    def cover(self, end: int, value: Value = None, *, framing: bool = True) -> None:
        """Gives the bytes since the last span to the field that is being read."""
        if self._keep_spans and end > self.covered:
            path, declared, start = self._open[-1]
            opens = start == self.covered
            self.spans.append(Span(self.covered, end, path, declared, value, framing, opens))
        self.covered = end


class TracingReaders(Readers):
    def field(self, name: str | None, type_: asn1.Type) -> Reader:
        read_value = super().field(name, type_)
        constructed = isinstance(self.schema.resolve(type_), _CONSTRUCTED)

        def read(data: bytes, at: int, context: Context) -> tuple[Value, int]:
            trace = cast(Trace, context)
            trace.enter(name, type_, at)
            value, end = read_value(data, at, trace)
            trace.leave(value, end, constructed=constructed)
            return value, end

        return read

    def unknown(self, name: str) -> Reader:
        return self.field(name, asn1.ANY_OCTETS)
