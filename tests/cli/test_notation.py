from datetime import timedelta

import pytest

from pcert import BitmapRange, Duration, ParameterError, Permission, PsidRange, to_time32
from pcert._cli import notation
from pcert._cli.notation_region import parse_region
from pcert._cli.notation_time import (
    parse_duration,
    parse_epoch,
    parse_seconds,
    parse_span,
    parse_time,
)
from pcert.scms import Schedule
from tests.support.output import certificate, key


@pytest.mark.parametrize(
    "text",
    [
        "2027-01-05T09:00Z",
        "2027-01-05 09:00",
        "2027-01-05 09:00:00 UTC",
        "2027-01-05T04:00-05:00",
        "2027-01-05 9:00",
        "2027-1-5t9:00z",
        "2027/01/05 09:00 gmt",
        "2027-01-05_09:00:00.25",
        "2027-01-05T09",
        "2027-01-05 10:00 +0100",
        "2027-01-05 14:30 UTC+5:30",
        "2027-01-05 -09:00",
        "20270105T040000-05",
        "2027-W01-2T09:00",
        "time32:726224405",
        "@1799139600",
    ],
)
def test_times(text):
    assert to_time32(parse_time(text)) == 726224405


def test_a_zone_after_a_date_is_no_time_of_day():
    midnight = parse_time("2027-01-05")
    assert parse_time("2027-01-05 UTC") == parse_time("2027-01-05Z") == midnight
    assert (
        parse_time("2027-01-05+01:00") == parse_time("20270105+01") == midnight - timedelta(hours=1)
    )


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_time, "2027-01-05T09.30", "not a time such as"),
        (parse_time, "2027-01-05T09:30.5", "not a time such as"),
        (parse_time, "2027-01-05T09,5", "not a time such as"),
        (parse_time, "2027-01-05109:00", "not a time such as"),
        (parse_time, "2027-01-05T09:00+01:75", "not a time such as"),
        (parse_time, "2027-01-05T09:00+130", "not a time such as"),
        (parse_time, "2027-01-05-09:00", "offset"),
        (parse_time, "2027-01-05T09-10", "offset"),
        (parse_time, "2027-01-05 09:00-17:00", "offsets"),
        (parse_time, "2027-02-30", "day"),
        (parse_duration, "18M", "minutes or months"),
        (parse_seconds, "18 M", "minutes or months"),
        (parse_duration, "18 months", "in days"),
        (parse_seconds, "500ms", "whole number of seconds"),
        (parse_seconds, "1500ms", "whole number of seconds"),
        (parse_span, "999999999999999y", "65535 years"),
        (notation.parse_permissions, "32:1:2", "two digits"),
        (notation.parse_permissions, "32:01,02", "a PSID or more of the SSP"),
        (parse_region, "Korea", "not a country"),
    ],
)
def test_what_could_be_misread_is_refused_with_the_cause(parse, text, cause):
    with pytest.raises(ParameterError, match=cause):
        parse(text)


def test_spans_need_not_fit_a_unit_of_the_standard():
    assert parse_span("500ms") == timedelta(seconds=0.5)
    assert (parse_seconds("65537s"), parse_seconds("2000ms")) == (65537, 2)


def test_an_epoch_on_the_deployed_grid_keeps_that_grid():
    assert parse_epoch("2015-01-06T09:00Z") == Schedule().epoch
    assert parse_epoch("2015-01-13T10:00+01:00") == Schedule().start_of(1)
    assert parse_epoch("time32:347619603") == 347619603
    assert parse_epoch("2004-01-01") == 0


@pytest.mark.parametrize(
    ("text", "count", "unit"),
    [
        ("169h", 169, "hours"),
        ("169 Hours", 169, "hours"),
        ("2w", 336, "hours"),
        ("500ms", 500, "milliseconds"),
        ("15m", 15, "minutes"),
        ("86400s", 24, "hours"),
        ("3650d", 1460, "sixtyHours"),
        ("6y", 6, "years"),
    ],
)
def test_durations(text, count, unit):
    assert parse_duration(text) == Duration(count, unit)


def test_psids_and_ssps():
    assert [notation.parse_psid(t) for t in ("32", "0x20", "bsm", "0p20", "032")] == [32] * 5
    assert [notation.parse_psid(t) for t in ("0p80-02", "0pE0000017")] == [130, 2113687]
    assert notation.parse_permissions("32:0x01ff,38:") == [
        Permission(32, b"\1\xff"),
        Permission(38, b""),
    ]
    assert notation.parse_psid_range("36:bitmap:01/ff") == PsidRange(
        36, BitmapRange(b"\1", b"\xff")
    )
    assert [notation.parse_chain_length(t) for t in ("2", "1-3", "2-")] == [(2, 0), (1, 2), (2, -1)]


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("US,us,USA,840,U.S.,United States,the united states of america", [840] * 7),
        ("UK, GB, United Kingdom", [826] * 3),
        ("Korea, Republic of,South Korea,Iran", [410, 410, 364]),
        ("Turkiye,Vietnam,Côte d'Ivoire", [792, 704, 384]),
        ("EU,65535,Europe,150,021", [65535, 65535, 150, 150, 21]),
    ],
)
def test_countries(text, codes):
    assert [country.code for country in parse_region(text).entries] == codes


@pytest.mark.parametrize(
    ("first", "second", "both"),
    [("US", "CA,US", "US,CA"), ("rect:2,0,1,1", "rect:4,0,3,1", "rect:2,0,1,1;4,0,3,1")],
)
def test_repeated_regions_add_up(run, here, first, second, both):
    run("pki", "init", "pki", "--region", first, "--region", second)
    assert certificate(here / "pki/root.oer").region == parse_region(both)


@pytest.mark.parametrize("first", ["US", "circle:1,1,5"])
def test_regions_that_cannot_add_up_are_refused(run, here, first):
    result = run("pki", "init", "pki", "--region", first, "--region", "circle:0,0,5", status=2)
    assert "one region" in result.stderr


@pytest.mark.parametrize("verb", ["pki init out", "issue --count 1 --out out"])
def test_a_passphrase_has_1023_bytes_at_most(run, here, verb):
    result = run(*verb.split(), env={"PCERT_PASSPHRASE": "é" * 512}, status=2)
    assert "1023 bytes" in result.stderr
    assert not list(here.glob("**/*.pem"))
    run(*verb.split(), env={"PCERT_PASSPHRASE": "x" * 1023})
    assert key(min(here.rglob("signing.pem")), b"x" * 1023)


@pytest.mark.parametrize(
    ("parse", "texts"),
    [
        (
            parse_time,
            ["01/05/2027", "1799139600", "2027-13-01", "2003-01-01", "9999-12-31", ""],
        ),
        (parse_duration, ["169", "0h", "-1h", "1.5h", "3mo", "65537s"]),
        (notation.parse_psid, ["-1", "0x", "0p80", "x"]),
        (notation.parse_permissions, ["32:f", "32:bitmap:" + "00" * 32]),
        (
            parse_region,
            [
                "XX",
                "",
                "circle:91,0,5",
                "circle:nan,0,5",
                "rect:0,0,1,1",
                "polygon:0,0;1,1",
                "US:256",
            ],
        ),
    ],
)
def test_what_is_unclear_is_refused(parse, texts):
    for text in texts:
        with pytest.raises(ParameterError):
            parse(text)


def test_an_upside_down_rectangle_is_told_so():
    with pytest.raises(ParameterError, match="NORTH must be above SOUTH"):
        parse_region("rect:41,-83,42,-82")
