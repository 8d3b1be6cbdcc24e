from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcert
from pcert._dot2.time import format_time32, format_time64, longest_within


@pytest.mark.parametrize(
    ("moment", "time32"),
    [
        ("2004-01-01T00:00:00Z", 0),
        ("2005-12-31T23:59:59Z", 63158399),
        ("2006-01-01T00:00:00Z", 63158401),
        ("2016-12-31T23:59:59Z", 410313603),
        ("2017-01-01T00:00:00Z", 410313605),
        ("2025-01-01T01:00:00+01:00", 662774405),
    ],
)
def test_leap_seconds_count(moment, time32):
    assert pcert.to_time32(datetime.fromisoformat(moment)) == time32
    assert pcert.from_time32(time32) == datetime.fromisoformat(moment)


def test_a_leap_second_is_shown_as_one():
    assert format_time32(410313604) == "2016-12-31 23:59:60 UTC"


@given(st.datetimes(datetime(2004, 1, 1), timezones=st.just(UTC)))  # noqa: DTZ001
def test_time64_round_trips(moment):
    assert pcert.from_time64(pcert.to_time64(moment)) == moment


def test_times_that_do_not_fit():
    assert "beyond the year 9999" in format_time64(2**64 - 1)
    assert pcert.Validity(0, pcert.Duration(65535, "years")).not_after.year == 9999
    for text, cause in [
        ("2027-01-01", "no time zone"),
        ("2003-01-01T00Z", "2004"),
        ("2141-01-01T00Z", "2140"),
    ]:
        with pytest.raises(pcert.ParameterError, match=cause):
            pcert.to_time32(datetime.fromisoformat(text))


def test_the_longest_duration_within_a_span():
    assert longest_within(169 * 3600 * 10**6 + 5) == pcert.Duration(169, "hours")
    assert longest_within(6 * 31556952 * 10**6) == pcert.Duration(6, "years")
