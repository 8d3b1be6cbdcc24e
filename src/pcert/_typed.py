"""Frozen classes over plain values, with conversions derived from annotations and the schema.

    class RaEeCertAck(Structure):          # the ASN.1 type of that name
        request_hash: bytes                # its member requestHash
        first_i: int | None = None         # an OPTIONAL member
        next_dl_time: datetime             # a Time32, by what `converts` was told of that type

An object is its plain value, so it keeps unknown extensions and the bytes that it came from. A
field is converted when it is first read, and only then can it turn out to be unsupported.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from types import NoneType, UnionType
from typing import (
    Any,
    ClassVar,
    NamedTuple,
    Self,
    TypeVar,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

from pcert._arguments import Expected, checked, expected
from pcert._asn1 import KEEPING
from pcert._errors import ArgumentError
from pcert._oer import schema as asn1
from pcert._oer.kept import Kept, keep
from pcert._oer.schema import Value

_ABSENT: Any = object()
_SCHEMA = KEEPING.schema
_Typed = TypeVar("_Typed", bound="Structure")


class _Conversion(NamedTuple):
    read: Callable[[Value], Any]
    write: Callable[[Any], Value]


_CONVERSIONS: dict[str, _Conversion] = {}


def converts(type_name: str, read: Callable[[Value], Any], write: Callable[[Any], Value]) -> None:
    """Says how every field of this ASN.1 type is read and written."""
    _CONVERSIONS[type_name] = _Conversion(read, write)


def wire(path: str, *, default: Any = MISSING) -> Any:
    """A field under another name, or further down: members, alternatives and a bit, with dots."""
    return field(default=default, metadata={"path": path})


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(wire,))
class _Fields:
    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
        for declared in fields(cls):  # type: ignore[arg-type]
            setattr(cls, declared.name, _Lazy(declared.name))


class _Lazy:
    """Converts a field on first use. The result then hides this, as with a cached property."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: "Structure | None", owner: type) -> Any:
        if instance is None:
            return self
        if self._name == "_origin":
            return instance
        typed = vars(instance)[self._name] = _plan(owner)[self._name].read(instance._value)
        return typed


class Structure(_Fields):
    """Equal when the encodings are. A `repr` shows no field, since some hold secrets."""

    _type_name: ClassVar[str]
    _within: ClassVar[str] = ""
    # Lets `dataclasses.replace` keep whatever it was not asked to change.
    _origin: "Structure | None" = None

    def __init_subclass__(cls, *, of: str | None = None, within: str | None = None) -> None:
        """`of` is the ASN.1 type, if the class has another name. Paths start `within` it."""
        super().__init_subclass__()
        cls._type_name = of or cls.__name__
        cls._within = cls._within if within is None else within

    def __post_init__(self) -> None:
        given = dict(vars(self))
        vars(self).clear()
        if origin := given.pop("_origin"):
            read = vars(origin)
            given = {name: new for name, new in given.items() if new is not read.get(name, _ABSENT)}
        self._build(origin._value if origin else None, given)

    @classmethod
    @checked
    def from_bytes(cls, data: bytes) -> Self:
        """Reads canonical OER, and verifies nothing."""
        return from_value(cls, KEEPING.decode(data, cls._type_name), data)

    def to_bytes(self) -> bytes:
        """The canonical OER. For an object that was received, these are the bytes that came."""
        if self._encoded is None:
            vars(self)["_encoded"] = KEEPING.encode(self._value, self._type_name)
        return self._encoded or b""

    def replace(self, **changes: object) -> Self:
        """A copy with other values in some fields."""
        copy = object.__new__(type(self))
        copy._build(self._value, changes)
        return copy

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.to_bytes() == self.to_bytes()

    def __hash__(self) -> int:
        return hash(self.to_bytes())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.to_bytes())} bytes>"

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        return type(self).from_bytes, (self.to_bytes(),)

    # Both lie in each instance. They are declared so that they are not taken for fields.
    _value: ClassVar[Value]
    _encoded: ClassVar[bytes | None] = None

    @classmethod
    def _class_for(cls, value: Value) -> type[Self]:
        """Lets a base class hand a value on to the subclass that it belongs to."""
        return cls

    def _check(self) -> None:
        """Raises if a rule that spans several fields is broken."""

    def _build(self, value: Value, given: Mapping[str, object]) -> None:
        kind: type = type(self)
        plan, own = _plan(kind), vars(self)
        for name, typed in given.items():
            if name not in plan:
                raise ArgumentError(f"{kind.__name__} has no field {name}")
            value = plan[name].write(value, plan[name].expected.admit(name, typed))
            if isinstance(typed, Structure):
                own[name] = typed
        own["_value"] = value
        self.to_bytes()
        self._check()


def from_value(kind: type[_Typed], value: Value, encoded: bytes | None = None) -> _Typed:
    """Wraps what the codec has read, or what pcert is about to write. It must not change."""
    typed = object.__new__(kind._class_for(value))
    own = vars(typed)
    own["_value"], own["_encoded"] = value, value.encoded if type(value) is Kept else encoded
    typed._check()
    return typed


def to_value(typed: Structure) -> Value:
    """The plain value, with its bytes, so that whatever encloses it does not encode it again."""
    value = typed._value
    if type(value) is dict and typed._encoded is not None:
        value = vars(typed)["_value"] = keep(value, _resolved(typed._type_name), typed._encoded)
    return value


@cache
def _resolved(type_name: str) -> asn1.Type:
    return _SCHEMA.resolve(_SCHEMA[type_name])


class _Field(NamedTuple):
    """`read` takes the whole value. `write` takes it and the field, and returns a new whole."""

    read: Callable[[Value], Any]
    write: Callable[[Value, Any], Value]
    expected: Expected


@cache
def _plan(kind: type) -> dict[str, _Field]:
    assert issubclass(kind, Structure)
    hints, plan = get_type_hints(kind), {}
    for declared in fields(kind)[1:]:
        path = f"{kind._within}.{declared.metadata.get('path', declared.name)}"
        steps = [step for step in path.split(".") if step]
        access = _access(asn1.Reference(kind._type_name), steps, hints[declared.name], False)
        plan[declared.name] = _Field(*access, expected(hints[declared.name]))
    return plan


_Access = tuple[Callable[[Value], Any], Callable[[Value, Any], Value]]


def _access(type_: asn1.Type, steps: list[str], annotation: Any, optional: bool) -> _Access:
    """Follows a path through the schema. The value at any step may be absent."""
    if not steps:
        return _end_of_path(type_, annotation, optional)
    outer = _SCHEMA.resolve(type_)
    if isinstance(outer, asn1.BitString):
        return _bit(outer, steps[0], optional)
    assert isinstance(outer, asn1.Sequence | asn1.Choice)
    (member,) = (m for m in outer.members if _squashed(m.name) == _squashed(steps[0]))
    read, write = _access(member.type, steps[1:], annotation, member.optional)
    name = member.name

    if isinstance(outer, asn1.Choice):

        def chosen(value: Value) -> Value:
            return value[1] if isinstance(value, tuple) and value[0] == name else _ABSENT

        return lambda value: read(chosen(value)), lambda v, new: (name, write(chosen(v), new))

    blank = _fixed_members(outer)

    def write_member(value: Value, new: Any) -> Value:
        value = dict(value if isinstance(value, dict) else blank)
        if (inner := write(value.pop(name, _ABSENT), new)) is not _ABSENT:
            value[name] = inner
        return value

    return lambda value: read(value if value is _ABSENT else value.get(name, _ABSENT)), write_member


def _end_of_path(type_: asn1.Type, annotation: Any, optional: bool) -> _Access:
    if annotation is bool and _SCHEMA.resolve(type_) == asn1.Simple("NULL"):
        return lambda value: value is not _ABSENT, lambda _, flag: None if flag else _ABSENT
    read, write = _conversion(type_, annotation)
    # An optional list that cannot be None is absent when it is empty.
    nothing = None if NoneType in get_args(annotation) else ()

    def write_present(_: Value, new: Any) -> Value:
        return _ABSENT if optional and (new is None if nothing is None else not new) else write(new)

    return lambda value: nothing if value is _ABSENT else read(value), write_present


def _bit(type_: asn1.BitString, name: str, optional: bool) -> _Access:
    mask = 0x80 >> type_.names[name]  # every string of named bits here has one byte

    def write(value: Value, flag: bool) -> Value:
        byte = (0 if value is _ABSENT else value[0][0]) & ~mask | mask * bool(flag)
        return (bytes([byte]), 8) if byte or not optional else _ABSENT

    return lambda value: value is not _ABSENT and bool(value[0][0] & mask), write


def _conversion(type_: asn1.Type, annotation: Any) -> _Conversion:
    if get_origin(annotation) in (Union, UnionType):
        present = [option for option in get_args(annotation) if option is not NoneType]
        annotation = present[0] if len(present) == 1 else annotation
    if isinstance(annotation, type) and issubclass(annotation, Structure):
        return _Conversion(lambda value: from_value(annotation, value), to_value)
    for name in _names(type_):
        if name in _CONVERSIONS:
            return _CONVERSIONS[name]
    if annotation in (int, bytes, str, bool):
        return _Conversion(lambda value: value, lambda value: value)
    listed = _SCHEMA.resolve(type_)
    assert isinstance(listed, asn1.SequenceOf), f"nothing converts {type_} to {annotation}"
    read, write = _conversion(listed.element, get_args(annotation)[0])
    return _Conversion(lambda value: tuple(map(read, value)), lambda new: list(map(write, new)))


def _names(type_: asn1.Type) -> Iterator[str]:
    while isinstance(type_, asn1.Reference):
        yield type_.name
        type_ = _SCHEMA[type_.name]


def _fixed_members(sequence: asn1.Sequence) -> dict[str, int]:
    """Those, such as a version, that can have one value only."""
    types = {member.name: _SCHEMA.resolve(member.type) for member in sequence.root}
    exact = {name: t.bounds.exact for name, t in types.items() if isinstance(t, asn1.Integer)}
    return {name: number for name, number in exact.items() if number is not None}


def _squashed(name: str) -> str:
    return name.replace("_", "").replace("-", "").lower()
