"""What the compilers of readers and of writers share: source text, and what to inline.

Compiled code only says yes or no. It hands a rare form to the plain reader or writer of that one
field, and when it says no, `Codec` starts again with the plain one, which words the error. No
input reaches the source: it holds numbers, and names from the schema as `repr` writes them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from pcert._oer import schema as asn1
from pcert._oer.schema import Function

_MOST_INLINED_FIELDS = 24


class Source:
    """The text of one function, and the objects that it names. `others` gives other types'."""

    def __init__(self, parameters: str, schema: asn1.Schema, others: Callable[[str], Function]):
        self.schema = schema
        self._others = others
        self._globals: dict[str, Any] = {}
        self._lines = [f"def function({parameters}):"]
        self._indent = 1
        self._numbers = count()

    def variable(self, stem: str) -> str:
        return f"{stem}{next(self._numbers)}"

    def constant(self, stem: str, value: object) -> str:
        name = self.variable(stem)
        self._globals[name] = value
        return name

    def link(self, name: str) -> str:
        """Names the function of another type, which is not compiled before its first call."""

        def first_call(*arguments: object) -> object:
            function = self._globals[label] = self._others(name)
            return function(*arguments)

        return (label := self.constant("call", first_call))

    def line(self, text: str) -> None:
        self._lines.append("    " * self._indent + text)

    @contextmanager
    def block(self, header: str) -> Iterator[None]:
        self.line(f"{header}:")
        self._indent += 1
        yield
        self._indent -= 1

    def function(self, title: str) -> Function:
        exec(compile("\n".join(self._lines), f"<{title}>", "exec"), self._globals)
        function: Function = self._globals["function"]
        return function

    def is_small(self, type_: asn1.Type) -> bool:
        """Whether it is worth inlining where it may be absent, and its code may never run."""
        fields = [type_]
        for field in fields:
            match self.schema.resolve(field):
                case asn1.SequenceOf(_, element):
                    fields.append(element)
                case asn1.Sequence(root):
                    fields += [member.type for member in root]
                case asn1.Choice(root):
                    fields += [group[0].type for group in alike(root)]
            if len(fields) > _MOST_INLINED_FIELDS:
                return False
        return True


def alike(members: Iterable[asn1.Member]) -> list[list[asn1.Member]]:
    """The alternatives of a CHOICE, grouped by type, since a group needs its code only once."""
    groups = defaultdict(list)
    for member in members:
        groups[repr(member.type)].append(member)  # as tuples, unlike types can be equal
    return list(groups.values())


def is_usual(type_: asn1.Sequence) -> bool:
    """A long preamble and a DEFAULT are rare enough to be left to the plain code."""
    return type_.preamble()[0] < 2 and all(member.default is None for member in type_.root)


def within(expression: str, low: float, high: float) -> str:
    return f"{expression} == {low}" if low == high else f"{low} <= {expression} <= {high}"
