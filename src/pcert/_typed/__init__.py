"""Frozen classes over plain values, with conversions derived from annotations and the schema.

    class RaEeCertAck(Structure):          # the ASN.1 type of that name
        request_hash: bytes                # its member requestHash
        first_i: int | None = None         # an OPTIONAL member
        next_dl_time: datetime             # a Time32, by what `converts` was told of that type

An object is its plain value, so it keeps unknown extensions and the bytes that it came from. A
field is converted when it is first read, and only then can it turn out to be unsupported.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from functools import cache, partial, wraps
from types import NoneType, UnionType
from typing import (
    Any,
    ClassVar,
    NamedTuple,
    Self,
    TypeVar,
    Union,
    cast,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

from pcert._arguments import expected
from pcert._asn1 import KEEPING
from pcert._errors import ArgumentError
from pcert._oer import schema as asn1
from pcert._oer.kept import Kept, keep
from pcert._oer.schema import Value
from pcert._typed.paths import ABSENT, Step, Write, compiled_getter, fixed_members, put

_SCHEMA = KEEPING.schema
_new = object.__new__
_Typed = TypeVar("_Typed", bound="Structure")


class _Conversion(NamedTuple):
    read: Callable[[Value], Any]
    write: Callable[[Any], Value]


_SAME = _Conversion(lambda value: value, lambda value: value)
_CONVERSIONS: dict[str, _Conversion] = {}


def converts(type_name: str, read: Callable[[Value], Any], write: Callable[[Any], Value]) -> None:
    """Says how every field of this ASN.1 type is read and written."""
    _CONVERSIONS[type_name] = _Conversion(read, write)


def wire(path: str, *, default: Any = MISSING) -> Any:
    """A field under another name, or further down: members, alternatives and a bit, with dots."""
    return field(default=default, metadata={"path": path})


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(wire,))
class _Fields:
    def __init_subclass__(cls: Any) -> None:
        dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
        cls.__init__ = _constructor(cls.__init__)
        cls._declared = {declared.name: _Field(cls, declared) for declared in fields(cls)[1:]}
        for name, declared in cls._declared.items():
            setattr(cls, name, declared)
        cls._origin = property(lambda self: self)


def _constructor(declared: Callable[..., None]) -> Callable[..., None]:
    """Takes what the dataclass's own would, and stores the plain value in place of the fields."""

    @wraps(declared)
    def construct(self: "Structure", **given: Any) -> None:
        if origin := given.pop("_origin", None):
            read = vars(origin)
            changes = {
                name: new for name, new in given.items() if new is not read.get(name, ABSENT)
            }
            return self._build(origin._value, changes)
        defaults, required = _defaults(cast(type, type(self)))
        if not required.issubset(given):
            missing = min(required - given.keys())
            raise ArgumentError(f"{type(self).__name__} needs the field {missing}")
        return self._build(defaults, given)

    return construct


class Structure(_Fields):
    """Equal when the encodings are. A `repr` shows no field, since some hold secrets."""

    _type_name: ClassVar[str]
    _within: ClassVar[str] = ""
    _has_hooks: ClassVar[bool] = False  # most classes are spared the calls of the two below
    # Lets `dataclasses.replace` keep whatever it was not asked to change.
    _origin: "Structure | None" = None

    def __init_subclass__(cls, *, of: str | None = None, within: str | None = None) -> None:
        """`of` is the ASN.1 type, if the class has another name. Paths start `within` it."""
        super().__init_subclass__()
        cls._type_name = of or cls.__name__
        cls._within = cls._within if within is None else within
        cls._has_hooks = cls._has_hooks or not vars(cls).keys().isdisjoint({"_class_for", "_check"})

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Reads canonical OER, and verifies nothing."""
        if type(data) is not bytes:
            data = expected(bytes).admit("data", data)
        return from_value(cls, KEEPING.decode(data, cls._type_name), data)

    def to_bytes(self) -> bytes:
        """The canonical OER. For an object that was received, these are the bytes that came."""
        if type(value := self._value) is Kept:
            return value.encoded
        if (encoded := self._encoded) is None:
            encoded = self.__dict__["_encoded"] = KEEPING.encode(value, self._type_name)
        return encoded

    def replace(self, **changes: object) -> Self:
        """A copy with other values in some fields."""
        copy = _new(type(self))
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
        own = self.__dict__
        own["_value"] = value = _with_fields(type(self), value, given, own)
        own["_encoded"] = KEEPING.encode(value, self._type_name)
        if self._has_hooks:
            self._check()


def from_value(kind: type[_Typed], value: Value, encoded: bytes | None = None) -> _Typed:
    """Wraps what the codec has read, or what pcert is about to write. It must not change."""
    has_hooks = kind._has_hooks
    typed = _new(kind._class_for(value) if has_hooks else kind)
    typed.__dict__["_value"] = value
    if encoded:
        typed.__dict__["_encoded"] = encoded
    if has_hooks:
        typed._check()
    return typed


def draft(typed: _Typed, **changes: object) -> _Typed:
    """As `replace`, for a copy that is only a part of something else, or a step towards it.

    It is not encoded by itself, so a value out of range is refused only when the whole is.
    """
    copy = _new(type(typed))
    own = copy.__dict__
    own["_value"] = _with_fields(type(typed), typed._value, changes, own)
    if copy._has_hooks:
        copy._check()
    return copy


def to_value(typed: Structure) -> Value:
    """The plain value, with its bytes, so that whatever encloses it does not encode it again."""
    value = typed._value
    if type(value) is dict and typed._encoded is not None:
        value = typed.__dict__["_value"] = keep(value, _resolved(typed._type_name), typed._encoded)
    return value


@cache
def _resolved(type_name: str) -> asn1.Type:
    return _SCHEMA.resolve(_SCHEMA[type_name])


class _Field:
    """Stands for a field until it is first used, and then puts a compiled getter in its place."""

    def __init__(self, owner: type[Structure], declared: Field[Any]) -> None:
        self.name, self.default = declared.name, declared.default
        self._owner, self._path = owner, declared.metadata.get("path", declared.name)

    def prepare(self) -> None:
        """Follows the path through the schema. Doing so at import would slow every start."""
        annotation = _annotations(cast(type, self._owner))[self.name]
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
            steps.append(Step(member.name, fixed, member.optional or member not in outer.root))
            type_, optional = member.type, member.optional
        self.steps, self.expected = steps, expected(annotation)
        self._absent, self._read, self.write = _ends(type_, annotation, optional, bit)
        self.member = None
        if len(steps) == 1 and steps[0].fixed is not None and annotation is not bool:
            self.member, self.convert = steps[0].name, _conversion(type_, annotation).write

    def __get__(self, instance: Structure | None, owner: type) -> Any:
        if instance is None:
            return self
        self.prepare()
        getter = compiled_getter(
            self.name, self.steps, None if self._read is _SAME.read else self._read, self._absent
        )
        setattr(self._owner, self.name, getter)
        return getter.__get__(instance, owner)


@cache
def _annotations(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


@cache
def _fields_of(kind: Any) -> dict[str, _Field]:
    found: dict[str, _Field] = kind._declared
    for declared in found.values():
        declared.prepare()
    return found


@cache
def _defaults(kind: Any) -> tuple[Value, frozenset[str]]:
    """The plain value that the defaults make, and the fields that have none."""
    own = _fields_of(kind)
    given = {name: field.default for name, field in own.items() if field.default is not MISSING}
    type_ = _resolved(kind._type_name)
    empty = fixed_members(type_) if isinstance(type_, asn1.Sequence) else ABSENT
    return _with_fields(kind, empty, given, {}), frozenset(own.keys() - given.keys())


def _with_fields(kind: type, value: Value, given: Mapping[str, Any], kept: dict[str, Any]) -> Value:
    """A new plain value. Fields that are frozen objects themselves go into `kept`."""
    own = _fields_of(kind)
    for name, typed in given.items():
        if (field := own.get(name)) is None:
            raise ArgumentError(f"{kind.__name__} has no field {name}")
        typed = field.expected.admit(name, typed)
        if isinstance(typed, Structure):
            kept[name] = typed
        if field.member and typed:  # the usual case, without the calls
            value = {**value, field.member: field.convert(typed)}
        else:
            value = put(value, field.steps, field.write, typed)
    return value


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
    read, write = _conversion(type_, annotation)
    if NoneType in get_args(annotation):
        return None, read, lambda _, new: ABSENT if optional and new is None else write(new)
    # An optional list that cannot be None is absent when it is empty.
    return (), read, lambda _, new: ABSENT if optional and not new else write(new)


def _conversion(type_: asn1.Type, annotation: Any) -> _Conversion:
    if get_origin(annotation) in (Union, UnionType):
        present = [option for option in get_args(annotation) if option is not NoneType]
        annotation = present[0] if len(present) == 1 else annotation
    if isinstance(annotation, type) and issubclass(annotation, Structure):
        return _Conversion(partial(from_value, annotation), to_value)
    for name in _names(type_):
        if name in _CONVERSIONS:
            return _CONVERSIONS[name]
    if annotation in (int, bytes, str, bool):
        return _SAME
    listed = _SCHEMA.resolve(type_)
    assert isinstance(listed, asn1.SequenceOf), f"nothing converts {type_} to {annotation}"
    read, write = _conversion(listed.element, get_args(annotation)[0])
    return _Conversion(lambda value: tuple(map(read, value)), lambda new: list(map(write, new)))


def _names(type_: asn1.Type) -> Iterator[str]:
    while isinstance(type_, asn1.Reference):
        yield type_.name
        type_ = _SCHEMA[type_.name]


def _squashed(name: str) -> str:
    return name.replace("_", "").replace("-", "").lower()
