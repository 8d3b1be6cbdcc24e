"""Holds the arguments of public calls to their annotations, so that a mistake gets a name."""

import inspect
import sys
from collections import abc
from collections.abc import Callable
from enum import StrEnum
from functools import cache, wraps
from numbers import Integral, Real
from operator import is_
from os import PathLike
from types import NoneType, UnionType
from typing import (
    Any,
    NamedTuple,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

from pcert._errors import ArgumentError

_Callable = TypeVar("_Callable", bound=Callable[..., Any])
_COLLECTIONS = (abc.Iterable, abc.Collection, abc.Sequence, list, tuple, set, frozenset)
_ALSO_TAKEN: dict[type, tuple[type, ...]] = {
    bytes: (bytearray, memoryview),
    int: (Integral,),
    float: (Real,),
    bool: (object,),
}


class Expected(NamedTuple):
    """What one annotation admits."""

    classes: tuple[type, ...]
    elements: "Expected | None"  # for a collection
    words: str
    default: Any = inspect.Parameter.empty

    def admit(self, name: str, value: Any) -> Any:
        """Returns the value, with a copy in place of any buffer that its owner could change."""
        if isinstance(value, self.classes):
            return bytes(value) if isinstance(value, bytearray | memoryview) else value
        if self.elements and isinstance(value, abc.Iterable) and not isinstance(value, str | bytes):
            given = value if isinstance(value, abc.Collection) else list(value)
            each = f"each element of {name}"
            admitted = tuple(self.elements.admit(each, one) for one in given)
            return given if all(map(is_, admitted, given)) else admitted
        if self._means_default(value):
            return self.default
        # The value itself may be a secret, so only its class is named.
        raise ArgumentError(f"{name} must be {self.words}, not {_name(type(value))}")

    def _means_default(self, value: Any) -> bool:
        """None stands for an optional list that is empty, and False for no callback."""
        if value is False:
            return self.default is None and abc.Callable in cast(Any, self.classes)
        return value is None and self.default == ()


def expected(annotation: Any) -> Expected:
    origin, parameters = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        options = list(map(expected, parameters))
        classes = tuple(kind for option in options for kind in option.classes)
        elements = next((option.elements for option in options if option.elements), None)
        return Expected(classes, elements, " or ".join(dict.fromkeys(o.words for o in options)))
    if origin is tuple and parameters[1:] != (...,):
        return Expected((tuple, list), None, "a tuple")
    if origin in _COLLECTIONS and parameters:
        elements = expected(parameters[0])
        return Expected((), elements, f"a list of {elements.words}")
    if origin is Any or not isinstance(origin, type) or _is_own_protocol(origin):
        return Expected((object,), None, "anything")
    also = (str,) if issubclass(origin, StrEnum) else _ALSO_TAKEN.get(origin, ())
    if attributes := vars(origin).get("_known_by"):
        also = (_having(attributes),)
    return Expected((origin, *also), None, _name(origin))


def checked(target: _Callable) -> _Callable:
    """A decorator for a function, a method or a class. It reads the annotations on first use."""
    if isinstance(target, type):
        target.__init__ = checked(target.__init__)  # type: ignore[misc]
        return target

    @wraps(target)
    def call(*arguments: Any, **keywords: Any) -> Any:
        rules = _rules(target)
        if len(arguments) > len(rules) or not keywords.keys() <= rules.keys():
            return target(*arguments, **keywords)  # Python words that error
        return target(
            *[
                rules[name].admit(name, value)
                for name, value in zip(rules, arguments, strict=False)
            ],
            **{name: rules[name].admit(name, value) for name, value in keywords.items()},
        )

    return cast(_Callable, call)


@cache
def _rules(function: Callable[..., Any]) -> dict[str, Expected]:
    hints = get_type_hints(function, vars(sys.modules[function.__module__]))
    return {
        name: expected(hints.get(name, Any))._replace(default=parameter.default)
        for name, parameter in inspect.signature(function).parameters.items()
    }


def _having(names: tuple[str, ...]) -> type:
    """Its instances are all objects that have one of these attributes, whatever their class."""

    class Meta(type):
        def __instancecheck__(cls, value: object) -> bool:
            return any(hasattr(value, name) for name in names)

    return Meta("Having", (), {})


def _is_own_protocol(kind: type) -> bool:
    return getattr(kind, "_is_protocol", False) and kind.__module__.startswith("pcert")


def _name(kind: type) -> str:
    if issubclass(kind, PathLike):
        return "a path"
    if kind.__module__.endswith("butterfly.rsa"):
        return f"rsa.{kind.__name__}"
    return "None" if kind is NoneType else kind.__name__
