"""The bytes of an object beside their fields: offset, hex, path and meaning."""

from collections.abc import Iterator

from pcert._errors import format_path
from pcert._render.escape import escape
from pcert._render.pieces import FieldPiece, Part, pieces
from pcert._render.shown import Shown

_ROW = 8


def explained(shown: Shown) -> str:
    return "\n".join(map(escape, _lines(shown)))


def _lines(shown: Shown) -> Iterator[str]:
    yield f"{shown.source}: {shown.type_name}, {len(shown.data)} bytes"
    yield f"{'offset':>6}  {'hex':{3 * _ROW - 1}}  path: meaning"
    layer = None
    for piece in pieces(shown):
        if layer is not None and piece.layer != layer:
            where = "a plaintext" if piece.layer else "the object"
            yield f"{'':6}  -- {'back in' if piece.offset else 'offsets now count within'} {where}"
        layer = piece.layer
        if piece.part is Part.UNREAD:
            yield from _rows(piece, f"({len(piece.octets)} byte(s) not read)", _ROW)
            yield f"{'':6}  ^^ stopped {piece.meaning}"
        else:
            field = f"{format_path(piece.path) or shown.type_name}: {piece.meaning}"
            yield from _rows(piece, field, len(piece.octets))


def _rows(piece: FieldPiece, text: str, size: int) -> Iterator[str]:
    for start in range(0, size, _ROW):
        digits = piece.octets[start : start + _ROW].hex(" ")
        yield f"{piece.offset + start:6}  {digits:{3 * _ROW - 1}}  {'' if start else text}".rstrip()
