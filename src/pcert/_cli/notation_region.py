"""Regions, in the forms that people type."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache

from pcert._dot2.messages import ZERO_ELEVATION, GenerationLocation
from pcert._dot2.regions import (
    DEGREE,
    Circle,
    Countries,
    Country,
    Location,
    Polygon,
    Rectangles,
    Region,
)
from pcert._errors import ParameterError

# Everyday names that ISO 3166 lacks, the continents of UN M49, and ETSI's code for the EU.
_OTHER_NAMES = {
    1: "World",
    2: "Africa",
    9: "Oceania",
    19: "Americas",
    96: "Brunei",
    142: "Asia",
    150: "Europe",
    203: "Czech Republic",
    336: "Vatican",
    384: "Ivory Coast",
    408: "North Korea",
    410: "South Korea",
    418: "Laos",
    528: "Netherlands",
    643: "Russia",
    760: "Syria",
    784: "UAE",
    792: "Turkey",
    826: "UK, United Kingdom, Great Britain, Britain",
    840: "United States",
    65535: "EU, European Union",
}


def parse_region(text: str) -> Region:
    kind, _, rest = text.strip().partition(":")
    shapes = [[part.strip() for part in shape.split(",")] for shape in rest.split(";")]
    match kind.lower(), shapes:
        case "circle", [[latitude, longitude, radius]]:
            return Circle(_location(latitude, longitude), _integer(radius.removesuffix("m"), 65535))
        case "rect", _ if all(len(shape) == 4 for shape in shapes):
            corners = tuple((_location(*shape[:2]), _location(*shape[2:])) for shape in shapes)
            if all(a.latitude > b.latitude and a.longitude != b.longitude for a, b in corners):
                return Rectangles(corners)
            raise ParameterError(
                f"in {text!r}, which is rect:NORTH,WEST,SOUTH,EAST, "
                "NORTH must be above SOUTH, and WEST must differ from EAST"
            )
        case "polygon", [_, _, _, *_] if all(len(shape) == 2 for shape in shapes):
            return Polygon(tuple(_location(*shape) for shape in shapes))
        case name, _ if name not in ("circle", "rect", "polygon"):
            return Countries(tuple(map(_country, _entries(text))))
    forms = "circle:LAT,LON,METRES, rect:NORTH,WEST,SOUTH,EAST or polygon:LAT,LON;LAT,LON;LAT,LON"
    raise ParameterError(f"{text!r} is not a shape such as {forms}")


def parse_place(text: str) -> GenerationLocation:
    """LAT,LON or LAT,LON,METRES. Without the metres, the elevation is unknown."""
    latitude, _, rest = text.partition(",")
    longitude, has_height, metres = rest.partition(",")
    north, east = _location(latitude, longitude)
    elevation = _elevation(metres) if has_height else 0
    return GenerationLocation(latitude=north, longitude=east, elevation=elevation)


def _elevation(metres: str) -> int:
    with suppress(ArithmeticError):
        if Decimal("-409.5") <= Decimal(metres) <= Decimal("6143.9"):
            return round(10 * Decimal(metres)) + ZERO_ELEVATION
    raise ParameterError(f"{metres!r} is not an elevation from -409.5 to 6143.9 metres")


def join_regions(regions: Sequence[Region]) -> Region | None:
    """Several are one region only where the standard has a list for them."""
    distinct = list(dict.fromkeys(regions))
    if len(distinct) < 2:
        return distinct[0] if distinct else None
    countries = [region.entries for region in distinct if isinstance(region, Countries)]
    if len(countries) == len(distinct):
        return Countries(tuple(dict.fromkeys(sum(countries, ()))))
    rectangles = [region.corners for region in distinct if isinstance(region, Rectangles)]
    if len(rectangles) == len(distinct):
        return Rectangles(tuple(dict.fromkeys(sum(rectangles, ()))))
    raise ParameterError(
        "a certificate has one region: countries, or rectangles, or one circle, or one polygon"
    )


def _integer(text: str, most: int) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text.strip()) or int(text) > most:
        raise ParameterError(f"{text!r} is not a whole number from 0 to {most}")
    return int(text)


def _location(latitude: str, longitude: str) -> Location:
    try:
        north, east = Decimal(latitude), Decimal(longitude)
        if abs(north) <= 90 and abs(east) <= 180:
            # The standard has no −180: that meridian is written 180.
            return Location(round(north * DEGREE), round((180 if east == -180 else east) * DEGREE))
    except ArithmeticError:
        pass
    raise ParameterError(f"{latitude},{longitude} is not a latitude and a longitude in degrees")


def _entries(text: str) -> list[str]:
    """Split at commas, but for those inside a name such as "Korea, Republic of"."""
    entries: list[str] = []
    for part in text.split(","):
        if entries and _folded(f"{entries[-1]},{part.partition(':')[0]}") in _codes():
            entries[-1] += f",{part}"
        else:
            entries.append(part)
    return entries


def _country(text: str) -> Country:
    """US, USA, United States or 840; US:6+32 for regions; US:6/37+6/59 for subregions."""
    name, _, inside = (part.strip() for part in text.partition(":"))
    code = _integer(name, 65535) if name.isdigit() else _codes().get(_folded(name))
    if code is None:
        raise ParameterError(f"{name!r} is not a country such as US, DEU, Canada or 840")
    parts = [part.partition("/") for part in inside.split("+")] if inside else []
    if not any(slash for _, slash, _ in parts):
        return Country(code, tuple(_integer(region, 255) for region, _, _ in parts) or None)
    nested: dict[int, list[int]] = {}
    for region, _, subregion in parts:
        nested.setdefault(_integer(region, 255), []).append(_integer(subregion, 65535))
    return Country(code, subregions=tuple((region, tuple(s)) for region, s in nested.items()))


@cache
def _codes() -> dict[str, int]:
    from iso3166 import countries

    codes = {name: code for code, names in _OTHER_NAMES.items() for name in names.split(",")}
    short: dict[str, list[int]] = {}
    for country in countries:
        names = country.alpha2, country.alpha3, country.name, country.apolitical_name
        codes |= dict.fromkeys(names, int(country.numeric))
        short.setdefault(re.split(r",| \(", country.name)[0], []).append(int(country.numeric))
    # "Iran" names one country, but "Korea" two.
    unique = {name: found[0] for name, found in short.items() if len(found) == 1}
    return {_folded(name): code for name, code in (unique | codes).items()}


def _folded(name: str) -> str:
    """Without case, accents, spaces, stops and a leading article."""
    plain = unicodedata.normalize("NFKD", name).casefold().strip().removeprefix("the ")
    return re.sub(r"[\s.'\u2019_\u0300-\u036f-]", "", plain)
