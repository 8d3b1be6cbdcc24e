"""Whether one region lies inside another: True, False, or None where it cannot be decided."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from pcert._dot2.regions import (
    DEGREE,
    Circle,
    Countries,
    Country,
    Location,
    Polygon,
    Rectangles,
    Region,
    country_name,
    is_known,
)
from pcert._verify import geometry

_WORLD = Country(1)  # UN M49
_Box = tuple[int, int, int, int]  # south, north, west, east
_Area = tuple[int, ...]  # country, then region, then subregion, as far as they are given


def region_within(inner: Region, outer: Region) -> bool | None:
    if inner == outer or (isinstance(outer, Countries) and _WORLD in outer.entries):
        return True
    match inner, outer:
        case Countries(), Countries():
            return _countries_within(inner, outer)
        case Circle(center), Circle(outer_center) if center == outer_center and is_known(center):
            return inner.radius <= outer.radius
        case Rectangles(), Rectangles() if _well_formed(inner) and _well_formed(outer):
            outers = list(_boxes(outer))
            return all(_box_within(box, outers) for box in _boxes(inner))
    # Holding a shape against a country would need a map of its borders.
    inners, shapes = _shapes(inner), _shapes(outer)
    if not inners or not shapes:
        return None
    return _all(geometry.inside(shape, shapes) for shape in inners)


def location_within(location: Location, outer: Region) -> bool | None:
    return region_within(Circle(location, 0), outer)


def _all(answers: Iterable[bool | None]) -> bool | None:
    given = set(answers)
    return False if False in given else None if None in given else True


def _countries_within(inner: Countries, outer: Countries) -> bool | None:
    allowed = set(_areas(outer))
    # A code that is no country, such as Europe's, has members that pcert does not know.
    has_group = any(country_name(entry.code) is None for entry in outer.entries)

    def within(area: _Area) -> bool | None:
        if any(area[:length] in allowed for length in (1, 2, 3)):
            return True
        return None if has_group or country_name(area[0]) is None else False

    return _all(map(within, _areas(inner)))


def _areas(countries: Countries) -> Iterator[_Area]:
    for entry in countries.entries:
        if entry.subregions is not None:
            for region, subregions in entry.subregions:
                yield from ((entry.code, region, subregion) for subregion in subregions)
        elif entry.regions is not None:
            yield from ((entry.code, region) for region in entry.regions)
        else:
            yield (entry.code,)


def _well_formed(region: Rectangles) -> bool:
    return all(
        is_known(a) and is_known(b) and a.latitude > b.latitude and a.longitude != b.longitude
        for a, b in region.corners
    )


def _boxes(region: Rectangles) -> Iterator[_Box]:
    for (north, west), (south, east) in region.corners:
        if west < east:
            yield south, north, west, east
        else:  # it crosses the 180th meridian
            yield south, north, west, 180 * DEGREE
            yield south, north, -180 * DEGREE, east


def _box_within(box: _Box, outers: list[_Box]) -> bool:
    """Cuts the box into bands at every outer edge, and sweeps each band from west to east."""
    south, north, west, east = box
    cuts = {edge for outer in outers for edge in outer[:2] if south < edge < north}
    for low, high in pairwise(sorted({south, north, *cuts})):
        reached = west
        for start, end in sorted(o[2:] for o in outers if o[0] <= low and high <= o[1]):
            if start <= reached:
                reached = max(reached, end)
        if reached < east:
            return False
    return True


def _shapes(region: Region) -> list[geometry.Shape]:
    match region:
        case Circle(center) if is_known(center):
            return [geometry.circle(region)]
        case Rectangles(corners) if _well_formed(region):
            return [geometry.rectangle(*pair) for pair in corners]
        case Polygon(vertices) if all(map(is_known, vertices)):
            return [shape] if (shape := geometry.polygon(region)) else []
    return []
