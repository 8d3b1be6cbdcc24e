from fractions import Fraction
from itertools import combinations
from math import cos, sin, tau

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcert._dot2.regions import DEGREE, Circle, Countries, Country, Location, Polygon, Rectangles
from pcert._geography.form import region_fault


def at(latitude, longitude):
    return Location(round(latitude * DEGREE), round(longitude * DEGREE))


def polygon(*points):
    return Polygon(tuple(at(*point) for point in points))


def rectangle(north, west, south, east):
    return Rectangles(((at(2, 1), at(1, 2)), (at(north, west), at(south, east))))


def countries(*entries):
    return Countries((Country(124), *entries))


NO_LATITUDE, NO_LONGITUDE = 90.0000001, 180.0000001


@pytest.mark.parametrize(
    ("region", "cause"),
    [
        (Circle(at(NO_LATITUDE, 0), 5), "centre has an unknown"),
        (Circle(at(0, NO_LONGITUDE), 5), "centre has an unknown"),
        (Rectangles(()), "rectangles is empty"),
        (rectangle(40, -80, 41, -79), "is south of"),
        (rectangle(41, -80, 40, -80), "no area"),
        (rectangle(40, -80, 40, -79), "no area"),
        (rectangle(NO_LATITUDE, -80, 40, -79), "corner has an unknown"),
        (rectangle(41, -80, 40, NO_LONGITUDE), "corner has an unknown"),
        (Countries(()), "countries is empty"),
        (countries(Country(276, regions=())), "regions of Germany (276) is empty"),
        (countries(Country(276, subregions=())), "regions of Germany (276) is empty"),
        (countries(Country(840, subregions=((6, (1,)), (8, ())))), "subregions of region 8"),
        (polygon((0, 0), (1, 1)), "fewer than three"),
        (polygon((0, 0), (1, 1), (1, NO_LONGITUDE)), "has an unknown"),
        (polygon((1, 1), (1, 1), (1, 1)), "repeats the point 1,1"),
        (polygon((0, 0), (0, 1), (1, 1), (0, 0)), "closes by itself"),
        (polygon((0, 0), (1, 1), (2, 0), (2, 2), (1, 1), (0, 2)), "repeats the point 1,1"),
        (polygon((90, 0), (80, 0), (80, 40), (90, 40)), "repeats the point 90,40"),
        (polygon((40, -80), (41, -79), (41, -80), (40, -79)), "cross or touch"),
        (polygon((0, 179), (1, -179), (1, 179), (0, -179)), "cross or touch"),
        (polygon((80, 0), (80, 180), (80, 90), (80, -90)), "cross or touch"),
        (polygon((0, 0), (0, 4), (2, 4), (0, 2), (2, 0)), "cross or touch"),
        (polygon((40, 7), (41, 7), (42, 7)), "doubles back"),
        (polygon((0, 0), (0, 2), (0, 1), (1, 1)), "doubles back on itself at 0,2"),
        (polygon((10, 20), (-10, -160), (50, 50)), "opposite points"),
        # On a flat map these are apart, but the long side bows north through the short ones.
        (polygon((60, 0), (60, 40), (65, 40), (61, 20), (65, 0)), "cross or touch"),
    ],
)
def test_an_invalid_region_is_refused_with_its_cause(region, cause):
    assert cause in region_fault(region)


@pytest.mark.parametrize(
    "region",
    [
        Circle(at(90, 180), 0),
        rectangle(1, 179, 0, -179),
        countries(Country(840, regions=(6,)), Country(840, subregions=((8, (1,)),)), Country(150)),
        polygon((0, 0), (0, 3), (3, 3), (3, 2), (1, 2), (1, 1), (3, 1), (3, 0)),
        polygon((40, 7), (41, 7), (42, 7), (43, 7), (41, 8)),
        polygon((0, 179), (0, -179), (1, -179), (1, 179)),
        polygon((80, 0), (80, 90), (80, 180), (80, -90)),
        polygon((60, 0), (60, 40), (55, 40), (61, 20), (55, 0)),
        polygon((0, 0), (0, 90), (0, 180), (0, -90)),
        polygon((42, -83), (42.0000001, -83), (42.0000001, -83.0000001), (42, -83.0000001)),
    ],
)
def test_a_valid_region_has_no_fault(region):
    assert region_fault(region) is None


def test_a_polygon_of_many_points_is_checked_whole():
    ring = [(40 + sin(tau * n / 3000), cos(tau * n / 3000)) for n in range(3000)]
    assert region_fault(polygon(*ring)) is None
    ring[700], ring[2000] = ring[2000], ring[700]
    assert "cross or touch" in region_fault(polygon(*ring))


def test_the_work_on_a_zigzag_is_bounded():
    teeth = [(n / 10_000, 10 * (n % 2)) for n in range(2001)]
    assert "too intricate" in region_fault(polygon(*teeth, (0.1, -1)))


def _meet_on_a_plane(a, b, c, d):
    (px, py), (qx, qy), (rx, ry) = ((v[0] - u[0], v[1] - u[1]) for u, v in ((a, b), (c, d), (a, c)))
    if divisor := px * qy - py * qx:
        along = Fraction(rx * qy - ry * qx, divisor), Fraction(rx * py - ry * px, divisor)
        return all(0 <= part <= 1 for part in along)
    return rx * py == ry * px and max(min(a, b), min(c, d)) <= min(max(a, b), max(c, d))


@given(st.lists(st.tuples(*[st.integers(0, 6)] * 2), min_size=4, max_size=7, unique=True))
def test_small_polygons_agree_with_exact_arithmetic_on_a_plane(points):
    sides = list(zip(points, points[1:] + points[:1], strict=True))
    apart = ((one, other) for one, other in combinations(sides, 2) if not {*one} & {*other})
    simple = not any(_meet_on_a_plane(*one, *other) for one, other in apart)
    region = Polygon(tuple(Location(42 * DEGREE + y, -83 * DEGREE + x) for y, x in points))
    assert (region_fault(region) is None) is simple
