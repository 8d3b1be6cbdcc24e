"""The bytes of an object beside their fields: offset, hex, path and meaning."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pcert._asn1 import CODEC
from pcert._errors import DecodeError, Path, format_path
from pcert._inputs.payloads import Payload
from pcert._oer import schema as asn1
from pcert._oer.trace import Span
from pcert._render.escape import escape
from pcert._render.meanings import meaning

_ROW = 8


class _Row(NamedTuple):
    offset: int
    octets: bytes
    path: Path
    meaning: str


def explain(data: bytes, type_name: str, payloads: list[Payload]) -> Iterator[str]:
    nested = {payload.path: payload for payload in payloads if payload.value is not None}
    spans, error = CODEC.spans(data, type_name)
    yield f"{'offset':>6}  {'hex':{3 * _ROW - 1}}  path: meaning"
    for offset, octets, path, text in _rows(data, spans, 0, (), nested):
        field = f"{format_path(path) or type_name}: {text}"
        for start in range(0, len(octets), _ROW):
            yield _line(offset + start, octets[start : start + _ROW], "" if start else field)
    if error:
        yield from _stop(data, error)


def _line(offset: int, octets: bytes, text: str) -> str:
    return escape(f"{offset:6}  {octets.hex(' '):{3 * _ROW - 1}}  {text}".rstrip())


def _stop(data: bytes, error: DecodeError) -> Iterator[str]:
    unread = data[error.offset :]
    yield _line(error.offset, unread[:_ROW], f"({len(unread)} byte(s) not read)")
    yield escape(f"{'':6}  ^^ stopped {error}")


def _rows(
    data: bytes, spans: list[Span], base: int, outer: Path, nested: Mapping[Path, Payload]
) -> Iterator[_Row]:
    for span in spans:
        path, octets = (*outer, *span.path), data[span.start : span.end]
        if span.framing:
            yield _Row(base + span.start, octets, path, _framing(span, octets))
        elif isinstance(span.value, bytes) and (payload := nested.get(path)):
            start = span.end - len(payload.data)
            length = f"{len(payload.data)} bytes, holding {payload.type_name}"
            yield _Row(base + span.start, data[span.start : start], path, length)
            inner, _ = CODEC.spans(payload.data, payload.type_name)
            yield from _rows(payload.data, inner, base + start, path, nested)
        else:
            yield _Row(base + span.start, octets, path, meaning(span.declared, span.value) or "")


def _framing(span: Span, octets: bytes) -> str:
    match type_ := CODEC.schema.resolve(span.declared):
        case asn1.Choice():
            chosen = [m.name for m in type_.members if 0x80 | m.tag == octets[0]]
            length = ", and its length" if len(octets) > 1 else ""
            return f"the tag of {chosen[0] if chosen else 'an unknown alternative'}{length}"
        case asn1.SequenceOf():
            return f"a list of {int.from_bytes(octets[1:])}"
        case asn1.Sequence() if span.opens and len(octets) >= type_.preamble()[0]:
            size, extension_bit, masks = type_.preamble()
            bits = int.from_bytes(octets[:size])
            present = [name for name, mask in masks.items() if bits & mask]
            present += ["extensions"] if bits & extension_bit else []
            return f"present: {', '.join(present) or 'no optional field'}"
        case asn1.Sequence():
            return "the extension bitmap, or the length of the next extension"
    return "its length"
