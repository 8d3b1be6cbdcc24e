"""Time32 and Time64 count from 2004 without pausing for leap seconds, as UTC does."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from pcert._arguments import checked, expected
from pcert._errors import ParameterError
from pcert._oer.schema import Value
from pcert._typed.conversions import converts

SECOND = 1_000_000
HOUR = 3600 * SECOND
UNITS = {
    "microseconds": 1,
    "milliseconds": 1000,
    "seconds": SECOND,
    "minutes": 60 * SECOND,
    "hours": HOUR,
    "sixtyHours": 60 * HOUR,
    "years": 31_556_952 * SECOND,
}

_EPOCH = datetime(2004, 1, 1, tzinfo=UTC)
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TICK = timedelta(microseconds=1)
_UNIX_OFFSET = (_EPOCH - _UNIX_EPOCH) // _TICK
_LATEST = (datetime.max.replace(tzinfo=UTC) - _EPOCH) // _TICK
# The midnights that followed a leap second, on the UTC scale.
_LEAPS = [
    (datetime(year, month, 1, tzinfo=UTC) - _EPOCH) // _TICK
    for year, month in [(2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1)]
]
_LEAP_SECONDS = [leap + count * SECOND for count, leap in enumerate(_LEAPS)]  # as Time64


def to_time64(moment: datetime) -> int:
    """Microseconds since 2004-01-01T00:00:00Z, leap seconds included."""
    if not isinstance(moment, datetime):
        expected(datetime).admit("moment", moment)
    if moment.utcoffset() is None:
        raise ParameterError(f"the time {moment.isoformat()} has no time zone")
    elapsed = (moment - _EPOCH) // _TICK
    if elapsed < 0:
        raise ParameterError(f"{moment.isoformat()} is before 2004, where 1609.2 time starts")
    return _with_leap_seconds(elapsed)


def to_time32(moment: datetime) -> int:
    """Seconds since 2004-01-01T00:00:00Z, leap seconds included."""
    seconds = to_time64(moment) // SECOND
    if seconds >> 32:
        raise ParameterError(f"{moment.isoformat()} is after February 2140, where Time32 ends")
    return seconds


def from_time64(time64: int) -> datetime:
    """A leap second reads as a second 23:59:59; what lies past the year 9999, as its end."""
    if type(time64) is not int:
        expected(float).admit("time64", time64)
    leaps = bisect_right(_LEAP_SECONDS, time64)
    return _EPOCH + min(time64 - leaps * SECOND, _LATEST) * _TICK


def from_time32(time32: int) -> datetime:
    """The UTC time of a Time32."""
    if type(time32) is not int:
        expected(float).admit("time32", time32)
    return from_time64(time32 * SECOND)


def unix_microseconds(moment: datetime) -> int:
    return (moment - _UNIX_EPOCH) // _TICK


def clock_time64(microseconds: int) -> int:
    """From a recorder's clock, which counts from 1970. Negative if that was before 2004."""
    return _with_leap_seconds(microseconds - _UNIX_OFFSET)


def _with_leap_seconds(elapsed: int) -> int:
    return elapsed + bisect_right(_LEAPS, elapsed) * SECOND


def format_time64(time64: int) -> str:
    if time64 > _LATEST:
        return f"beyond the year 9999 (Time64 {time64})"
    moment = from_time64(time64)
    in_leap_second = to_time64(moment) != time64
    fraction = f".{moment.microsecond:06}" if moment.microsecond else ""
    return f"{moment:%Y-%m-%d %H:%M}:{moment.second + in_leap_second:02}{fraction} UTC"


def format_time32(time32: int) -> str:
    return format_time64(time32 * SECOND)


@checked
@dataclass(frozen=True)
class Duration:
    """A count of one of the standard's units, such as `Duration(169, "hours")`."""

    count: int
    unit: str

    def __post_init__(self) -> None:
        if self.unit not in UNITS:
            raise ParameterError(f"the unit {self.unit!r} is none of {', '.join(UNITS)}")
        if not 0 <= self.count <= 65535:
            raise ParameterError(f"a duration holds 0 to 65535 {self.unit}, not {self.count}")

    @property
    def microseconds(self) -> int:
        """Its length. A year of the standard has 31,556,952 seconds."""
        return self.count * UNITS[self.unit]

    def __str__(self) -> str:
        if self.unit == "sixtyHours":
            return f"{self.count} × 60 hours"
        return f"{self.count} {self.unit.removesuffix('s') if self.count == 1 else self.unit}"


def longest_within(microseconds: int) -> Duration:
    """The longest duration that the standard can write and that does not exceed the span."""
    units = reversed(UNITS.items())
    options = (Duration(min(max(microseconds, 0) // size, 65535), unit) for unit, size in units)
    return max(options, key=lambda duration: duration.microseconds)


@checked
@dataclass(frozen=True)
class Validity:
    """From `start`, a Time32, until just before `start + duration`."""

    start: int
    duration: Duration

    @property
    def not_before(self) -> datetime:
        """The first moment at which it holds, in UTC."""
        return from_time32(self.start)

    @property
    def not_after(self) -> datetime:
        """The first moment at which it no longer holds, in UTC."""
        return from_time64(window(self)[1])

    def __str__(self) -> str:
        return " to ".join(map(format_time64, window(self)))


def window(validity: Validity) -> tuple[int, int]:
    """The start and the end, as Time64."""
    start = validity.start * SECOND
    return start, start + validity.duration.microseconds


def end_of(validity: Validity) -> int:
    """The first Time32 at which it has ended."""
    return -(-window(validity)[1] // SECOND)


def nests(inner: Validity, outer: Validity) -> bool:
    (inner_start, inner_end), (outer_start, outer_end) = window(inner), window(outer)
    return outer_start <= inner_start and inner_end <= outer_end


def read_validity(value: Value) -> Validity:
    unit, count = value["duration"]
    return Validity(value["start"], Duration(count, unit))


def validity_value(validity: Validity) -> Value:
    return {"start": validity.start, "duration": (validity.duration.unit, validity.duration.count)}


converts("ValidityPeriod", read_validity, validity_value)
converts("Time32", from_time32, to_time32)
