"""Shapes that leave a region on one side only, and regions that are invalid in themselves."""

import pytest

from pcert._cli.notation_region import parse_region
from pcert._dot2.regions import DEGREE, Circle, Location, Polygon, Rectangles
from pcert._geography.containment import location_within, region_within

UNKNOWN = Location(900000001, 1800000001)
AROUND = {
    "rectangle": parse_region("rect:44,6,40,10"),
    "polygon": parse_region("polygon:44,6;44,10;40,10;40,6"),
    "circle": Circle(Location(42 * DEGREE, 8 * DEGREE), 165_000),
}


def at(latitude, longitude):
    return Location(round(latitude * DEGREE), round(longitude * DEGREE))


def shapes_near(latitude, longitude):
    """A circle, a rectangle and a polygon that reach a fifth of a degree from the point."""
    north, south, east, west = latitude + 0.2, latitude - 0.2, longitude + 0.2, longitude - 0.2
    yield Circle(at(latitude, longitude), 17_000)
    yield Rectangles(((at(north, west), at(south, east)),))
    yield Polygon(
        (at(north, longitude), at(latitude, east), at(south, longitude), at(latitude, west))
    )


@pytest.mark.parametrize("outer", AROUND)
@pytest.mark.parametrize(("up", "along"), [(1, 0), (-1, 0), (0, 1), (0, -1)])
def test_each_side_of_a_region_bounds_each_shape(outer, up, along):
    region, to_the_side = AROUND[outer], 1.48 if outer == "circle" and up else 2
    for distance, inside in (to_the_side - 0.3, True), (to_the_side - 0.1, False):
        for shape in shapes_near(42 + up * distance, 8 + along * distance):
            assert region_within(shape, region) is inside, shape


@pytest.mark.parametrize(
    ("inner", "answer"),
    [("rect:1,179,0,-179", True), ("rect:1,179,0,-169", False), ("rect:1,169,0,-179", False)],
)
def test_both_halves_of_a_rectangle_across_the_180th_meridian_count(inner, answer):
    assert region_within(parse_region(inner), parse_region("rect:2,170,0,-170")) is answer


@pytest.mark.parametrize(
    "invalid",
    [
        Circle(UNKNOWN, 1),
        Rectangles(((UNKNOWN, at(1, 2)),)),
        Rectangles(((at(2, 1), Location(DEGREE, UNKNOWN.longitude)),)),
        Rectangles(((at(1, 1), at(1, 2)),)),
        Rectangles(((at(2, 1), at(1, 1)),)),
        Rectangles(((at(1, 1), at(2, 2)),)),
        Polygon((at(1, 1), at(1, 2), UNKNOWN)),
        Polygon((at(1, 1), at(1, 2), at(1, 2))),
    ],
)
def test_an_invalid_shape_is_neither_inside_nor_outside(invalid):
    for other in parse_region("rect:5,0,0,5"), Circle(UNKNOWN, 2):
        assert (region_within(invalid, other), region_within(other, invalid)) == (None, None)


def test_a_location_is_a_point():
    assert location_within(at(1, 1), Circle(at(1, 1), 0))
    assert location_within(UNKNOWN, parse_region("US")) is None
    assert location_within(at(0, -30), parse_region("1"))
