"""The forms of GeographicRegion."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from pcert._arguments import checked
from pcert._errors import UnsupportedError
from pcert._oer.schema import Value
from pcert._typed.conversions import converts

DEGREE = 10_000_000


class Location(NamedTuple):
    """In tenths of a microdegree, as on the wire."""

    latitude: int
    longitude: int

    def __str__(self) -> str:
        if not is_known(self):
            return "unknown"
        return ",".join(f"{part / DEGREE:.7f}".rstrip("0").rstrip(".") for part in self)


@checked
@dataclass(frozen=True)
class Circle:
    """All that lies within `radius` metres of the centre."""

    center: Location
    radius: int

    def __str__(self) -> str:
        return f"within {self.radius} m of {self.center}"


@checked
@dataclass(frozen=True)
class Rectangles:
    """A union of rectangles, each given by its north-west and its south-east corner."""

    corners: tuple[tuple[Location, Location], ...]

    def __str__(self) -> str:
        return "; ".join(f"rectangle {first} to {second}" for first, second in self.corners)


@checked
@dataclass(frozen=True)
class Polygon:
    """The area inside a ring of vertices. The last is joined to the first."""

    vertices: tuple[Location, ...]

    def __str__(self) -> str:
        return "polygon " + " ".join(map(str, self.vertices))


@checked
@dataclass(frozen=True)
class Country:
    """A UN M49 code: whole, or only some regions, or only some subregions of each region."""

    code: int
    regions: tuple[int, ...] | None = None
    subregions: tuple[tuple[int, tuple[int, ...]], ...] | None = None

    def __str__(self) -> str:
        name = f"{known} ({self.code})" if (known := country_name(self.code)) else f"{self.code}"
        if self.subregions is not None:
            parts = (f"{region} {list(inside)}" for region, inside in self.subregions)
            return f"{name} subregions {', '.join(parts)}"
        return name if self.regions is None else f"{name} regions {list(self.regions)}"


@checked
@dataclass(frozen=True)
class Countries:
    """A union of countries, or of parts of them."""

    entries: tuple[Country, ...]

    def __str__(self) -> str:
        return "; ".join(map(str, self.entries)) or "no country"


Region: TypeAlias = Circle | Rectangles | Polygon | Countries


def is_known(location: Location) -> bool:
    return location.latitude <= 90 * DEGREE and location.longitude <= 180 * DEGREE


def country_name(code: int) -> str | None:
    """None for what is no single country, such as the M49 code of a continent."""
    from iso3166 import countries_by_numeric

    country = countries_by_numeric.get(f"{code:03}")
    return country.apolitical_name if country else None


def read_location(value: Value) -> Location:
    return Location(value["latitude"], value["longitude"])


def read_region(value: Value) -> Region:
    match value:
        case "circularRegion", circle:
            return Circle(read_location(circle["center"]), circle["radius"])
        case "rectangularRegion", boxes:
            return Rectangles(
                tuple((read_location(b["northWest"]), read_location(b["southEast"])) for b in boxes)
            )
        case "polygonalRegion", vertices:
            return Polygon(tuple(map(read_location, vertices)))
        case "identifiedRegion", entries:
            return Countries(tuple(map(_read_country, entries)))
    raise UnsupportedError(f"the region has the unknown form {value[0]}")


def _read_country(value: Value) -> Country:
    match value:
        case "countryOnly", code:
            return Country(code)
        case "countryAndRegions", entry:
            return Country(entry["countryOnly"], regions=tuple(entry["regions"]))
        case "countryAndSubregions", entry:
            parts = ((p["region"], tuple(p["subregions"])) for p in entry["regionAndSubregions"])
            return Country(entry["countryOnly"], subregions=tuple(parts))
    raise UnsupportedError(f"an identified region has the unknown form {value[0]}")


def region_value(region: Region) -> Value:
    match region:
        case Circle(center, radius):
            return "circularRegion", {"center": center._asdict(), "radius": radius}
        case Rectangles(corners):
            boxes = [{"northWest": a._asdict(), "southEast": b._asdict()} for a, b in corners]
            return "rectangularRegion", boxes
        case Polygon(vertices):
            return "polygonalRegion", [vertex._asdict() for vertex in vertices]
        case Countries(entries):
            return "identifiedRegion", [_country_value(entry) for entry in entries]


def _country_value(country: Country) -> Value:
    if country.subregions is not None:
        parts = [{"region": region, "subregions": list(s)} for region, s in country.subregions]
        return "countryAndSubregions", {"countryOnly": country.code, "regionAndSubregions": parts}
    if country.regions is not None:
        return "countryAndRegions", {"countryOnly": country.code, "regions": list(country.regions)}
    return "countryOnly", country.code


converts("GeographicRegion", read_region, region_value)
