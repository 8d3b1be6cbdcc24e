"""Reads the objects that a verb's arguments name."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from pcert._asn1 import decode
from pcert._cli import console
from pcert._dot2.certificate import Certificate, unchecked
from pcert._errors import DecodeError, InputError, PcertError
from pcert._inputs.objects import CERTIFICATE, SPDU, Item
from pcert._inputs.payloads import enclosed_certificates, enclosed_crls
from pcert._inputs.sources import items_of, read_items
from pcert._oer.schema import Value


def items(names: Iterable[str], type_name: str | None = None) -> Iterator[Item]:
    return _without_notes(read_items(names, type_name))


def _without_notes(found: Iterable[Item]) -> Iterator[Item]:
    """Prints the notes, and passes on the objects and the failures."""
    for item in found:
        if item.note:
            console.note(f"{item.source}: {item.note}")
        if item.type_name or item.error:
            yield item


def _one(read: Iterable[Item], name: str, type_name: str) -> bytes:
    found = list(_without_notes(read))
    for item in found:
        if item.error:
            raise InputError(f"{item.source}: {item.error}")
    if [item.type_name for item in found] != [type_name]:
        held = found[0].type_name if len(found) == 1 else f"{len(found)} objects"
        raise InputError(f"{name}: expected one {type_name}, but it holds {held}")
    return found[0].data


def message(name: str) -> bytes:
    return _one(read_items([name]), name, SPDU)


def message_in(data: bytes, name: str) -> bytes:
    return _one(items_of(data, name), name, SPDU)


def certificate(name: str) -> Certificate:
    data = _one(read_items([name]), name, CERTIFICATE)
    try:
        return Certificate.from_bytes(data)
    except PcertError as error:
        raise InputError(f"{name}: {error}") from None


def certificates(names: Iterable[str], *, bare: bool = False) -> list[Certificate]:
    """Those inside messages and chain files count too, unless they must be `bare`."""
    found: list[Certificate] = []
    for name in names:
        before = len(found)
        for type_name, value in _values(name):
            if not bare or type_name in (CERTIFICATE, "SequenceOfCertificate"):
                found += map(unchecked, enclosed_certificates(value))
        if bare and len(found) == before:
            raise InputError(f"{name}: it holds no certificate")
    return found


def crls(names: Iterable[str]) -> list[bytes]:
    found: list[bytes] = []
    for name in names:
        before = len(found)
        for _, value in _values(name):
            found += enclosed_crls(value)
        if len(found) == before:
            raise InputError(f"{name}: it holds no CRL")
    return found


def _values(name: str) -> Iterator[tuple[str, Value]]:
    """A bad file that was named is an error. One that merely lies in a folder is a warning."""
    for item in read_items([name]):
        error = item.error
        if item.type_name and not error:
            try:
                value = decode(item.data, item.type_name)
            except DecodeError as non_canonical:
                error = non_canonical
        if error and Path(name).is_dir():
            console.warn(f"{item.source}: {error}")
        elif error:
            raise InputError(f"{item.source}: {error}")
        elif item.type_name:
            yield item.type_name, value
