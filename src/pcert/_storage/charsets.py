"""Tells text from binary data, and reads it in any common encoding."""

import codecs
import re

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\r\n": "\n", "\r": "\n"}
_FENCE = re.compile(r"```\w{0,20}\n([^`]*)```")


def as_text(data: bytes) -> str | None:
    """None for binary data. Every 1609.2 object holds a version byte, a control character."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) > 3:
        if not data[1::2].strip(b"\0"):
            encoding = "utf-16-le"
        elif not data[::2].strip(b"\0"):
            encoding = "utf-16-be"
    for name in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = data.decode(name).rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        if _CONTROL.search(text):
            return None
        for old, new in _INVISIBLE.items():
            text = text.replace(old, new)
        fenced = _FENCE.fullmatch(text.strip())  # as copied from a ticket or a chat
        return fenced[1] if fenced else text
    return None
