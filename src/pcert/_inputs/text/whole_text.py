"""Bytes as people paste them: hex, dumps and base64, in any common text encoding."""

import base64
import re
from collections.abc import Iterator
from typing import NamedTuple

from pcert import _limits
from pcert._errors import InputError
from pcert._inputs.text.hex_dumps import read_dumps

DUMP = "a hex dump"
_COMMENT = re.compile(r"^[ \t]*(?:#|// ).*", re.M)
_C_ARRAY = re.compile(r"\{([^{}]*)\}")
_C_COMMENT = re.compile(r"/\*[^*]{0,200}\*/")
_LONE_DIGIT = re.compile(r"0x(?=[0-9a-f](?![0-9a-f]))")
_SEPARATORS = str.maketrans(dict.fromkeys(",:;-[]\"'", " "))
_ARMOUR = re.compile(r"-----BEGIN [^\n-]{1,80}-----([^-]*(?:-(?!----)[^-]*)*+)-----END ")
_URL_SAFE = str.maketrans({"-": "+", "_": "/", '"': None, " ": None, "\t": None, "\n": None})


class TextReading(NamedTuple):
    form: str
    chunks: list[bytes]


def whole_readings(text: str) -> Iterator[TextReading]:
    """Each way to read the text as one stream, the likeliest first."""
    if len(text) > _limits.TEXT_SIZE:
        raise InputError(f"the text is above the limit of {_limits.TEXT_SIZE} characters")
    if text.count("\n") > _limits.TEXT_LINES:
        raise InputError(f"the text is above the limit of {_limits.TEXT_LINES} lines")
    if "-----BEGIN " in text:
        yield TextReading("base64", _armoured(text))
    elif dumps := read_dumps(text):
        yield TextReading(DUMP, dumps)
    else:
        text = _COMMENT.sub("", text) if "#" in text or "// " in text else text
        arrays = _C_ARRAY.findall(_C_COMMENT.sub("", text)) if _few("{", text) else []
        if (chunks := [_hex(part) for part in arrays or [text]]) and all(chunks):
            yield TextReading("hex", [chunk for chunk in chunks if chunk])
        # Padding marks the end of one object, so what follows it is the next.
        parts = text.split("=") if _few("=", text) else [text]
        chunks = [_base64(part) for part in parts if part.strip(' \t\n"')]
        if chunks and all(chunks):
            yield TextReading("base64", [chunk for chunk in chunks if chunk])


def why_not_hex(text: str) -> str | None:
    """For text that is nearly hex, what stops it."""
    digits = re.sub(r"0x|[\s,:]", "", text[:1_000_000].lower())
    stray = re.findall(r"[^0-9a-f]", digits)
    if not digits or len(stray) > len(digits) // 50 + 1 or len(digits) < 8:
        return None
    if stray:
        return f"it looks like hex, but holds the character {stray[0]!r}"
    if len(digits) % 2:
        return f"it looks like hex, but has an odd number of digits, {len(digits)}"
    has_lone_digit = re.search(r"(?<![0-9a-fx])[0-9a-f](?![0-9a-fx])", text[:1_000_000].lower())
    return "it looks like hex, but a byte in it has one digit" if has_lone_digit else None


def _few(character: str, text: str) -> bool:
    return 0 < text.count(character) <= 2 * _limits.OBJECTS_PER_FILE


def _hex(text: str) -> bytes | None:
    if not text.isascii():
        return None
    text = text.lower()
    if text.count("0x") < _limits.TEXT_LINES:
        text = _LONE_DIGIT.sub(" 0", text)
    text = text.replace("0x", " ").replace("\\x", " ").translate(_SEPARATORS)
    # The second form is for lines that were wrapped in the middle of a byte.
    for attempt in (text, text.replace("\n", "")):
        try:
            return bytes.fromhex(attempt)
        except ValueError:
            continue
    return None


def _base64(text: str) -> bytes | None:
    if not text.isascii():
        return None
    digits = text.translate(_URL_SAFE).rstrip("=")
    try:
        return base64.b64decode(digits + "=" * (-len(digits) % 4), validate=True)
    except ValueError:
        return None


def _armoured(text: str) -> list[bytes]:
    if not _few("-----BEGIN ", text):
        raise InputError(f"the text is above the limit of {_limits.OBJECTS_PER_FILE} objects")
    blocks = [_base64(body) for body in _ARMOUR.findall(text)]
    if len(blocks) != text.count("-----BEGIN "):
        raise InputError("a BEGIN line has no END line: the text is truncated")
    if not all(blocks):
        raise InputError("what lies between a BEGIN and its END line is not base64")
    return [block for block in blocks if block]
