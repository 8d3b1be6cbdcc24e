"""The fuzzer's targets for finding objects. A reader reports bad input, and never raises."""

import gzip

from pcert._asn1 import CODEC
from pcert._errors import PcertError
from pcert._inputs.frames.headers import LINK_TYPES
from pcert._inputs.frames.radios import HEADERS
from pcert._inputs.sources import items_of
from tests.support import forms, frames
from tests.support.framings import FRAMINGS, FURTHER_FRAMINGS, SPDU

_LINK_TYPES = [*LINK_TYPES, *HEADERS, 147]
_FRAMINGS = [*FRAMINGS.values(), *FURTHER_FRAMINGS.values()]


def any_input(data):
    try:
        items = list(items_of(data, "input"))
        objects = [item for item in items if item.type_name and not item.error]
        for item in objects:
            assert CODEC.inspect(item.data, item.type_name).value == item.reading.value
    except PcertError as error:
        raise AssertionError("a reader raised, or gave bytes that do not decode") from error
    assert objects or any(item.error for item in items)
    assert all(item.captured is None or item.frame for item in items)
    assert len({item.source for item in objects}) == len(objects)
    if any(item.searched and not item.frame for item in objects):
        assert any(item.note or item.error for item in items)


def frame(data):
    """The first byte picks the link type."""
    if data:
        any_input(frames.pcap(_LINK_TYPES[data[0] % len(_LINK_TYPES)], [data[1:]]))


def text_seeds(objects):
    for data in objects[:1] + objects[-1:]:
        for write in (forms.FORMS | forms.SURROUNDED).values():
            yield write(data).encode()
        yield forms.xxd(data).encode("utf-16")


def binary_seeds(objects):
    for first, second in zip(objects[::5], objects[::-5], strict=False):
        log = bytes(26) + first + b"\x02\x20" + second
        yield from (log, first[:-9] + second, gzip.compress(log, mtime=0))


def frame_seeds(objects):
    signed = next(data for data in objects if data.startswith(b"\x03\x81"))
    for link_type, data in _FRAMINGS:
        choice = bytes([_LINK_TYPES.index(link_type)])
        yield from (choice + data, choice + data.replace(SPDU, signed))


def capture_seeds():
    options = frames.option(9, b"\x09") + frames.option(13, b"\x04") + frames.option(14, bytes(8))
    for link_type, data in _FRAMINGS[::3]:
        yield frames.pcap(link_type, [data, data], ">")
        yield frames.pcapng([link_type], [(0, data)], ">")
        packet = frames.packet_block(0, data, 1 << 60, frames.option(2, b"\x80\0\0\0"))
        yield frames.pcapng([], []) + frames.interface_block(link_type, options) + packet
