"""Works out what some bytes are: a container, one bare structure, one frame, or objects."""

from collections.abc import Iterator

from pcert import _limits
from pcert._errors import InputError
from pcert._inputs.frames.lone import lone_frames
from pcert._inputs.items import PACKED, ZIP, Item, Kind, failed
from pcert._inputs.objects.exact import bare_structures
from pcert._inputs.objects.search import Search, evident_type
from pcert._inputs.streams import GZIP, is_capture
from pcert._storage.files import is_zip


def container(data: bytes) -> Item | None:
    if is_zip(data):
        return Item("", data, ZIP)
    return Item("", data, PACKED) if data.startswith(GZIP) or is_capture(data) else None


def objects_in(data: bytes, search: Search) -> Iterator[Item]:
    """An exact reading of all the bytes if one fits, and otherwise what a search finds."""
    if len(data) <= _limits.OBJECT_SIZE and not evident_type(data) and (item := _identify(data)):
        yield item
    else:
        yield from search.objects(data)


def _identify(data: bytes) -> Item | None:
    frames = lone_frames(data)
    fitting = [*bare_structures(data), *(item for item in frames if item.kind is Kind.OBJECT)]
    if len(fitting) > 1:
        names = " and as ".join(item.note or item.type_name or "" for item in fitting)
        return failed(InputError(f"it reads both as {names}; choose with --type"))
    return next(iter(fitting or frames), None)
