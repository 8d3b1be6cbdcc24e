"""Why a region is invalid in itself, whatever its issuer allows."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from pcert._dot2.regions import (
    DEGREE,
    Circle,
    Countries,
    Country,
    Location,
    Polygon,
    Rectangles,
    Region,
    is_known,
)
from pcert._geography import geometry

# Enough for any polygon of 500 points, and for far larger ones that do not zigzag.
MOST_SIDE_PAIRS = 125_000


def region_fault(region: Region) -> str | None:
    """None for a valid region. Otherwise a clause, to follow "its region is invalid: "."""
    match region:
        case Circle(center):
            return _location_fault([center], "the circle's centre")
        case Rectangles(corners):
            return next(_rectangle_faults(corners), None)
        case Polygon(vertices):
            return _polygon_fault(tuple(vertices))
        case Countries(entries):
            return next(_country_faults(entries), None)


def _location_fault(locations: Iterable[Location], role: str) -> str | None:
    for location in locations:
        if not is_known(location):
            return f"{role} has an unknown latitude or longitude"
    return None


def _rectangle_faults(corners: Sequence[tuple[Location, Location]]) -> Iterator[str]:
    if not corners:
        yield "the list of rectangles is empty"
    for north_west, south_east in corners:
        if fault := _location_fault((north_west, south_east), "a rectangle's corner"):
            yield fault
        elif north_west.latitude < south_east.latitude:
            yield f"the rectangle's northWest {north_west} is south of its southEast {south_east}"
        elif north_west.latitude == south_east.latitude or (
            (north_west.longitude - south_east.longitude) % (360 * DEGREE) == 0
        ):
            yield f"the rectangle from {north_west} to {south_east} has no area"


def _country_faults(entries: Sequence[Country]) -> Iterator[str]:
    if not entries:
        yield "the list of countries is empty"
    for entry in entries:
        listed = entry.regions if entry.subregions is None else entry.subregions
        if listed is not None and not listed:
            yield f"the list of regions of {Country(entry.code)} is empty"
        for region, subregions in entry.subregions or ():
            if not subregions:
                yield f"the list of subregions of region {region} of {Country(entry.code)} is empty"


@lru_cache(maxsize=16)
def _polygon_fault(vertices: tuple[Location, ...]) -> str | None:
    if len(vertices) < 3:
        return "the polygon has fewer than three points"
    return (
        _location_fault(vertices, "a point of the polygon")
        or _repeated_point(vertices)
        or _side_fault(vertices)
    )


def _repeated_point(vertices: Sequence[Location]) -> str | None:
    seen = set()
    for index, vertex in enumerate(vertices):
        at_pole = abs(vertex.latitude) == 90 * DEGREE
        place = vertex.latitude, 0 if at_pole else vertex.longitude % (360 * DEGREE)
        if place in seen:
            closes = index == len(vertices) - 1 and vertex == vertices[0]
            advice = "; leave the last one out, since a polygon closes by itself" * closes
            return f"the polygon repeats the point {vertex}{advice}"
        seen.add(place)
    return None


def _side_fault(vertices: Sequence[Location]) -> str | None:
    count = len(vertices)
    points = [geometry.vector(vertex) for vertex in vertices]
    sides = [(points[index], points[(index + 1) % count]) for index in range(count)]

    def name(side: int) -> str:
        return f"from {vertices[side]} to {vertices[(side + 1) % count]}"

    for index, (start, end) in enumerate(sides):
        if geometry.opposite(start, end):
            return f"the polygon's side {name(index)} joins opposite points of the earth"
        if geometry.doubles_back(sides[index - 1][0], start, end):
            return f"the polygon doubles back on itself at {vertices[index]}"
    for tried, (first, second, close) in enumerate(geometry.side_pairs(sides)):
        if tried >= MOST_SIDE_PAIRS:
            return f"the polygon, with {count} points, is too intricate to check for crossing sides"
        adjacent = (first - second) % count in (1, count - 1)
        if close and not adjacent and geometry.meet(sides[first], sides[second]):
            first, second = sorted((first, second))
            return f"the polygon's sides {name(first)} and {name(second)} cross or touch"
    return None
