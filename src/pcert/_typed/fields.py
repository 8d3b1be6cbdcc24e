"""One field of a typed object: where it lies in the plain value, and what stands for it there."""

from collections.abc import Callable
from dataclasses import MISSING, field
from functools import cache, cached_property
from types import NoneType
from typing import Any, NamedTuple, get_args, get_type_hints

from pcert._arguments import Expected, expected
from pcert._asn1 import KEEPING
from pcert._oer import schema as asn1
from pcert._oer.schema import Value
from pcert._typed.conversions import conversion
from pcert._typed.paths import ABSENT, Step, Write, fixed_members, get, put

_SCHEMA = KEEPING.schema
_annotations = cache(get_type_hints)


def wire(path: str, *, default: Any = MISSING) -> Any:
    """A field under another name, or further down: members, alternatives and a bit, with dots."""
    return field(default=default, metadata={"path": path})


class _Access(NamedTuple):
    steps: list[Step]
    expected: Expected
    absent: Any  # what the field is where the plain value has nothing
    read: Callable[[Value], Any]
    write: Write


class Field:
    """Converts the field on first use. The result then hides it, as with a cached property."""

    def __init__(self, owner: Any, name: str, path: str, default: Any) -> None:
        self._owner, self._name, self._path, self.default = owner, name, path, default

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:
            return self
        steps, _, absent, read, _ = self._access
        value = get(instance._value, steps)
        typed = instance.__dict__[self._name] = absent if value is ABSENT else read(value)
        return typed

    def put(self, value: Value, typed: Any) -> Value:
        """A copy of the whole plain value, with this field changed."""
        steps, admitted, _, _, write = self._access
        return put(value, steps, write, admitted.admit(self._name, typed))

    @cached_property
    def _access(self) -> _Access:
        """Follows the path through the schema. Doing so at import would slow every start."""
        annotation = _annotations(self._owner)[self._name]
        type_: asn1.Type = asn1.Reference(self._owner._type_name)
        steps, optional, bit = [], False, None
        for name in filter(None, f"{self._owner._within}.{self._path}".split(".")):
            outer = _SCHEMA.resolve(type_)
            if isinstance(outer, asn1.BitString):
                bit = 0x80 >> outer.names[name]  # every string of named bits here has one byte
                break
            assert isinstance(outer, asn1.Sequence | asn1.Choice)
            (member,) = (m for m in outer.members if _squashed(m.name) == _squashed(name))
            fixed = fixed_members(outer) if isinstance(outer, asn1.Sequence) else None
            steps.append(Step(member.name, fixed))
            type_, optional = member.type, member.optional
        return _Access(steps, expected(annotation), *_ends(type_, annotation, optional, bit))


def _ends(
    type_: asn1.Type, annotation: Any, optional: bool, bit: int | None
) -> tuple[Any, Callable[[Value], Any], Write]:
    """At the end of a path: what stands for an absent value, and how one is read and written."""
    if bit is not None:

        def write_bit(value: Value, flag: bool) -> Value:
            byte = (0 if value is ABSENT else value[0][0]) & ~bit | bit * bool(flag)
            return (bytes([byte]), 8) if byte or not optional else ABSENT

        return False, lambda value: bool(value[0][0] & bit), write_bit
    if annotation is bool and _SCHEMA.resolve(type_) == asn1.Simple("NULL"):
        return False, lambda _: True, lambda _, flag: None if flag else ABSENT
    read, write = conversion(type_, annotation)
    if NoneType in get_args(annotation):
        return None, read, lambda _, new: ABSENT if optional and new is None else write(new)
    # An optional list that cannot be None is absent when it is empty.
    return (), read, lambda _, new: ABSENT if optional and not new else write(new)


def _squashed(name: str) -> str:
    return name.replace("_", "").replace("-", "").lower()
