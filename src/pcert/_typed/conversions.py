"""How a field's plain value becomes a typed one, and back."""

from collections.abc import Callable, Iterator
from types import NoneType, UnionType
from typing import Any, NamedTuple, Union, cast, get_args, get_origin

from pcert._asn1 import KEEPING
from pcert._oer import schema as asn1
from pcert._oer.schema import Value


class Conversion(NamedTuple):
    read: Callable[[Value], Any]
    write: Callable[[Any], Value]


_SAME = Conversion(lambda value: value, lambda value: value)
_BY_TYPE: dict[str, Conversion] = {}


def converts(type_name: str, read: Callable[[Value], Any], write: Callable[[Any], Value]) -> None:
    """Says how every field of this ASN.1 type is read and written."""
    _BY_TYPE[type_name] = Conversion(read, write)


def conversion(type_: asn1.Type, annotation: Any) -> Conversion:
    if get_origin(annotation) in (Union, UnionType):
        present = [option for option in get_args(annotation) if option is not NoneType]
        annotation = present[0] if len(present) == 1 else annotation
    if hasattr(annotation, "_conversion"):  # a `Structure`
        return cast(Conversion, annotation._conversion())
    for name in _names(type_):
        if name in _BY_TYPE:
            return _BY_TYPE[name]
    if annotation in (int, bytes, str, bool):
        return _SAME
    listed = KEEPING.schema.resolve(type_)
    assert isinstance(listed, asn1.SequenceOf), f"nothing converts {type_} to {annotation}"
    read, write = conversion(listed.element, get_args(annotation)[0])
    return Conversion(lambda value: tuple(map(read, value)), lambda new: list(map(write, new)))


def _names(type_: asn1.Type) -> Iterator[str]:
    while isinstance(type_, asn1.Reference):
        yield type_.name
        type_ = KEEPING.schema[type_.name]
