"""Finds the runs of data in lines of text, whatever words surround them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from pcert import _limits
from pcert._inputs.objects.search import evident_type, read_at
from pcert._inputs.text import byte_notations
from pcert._inputs.text.byte_notations import Notation
from pcert._inputs.text.hex_dumps import row_bytes

_START = re.compile(
    rf"""(?=[-+/\w"'\\(%])(?:
      (?P<literal>{byte_notations.LITERAL_START})
    | (?<![\w+:.-])(?P<dump>(?:0x)?0{{4,16}}(?::[ \t]*|[ \t]+)(?={byte_notations.FIRST_ROW}))
    | (?<![\w.])(?<!:\d\d:)(?P<list>{byte_notations.LIST_START})
    | (?<![\w+/-])(?P<word>{byte_notations.WORD_START})
    )""",
    re.X | re.A,
)
_NOTATIONS = {
    "literal": byte_notations.LITERAL,
    "list": byte_notations.LIST,
    "word": byte_notations.WORD,
}
_DUMP_ROW = re.compile(r"(?<![\w+:.-])(?:0x)?([0-9a-fA-F]{4,16})(?:(:)[ \t]*|[ \t]+|$)")
_COMMENT = r"(?:/\*.{0,200}?\*/|(?://|\#).*)"
# What may stand between the data and the end of its line, or the start of the next.
_LINE_END = re.compile(rf"""["']?[,:]?[ \t]*(?P<mark>[\\+][ \t]*)?(?:(?<=\s){_COMMENT}\s*)?\Z""")
_LINE_START = re.compile(r"""[ \t]*(?:/\*.{0,200}?\*/[ \t]*|\+[ \t]+)?""")
_LEADING_COMMA = re.compile(r"[ \t]*,(?=[ \t]*[-(\w])")
_LAST_COMMENT = re.compile(r"\s(?://|#|/\*).{0,200}\Z")
_CLOSER = re.compile(r"""[ \t]*(?:["'\])}<;]|\Z)""")
_NO_DATA = re.compile(rf"\s*+{_COMMENT}?\s*+\Z")
WRAPPING = re.compile(r"""(?:[\s"'()\[\]{},;\\]|\b[bH]\b)*+\Z""")
_JSON_MEMBER = ('": "', '":"')
_DIGITS = re.compile(r"[0-9a-fA-F]+")
_WIDEST_WRAP = 80  # in bytes; no signed message is this short, so a wider line is a record
_LONGEST_PREFIX = 200
_MOST_REPEATED = 1000  # bytes for each character of a dump whose stars stand for rows


@dataclass(slots=True)
class DataRun:
    line: int
    column: int
    notation: Notation
    is_alone: bool  # no words share its lines
    prefix: str
    pieces: list[str] = field(default_factory=list)
    size: int = 0  # in characters
    ends_line: bool = False  # and is no member of a JSON object
    is_marked: bool = False  # its last line ends in a sign that more follows

    def add(self, piece: str) -> None:
        self.pieces.append(piece)
        self.size += len(piece)

    @property
    def is_full(self) -> bool:
        return self.size >= _limits.TEXT_SIZE or len(self.pieces) >= _limits.TEXT_LINES


def runs(lines: Iterable[tuple[int, int, str]]) -> Iterator[DataRun]:
    """`lines` holds a line's number, the column at which the text starts, and that text."""
    run: DataRun | _Dump | None = None
    for number, column, line in _with_commas_last(lines):
        at, is_first, has_data = 0, not column, bool(column)
        # A literal inside a JSON string has each of its backslashes doubled.
        if "\\\\x" in line and not re.search(r"(?<!\\)\\x", line):
            line = re.sub(r'\\(["\\])', r"\1", line)
        if run:
            at, is_open = run.extend(line) if isinstance(run, _Dump) else _extend(run, line)
            if is_open:
                continue
            yield run.finished() if isinstance(run, _Dump) else run
            run, is_first, has_data = None, not at, bool(at)
        while match := _START.search(line, at):
            start, kind = match.start(), match.lastgroup or ""
            where = (number, column + start + 1)
            if kind == "dump":
                run = _Dump(*where)
                run.extend(line[start:])
                break
            notation = _NOTATIONS[kind]
            at = (notation.piece.match(line, start) or match).end()
            is_alone = is_first and _is_wrapping(line, 0, start) and _is_wrapping(line, at, None)
            # A prefix is skipped on the next line, so it must not be where that line has data.
            prefix = "" if has_data or start > _LONGEST_PREFIX else line[:start]
            found = DataRun(*where, notation, is_alone, prefix)
            found.add(line[start:at])
            is_member = line.endswith(_JSON_MEMBER, 0, start)
            found.ends_line = not is_member and _is_wrapping(line, at, None)
            if _stays_open(found, line, at):
                run = found
                break
            size = notation.size_of(found.pieces[0])
            is_first, has_data = False, has_data or size > _WIDEST_WRAP // 2
            if size >= byte_notations.SHORTEST_RUN:
                yield found
    if run:
        yield run.finished() if isinstance(run, _Dump) else run


def _with_commas_last(lines: Iterable[tuple[int, int, str]]) -> Iterator[tuple[int, int, str]]:
    """Moves a comma that starts a line to the end of the one before, where a list has it."""
    before = None
    for number, column, line in lines:
        if before and (comma := _LEADING_COMMA.match(line)):
            before = *before[:2], f"{_LAST_COMMENT.sub('', before[2]).rstrip()},"
            line = " " * comma.end() + line[comma.end() :]
        if before:
            yield before
        before = number, column, line
    if before:
        yield before


def _is_wrapping(line: str, start: int, end: int | None) -> bool:
    return bool(WRAPPING.match(line, start, len(line) if end is None else end))


def _stays_open(run: DataRun, line: str, end: int) -> bool:
    """Whether the next line may go on with this run."""
    ending, piece = _LINE_END.match(line, end), run.pieces[-1]
    if not ending or run.is_full or piece.endswith("="):
        return False
    if run.notation is not byte_notations.LIST and "," in ending[0][:2]:
        return False  # the next line has the next element of an array
    run.is_marked = bool(ending["mark"]) or ending[0].startswith(",")
    if run.is_marked or run.notation is byte_notations.LITERAL:
        return True
    if (
        run.notation is byte_notations.WORD
        and len(run.pieces) > 2
        and len(piece) < len(run.pieces[-2])
    ):
        return False  # the last line of a wrapped block is the short one
    return _is_fragment(run.notation, piece, is_first=len(run.pieces) == 1)


def _is_fragment(notation: Notation, piece: str, *, is_first: bool) -> bool:
    """A line that is wide, or that is an object by itself, is a record and not a wrapped part."""
    size = notation.size_of(piece)
    if size > _WIDEST_WRAP:
        return False
    if size < byte_notations.SHORTEST_RUN * (1 if is_first else 3):
        return True
    for chunks in notation.readings(piece):
        for data, _ in chunks:
            if type_name := evident_type(data):
                item = read_at(data, 0, type_name)
                return bool(item.error) or len(item.data) < len(data)
    return True


def _extend(run: DataRun, line: str) -> tuple[int, bool]:
    """Takes what the line adds to the run. Returns where that ends, and whether more may come."""
    if run.is_marked and _NO_DATA.match(line):
        return 0, True
    indent = _LINE_START.match(line)
    starts = [indent.end() if indent else 0]
    # A logger puts the same words before each line of a wrapped block.
    width = len(run.prefix)
    if run.prefix.strip() and _DIGITS.sub("", line[:width]) == _DIGITS.sub("", run.prefix):
        starts.insert(0, width)
    for start in starts:
        if run.notation is byte_notations.WORD and line.startswith(('"', "'"), start):
            start += 1
        match = run.notation.piece.match(line, start)
        if not match or not (
            _LINE_END.match(line, match.end()) or _CLOSER.match(line, match.end())
        ):
            continue
        is_bound = run.is_marked or run.notation is byte_notations.LITERAL
        if is_bound or _is_fragment(run.notation, match[0], is_first=False):
            run.add(match[0])
            run.is_alone &= _is_wrapping(line, match.end(), None)
            return match.end(), _stays_open(run, line, match.end())
    return 0, False


class _Dump:
    """Rows with offsets, which may follow a logger's words. Each offset vouches for its row."""

    def __init__(self, line: int, column: int) -> None:
        self._run = DataRun(line, column, byte_notations.DUMP, False, "")
        self._data = bytearray()
        self._row = b""
        self._is_repeating = False

    def extend(self, line: str) -> tuple[int, bool]:
        if "*" in (line.strip(), line[self._run.column - 1 :].strip()) and self._row:
            self._is_repeating = True
            return 0, True
        for match in _DUMP_ROW.finditer(line, 0, _LONGEST_PREFIX):
            offset = int(match[1], 16)
            gap = offset - len(self._data)
            most = min(_MOST_REPEATED * self._run.size, _limits.FILE_SIZE)
            if self._is_repeating and gap > 0 and offset <= most:
                self._data += self._row * (gap // len(self._row))
            if offset == len(self._data):
                self._row = row_bytes(line[match.end() :].rstrip(), has_colon=bool(match[2]))
                self._data += self._row
                self._run.size += len(line)
                self._is_repeating = False
                return len(line), bool(self._row) and not self._run.is_full
        return 0, False

    def finished(self) -> DataRun:
        self._run.pieces.append(self._data.hex())
        return self._run
