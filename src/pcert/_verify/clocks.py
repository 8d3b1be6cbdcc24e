"""The time at which each object of a recording is checked."""

from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from pcert._dot2.time import to_time64
from pcert._errors import ArgumentError, ParameterError


class TimeSource(StrEnum):
    CAPTURE = "capture"
    GENERATION = "generation"

    @property
    def field(self) -> str:
        return "capture time" if self is TimeSource.CAPTURE else "generationTime"


class Timing(NamedTuple):
    """Times are Time64. `fixed` serves where there is no clock, or the clock has no time."""

    fixed: int
    clock: TimeSource | None = None

    def own_time(self, captured: int | None, generated: int | None) -> int | None:
        """By the clock, which there must be. Negative where a capture's clock was before 2004."""
        return captured if self.clock is TimeSource.CAPTURE else generated

    def of(self, captured: int | None, generated: int | None) -> int:
        own = self.own_time(captured, generated) if self.clock else None
        return self.fixed if own is None else max(own, 0)


def timing(at: datetime | str, *, now: datetime) -> Timing:
    if isinstance(at, datetime):
        return Timing(to_time64(at))
    if at in list(TimeSource):
        return Timing(to_time64(now), TimeSource(at))
    if isinstance(at, str):
        raise ParameterError(f'at must be a datetime, "capture" or "generation", not {at!r}')
    raise ArgumentError(f"at must be datetime or str, not {type(at).__name__}")
