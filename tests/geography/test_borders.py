"""The places and the countries that they lie in are model-labelled."""

import subprocess
import sys
from math import cos, radians

import iso3166
import pytest
import tzfpy
from hypothesis import given, settings
from hypothesis import strategies as st

from pcert._cli.notation_region import parse_region
from pcert._dot2.regions import DEGREE, Circle, Countries, Country, Location
from pcert._geography import borders, borders_map
from pcert._geography.containment import location_within, region_within
from pcert._geography.country_groups import EUROPEAN_UNION, WORLD, members


def at(latitude, longitude):
    return Location(round(latitude * DEGREE), round(longitude * DEGREE))


PLACES = {
    "Detroit": (42.3314, -83.0458, {"US": True, "CA": False, "21": True, "150": False}),
    "Windsor": (42.3149, -83.0364, {"US": False, "CA": True}),
    "Kehl": (48.5725, 7.8156, {"DE": True, "FR": False, "65535": True}),
    "Strasbourg": (48.5734, 7.7521, {"DE": False, "FR": True}),
    "the Rhine between them": (48.5736, 7.8018, {"DE": None, "DE,FR": True, "US": False}),
    "Kehl's bank of it": (48.5736, 7.8055, {"DE": None, "FR": None}),
    "between two time zones of a country": (41.7596, -85.5, {"US": True}),
    "Topeka": (39.05, -95.68, {"US:20": None, "CA:1": False, "999": None, "US,999": True}),
    "the Atlantic": (40, -40, {"US": None, "19": None, "1": True}),
    "Antarctica": (-80, 0, {"ZA": None, "AQ": None}),
    "the North Pole": (90, 0, {"RU": None}),
    "Büsingen": (47.700, 8.690, {"DE,CH": True, "FR": False}),
    "Llívia": (42.464, 1.98, {"ES": True, "FR": False}),
    "Baarle": (51.443, 4.93, {"NL": None, "BE": None, "BE,NL": True}),
    "the Vatican": (41.903, 12.453, {"IT": None, "IT,VA": True}),
    "San Marino": (43.94, 12.46, {"IT": False, "SM": True, "65535": False}),
    "San Juan": (18.4, -66.06, {"PR": True, "US": None, "CU": False}),
    "Réunion": (-21.1, 55.5, {"RE": True, "FR": None, "65535": None}),
    "Hanoi, on Bangkok's time": (21.03, 105.85, {"VN": True, "TH": False}),
    "Ubon Ratchathani": (15.24, 104.85, {"VN": False, "TH": True}),
    "Guantánamo Bay, on New York's time": (19.92, -75.13, {"US": None, "CU": None}),
    "Jan Mayen, on Oslo's time": (71, -8.5, {"SJ": True, "NO": None}),
    "Pristina": (42.66, 21.16, {"RS": None, "150": True, "DE": False}),
    "Simferopol": (44.95, 34.1, {"UA": None, "RU": None}),
    "Sukhumi, in two zones": (43.0, 41.02, {"GE": None, "RU": None}),
    "Famagusta": (35.2, 33.6, {"CY": None, "65535": None}),
    "Taveuni, on the 180th meridian": (-16.8, 180, {"FJ": True, "NZ": False}),
}


@pytest.mark.parametrize("place", PLACES)
def test_places(place):
    latitude, longitude, answers = PLACES[place]
    location = at(latitude, longitude)
    for codes, answer in answers.items():
        assert location_within(location, parse_region(codes)) is answer, codes
        assert region_within(Circle(location, 10), parse_region(codes)) is answer, codes


@pytest.mark.parametrize(
    ("shape", "codes", "answer"),
    [
        ("circle:42.40,-83.10,3000", "US", True),
        ("circle:42.40,-83.10,20000", "US", False),
        ("circle:42.40,-83.10,20000", "US,CA", True),
        ("circle:40.7,-74.0,65000", "US", None),  # it reaches the high seas
        ("rect:40,-102,37,-95", "US", True),
        ("rect:40,-102,37,-95", "US:20", None),
        ("rect:40,-102,37,-95;46,-76,45.2,-75", "US", False),
        ("polygon:48.4,10.9;52.5,13.0;50.1,8.7", "DE", True),
        # Munich, Dresden and Passau are German, but Bohemia lies between them.
        ("polygon:48.1,11.5;51.05,13.74;48.6,13.4", "DE", False),
        ("polygon:48.1,11.5;51.05,13.74;48.6,13.4", "65535", True),
        ("rect:-16.7,179.95,-16.9,-179.9", "FJ", True),
        ("rect:48.99,-111,48,-109", "US", True),
        ("rect:48.998,-111,48,-109", "US", None),  # the border runs along the edge of a tile
        ("rect:90,-170,-90,170", "US", False),
        # These lie in one country all round, and enclose another, or a contested place.
        ("circle:43.94,12.46,10000", "IT", None),
        ("circle:43.94,12.46,10000", "IT,SM", True),
        ("circle:41.89,12.5,15000", "IT", None),
        ("circle:51.44,4.92,3000", "NL", None),
        ("rect:-28,26.5,-30.8,29.7", "ZA", None),
        ("rect:43.6,20.6,43.2,21.2", "RS", None),
    ],
)
def test_shapes(shape, codes, answer):
    assert region_within(parse_region(shape), parse_region(codes)) is answer


@pytest.mark.parametrize("bound", ["_MOST_TILES", "_MOST_MEASUREMENTS"])
def test_a_shape_that_takes_too_much_work_is_undecided(monkeypatch, bound):
    monkeypatch.setattr(borders, bound, 3)
    shape = parse_region(f"rect:40,-102,38,-99.{len(bound)}")
    assert region_within(shape, parse_region("US")) is None


@settings(max_examples=60)
@given(st.floats(47.5, 47.9), st.floats(8.3, 8.95), st.integers(0, 3000))
def test_no_circle_is_inside_if_a_point_of_it_is_not(latitude, longitude, radius):
    """Around Schaffhausen, where the border winds most."""
    reach = (radius + 350) / 111_200
    grid = [(up / 8, along / 8) for up in range(-8, 9) for along in range(-8, 9)]
    zones = {
        tzfpy.get_tz(longitude + along * reach / cos(radians(latitude)), latitude + up * reach)
        for up, along in grid
        if up**2 + along**2 <= 1
    }
    answer = region_within(Circle(at(latitude, longitude), radius), Countries((Country(756),)))
    assert answer is not True or zones == {"Europe/Zurich"}
    assert answer is not False or zones != {"Europe/Zurich"}


def test_the_groups_share_out_every_country_once():
    continents = [members(code) for code in (2, 9, 19, 142, 150)]
    assert members(WORLD) == set(iso3166.countries_by_alpha2)
    assert sum(map(len, continents)) + len(["AQ"]) == len(members(WORLD))
    assert len(members(EUROPEAN_UNION)) == 27


def test_every_corrected_zone_is_on_the_map():
    assert set(borders_map._CORRECTIONS) <= set(tzfpy.timezonenames())


def test_a_zone_that_tzdata_does_not_know_is_nobodys(monkeypatch):
    monkeypatch.setattr(tzfpy, "get_tzs", lambda *_: ["America/Chicago", "America/New_Zone"])
    assert not borders_map.claims_at(40, -90)


def test_the_map_is_loaded_only_for_a_shape_under_a_country():
    script = (
        "import sys; from pcert._dot2.regions import *; import pcert._verify.verifier\n"
        "from pcert._geography.containment import region_within\n"
        "assert region_within(Countries((Country(276),)), Countries((Country(150),)))\n"
        "assert 'tzfpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
