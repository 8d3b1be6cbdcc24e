"""Tells text from binary data, and reads it in any common encoding."""

import codecs
import re

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SAMPLE = 4096
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\r\n": "\n", "\r": "\n"}
_FENCE = re.compile(r"```\w{0,20}\n([^`]*)```")


def as_text(data: bytes) -> str | None:
    """None for binary data. Every 1609.2 object holds a version byte, a control character."""
    encoding = wide_encoding(data)
    for name in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = data.decode(name).rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        if _CONTROL.search(text):
            return None
        text = without_invisibles(text)
        fenced = _FENCE.fullmatch(text.strip())  # as copied from a ticket or a chat
        return fenced[1] if fenced else text
    return None


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark, or by the zeros in every other byte of its start."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[:_SAMPLE:2], data[1:_SAMPLE:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if len(data) > 3 and high.count(0) > 0.9 * len(high) and 0 not in low:
            return name
    return None


def without_invisibles(text: str) -> str:
    for old, new in _INVISIBLE.items():
        text = text.replace(old, new)
    return text
