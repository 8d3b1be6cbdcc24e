"""Whether one region lies inside another: True, False, or None where it cannot be decided."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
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
    is_known,
)
from pcert._geography import geometry
from pcert._geography.country_groups import (
    EUROPEAN_UNION,
    OUTLYING_IN_THE_UNION,
    WORLD,
    members,
    territory,
)

_WORLD = Country(WORLD)
_Box = tuple[int, int, int, int]  # south, north, west, east
_Area = tuple[int, ...]  # country, then region, then subregion, as far as they are given


def region_within(inner: Region, outer: Region) -> bool | None:
    if inner == outer or (isinstance(outer, Countries) and _WORLD in outer.entries):
        return True
    match inner, outer:
        case Countries(), Countries():
            return _countries_within(inner, outer)
        case _, Countries():
            return _shape_within_borders(inner, outer)
        case Circle(center), Circle(outer_center) if center == outer_center and is_known(center):
            return inner.radius <= outer.radius
        case Rectangles(), Rectangles() if _well_formed(inner) and _well_formed(outer):
            outers = list(_boxes(outer))
            return all(_box_within(box, outers) for box in _boxes(inner))
    inners, shapes = _shapes(inner), _shapes(outer)
    if not inners or not shapes:
        return None
    return _all(geometry.inside(shape, shapes) for shape in inners)


def location_within(location: Location, outer: Region) -> bool | None:
    if not isinstance(outer, Countries) or not is_known(location) or _WORLD in outer.entries:
        return region_within(Circle(location, 0), outer)
    from pcert._geography.borders import point_within

    return point_within(location.latitude / DEGREE, location.longitude / DEGREE, territory(outer))


@lru_cache(maxsize=64)
def _shape_within_borders(inner: Region, outer: Countries) -> bool | None:
    if not (shapes := _shapes(inner)):
        return None
    from pcert._geography.borders import shapes_within

    return shapes_within(shapes, territory(outer))


def _all(answers: Iterable[bool | None]) -> bool | None:
    given = set(answers)
    return False if False in given else None if None in given else True


def _countries_within(inner: Countries, outer: Countries) -> bool | None:
    allowed = set(_areas(outer))
    whole, touched = territory(outer)
    # A code names its country alone. But an unknown code, or a part of a group, may be anything.
    vague = touched is None or any(map(_is_part_of_a_group, allowed))
    uncertain = OUTLYING_IN_THE_UNION if (EUROPEAN_UNION,) in allowed else frozenset()

    def within(area: _Area) -> bool | None:
        countries = members(area[0])
        if any(area[:length] in allowed for length in (1, 2, 3)) or (
            countries and countries <= whole
        ):
            return True
        return (
            None if vague or _is_part_of_a_group(area) or countries <= whole | uncertain else False
        )

    return _all(map(within, _areas(inner)))


def _is_part_of_a_group(area: _Area) -> bool:
    return len(area) > 1 and len(members(area[0])) > 1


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
