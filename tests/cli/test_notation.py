import pytest

from pcert import BitmapRange, Duration, ParameterError, Permission, PsidRange, to_time32
from pcert._cli import notation


@pytest.mark.parametrize(
    "text",
    [
        "2027-01-05T09:00Z",
        "2027-01-05 09:00",
        "2027-01-05 09:00:00 UTC",
        "2027-01-05T04:00-05:00",
        "time32:726224405",
        "@1799139600",
    ],
)
def test_times(text):
    assert to_time32(notation.parse_time(text)) == 726224405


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
    assert notation.parse_duration(text) == Duration(count, unit)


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


def test_countries():
    assert len({notation.parse_region(text) for text in ("US", "us", "USA", "840")}) == 1


@pytest.mark.parametrize(
    ("parse", "texts"),
    [
        (
            notation.parse_time,
            ["01/05/2027", "1799139600", "2027-13-01", "2003-01-01", "9999-12-31", ""],
        ),
        (notation.parse_duration, ["169", "0h", "-1h", "1.5h", "3mo", "65537s"]),
        (notation.parse_psid, ["-1", "0x", "0p80", "x"]),
        (notation.parse_permissions, ["32:f", "32:bitmap:" + "00" * 32]),
        (
            notation.parse_region,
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
