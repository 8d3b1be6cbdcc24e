"""Finds vectors by name: a file's, such as `ecqv`, or one vector's, such as `ecqv/P-256-1`."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby

from pcert._errors import ParameterError
from pcert._oer.schema import suggest
from pcert._vectors.suite import Case

_WIDTH = 100


def full_name(case: Case) -> str:
    return f"{case.file.stem}/{case.name}"


def named(cases: Sequence[Case], name: str) -> list[Case]:
    """A vector's own name will do without its file's, and upper or lower case does not matter."""
    wanted = name.lower()
    if found := [case for case in cases if wanted in map(str.lower, _names(case))]:
        return found
    known = frozenset(spelling for case in cases for spelling in _names(case))
    hint = suggest(_completed(wanted, known) or name, known)
    raise ParameterError(
        f"no vector is named {name!r}{hint or '; `pcert vectors show` lists the names'}"
    )


def listing(cases: Sequence[Case]) -> Iterator[str]:
    for stem, members in groupby(cases, key=lambda case: case.file.stem):
        yield stem
        names = "  ".join(case.name for case in members)
        yield from (
            f"  {line}" for line in textwrap.wrap(names, _WIDTH - 2, break_on_hyphens=False)
        )


def _names(case: Case) -> tuple[str, ...]:
    return case.file.stem, case.file.name, case.name, full_name(case)


def _completed(start: str, known: frozenset[str]) -> str | None:
    """A first word, such as `electors`, is too short to count as a misspelling."""
    return min((name for name in known if start and name.lower().startswith(start)), default=None)
