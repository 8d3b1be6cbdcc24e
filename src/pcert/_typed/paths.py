"""Where a field lies in a plain value, and how it is fetched and replaced there."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pcert._asn1 import KEEPING
from pcert._oer import schema as asn1
from pcert._oer.schema import Value

ABSENT: Any = object()
Write = Callable[[Value, Any], Value]  # from the old plain value and the new field

_GETTER = """
def get(self, instance, owner):
    if instance is None:
        return self
    own = instance.__dict__
    value = own["_value"]
    own[name] = typed = {found} if {there} else absent
    return typed
"""


class Step(NamedTuple):
    name: str
    fixed: dict[str, int] | None  # the constant members of a SEQUENCE. None for a CHOICE.
    optional: bool


def compiled_getter(
    name: str, steps: Sequence[Step], read: Callable[[Value], Any] | None, absent: Any
) -> Any:
    """A descriptor that converts a field. The result then hides it, as with a cached property.

    Its source holds only names from the schema.
    """
    place, tests = "value", []
    for step in steps:
        if step.fixed is None:
            tests.append(f"{place}[0] == {step.name!r}")
        elif step.optional:
            tests.append(f"{step.name!r} in {place}")
        place += "[1]" if step.fixed is None else f"[{step.name!r}]"
    found, there = f"read({place})" if read else place, " and ".join(tests) or "True"
    names = {"name": name, "read": read, "absent": absent}
    exec(_GETTER.format(found=found, there=there), names)
    return type("Getter", (), {"__get__": names["get"]})()


def put(value: Value, steps: Sequence[Step], write: Write, typed: Any) -> Value:
    """Copies what lies along the path, and shares the rest."""
    if not steps:
        return write(value, typed)
    name, fixed, _ = steps[0]
    if fixed is None:
        chosen = value[1] if value is not ABSENT and value[0] == name else ABSENT
        return name, put(chosen, steps[1:], write, typed)
    value = {**(fixed if value is ABSENT else value)}
    if (member := put(value.pop(name, ABSENT), steps[1:], write, typed)) is not ABSENT:
        value[name] = member
    return value


def fixed_members(sequence: asn1.Sequence) -> dict[str, int]:
    """Those, such as a version, that can have one value only."""
    types = {member.name: KEEPING.schema.resolve(member.type) for member in sequence.root}
    exact = {name: t.bounds.exact for name, t in types.items() if isinstance(t, asn1.Integer)}
    return {name: number for name, number in exact.items() if number is not None}
