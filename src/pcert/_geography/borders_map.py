"""Who claims a place, and where that changes, from the time zones of tzfpy and tzdata.

The zones' outlines are those of timezone-boundary-builder: © OpenStreetMap contributors, ODbL.
They take in territorial waters. Angles here are in degrees.
"""

import json
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from itertools import pairwise, product
from math import ceil, floor, hypot
from typing import NamedTuple, TypeAlias

import tzfpy

Claims: TypeAlias = frozenset[str]  # ISO 3166 codes; none on the high seas
Tile: TypeAlias = tuple[int, int]  # the south-west corner of a square of one degree
_Row: TypeAlias = "dict[Claims, array[float]]"  # latitudes, each with the degrees east in its tile

_POINT_SPACING = 0.002  # at most 222 m
_BESIDE = 0.00005  # about 5 m to either hand of an outline
_ROWS = 32  # to a degree
_PROBES = 16  # along each side of a tile
_ANTARCTIC = -60  # the treaty leaves all claims south of here open
_NOBODY: Claims = frozenset()


class BorderPoint(NamedTuple):
    """A point on a border, and who claims one side of it."""

    latitude: float
    longitude: float
    claims: Claims


class _Correction(NamedTuple):
    claimants: str
    south: float = -90
    west: float = -180
    north: float = 90
    east: float = 180


# A time zone follows whoever sets the clocks, and zone.tab gives each zone one country. Within
# these generous boxes that is wrong or contested. "ZZ" is a claimant without a code.
_CORRECTIONS = {
    "Africa/Cairo": [_Correction("EG SD", 21.5, 33.0, 23.3, 37.3)],  # Hala'ib, Bir Tawil
    "Africa/Casablanca": [_Correction("EH MA", 20.0, -18.0, 27.67, -8.0)],
    "Africa/El_Aaiun": [_Correction("EH MA")],
    "Africa/Juba": [_Correction("KE SS", 4.2, 34.3, 5.6, 36.0)],  # Ilemi
    "America/New_York": [_Correction("CU US", 19.0, -76.0, 21.0, -74.0)],  # Guantánamo Bay
    "America/Port-au-Prince": [_Correction("HT UM", 18.1, -75.3, 18.7, -74.7)],  # Navassa
    "Asia/Bangkok": [  # northern Vietnam
        _Correction("VN", 18.6, 102.0, 24.0, 109.0),
        _Correction("VN", 16.5, 105.08, 18.6, 109.0),
    ],
    "Asia/Famagusta": [_Correction("CY ZZ")],
    "Asia/Ho_Chi_Minh": [_Correction("CN MY PH TW VN", 6.0, 110.5, 18.0, 118.5)],
    "Asia/Jerusalem": [
        _Correction("IL LB SY", 32.67, 35.6, 33.4, 36.0),  # Golan
        _Correction("IL PS", 31.7, 35.15, 31.9, 35.35),  # East Jerusalem
    ],
    "Asia/Karachi": [  # Kashmir
        _Correction("IN PK", 32.7, 73.35, 34.5, 78.0),
        _Correction("IN PK", 34.5, 72.5, 37.2, 78.0),
    ],
    "Asia/Kolkata": [
        _Correction("CN IN PK", 32.25, 73.3, 36.0, 80.4),  # Kashmir
        _Correction("CN IN", 26.6, 91.5, 29.6, 97.5),  # Arunachal Pradesh
    ],
    "Asia/Kuching": [_Correction("CN MY PH TW VN", 6.5, 111.0, 9.0, 115.0)],
    "Asia/Magadan": [_Correction("JP RU", 43.0, 145.0, 45.8, 149.2)],  # the southern Kurils
    "Asia/Manila": [_Correction("CN MY PH TW VN", 8.5, 112.0, 16.0, 116.8)],
    "Asia/Nicosia": [
        _Correction("CY GB", 34.3, 32.72, 34.72, 33.03),  # Akrotiri
        _Correction("CY GB", 34.9, 33.66, 35.13, 33.95),  # Dhekelia
    ],
    "Asia/Seoul": [_Correction("JP KR", 36.9, 131.5, 37.6, 132.3)],  # the Liancourt Rocks
    "Asia/Shanghai": [
        _Correction("CN IN", 32.3, 75.5, 36.7, 80.5),  # Aksai Chin, Shaksgam
        _Correction("CN MY PH TW VN", 6.0, 110.5, 17.5, 118.5),
    ],
    "Asia/Taipei": [_Correction("CN MY PH TW VN", 6.0, 110.5, 17.5, 118.5)],
    "Asia/Tbilisi": [_Correction("GE RU", 42.03, 43.55, 42.7, 44.6)],  # South Ossetia
    "Asia/Tehran": [_Correction("AE IR", 25.6, 54.8, 26.4, 55.5)],  # Abu Musa, the Tunbs
    "Europe/Belgrade": [_Correction("RS XK", 41.8, 20.0, 43.3, 21.8)],
    "Europe/Oslo": [_Correction("SJ", 70.0, -11.0, 72.0, -6.0)],  # Jan Mayen
    "Europe/Simferopol": [_Correction("RU UA")],
    "Pacific/Honolulu": [_Correction("UM", 16.0, -170.5, 17.5, -168.5)],  # Johnston Atoll
}


def claims_at(latitude: float, longitude: float) -> Claims:
    return _claims(_zones_at(latitude, longitude), latitude, longitude)


def tile_at(latitude: float, longitude: float) -> Tile:
    return floor(latitude), (floor(longitude) + 180) % 360 - 180


def border_points(tile: Tile) -> Iterator[BorderPoint]:
    """Every border in the tile, from both sides."""
    for row in _borders(tile).values():
        yield from map(BorderPoint._make, _unpacked(row, tile[1]))


def border_points_between(
    south: float, west: float, north: float, east: float
) -> Iterator[BorderPoint]:
    """Their longitudes run past 180 where the box's do."""
    for row in range(floor(south * _ROWS), floor(north * _ROWS) + 1):
        for column in range(floor(west), floor(east) + 1):
            if packed := _borders(tile_at(row // _ROWS, column)).get(row):
                found = _unpacked(packed, column)
                yield from (BorderPoint(*point) for point in found if west <= point[1] <= east)


def _unpacked(row: _Row, west: int) -> Iterator[tuple[float, float, Claims]]:
    for claims, angles in row.items():
        for latitude, along in zip(angles[::2], angles[1::2], strict=True):
            yield latitude, west + along, claims


@lru_cache(maxsize=2048)
def _borders(tile: Tile) -> dict[int, _Row]:
    """Probes find the large zones, and their outlines lead to their neighbours, however small."""
    steps = [step / _PROBES for step in range(_PROBES + 1)]
    probes = product((tile[0] + up for up in steps), (tile[1] + along for along in steps))
    waiting = {zone for probe in probes for zone in _zones_at(*probe)}
    followed, found = set[str](), dict[BorderPoint, None]()
    while waiting:
        followed.add(zone := min(waiting))
        for latitude, longitude, up, along in _outline_points(zone, tile):
            left, right = (latitude + up, longitude + along), (latitude - up, longitude - along)
            zones = _zones_at(*left), _zones_at(*right)
            waiting.update(*zones)
            if len(sides := {_claims(zones[0], *left), _claims(zones[1], *right)}) > 1:
                found.update(
                    (BorderPoint(latitude, longitude % 1, claims), None) for claims in sides
                )
        waiting -= followed
    rows: dict[int, _Row] = {}
    for point in found:
        row = rows.setdefault(floor(point.latitude * _ROWS), {})
        row.setdefault(point.claims, array("f")).extend(point[:2])
    return rows


def _zones_at(latitude: float, longitude: float) -> list[str]:
    if not _ANTARCTIC < latitude < 90:
        return []
    return tzfpy.get_tzs((longitude + 180) % 360 - 180, latitude)


def _claims(zones: Sequence[str], latitude: float, longitude: float) -> Claims:
    claims = _NOBODY
    for zone in zones:
        own = _countries().get(zone)
        for box in _CORRECTIONS.get(zone, ()):
            if box.south <= latitude <= box.north and box.west <= longitude <= box.east:
                own = _codes(box.claimants)
        if own is None:  # the sea, or a zone that is newer than tzdata
            return _NOBODY
        claims = claims | own if claims else own
    return claims


@cache
def _codes(listed: str) -> Claims:
    return frozenset(listed.split())


@cache
def _countries() -> dict[str, Claims]:
    table = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return {row[2]: _codes(row[0]) for row in rows}


def _outline_points(zone: str, tile: Tile) -> Iterator[tuple[float, float, float, float]]:
    """Points along the zone's outline, each with a short step at right angles to it."""
    ends = _outline(zone).get(tile, array("d"))
    for index in range(0, len(ends), 4):
        # Two zones that share a border then give the same points.
        (y, x), (end_y, end_x) = sorted((ends[index : index + 2], ends[index + 2 : index + 4]))
        up, along = end_y - y, end_x - x
        length = hypot(up, along)
        pieces = ceil(length / _POINT_SPACING)
        for piece in range(pieces):
            part = (piece + 0.5) / pieces
            latitude, longitude = y + part * up, x + part * along
            if tile_at(latitude, longitude) == tile:
                yield latitude, longitude, _BESIDE * along / length, -_BESIDE * up / length


@lru_cache(maxsize=32)
def _outline(zone: str) -> "dict[Tile, array[float]]":
    """The ends of the zone's edges, by the tiles that they may cross."""
    if zone.startswith("Etc/"):  # the sea's outline is the land's
        return {}
    rings = [
        ring
        for feature in json.loads(tzfpy.get_tz_polygon_geojson(zone))["features"]
        for polygon in feature["geometry"]["coordinates"]
        for ring in polygon
    ]
    for _, south, west, north, east in _CORRECTIONS.get(zone, ()):
        if north < 90:
            rings.append(
                [(west, south), (west, north), (east, north), (east, south), (west, south)]
            )
    edges: dict[Tile, array[float]] = defaultdict(lambda: array("d"))
    for ring in rings:
        for (x, y), (end_x, end_y) in pairwise(ring):
            for corner in product(_degrees(y, end_y), _degrees(x, end_x)):
                edges[tile_at(*corner)].extend((y, x, end_y, end_x))
    return edges


def _degrees(one: float, other: float) -> range:
    return range(floor(min(one, other)), floor(max(one, other)) + 1)
