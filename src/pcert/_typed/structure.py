"""The base of every typed object, and the ways between one and its plain value."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields
from functools import cache, partial, wraps
from typing import Any, ClassVar, Self, TypeVar, cast, dataclass_transform

from pcert._arguments import expected
from pcert._asn1 import KEEPING
from pcert._errors import ArgumentError
from pcert._oer import schema as asn1
from pcert._oer.kept import Kept, keep
from pcert._oer.schema import Value
from pcert._typed.conversions import Conversion
from pcert._typed.fields import Field, wire
from pcert._typed.paths import ABSENT, fixed_members

_Typed = TypeVar("_Typed", bound="Structure")
_BYTES = expected(bytes)


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(wire,))
class _Fields:
    def __init_subclass__(cls: Any) -> None:
        dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
        cls.__init__ = _constructor(cls.__init__)
        cls._declared = {
            one.name: Field(cls, one.name, one.metadata.get("path", one.name), one.default)
            for one in fields(cls)[1:]
        }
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
    # Lets `dataclasses.replace` keep whatever it was not asked to change.
    _origin: "Structure | None" = None

    def __init_subclass__(cls, *, of: str | None = None, within: str | None = None) -> None:
        """`of` is the ASN.1 type, if the class has another name. Paths start `within` it."""
        super().__init_subclass__()
        cls._type_name = of or cls.__name__
        cls._within = cls._within if within is None else within

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Reads canonical OER, and verifies nothing."""
        data = _BYTES.admit("data", data)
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

    @classmethod
    def _conversion(cls) -> Conversion:
        return Conversion(partial(from_value, cls), to_value)

    def _check(self) -> None:
        """Raises if a rule that spans several fields is broken."""

    def _build(self, value: Value, given: Mapping[str, object]) -> None:
        own = self.__dict__
        own["_value"] = value = _with_fields(type(self), value, given)
        own["_encoded"] = KEEPING.encode(value, self._type_name)
        own.update((name, part) for name, part in given.items() if isinstance(part, Structure))
        self._check()


def from_value(kind: type[_Typed], value: Value, encoded: bytes | None = None) -> _Typed:
    """Wraps what the codec has read, or what pcert is about to write. It must not change."""
    typed = object.__new__(kind._class_for(value))
    typed.__dict__.update(_value=value, _encoded=encoded)
    typed._check()
    return typed


def to_value(typed: Structure) -> Value:
    """The plain value, with its bytes, so that whatever encloses it does not encode it again."""
    value = typed._value
    if type(value) is dict and typed._encoded is not None:
        value = typed.__dict__["_value"] = keep(value, _resolved(typed._type_name), typed._encoded)
    return value


@cache
def _resolved(type_name: str) -> asn1.Type:
    return KEEPING.schema.resolve(KEEPING.schema[type_name])


@cache
def _defaults(kind: Any) -> tuple[Value, frozenset[str]]:
    """The plain value that the defaults make, and the fields that have none."""
    own: dict[str, Field] = kind._declared
    given = {name: field.default for name, field in own.items() if field.default is not MISSING}
    type_ = _resolved(kind._type_name)
    empty = fixed_members(type_) if isinstance(type_, asn1.Sequence) else ABSENT
    return _with_fields(kind, empty, given), frozenset(own.keys() - given.keys())


def _with_fields(kind: Any, value: Value, given: Mapping[str, object]) -> Value:
    for name, typed in given.items():
        if name not in kind._declared:
            raise ArgumentError(f"{kind.__name__} has no field {name}")
        value = kind._declared[name].put(value, typed)
    return value
