"""Whether a place or a shape lies in some countries: True, False, or None where in doubt.

Importing this loads the map, so import it only to ask.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import islice, product
from math import cos, floor, hypot, radians

from pcert._geography import geometry
from pcert._geography.borders_map import (
    BorderPoint,
    Claims,
    Tile,
    border_points,
    border_points_between,
    claims_at,
    tile_at,
)
from pcert._geography.country_groups import Territory
from pcert._geography.geometry import Shape

MARGIN = 500  # metres. The outlines are simplified by up to 112 m, and sampled every 222 m.
_DEGREE = 111_200  # metres
_HALF_A_TILE = 80_000  # metres from its centre to a corner
_CELLS = 50  # to a degree
_FARTHEST_LAND = 85  # degrees from the equator
_MOST_TILES = 1000
_MOST_MEASUREMENTS = 200_000  # distances from a point to an edge
_OUTLINE_SAMPLES = 256


def point_within(latitude: float, longitude: float, territory: Territory) -> bool | None:
    around = _claims_around(latitude, longitude)
    if all(map(territory.holds, around)):
        return True
    return False if all(map(territory.excludes, around)) else None


def shapes_within(shapes: Sequence[Shape], territory: Territory) -> bool | None:
    check = _BorderCheck(territory)
    if all(map(check.holds, shapes)):
        return True
    return False if any(map(check.reaches_outside, shapes)) else None


class _BorderCheck:
    """Holds the shapes of one region against the map, with a bound on the work for them all."""

    def __init__(self, territory: Territory) -> None:
        self._territory = territory
        self._tiles_left, self._measurements_left = _MOST_TILES, _MOST_MEASUREMENTS
        self._samples_left = 4 * _OUTLINE_SAMPLES

    def holds(self, shape: Shape) -> bool:
        """A shape is in one piece, so it is inside if one point is and no border comes near."""
        start = geometry.degrees_of(shape.edges[0].point(0))
        if not self._territory.holds(claims_at(*start)):
            return False
        reach = MARGIN + shape.margin
        tiles = [tile_at(*start)]
        seen = set(tiles)
        for tile in tiles:
            self._tiles_left -= 1
            if self._tiles_left < 0 or self._meets_a_border(shape, tile, reach):
                return False
            for up, along in product((-1, 0, 1), repeat=2):
                if (beside := tile_at(tile[0] + up, tile[1] + along)) not in seen:
                    seen.add(beside)
                    centre = geometry.at_degrees(beside[0] + 0.5, beside[1] + 0.5)
                    if self._gap(shape, centre) < _HALF_A_TILE + reach:
                        tiles.append(beside)
        return True

    def reaches_outside(self, shape: Shape) -> bool:
        """Whether a point of its outline is well inside another country."""
        parts = max(1, _OUTLINE_SAMPLES // len(shape.edges))
        points = (edge.point(part / parts) for part in range(parts) for edge in shape.edges)
        for point in islice(points, max(self._samples_left, 0)):
            self._samples_left -= 1
            place = geometry.degrees_of(point)
            if self._territory.excludes(claims_at(*place)):
                self._samples_left -= 16  # a tile may have to be read
                if all(map(self._territory.excludes, _claims_around(*place, shape.margin))):
                    return True
            if self._samples_left <= 0:
                break
        return False

    def _meets_a_border(self, shape: Shape, tile: Tile, reach: float) -> bool:
        measured, clear = (0.0, 0.0, 0.0), -1.0
        for point_on_border in border_points(tile):
            if not self._territory.holds(point_on_border.claims):
                point = geometry.at_degrees(point_on_border.latitude, point_on_border.longitude)
                if geometry.distance(point, measured) > clear:
                    measured, clear = point, self._gap(shape, point) - reach
                    if clear < 0:
                        return True
        return False

    def _gap(self, shape: Shape, point: geometry.Vector) -> float:
        """Metres from the shape to the point, at least. Once the work is spent, none."""
        self._measurements_left -= len(shape.edges)
        return -shape.depth(point) if self._measurements_left > 0 else 0


def _claims_around(latitude: float, longitude: float, extra: float = 0) -> set[Claims]:
    if abs(latitude) > _FARTHEST_LAND:
        return {frozenset()}
    reach = (MARGIN + extra) / _DEGREE
    around = {claims_at(latitude, longitude)}
    narrowing = cos(radians(latitude))
    cell = floor(latitude * _CELLS), floor(longitude * _CELLS)
    for north, east, claims in _border_points_near(*cell, reach):
        if claims not in around and hypot(north - latitude, (east - longitude) * narrowing) < reach:
            around.add(claims)
    return around


@lru_cache(maxsize=2048)
def _border_points_near(row: int, column: int, reach: float) -> tuple[BorderPoint, ...]:
    """Those that may be within `reach` degrees of a cell, with longitudes on the cell's side."""
    south, north = row / _CELLS - reach, (row + 1) / _CELLS + reach
    sideways = reach / cos(radians(min(max(-south, north), _FARTHEST_LAND)))
    west, east = column / _CELLS - sideways, (column + 1) / _CELLS + sideways
    return tuple(border_points_between(south, west, north, east))
