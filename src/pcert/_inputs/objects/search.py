"""Finds the certificates and messages in bytes of any layout, in linear time.

A pattern picks the places where an object may start, and the codec decides. Objects that follow
one another from the first byte need no pattern, and do not count as found by search.
"""

import re
from collections.abc import Iterator

from pcert import _limits
from pcert._asn1 import KEEPING
from pcert._errors import DecodeError, InputError, LimitError
from pcert._inputs.items import CERTIFICATE, SPDU, Item, Kind
from pcert._inputs.streams import take

# Each pattern starts at the version, 3, since `re` skips quickly to a fixed first byte.
_HEAD = re.compile(
    rb"""\x03(?:
      (?P<message>  # signed, encrypted, a request, or a bundle that no signed message holds
          \x81[\x00-\x02](?:[\x40\x60\xc0\xe0]\x03[\x80-\x84]|[\x20\xa0][\x80-\x8f]|\x80\x02)
        | \x82\x01[\x01-\x10][\x80-\x84]
        | \x83(?:[\x40-\x7f]|\x81.|\x82..)[\x00-\x02][\x01\x02][\x80-\x8f]
        | (?<!\x40\x03)\x80(?:\x81.|\x82..|\x83...)\x02\x84[\x80-\x84] )
    | (?P<certificate>(?<=[\x00\x80]\x03)[\x00\x01][\x80-\x83])
    # A signed message, with one of its first six bytes damaged.
    | (?P<damaged_start>.[\x00\x01]\x40\x03\x80
        | \x81(?:.\x40\x03\x80|[\x00\x01](?:.\x03\x80|\x40.\x80|\x40\x03)))
    | (?P<versionless>(?<=[^\x03]\x81[\x00\x01]\x40\x03)\x80)
    )""",
    re.S | re.X,
)
_BYTES_BEFORE_HEAD = {"message": 0, "damaged_start": 0, "certificate": 1, "versionless": 4}
_EVIDENT = re.compile(
    rb"(\x03[\x80-\xbf])|[\x00\x80]\x03(?:[\x00\x01]|.[\x80-\x83]|\Z)|..[\x00\x01](?<=\x03.)[\x80-\x83]",
    re.S,
)
_LENGTH = rb"([\x00-\x7f]|\x81.|\x82..|\x83...)"
# Around an ScmsPdu, an ETSI list or a J2735 frame. Without one, three bytes would be a message.
_UNSECURED = re.compile(
    rb"\x03\x80" + _LENGTH + rb"(?:[\x01\x02][\x80-\x8f]|\x00[\x12-\x30])", re.S
)
# An ScmsPdu that bundles certificates or lists, with or without damage to its envelope.
_BUNDLE = re.compile(
    rb"(?:\x03\x80.|\x03.[\x82\x83]|.\x80[\x82\x83]).{1,3}\x02\x84[\x80-\x84]", re.S
)
_PAYLOAD = re.compile(rb"(?:\x03\x80(?![\x00\x01]\x40)|.{6})" + _LENGTH, re.S)
_SIGNER_TAG = re.compile(rb"\x81\x01[\x01-\x08]")
_SIGNATURE = re.compile(rb"[\x80\x81][\x80-\x84]|[\x82-\x84]\x61[\x80-\x84]|\xbe")
_NEXT_SIGNER = re.compile(rb".{0,16}(?:\x81\x01\x01[\x00\x80]\x03|\x80.{8}\x80[\x80-\x84])", re.S)
_PADDING = re.compile(rb"\x00*+\Z")

_OVERLAP = 16  # more than any pattern spans
_ENVELOPE = 12  # no message starts this soon after another, unless it is that one's payload
_SIGNATURE_SIZE = 100
_CERTAIN_CERTIFICATE = 24  # chance does not decode this far
_FIRST_TRY = 1024
_COST_OF_A_LEVEL = 64  # in bytes that take as long to read
_COPIES_PER_READ = 16
_TINY = 8
_CREDIT_PER_BYTE, _MOST_CREDIT = 8, 4 * _limits.OBJECT_SIZE
_NO_CHUNKS = iter(list[bytes]())
_OUT_OF_CREDIT = (
    "so much is damaged that the search has reached its limit of work, and passes over the rest"
)


def evident_type(data: bytes, start: int = 0) -> str | None:
    """What the bytes must be, if an object starts here at all."""
    match = _EVIDENT.match(data, start)
    return match and (SPDU if match[1] else CERTIFICATE)


def first_head(data: bytes) -> int | None:
    """Where the first object seems to start."""
    head = _head_from(data, 0)
    return head and head[0]


def read_at(data: bytes, start: int, type_name: str) -> Item:
    try:
        reading = KEEPING.inspect_at(data, start, type_name)
    except DecodeError as error:
        error.offset -= start
        return damaged(data[start : start + _limits.OBJECT_SIZE], type_name, error)
    if start:
        reading = reading._replace(end=reading.end - start)
    return Item("", data[start : start + reading.end], type_name, reading=reading)


def damaged(data: bytes, type_name: str, error: DecodeError) -> Item:
    return Item("", data, type_name, error.with_traceback(None), kind=Kind.DAMAGED)


class Search:
    """One for each file, since it bounds the work that failed attempts may take in all."""

    def __init__(self, credit: int = _MOST_CREDIT) -> None:
        self._credit = credit
        self._tiny_objects = 0
        self._has_given_up = False

    def objects(self, data: bytes, more: Iterator[bytes] = _NO_CHUNKS) -> Iterator[Item]:
        """The objects and the damaged objects in `data` and what follows it, with offsets."""
        base = at = 0  # `at` counts from the start of `data`, which lies at `base`
        joined, has_more = True, more is not _NO_CHUNKS
        last_damaged = None  # the last object, if it was damaged
        while True:
            if has_more and len(data) - at < _limits.OBJECT_SIZE + _OVERLAP:
                dropped = max(at - _OVERLAP, 0)
                fresh = take(more, 2 * _limits.OBJECT_SIZE)
                data, base, at = data[dropped:] + fresh, base + dropped, at - dropped
                has_more = len(fresh) >= 2 * _limits.OBJECT_SIZE

            if joined:
                item = self._next_in_line(data, at)
                start, joined = at, bool(item and not item.searched and not item.error)
            elif head := _head_from(data, at):
                start, form = head
                self._earn(start - at)
                if has_more and len(data) - start < _limits.OBJECT_SIZE + _OVERLAP:
                    at = start
                    continue
                item = self._attempt(data, start, form)
                at = start + 1
            elif has_more:
                at = len(data) - _OVERLAP
                continue
            else:
                return

            if item and item.searched:
                end = start + len(item.data)
                if last_damaged and _is_part_of(last_damaged, item, data, start, base):
                    at, item = at if item.error else end, None
                elif _is_a_signer(item, data, start):
                    cause = "this certificate signs a message whose start is damaged or missing"
                    item = damaged(item.data, CERTIFICATE, DecodeError(cause, 0))
            if item:
                item = item._replace(offset=base + start)
                yield item
                last_damaged = item if item.error else None
                at = start + (_ENVELOPE if last_damaged else len(item.data))
                self._earn(0 if last_damaged else len(item.data))
            if self._credit < 0:
                yield from self._give_up(base + at)
                return

    def _give_up(self, offset: int) -> Iterator[Item]:
        """Says it once, though the credit may run out again in each later line of the file."""
        if not self._has_given_up:
            yield damaged(b"", SPDU, LimitError(_OUT_OF_CREDIT, 0))._replace(offset=offset)
        self._credit, self._has_given_up = 0, True

    def _earn(self, bytes_passed: int) -> None:
        self._credit = min(self._credit + _CREDIT_PER_BYTE * bytes_passed, _MOST_CREDIT)

    def _next_in_line(self, data: bytes, start: int) -> Item | None:
        """The object at `start`, when nothing but objects comes before it."""
        if _BUNDLE.match(data, start):
            return _bundle(data, start)
        type_name = evident_type(data, start)
        if type_name is None:
            return None
        item = read_at(data, start, type_name)
        if not item.error:
            end = start + len(item.data)
            self._tiny_objects += len(item.data) < _TINY
            if self._tiny_objects > _limits.OBJECTS_PER_FILE:
                limit = f"{_limits.OBJECTS_PER_FILE} objects of under {_TINY} bytes"
                raise InputError(f"it holds more than the limit of {limit}")
            if end == len(data) or evident_type(data, end):
                return item
            if _UNSECURED.match(data, start) or (
                data[start + 1] == 0x80 and len(item.data) > _OVERLAP and _PADDING.match(data, end)
            ):
                return item._replace(searched=True)
            return None
        # After other objects, even a few bytes of one tell that it was cut off.
        is_cut_off = start and len(data) - start < _OVERLAP
        is_certain = is_cut_off or _UNSECURED.match(data, start) or _starts_with_head(data, start)
        return item if is_certain else None

    def _attempt(self, data: bytes, start: int, form: str) -> Item | None:
        """Decodes from a slice that grows, so that a failure costs no more than it is charged."""
        type_name = CERTIFICATE if form == "certificate" else SPDU
        size = _FIRST_TRY
        while True:
            item = read_at(data[start : start + size], 0, type_name)
            if not isinstance(item.error, DecodeError):
                break
            self._credit -= _cost(item.error, len(item.data))
            if start + size >= len(data) or "truncated" not in item.error.cause:
                break
            size = min(8 * size, _limits.OBJECT_SIZE + 1)
            if self._credit < size:
                break
        if isinstance(item.error, DecodeError):
            if form == "certificate" and item.error.offset < _CERTAIN_CERTIFICATE:
                return None
        elif form not in ("message", "certificate"):
            cause = "the first bytes of this signed message are damaged"
            item = damaged(data[start : start + size], SPDU, DecodeError(cause, 0))
        elif (cut := self._overrun(data, start, start + len(item.data))) is not None:
            cause = "the input is truncated: the next object starts here"
            item = damaged(item.data[:cut], type_name, DecodeError(cause, cut))
        return item._replace(searched=True)

    def _overrun(self, data: bytes, start: int, end: int) -> int | None:
        """An object that was cut short still decodes, by taking bytes from the one after it."""
        at = max(start + _ENVELOPE, end - _SIGNATURE_SIZE)
        while (head := _head_from(data, at, end + _OVERLAP)) and head[0] < end:
            at, form = head
            type_name = CERTIFICATE if form == "certificate" else SPDU
            other = read_at(data[at : at + _FIRST_TRY], 0, type_name)
            self._credit -= len(other.data)
            if not other.error and at + len(other.data) > end:
                return at - start
            at += 1
        return None


def _cost(error: DecodeError, bytes_copied: int) -> int:
    return error.offset + _COST_OF_A_LEVEL * len(error.path) + bytes_copied // _COPIES_PER_READ


def _head_from(data: bytes, start: int, end: int | None = None) -> tuple[int, str] | None:
    at, end = start, len(data) if end is None else end
    while match := _HEAD.search(data, at, end):
        form = match.lastgroup or ""
        if (head := match.start() - _BYTES_BEFORE_HEAD[form]) >= start:
            return head, form
        at = match.start() + 1
    return None


def _starts_with_head(data: bytes, start: int) -> bool:
    head = _head_from(data, start, start + _OVERLAP)
    return head is not None and head[0] == start


def _bundle(data: bytes, start: int) -> Item:
    """Only its contents can tell that the length of an envelope is too short."""
    item = read_at(data, start, SPDU)
    end = start + len(item.data)
    if item.reading and end < len(data) and not evident_type(data, end):
        form, payload = item.reading.value["content"]
        if form == "unsecuredData" and KEEPING.try_at(payload, 0, "ScmsPdu"):
            return item._replace(searched=True)
        error = DecodeError(f"{len(data) - end} trailing byte(s) follow the value", end - start)
        return damaged(data[start : start + _limits.OBJECT_SIZE], SPDU, error)
    return item


def _is_a_signer(item: Item, data: bytes, start: int) -> bool:
    return (
        item.type_name == CERTIFICATE and not item.error and all(_signer_marks(item, data, start))
    )


def _signer_marks(item: Item, data: bytes, start: int) -> tuple[bool, bool]:
    """In a signed message, the signer's tag comes before its certificate and a signature after."""
    before = start >= 3 and _SIGNER_TAG.match(data, start - 3)
    return bool(before), bool(_SIGNATURE.match(data, start + len(item.data)))


def _is_part_of(last_damaged: Item, item: Item, data: bytes, start: int, base: int) -> bool:
    """A message within the reach of a damaged one is most likely the next record of a log."""
    distance = base + start - (last_damaged.offset or 0)
    if isinstance(last_damaged.error, LimitError) and isinstance(item.error, LimitError):
        return True  # the inner envelopes of a nest that is too deep
    if _BUNDLE.match(last_damaged.data):
        return distance < len(last_damaged.data)
    if item.type_name != CERTIFICATE:
        return False
    reach = last_damaged.error.offset if isinstance(last_damaged.error, DecodeError) else 0
    if last_damaged.type_name == SPDU and (payload := _PAYLOAD.match(last_damaged.data)):
        reach = max(reach, payload.end() + int.from_bytes(payload[1][1:] or payload[1]))
    precedes_signer = _NEXT_SIGNER.match(data, start + len(item.data))
    return distance < reach or bool(precedes_signer) or any(_signer_marks(item, data, start))
