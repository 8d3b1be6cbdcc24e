"""Where a field lies in a plain value, and how it is fetched and replaced there."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pcert._asn1 import KEEPING
from pcert._oer import schema as asn1
from pcert._oer.schema import Value

ABSENT: Any = object()
Write = Callable[[Value, Any], Value]  # from the old plain value and the new field


class Step(NamedTuple):
    name: str
    fixed: dict[str, int] | None  # the constant members of a SEQUENCE. None for a CHOICE.


def get(value: Value, steps: Sequence[Step]) -> Value:
    """`ABSENT` where a member is missing, or where another alternative was chosen."""
    for name, fixed in steps:
        if fixed is None:
            value = value[1] if value[0] == name else ABSENT
        else:
            value = value.get(name, ABSENT)
        if value is ABSENT:
            break
    return value


def put(value: Value, steps: Sequence[Step], write: Write, typed: Any) -> Value:
    """Copies what lies along the path, and shares the rest."""
    if not steps:
        return write(value, typed)
    name, fixed = steps[0]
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
