"""Turns captured frames into items: messages, and what was unsecured, legacy or damaged."""

import io
import re
from collections.abc import Iterator
from typing import Any

from pcert._errors import InputError
from pcert._inputs.frames import headers, radios
from pcert._inputs.frames.headers import CUT_HEADERS, Carrier, FramePayload
from pcert._inputs.frames.messages import carried, search_of, searched, tunnelled
from pcert._inputs.frames.radios import Fcs
from pcert._inputs.items import (
    SPDU,
    CaptureEnd,
    Frame,
    Item,
    Kind,
    NotAnObjectError,
    Piece,
    failed,
    passed_over,
)
from pcert._inputs.objects.search import first_head
from pcert._inputs.text.line_search import items_in_lines

# The start of a signed message in hex or base64, as a roadside unit or a broker is sent it.
_MESSAGE_AS_TEXT = re.compile(rb"03810[01][24]0|A4E[AB][IQ]")


def with_frames_opened(pieces: Iterator[Piece]) -> Iterator[Item]:
    secured = other = 0
    for piece in pieces:
        if isinstance(piece, Frame):
            items = frame_items(piece)
            other += not items
            for item in items:
                secured += item.kind is not Kind.UNSECURED
                yield item
        elif isinstance(piece, CaptureEnd):
            yield from closing(piece, secured, other)
            secured = other = 0
        else:
            yield piece


def frame_items(frame: Frame) -> list[Item]:
    """Traffic other than V2X gives no item."""
    capture, origin, number, time, link_type, data, _, has_fcs, flagged_bad = frame
    fcs = Fcs.FLAGGED if flagged_bad else None
    try:
        if has_fcs or link_type in radios.HEADERS:
            link_type, data, fcs = radios.without_radio_header(frame)
        found = _link_items(link_type, data)
    except CUT_HEADERS:
        found = [failed(InputError("the frame is truncated inside its headers"))]
    items: list[Item] = []
    place: dict[str, Any] = {"origin": origin, "frame": number, "microseconds": time}
    place |= {"line": None, "offset": None}
    for item in found:
        if fcs or item.error:
            item = _with_cause(item, frame, fcs)
        source = f"{capture}#{number}.{len(items) + 1}" if items else f"{capture}#{number}"
        items.append(item._replace(source=source, **place))
    return items


def _with_cause(item: Item, frame: Frame, fcs: Fcs | None) -> Item:
    """What the radio or the capture did to a frame is not the fault of its sender."""
    if fcs is Fcs.FLAGGED or (fcs and item.kind is Kind.DAMAGED):
        return failed(NotAnObjectError("radio damage: the frame has a bad FCS", Kind.RADIO_DAMAGE))
    if fcs and item.kind is Kind.OBJECT:
        return item._replace(bad_fcs=True, note="the FCS of the frame does not match")
    if item.kind is Kind.DAMAGED and len(frame.data) < frame.size_on_air:
        return item._replace(note="the capture kept only the start of the frame")
    return item


def closing(end: CaptureEnd, secured: int, other: int) -> list[Item]:
    """What is left to say of a capture, given the counts of its frames."""
    unknown = sorted(end.link_types - headers.LINK_TYPES.keys() - radios.HEADERS.keys())
    searched = f"; the link types {unknown} are unknown, and were searched" if unknown else ""
    items = []
    if secured and other:
        note = f"passed over {other} frame(s) of other traffic{searched}"
        items.append(passed_over(note, end.capture))
    if end.error or not secured:
        error = end.error or InputError(f"the capture holds no secured V2X frame{searched}")
        items.append(failed(error, end.capture))
    return [item._replace(origin=end.origin) for item in items]


def _link_items(link_type: int, data: bytes) -> list[Item]:
    read = headers.LINK_TYPES.get(link_type)
    try:
        payloads = read(data) if read else []
    except InputError as unsupported:
        return searched(data) or [failed(unsupported)]
    if payloads:
        return [item for payload in payloads for item in _payload_items(payload)]
    # A byte stream splits its messages, so damage there proves nothing, and a certificate there
    # may be a part of one.
    found = tunnelled(data) or searched(data) or _in_text(data)
    return [item for item in found if item.kind is Kind.OBJECT and item.type_name == SPDU]


def _payload_items(payload: FramePayload) -> list[Item]:
    found = carried(payload)
    if payload.carrier is Carrier.PLAIN_GEONETWORKING or (found and found[0].type_name):
        return found
    return _in_text(payload.data) or found


def _in_text(data: bytes) -> list[Item]:
    if first_head(data) is not None or not _MESSAGE_AS_TEXT.search(data):
        return []
    lines = io.StringIO(data.decode("latin-1"), newline=None)
    return [item for item in items_in_lines(lines, None, search_of(data)) if item.type_name == SPDU]
