"""The measured ratios beside the paper's, as an SVG on a logarithmic axis."""

from math import log10
from typing import Any

_LEFT, _TOP, _ROW, _DECADE = 250, 70, 20, 80
_DECADES = range(-4, 5)
_MEASURED, _PAPER = "#0b6fa4", "#c2570c"
_CHARTED = ("1 cocoon key", "1 butterfly key", "20 cocoon keys", "20 butterfly keys", "verify")


def chart(results: dict[str, Any]) -> str:
    rows = [
        row for row in results["experiments"] + results["operations"] if row["work"] in _CHARTED
    ]
    rows.sort(key=lambda row: (_CHARTED.index(row["work"]), row["strength"]))
    width, bottom = _LEFT + _DECADE * len(_DECADES) - 30, _TOP + _ROW * len(rows)
    parts = [
        f'<rect width="{width}" height="{bottom + 50}" fill="white"/>',
        _text(12, 24, "ECC time ÷ RSA time. Right of 1, RSA is quicker.", "start"),
        _dot(18, 44, _MEASURED) + _text(28, 48, "measured", "start"),
        _dot(118, 44, _PAPER) + _text(128, 48, "reported in the paper", "start"),
    ]
    for decade in _DECADES:
        x, colour = _x(10.0**decade), "#ddd" if decade else "#555"
        parts.append(f'<path d="M{x} {_TOP - 10}V{bottom}" stroke="{colour}"/>')
        parts.append(_text(x, bottom + 18, f"{10.0**decade:g}", "middle"))
    for index, row in enumerate(rows):
        y, label = _TOP + _ROW * index, f"{row['work']}, {row['curve']} / {row['rsaBits']}"
        parts += [_text(_LEFT - 14, y + 4, label, "end"), _dot(_x(row["ratio"]), y, _MEASURED)]
        if row["paperRatio"]:
            parts.append(_dot(_x(row["paperRatio"]), y, _PAPER))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{bottom + 50}" '
        'font-family="sans-serif" font-size="12">\n' + "\n".join(parts) + "\n</svg>\n"
    )


def _x(ratio: float) -> int:
    return round(_LEFT + _DECADE * (max(log10(ratio), _DECADES[0]) - _DECADES[0]))


def _dot(x: int, y: int, colour: str) -> str:
    return f'<circle cx="{x}" cy="{y}" r="5" fill="{colour}"/>'


def _text(x: int, y: int, text: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{text}</text>'
