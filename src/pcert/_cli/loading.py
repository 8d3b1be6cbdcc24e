"""Reads the objects that a verb's arguments name, and says what it passed over."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Self

from pcert._cli import console
from pcert._dot2.certificate import Certificate, unchecked
from pcert._errors import InputError, PcertError
from pcert._inputs.items import CERTIFICATE, SPDU, ZIP, Item, Kind
from pcert._inputs.objects.payloads import enclosed_certificates
from pcert._inputs.sources import Progress, is_folder, read_items
from pcert._oer.schema import Value

_MOST_REMEMBERED = 10_000
_BARE = (CERTIFICATE, "SequenceOfCertificate")
_SEARCHED_ANCHOR = (
    "a certificate that a search found among other bytes is not trusted; give it a file of its own"
)


class Repeats:
    """Lets each thing be said once of a file, and counts the other times."""

    def __init__(self) -> None:
        self._counts: dict[tuple[str, str], int] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind in (None, SystemExit):
            self._tell()

    def is_new(self, origin: str, text: str) -> bool:
        if (origin, text) in self._counts:
            self._counts[origin, text] += 1
            return False
        if len(self._counts) >= _MOST_REMEMBERED:
            self._tell()
        self._counts[origin, text] = 0
        return True

    def note(self, item: Item) -> None:
        if item.note and self.is_new(item.origin, item.note):
            console.note(f"{item.source}: {item.note}")

    def warn(self, item: Item, text: str) -> None:
        if self.is_new(item.origin, text):
            console.warn(f"{item.source}: {text}")

    def _tell(self) -> None:
        for (origin, text), count in self._counts.items():
            if count:
                console.note(f"{origin}: {count} more time(s): {text}")
        self._counts.clear()


def items(
    names: Iterable[str], type_name: str | None = None, *, progress: Progress | None = None
) -> Iterator[Item]:
    """The objects and the failures. Notes are printed, and a failure that repeats is counted."""
    return _reported(read_items(names, type_name, progress=progress))


def answers(names: Iterable[str]) -> Iterator[Item]:
    """Like `items`, but a zip stays whole, with `ZIP` as its type."""
    for item in _reported(read_items(names, whole_zips=True)):
        if item.error or item.type_name in (SPDU, ZIP):
            yield item
        else:
            error = InputError(f"expected a message or a zip, but it holds {item.type_name}")
            yield item._replace(error=error, kind=Kind.FOREIGN)


def _reported(found: Iterable[Item]) -> Iterator[Item]:
    with Repeats() as repeats:
        for item in found:
            repeats.note(item)
            if repeats.is_new(item.origin, str(item.error)) if item.error else item.type_name:
                yield item


def sound(read: Iterable[Item]) -> Iterator[Item]:
    """The objects, until the first failure is raised."""
    for item in _reported(read):
        if item.error:
            raise InputError(f"{item.source}: {item.error}")
        yield item


def _one(read: Iterable[Item], name: str, type_name: str) -> bytes:
    found = sound(read)
    first = list(islice(found, 2))
    if [item.type_name for item in first] != [type_name]:
        held = first[0].type_name if len(first) == 1 else f"{2 + sum(1 for _ in found)} objects"
        raise InputError(f"{name}: expected one {type_name}, but it holds {held}")
    return first[0].data


def message(name: str) -> bytes:
    return _one(read_items([name]), name, SPDU)


def certificate(name: str) -> Certificate:
    data = _one(read_items([name]), name, CERTIFICATE)
    try:
        return Certificate.from_bytes(data)
    except PcertError as error:
        raise InputError(f"{name}: {error}") from None


def certificates(names: Iterable[str], *, bare: bool = False) -> list[Certificate]:
    """Those inside messages and chain files count too, unless they must be `bare`."""
    found: dict[bytes, Certificate] = {}
    for name in names:
        held = 0
        for item, value in values(name):
            enclosed = map(unchecked, enclosed_certificates(value))
            for member in bare_certificates(item, value, name) if bare else enclosed:
                found.setdefault(member.encoded, member)
                held += 1
        if bare and not held:
            raise InputError(f"{name}: it holds no certificate")
    return list(found.values())


def bare_certificates(item: Item, value: Value, name: str) -> list[Certificate]:
    """Those that can be trust anchors: in no message, and not merely found."""
    if item.type_name in _BARE and _is_meant(item, name):
        return list(map(unchecked, enclosed_certificates(value)))
    return []


def _is_meant(item: Item, name: str) -> bool:
    """A log holds whatever was on the air, so lying beside the anchors must not make it one.

    A line that ends in a whole certificate, such as `root: 8003…`, is how people keep anchors too.
    """
    if item.ends_line:
        return True
    if item.searched and is_folder(name):
        console.warn(f"{item.source}: {_SEARCHED_ANCHOR}")
        return False
    if item.searched and (item.offset is not None or item.frame is not None):
        raise InputError(f"{item.source}: {_SEARCHED_ANCHOR}")
    return True


def values(name: str) -> Iterator[tuple[Item, Value]]:
    """A bad file that was named is an error. One that merely lies in a folder is a warning."""
    in_folder = is_folder(name)
    with Repeats() as repeats:
        for item in read_items([name]):
            if error := fault_of(item):
                if not in_folder:
                    raise InputError(f"{item.source}: {error}")
                repeats.warn(item, str(error))
            elif item.reading:
                yield item, item.reading.value
            elif item.kind is Kind.PASSED_OVER and not in_folder:
                repeats.note(item)


def fault_of(item: Item) -> PcertError | None:
    """Why it cannot be read, or is not canonical."""
    return item.error or next(iter(item.reading.departures if item.reading else ()), None)
