"""Opens one input, and the containers in it: gzip, zips and captures, in binary or as text."""

from collections.abc import Iterator
from itertools import chain, islice

from pcert import _limits
from pcert._errors import InputError
from pcert._inputs.binary import objects_in
from pcert._inputs.captures import frames
from pcert._inputs.items import PACKED, ZIP, Item, Piece, failed, search_note
from pcert._inputs.objects.exact import split, why_nothing
from pcert._inputs.objects.foreign import foreign_compression
from pcert._inputs.objects.search import Search, evident_type
from pcert._inputs.streams import GZIP, Gunzipped, UnpackingLimit, as_stream, is_capture, take
from pcert._storage.files import is_zip


class Input:
    """Its limits hold for the file and all that is inside it together."""

    def __init__(self, origin: str, type_name: str | None, *, whole_zips: bool = False) -> None:
        self.unpacking = UnpackingLimit()
        self._origin = origin
        self._type_name = type_name
        self._whole_zips = whole_zips
        self._search = Search()

    def pieces(self, chunks: Iterator[bytes], source: str, depth: int = 0) -> Iterator[Piece]:
        try:
            if depth > _limits.CONTAINER_DEPTH:
                raise InputError(f"containers nest above the limit of {_limits.CONTAINER_DEPTH}")
            head = take(chunks, 4)
            if head.startswith(GZIP):
                yield from self._gzip(chain([head], chunks), source, depth)
            elif is_capture(head):
                yield from frames(as_stream(head, chunks), source, self._origin)
            elif is_zip(head):
                yield from self._zip(_held(head, chunks), source, depth)
            else:
                for item in self._items(head + take(chunks, _limits.TEXT_SIZE + 1), chunks):
                    if item.type_name in (ZIP, PACKED):
                        yield from self.pieces(iter([item.data]), source + item.source, depth + 1)
                    else:
                        yield item._replace(source=source + item.source, origin=self._origin)
        except InputError as error:
            yield failed(error, source)._replace(origin=self._origin)

    def _gzip(self, packed: Iterator[bytes], source: str, depth: int) -> Iterator[Piece]:
        unpacked = Gunzipped(packed, self.unpacking)
        for piece in self.pieces(iter(unpacked), source, depth + 1):
            # That a part of the contents makes no sense says less than why it is only a part.
            if not (unpacked.error and isinstance(piece, Item) and piece.error and not piece.data):
                yield piece
        if unpacked.error:
            raise unpacked.error

    def _zip(self, data: bytes, source: str, depth: int) -> Iterator[Piece]:
        from pcert._dot2dot1.archive import read_zip

        if self._whole_zips:
            yield Item(source, data, ZIP, origin=self._origin)
            return
        entries = read_zip(data)
        if not entries:
            raise InputError("the zip is empty")
        self.unpacking.spend(sum(map(len, entries.values())))
        for name, content in entries.items():
            yield from self.pieces(iter([content]), f"{source}!{name}", depth + 1)

    def _items(self, head: bytes, rest: Iterator[bytes]) -> Iterator[Item]:
        """Each source is only the place in the input."""
        if not head:
            raise InputError("it is empty")
        if compression := foreign_compression(head):
            raise compression
        if not evident_type(head):
            from pcert._inputs.text.reading import is_text, text_items

            if is_text(head):
                return text_items(head, rest, self._type_name, self._search)
        if self._type_name:
            return _placed(iter(split(_held(head, rest), self._type_name)))
        return _placed(self._binary_items(head, rest))

    def _binary_items(self, head: bytes, rest: Iterator[bytes]) -> Iterator[Item]:
        unused = len(head)

        def counted() -> Iterator[bytes]:
            nonlocal unused
            for chunk in rest:
                unused += len(chunk)
                yield chunk

        if len(head) <= _limits.TEXT_SIZE:
            found = objects_in(head, self._search)
        else:
            found = self._search.objects(head, counted())
        sound = searched = failures = 0
        for item in found:
            if item.error:
                failures += 1
            else:
                sound, searched = sound + 1, searched + item.searched
                unused -= len(head) if item.offset is None else len(item.data)
            yield item
        if not sound and not failures:
            yield why_nothing(head)
        elif searched or (unused and not failures):
            yield search_note(searched, unused)._replace(unread=unused)


def _held(head: bytes, rest: Iterator[bytes]) -> bytes:
    data = head + take(rest, _limits.FILE_SIZE + 1 - len(head))
    if len(data) > _limits.FILE_SIZE:
        raise InputError(f"the input is above the limit of {_limits.FILE_SIZE} bytes")
    return data


def _placed(items: Iterator[Item]) -> Iterator[Item]:
    """Objects that follow one another are numbered, and any other has its offset."""
    first = list(islice(items, 2))
    for number, item in enumerate(chain(first, items), start=1):
        if item.offset is not None and (item.searched or (item.error and item.offset)):
            yield item._replace(source=f"@{item.offset}")
        elif len(first) > 1 and (item.type_name or item.error):
            yield item._replace(source=f"#{number}")
        else:
            yield item
