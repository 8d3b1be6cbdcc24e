"""Shapes on a sphere, with the margin by which the real, flattened earth may differ from it."""

from collections.abc import Callable, Iterator, Sequence
from math import asin, atan2, cos, degrees, hypot, pi, radians, sin, sqrt, tau
from typing import NamedTuple, TypeAlias

from pcert._dot2.regions import DEGREE, Circle, Location, Polygon

_RADIUS = 6_371_009.0  # metres
_SCALE_ERROR = 0.006  # WGS 84's radius of curvature strays this far from the sphere's
_MOST_SAMPLES = 2000
_TOUCHING = 0.0001  # metres: far below the wire's centimetre, and far above rounding

Vector: TypeAlias = tuple[float, float, float]
Side: TypeAlias = tuple[Vector, Vector]


class Edge(NamedTuple):
    point: Callable[[float], Vector]  # for 0 to 1
    length: float  # in metres, at most


class Shape(NamedTuple):
    depth: Callable[[Vector], float]  # metres to the border, at most; negative outside
    edges: Sequence[Edge]
    margin: float


def inside(inner: Shape, outers: Sequence[Shape]) -> bool | None:
    """True if one outer shape holds the inner one, False if part of it lies outside them all.

    Depth changes no faster than position, so a stretch of border is inside once its midpoint is
    deeper than half its length. Shapes have no holes, so the border decides for the whole.
    """
    margin = inner.margin + max(outer.margin for outer in outers)
    holding = set(range(len(outers)))
    stretches = [(edge, 0.0, 1.0) for edge in inner.edges]
    for sample, (edge, start, end) in enumerate(stretches):
        if sample > _MOST_SAMPLES // len(outers) + len(inner.edges):
            return None
        middle, reach = (start + end) / 2, edge.length * (end - start) / 2
        point = edge.point(middle)
        depths = [outer.depth(point) for outer in outers]
        if max(depths) < -margin:
            return False
        holding -= {index for index in holding if depths[index] <= margin}
        if min((depths[index] for index in holding), default=max(depths)) - reach <= margin:
            stretches += [(edge, start, middle), (edge, middle, end)]
    return True if holding else None


def circle(region: Circle) -> Shape:
    center = vector(region.center)
    latitude, longitude = _angles(region.center)
    north = _from_angles(latitude + pi / 2, longitude)
    east = _cross(north, center)
    angle = region.radius / _RADIUS

    def border(turn: float) -> Vector:
        outward = _mix(north, cos(turn * tau), east, sin(turn * tau))
        return _mix(center, cos(angle), outward, sin(angle))

    return Shape(
        lambda point: region.radius - distance(center, point),
        [Edge(border, tau * region.radius)],
        region.radius * _SCALE_ERROR,
    )


def rectangle(north_west: Location, south_east: Location) -> Shape:
    (north, west), (south, east) = _angles(north_west), _angles(south_east)
    width, height = (east - west) % tau, north - south

    def depth(point: Vector) -> float:
        latitude = atan2(point[2], hypot(point[0], point[1]))
        from_middle = abs((atan2(point[1], point[0]) - west - width / 2 + pi) % tau - pi)
        sideways = max(-pi / 2, min(pi / 2, width / 2 - from_middle))
        to_meridian = asin(cos(latitude) * sin(sideways))
        return _RADIUS * min(north - latitude, latitude - south, to_meridian)

    def parallel(latitude: float) -> Edge:
        return Edge(lambda part: _from_angles(latitude, west + part * width), _RADIUS * width)

    def meridian(longitude: float) -> Edge:
        return Edge(lambda part: _from_angles(south + part * height, longitude), _RADIUS * height)

    return Shape(depth, [parallel(north), parallel(south), meridian(west), meridian(east)], 0.01)


def polygon(region: Polygon) -> Shape | None:
    """None for a polygon so large that its inside is in doubt."""
    corners = [vector(vertex) for vertex in region.vertices]
    if any(_dot(corners[0], corner) < cos(pi / 4) for corner in corners):
        return None
    sides = [(a, b) for a, b in zip(corners, corners[1:] + corners[:1], strict=True) if a != b]
    if len(sides) < 3:
        return None

    def depth(point: Vector) -> float:
        gap = min(_distance_to_side(point, a, b) for a, b in sides)
        winding = sum(
            atan2(_dot(point, _cross(a, b)), _dot(_cross(point, a), _cross(point, b)))
            for a, b in sides
        )
        return gap if abs(winding) > pi and _dot(point, corners[0]) > 0 else -gap

    def edge(a: Vector, b: Vector) -> Edge:
        angle = distance(a, b) / _RADIUS
        return Edge(
            lambda part: _unit(_mix(a, sin((1 - part) * angle), b, sin(part * angle))),
            angle * _RADIUS,
        )

    edges = [edge(a, b) for a, b in sides]
    longest = max(side.length for side in edges)
    return Shape(depth, edges, 0.1 + _SCALE_ERROR * longest**2 / _RADIUS)


def opposite(a: Vector, b: Vector) -> bool:
    return distance(a, _mix(b, -1, b, 0)) < _TOUCHING


def doubles_back(a: Vector, b: Vector, c: Vector) -> bool:
    """Whether the side from b to c runs back along the one from a to b."""
    return min(_distance_to_side(c, a, b), _distance_to_side(a, b, c)) < _TOUCHING


def meet(first: Side, second: Side) -> bool:
    """Whether two sides cross or touch."""
    (a, b), (c, d) = first, second
    across_first, across_second = _normal(a, b), _normal(c, d)
    # They cross if each has its ends on either hand of the other, and not half a world away.
    offsets = (
        -_dot(across_first, c),
        _dot(across_first, d),
        _dot(across_second, a),
        -_dot(across_second, b),
    )
    least = _TOUCHING / _RADIUS
    if min(map(abs, offsets)) >= least:
        return min(offsets) > 0 or max(offsets) < 0
    ends = ((c, a, b), (d, a, b), (a, c, d), (b, c, d))
    return any(_distance_to_side(*end) < _TOUCHING for end in ends)


def side_pairs(sides: Sequence[Side]) -> Iterator[tuple[int, int, bool]]:
    """Sweeps along one axis. Yields the sides that overlap on it, and whether they do on all."""
    boxes = [_box(*side) for side in sides]
    axis = max(range(3), key=lambda n: max(b[n][1] for b in boxes) - min(b[n][0] for b in boxes))
    passing: list[int] = []
    for index in sorted(range(len(boxes)), key=lambda index: boxes[index][axis]):
        box = boxes[index]
        passing = [other for other in passing if boxes[other][axis][1] >= box[axis][0]]
        for other in passing:
            spans = zip(box, boxes[other], strict=True)
            yield other, index, all(a[0] <= b[1] and b[0] <= a[1] for a, b in spans)
        passing.append(index)


def _box(a: Vector, b: Vector) -> list[tuple[float, float]]:
    bulge = 1 - cos(distance(a, b) / _RADIUS / 2) + _TOUCHING / _RADIUS
    return [(min(ends) - bulge, max(ends) + bulge) for ends in zip(a, b, strict=True)]


def _normal(a: Vector, b: Vector) -> Vector:
    """Subtracting first keeps it exact for a side of a few centimetres."""
    return _unit(_cross(a, _mix(b, 1, a, -1)))


def _distance_to_side(point: Vector, a: Vector, b: Vector) -> float:
    normal = _normal(a, b)
    if _dot(_cross(a, point), normal) > 0 and _dot(_cross(point, b), normal) > 0:
        return _RADIUS * asin(min(1.0, abs(_dot(point, normal))))
    return min(distance(point, a), distance(point, b))


def _angles(location: Location) -> tuple[float, float]:
    return radians(location.latitude / DEGREE), radians(location.longitude / DEGREE)


def vector(location: Location) -> Vector:
    return _from_angles(*_angles(location))


def at_degrees(latitude: float, longitude: float) -> Vector:
    return _from_angles(radians(latitude), radians(longitude))


def degrees_of(point: Vector) -> tuple[float, float]:
    return degrees(atan2(point[2], hypot(point[0], point[1]))), degrees(atan2(point[1], point[0]))


def _from_angles(latitude: float, longitude: float) -> Vector:
    return cos(latitude) * cos(longitude), cos(latitude) * sin(longitude), sin(latitude)


def distance(a: Vector, b: Vector) -> float:
    return _RADIUS * atan2(hypot(*_cross(a, b)), _dot(a, b))


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _mix(a: Vector, of_a: float, b: Vector, of_b: float) -> Vector:
    return a[0] * of_a + b[0] * of_b, a[1] * of_a + b[1] * of_b, a[2] * of_a + b[2] * of_b


def _unit(a: Vector) -> Vector:
    return _mix(a, 1 / (sqrt(_dot(a, a)) or 1), a, 0)
