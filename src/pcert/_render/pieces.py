"""Cuts an object's bytes into pieces, each of which belongs to one field."""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from pcert._asn1 import CODEC
from pcert._errors import DecodeError, FieldPath, LimitError
from pcert._inputs.objects.payloads import Payload
from pcert._oer import schema as asn1
from pcert._oer.trace import Span
from pcert._render.meanings import allowed, meaning
from pcert._render.shown import Shown


class Part(Enum):
    VALUE = "value"
    FRAMING = "framing"  # a preamble, a tag, a count or a length
    UNREAD = "unread"  # all that follows the place where reading stopped


class FieldPiece(NamedTuple):
    """`offset` counts within the `layer`: the path of a ciphertext, or () for the object itself."""

    layer: FieldPath
    offset: int
    octets: bytes
    path: FieldPath
    part: Part
    meaning: str


def pieces(shown: Shown) -> Iterator[FieldPiece]:
    """In the order of the bytes. A plaintext follows its ciphertext."""
    return _cut(shown, shown.data, shown.type_name, (), 0, ())


def _cut(
    shown: Shown, data: bytes, type_name: str, layer: FieldPath, base: int, outer: FieldPath
) -> Iterator[FieldPiece]:
    spans, error = CODEC.spans(data, type_name)
    for index, span in enumerate(spans):
        path, octets = (*outer, *span.path), data[span.start : span.end]
        piece = FieldPiece(layer, base + span.start, octets, path, Part.FRAMING, "")
        payload = shown.nested.get(path) if isinstance(span.value, bytes) else None
        if span.framing:
            yield piece._replace(meaning=_framing(span, octets))
        elif payload and path in shown.keys:
            opened = f"decrypted with {shown.keys[path]} to {_holding(payload)}"
            yield piece._replace(part=Part.VALUE, meaning=opened)
            yield from _cut(shown, payload.data, payload.type_name, path, 0, path)
        elif payload and not any(isinstance(p, LimitError) for p in payload.problems):
            length = len(octets) - len(payload.data)
            yield piece._replace(octets=octets[:length], meaning=_holding(payload))
            inner = piece.offset + length
            yield from _cut(shown, payload.data, payload.type_name, layer, inner, path)
        else:
            text = meaning(span.declared, span.value) or ""
            yield piece._replace(part=Part.VALUE, meaning=text + _permitted(spans, index))
    if error:
        path = (*outer, *error.path[1:])
        stop = DecodeError(error.cause, base + error.offset, path if outer else error.path)
        # An error can point back into bytes that were read, such as a list of the wrong size.
        start = spans[-1].end if spans else 0
        yield FieldPiece(layer, base + start, data[start:], path, Part.UNREAD, str(stop))


def _holding(payload: Payload) -> str:
    unreadable = "an unreadable " if payload.value is None else ""
    return f"{len(payload.data)} bytes, holding {unreadable}{payload.type_name}"


def _permitted(spans: list[Span], index: int) -> str:
    """The words for a bitmap SSP, or for the mask that ends a range. The PSID came just before."""
    match spans[max(index - 3, 0) : index + 1]:
        case [*_, psid, _, ssp] if psid.path[-1:] + ssp.path[-1:] == ("psid", "bitmapSsp"):
            words = allowed({"psid": psid.value, "ssp": ("bitmapSsp", ssp.value)})
        case [psid, _, ssp, mask] if psid.path[-1:] + mask.path[-1:] == ("psid", "sspBitmask"):
            bits = {"sspValue": ssp.value, "sspBitmask": mask.value}
            words = allowed({"psid": psid.value, "sspRange": ("bitmapSspRange", bits)})
        case _:
            return ""
    return f"; allows {', '.join(words)}" if words else ""


def alternative(type_: asn1.Choice, tag: bytes) -> str:
    names = (member.name for member in type_.members if bytes([0x80 | member.tag]) == tag[:1])
    return next(names, "an unknown alternative")


def _framing(span: Span, octets: bytes) -> str:
    match type_ := CODEC.schema.resolve(span.declared):
        case asn1.Choice():
            length = ", and its length" if len(octets) > 1 else ""
            return f"the tag of {alternative(type_, octets)}{length}"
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
