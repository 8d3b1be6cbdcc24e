"""Times and durations, in the forms that people type."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone

from pcert._dot2.time import HOUR, SECOND, UNITS, Duration, from_time32, to_time32
from pcert._errors import ParameterError

_UNIT_WORDS = {
    "microseconds": "us microsecond",
    "milliseconds": "ms millisecond",
    "seconds": "s sec second",
    "minutes": "m min minute",
    "hours": "h hr hour",
    "days": "d day",
    "weeks": "w wk week",
    "sixtyHours": "sixtyhour",
    "years": "y yr year",
}
_SPANS = UNITS | {"days": 24 * HOUR, "weeks": 7 * 24 * HOUR}
_MOST_UNITS = 65535
_TIME_FORMS = "2027-01-05, 2027-01-05T09:00Z, now, time32:726224405 or @1799139600 (Unix)"
# `datetime.fromisoformat` takes any character for the T, and so an offset for a time of day.
_TIME = re.compile(
    r"""
    (?P<date> \d{4} (?P<dash>[-/]) \d\d? (?P=dash) \d\d? | \d{8} | \d{4} -? W\d\d (?: -?\d )? )
    (?: (?: [T_/:@] | ,\s* | \s+ )
        (?P<clock> \d\d? (?: :\d\d (?: :\d\d (?:[.,]\d+)? )? )? | \d{4} (?: \d\d (?:[.,]\d+)? )? )
    )?
    (?P<gap> \s* ) (?P<utc> Z | UTC | GMT )?
    (?: (?P<sign>[+-]) (?P<hours>\d\d?) (?: (?: : | (?<=\d\d) ) (?P<minutes>[0-5]\d) (?::00)? )? )?
    """,
    re.VERBOSE | re.ASCII,
)
_GRID_START = datetime(2015, 1, 6, 9, tzinfo=UTC)


def parse_time(text: str) -> datetime:
    """A time without a zone is UTC."""
    plain = text.strip().upper()
    if plain == "NOW":
        return datetime.now(UTC)
    if number := re.fullmatch(r"(TIME32:|@)([0-9]{1,10})", plain):
        seconds = int(number[2])
        moment = datetime.fromtimestamp(seconds, UTC) if number[1] == "@" else from_time32(seconds)
    elif parts := _TIME.fullmatch(plain):
        try:
            moment = datetime.combine(_date(parts["date"]), _clock(parts["clock"]), _zone(parts))
        except ValueError as error:
            raise ParameterError(f"{text!r} is not a time: {error}") from None
    else:
        raise ParameterError(f"{text!r} is not a time such as {_TIME_FORMS}")
    to_time32(moment)
    return moment


def parse_epoch(text: str) -> int:
    """The Time32 at which period 0 starts. A Tuesday at 09:00 UTC means the deployed grid.

    That grid counts every leap second so far, even in the weeks before they took place.
    """
    from pcert._scms.directory import Schedule

    moment = parse_time(text)
    weeks, rest = divmod(moment - _GRID_START, timedelta(weeks=1))
    exact = rest or "time32" in text.lower()
    return to_time32(moment) if exact else Schedule().start_of(weeks)


def parse_duration(text: str) -> Duration:
    """In the unit that was typed, if the standard has it and the count fits."""
    span, typed = _span(text)
    for unit in (typed, "hours", *reversed(UNITS)):
        if unit in UNITS and span % UNITS[unit] == 0 and span // UNITS[unit] <= _MOST_UNITS:
            return Duration(span // UNITS[unit], unit)
    raise ParameterError(f"no unit of IEEE 1609.2 holds exactly {text}; each counts to 65535")


def parse_span(text: str) -> timedelta:
    return timedelta(microseconds=_span(text)[0])


def parse_seconds(text: str) -> int:
    seconds, rest = divmod(_span(text)[0], SECOND)
    if rest:
        raise ParameterError(f"{text!r} is not a whole number of seconds")
    return seconds


def _span(text: str) -> tuple[int, str]:
    """Microseconds, and the unit that was typed."""
    match = re.fullmatch(r"([0-9]{1,15})\s*([A-Za-z]+)", text.strip())
    count, typed = (int(match[1]), match[2]) if match else (0, "")
    word = typed.lower()
    if typed == "M":
        raise ParameterError(f"{text!r} could be minutes or months; write min, or d for days")
    if word.removesuffix("s") in ("mo", "mon", "mth", "month"):
        raise ParameterError(f"{text!r} has no fixed length; give months in days, such as 30d")
    for spelling in (word, word.removesuffix("s")):
        for unit, words in _UNIT_WORDS.items():
            if count and spelling in words.split():
                if count * _SPANS[unit] > _MOST_UNITS * UNITS["years"]:
                    raise ParameterError(f"{text!r} is more than {_MOST_UNITS} years")
                return count * _SPANS[unit], unit
    raise ParameterError(f"{text!r} is not a duration such as 90s, 15min, 169h, 7d, 2w or 6y")


def _date(text: str) -> date:
    if text.isdigit() or "W" in text:
        return date.fromisoformat(text)
    return date(*map(int, re.split("[-/]", text)))


def _clock(text: str | None) -> time:
    hour, colon, rest = (text or "0").partition(":")
    return time.fromisoformat(hour.zfill(2) + colon + rest)


def _zone(parts: re.Match[str]) -> timezone:
    if not parts["sign"]:
        return UTC
    # In 2027-01-05-09:00 and in T09-05, the hyphen could as well lead to more of the time.
    whole = parts["clock"] and (len(parts["clock"]) > 2 or parts["minutes"])
    if parts["sign"] == "-" and not (whole or parts["gap"] or parts["utc"]):
        raise ValueError("the last hyphen may or may not start an offset; write T09:00-05:00")
    offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
    if offset > timedelta(hours=14 if parts["sign"] == "+" else 12):
        raise ValueError("offsets from UTC reach from -12:00 to +14:00")
    return timezone(offset if parts["sign"] == "+" else -offset)
