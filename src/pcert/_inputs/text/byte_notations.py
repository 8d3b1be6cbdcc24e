"""The ways in which text spells bytes: one word, a list of numbers, a string literal."""

import binascii
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

SHORTEST_RUN = 8  # in bytes

_HEX = "[0-9a-fA-F]"
# JSON, URLs and XML each have escapes for the signs of base64, and for the ends of its lines.
_ESCAPED_SIGN = r"\\{1,2}[/nr]|\\u002[bBfF]|%2[bBfF]|%0[aAdD]|&\#(?:1[03]|x[AaDd]);"
_SIGNS = {"/": "/", "2b": "+", "2f": "/"}
_WORD_PIECE = rf"(?:[\w+/-]++|{_ESCAPED_SIGN})++={{0,2}}"
WORD_START = rf"(?:[\w+/-]|{_ESCAPED_SIGN}){{16}}"

_NUMBER = rf"(?:\(byte\)[ ]?)?-?(?:0[xX]{_HEX}{{1,2}}|{_HEX}{{1,4}}|{_HEX}{{6}}|{_HEX}{{8}})"
_ELEMENT = rf"{_NUMBER}(?:_?[uUi]8?|\.toByte\(\))?(?![\w.])"
_COMMA = r"[ \t]*,[ \t]*(?:/\*[^*]{0,40}\*/[ \t]*)?"
# Each with the signs that join the other kinds of list.
_JOINERS = {
    _COMMA: " :",
    r"(?:[ ]{1,4}|\t)": ",:",
    ":": " ,",
    r"(?<=\w\w)-": " ,",
    r";[ ]?": " ,:",
}
_ESCAPES = rf"(?:\\x{_HEX}{{2}})"


def _list_of(more: str) -> str:
    """One joiner holds for a whole list, which ends where an object starts with another."""
    lists = []
    for joiner, signs in _JOINERS.items():
        next_object = rf"(?:0x)?(?:0?[03]|80|-?128)(?:[{signs}][ ]?-?\w{{1,4}}\b){{8}}"
        lists.append(f"(?:{joiner}(?!{next_object}){_ELEMENT}){more}")
    return f"{_ELEMENT}(?:{'|'.join(lists)})"


# A list may also start with the last numbers of a line, as in JSON with a number to a line.
_LINE_OF_A_LIST = rf"{_ELEMENT}(?:{_COMMA}{_ELEMENT}){{0,2}}+,[ \t]*\Z"
LIST_START = rf"{_list_of('{3}')}|{_LINE_OF_A_LIST}|{_ESCAPES}{{4}}"
_LIST_PIECE = rf"{_ESCAPES}++|{_list_of('++')}|{_ELEMENT}"
_LISTED = re.compile(rf"\(byte\)|\.tobyte|/\*[^*]*\*/|(-?)(0x)?({_HEX}+)\w*")
_PUNCTUATION = str.maketrans(dict.fromkeys(",:;-\\x", " "))

# Every object holds the byte 3 near its start, so its literal soon has an escape.
_BYTE_ESCAPE = rf"\\(?:x(?!1[bB]){_HEX}{{2}}(?!{_HEX}{{30}})|00[0-7]|3(?![0-7])|u000)"
LITERAL_START = (
    rf"""\bb["'](?=(?:[^\\]|\\[^x]){{0,64}}+{_BYTE_ESCAPE})"""
    rf"""|["'](?=(?:[^"'\\]|\\[^x0-3u]|\\[1-3][0-7]{{2}}|\\0[1-7][0-7]|\\u00[^0]){{0,64}}+{_BYTE_ESCAPE})"""
)
_LITERAL_PIECE = "|".join(rf"b?{q}(?:[^{q}\\]++|\\.|{q}[ \t]*b?{q})*+{q}?" for q in "'\"")
_ESCAPE = re.compile(rf"""\\(?:x({_HEX}{{1,2}})|([0-3]?[0-7]{{1,2}})|u00({_HEX}{{2}})|(.))""")
_CONTROLS = dict(zip("abtnvfr", "\a\b\t\n\v\f\r", strict=True))

# Eight bytes at least, and no more than a row holds: a time zone of 0000 starts no dump.
FIRST_ROW = rf"(?:{_HEX}{{2}}[ ]{{0,2}}){{8}}(?!(?:[ ]?{_HEX}{{2}}){{25}})"


class SpeltBytes(NamedTuple):
    data: bytes
    is_ragged: bool = False  # a digit is left over at its end


class Notation(NamedTuple):
    """`readings` gives each way to read a text, the likeliest first."""

    piece: re.Pattern[str]
    size_of: Callable[[str], int]
    readings: Callable[[str], Iterator[list[SpeltBytes]]]


_HEX_WORD = re.compile(rf"(?:0x)?{_HEX}*+")
_HEX_STRETCH = re.compile(rf"{_HEX}{{32,}}+")
_URL_SAFE = str.maketrans("-_", "+/", "=")


def _word_size(text: str) -> int:
    return len(text.removeprefix("0x")) // 2 if _HEX_WORD.fullmatch(text) else len(text) * 3 // 4


def _word_readings(text: str) -> Iterator[list[SpeltBytes]]:
    """A word that is glued to the front of the data shifts its digits, so each shift is tried."""
    text = text.replace("\n0x", "").replace("\n", "")
    if "\\" in text or "%" in text or "&" in text:
        text = re.sub(_ESCAPED_SIGN, _unescaped_sign, text)
    is_hex = _HEX_WORD.fullmatch(text)
    if stretches := [text.removeprefix("0x")] if is_hex else _HEX_STRETCH.findall(text):
        for shift in (0, 1):
            yield [_from_hex(stretch[shift:]) for stretch in stretches]
    if not is_hex:
        body = max(text.split("-----"), key=len)  # between BEGIN and END
        for shift in range(4):
            yield [_from_base64(body[shift:])]


def _unescaped_sign(escape: re.Match[str]) -> str:
    return _SIGNS.get(escape[0][-1]) or _SIGNS.get(escape[0][-2:].lower(), "")


def _from_hex(digits: str) -> SpeltBytes:
    is_odd = len(digits) % 2
    return SpeltBytes(bytes.fromhex(digits[: len(digits) - is_odd]), bool(is_odd))


def _from_base64(text: str) -> SpeltBytes:
    digits = text.translate(_URL_SAFE)
    is_ragged = len(digits) % 4 == 1 or (text.endswith("=") and len(text) % 4 != 0)
    return SpeltBytes(
        binascii.a2b_base64(digits[: len(digits) - (len(digits) % 4 == 1)] + "=="), is_ragged
    )


def _list_size(text: str) -> int:
    separators = text.count(",") or text.count("\\x") or sum(map(text.count, ":; \t-"))
    return max(separators + 1, 0 if "," in text or "x" in text else len(text) // 3)


def _list_readings(text: str) -> Iterator[list[SpeltBytes]]:
    text = text.lower()
    if "0x" not in text:
        with suppress(ValueError):
            yield [SpeltBytes(bytes.fromhex(text.translate(_PUNCTUATION)))]
            return  # as decimals, these pairs would lack the lone 3 that each object has
    yield _listed(text, 10)
    if "0x" not in text and "\\" not in text:
        yield _listed(text.replace("-", " "), 16)


def _listed(text: str, base: int) -> list[SpeltBytes]:
    """A number that is no byte, such as a timestamp, parts the list. Java's bytes are signed."""
    chunks, data = [], bytearray()
    for sign, prefix, digits in map(re.Match.groups, _LISTED.finditer(text)):
        if digits is None:
            continue
        if base == 16 and len(digits) % 2 == 0:
            data += bytes.fromhex(digits)
            continue
        is_number = prefix or base == 16 or digits.isdigit()
        value = int(sign + digits, 16 if prefix else base) if is_number else 256
        if -128 <= value < 256:
            data.append(value & 0xFF)
        else:
            chunks += [SpeltBytes(bytes(data))] * (len(data) >= SHORTEST_RUN)
            data.clear()
    return [*chunks, SpeltBytes(bytes(data))]


def _literal_readings(text: str) -> Iterator[list[SpeltBytes]]:
    yield [SpeltBytes(b"".join(map(_from_literal, text.split("\n"))))]


def _from_literal(text: str) -> bytes:
    quote = text.removeprefix("b")[:1]
    data = bytearray()
    for part in re.finditer(rf"{quote}((?:[^{quote}\\]++|\\.)*+){quote}?", text):
        at = part.start(1)
        for escape in _ESCAPE.finditer(text, at, part.end(1)):
            hexadecimal, octal, point, sign = escape.groups()
            data += text[at : escape.start()].encode("latin-1", "replace")
            if sign:
                data += _CONTROLS.get(sign, sign).encode("latin-1", "replace")
            else:
                data.append(int(octal, 8) if octal else int(hexadecimal or point, 16))
            at = escape.end()
        data += text[at : part.end(1)].encode("latin-1", "replace")
    return bytes(data)


WORD = Notation(re.compile(_WORD_PIECE, re.A), _word_size, _word_readings)
LIST = Notation(re.compile(_LIST_PIECE, re.A), _list_size, _list_readings)
LITERAL = Notation(re.compile(_LITERAL_PIECE), len, _literal_readings)
DUMP = WORD._replace(readings=lambda text: iter([[_from_hex(text)]]))
