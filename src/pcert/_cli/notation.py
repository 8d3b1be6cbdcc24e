"""Times, durations, permissions and regions, in the forms that people type."""

import re
from datetime import UTC, datetime
from decimal import Decimal

from pcert._dot2.permissions import BitmapRange, Permission, PsidRange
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
from pcert._dot2.time import HOUR, SECOND, UNITS, Duration, from_time32, to_time32
from pcert._errors import ParameterError
from pcert._render.psids import PSIDS

_UNIT_WORDS = {
    "microseconds": "us microsecond",
    "milliseconds": "ms millisecond",
    "seconds": "s sec second",
    "minutes": "m min minute",
    "hours": "h hr hour",
    "days": "d day",
    "weeks": "w wk week",
    "sixtyHours": "sixtyhour",
    "years": "y yr year",
}
_SPANS = UNITS | {"days": 24 * HOUR, "weeks": 7 * 24 * HOUR}
_P_ENCODED = {1: (0x00, 0), 2: (0x8000, 0x80), 3: (0xC00000, 0x4080), 4: (0xE0000000, 0x204080)}


def parse_time(text: str) -> datetime:
    """A time without a zone is UTC."""
    plain = re.sub(r"\s*(UTC|GMT|z)$", "Z", text.strip())
    try:
        if plain == "now":
            return datetime.now(UTC)
        if number := re.fullmatch(r"(time32:|@)([0-9]{1,10})", plain.lower()):
            seconds = int(number[2])
            moment = (
                datetime.fromtimestamp(seconds, UTC) if number[1] == "@" else from_time32(seconds)
            )
        elif plain.isdigit() and len(plain) != 8:
            raise ValueError  # it could be Unix time or a Time32
        else:
            moment = datetime.fromisoformat(plain)
        moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    except ValueError:
        forms = "2027-01-05, 2027-01-05T09:00Z, now, time32:726224405 or @1799139600 (Unix)"
        raise ParameterError(f"{text!r} is not a time such as {forms}") from None
    to_time32(moment)
    return moment


def parse_duration(text: str) -> Duration:
    match = re.fullmatch(r"([0-9]{1,15})\s*([a-z]+)", text.strip().lower())
    word = match[2] if match else ""
    units = [
        u for u, words in _UNIT_WORDS.items() if {word, word.removesuffix("s")} & {*words.split()}
    ]
    if not match or not units or not int(match[1]):
        raise ParameterError(f"{text!r} is not a duration such as 90s, 15min, 169h, 7d, 2w or 6y")
    typed = next((unit for unit in units if word in _UNIT_WORDS[unit].split()), units[0])
    span = int(match[1]) * _SPANS[typed]
    for unit in (typed, "hours", *reversed(UNITS)):
        if unit in UNITS and span % UNITS[unit] == 0 and span // UNITS[unit] <= 65535:
            return Duration(span // UNITS[unit], unit)
    raise ParameterError(f"no unit of IEEE 1609.2 holds exactly {text}; each counts to 65535")


def parse_seconds(text: str) -> int:
    return parse_duration(text).microseconds // SECOND


def parse_psid(text: str) -> int:
    plain = text.strip().lower()
    for psid, (name, _) in PSIDS.items():
        if name and name.lower() == plain:
            return psid
    if re.fullmatch(r"[0-9]{1,19}|0x[0-9a-f]{1,16}", plain):
        return int(plain, 16 if plain.startswith("0x") else 10)
    if match := re.fullmatch(r"0p((?:[0-9a-f]{2}){1,4})", plain.replace("-", "")):
        size, coded = len(match[1]) // 2, int(match[1], 16)
        prefix, offset = _P_ENCODED[size]
        if 0 <= coded - prefix < 1 << 7 * size:
            return coded - prefix + offset
    raise ParameterError(f"{text!r} is not a PSID such as 32, 0x20, 0p8003 or BSM")


def parse_permissions(text: str) -> list[Permission]:
    """PSID, PSID:HEX or PSID:bitmap:HEX; several may be joined by commas."""
    permissions = []
    for entry in text.split(","):
        psid, bitmap, ssp = _split_ssp(entry)
        octets = None if ssp is None else _octets(ssp)
        if bitmap and len(octets or b"") > 31:
            raise ParameterError("a bitmap SSP has 31 bytes at most")
        permissions.append(Permission(psid, octets, bitmap))
    return permissions


def parse_psid_range(text: str) -> PsidRange | None:
    """all, PSID, PSID:HEX,HEX or PSID:bitmap:VALUE/MASK. None stands for all."""
    if text.strip().lower() == "all":
        return None
    psid, bitmap, ssps = _split_ssp(text)
    if ssps is None:
        return PsidRange(psid)
    if not bitmap:
        return PsidRange(psid, tuple(map(_octets, ssps.split(","))))
    value, _, mask = map(str.strip, ssps.partition("/"))
    bits = BitmapRange(_octets(value), _octets(mask))
    if not 1 <= len(bits.value) == len(bits.mask) <= 32:
        raise ParameterError(f"{ssps!r} is not VALUE/MASK, of equal length and 32 bytes at most")
    return PsidRange(psid, bits)


def parse_chain_length(text: str) -> tuple[int, int]:
    """2, 1-3 or 2-, as minChainLength and chainLengthRange."""
    match = re.fullmatch(r"([0-9]{1,3})(-([0-9]{1,3})?)?", text.strip())
    if not match or int(match[3] or match[1]) < int(match[1]):
        raise ParameterError(f"{text!r} is not a chain length such as 2, 1-3 or 2-")
    low = int(match[1])
    return low, int(match[3]) - low if match[3] else -1 if match[2] else 0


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
        case "polygon", [_, _, _, *_] if all(len(shape) == 2 for shape in shapes):
            return Polygon(tuple(_location(*shape) for shape in shapes))
        case name, _ if name not in ("circle", "rect", "polygon"):
            return Countries(tuple(map(_country, text.split(","))))
    forms = "circle:LAT,LON,METRES, rect:NORTH,WEST,SOUTH,EAST or polygon:LAT,LON;LAT,LON;LAT,LON"
    raise ParameterError(f"{text!r} is not a shape such as {forms}")


def _split_ssp(text: str) -> tuple[int, bool, str | None]:
    psid, *rest = re.split(r"[:=]", text.strip())
    kind = rest.pop(0).lower() if rest and rest[0].lower() in ("opaque", "bitmap") else None
    return parse_psid(psid), kind == "bitmap", "".join(rest) if rest or kind else None


def _octets(text: str) -> bytes:
    try:
        return bytes.fromhex(text.strip().lower().removeprefix("0x"))
    except ValueError:
        raise ParameterError(f"{text!r} is not hex, with two digits for each byte") from None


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


def _country(text: str) -> Country:
    """US, USA or 840; US:6+32 for regions; US:6/37+6/59 for subregions."""
    from iso3166 import countries

    name, _, inside = text.strip().partition(":")
    try:
        code = _integer(name, 65535) if name.isdigit() else int(countries.get(name).numeric)
    except KeyError:
        raise ParameterError(f"{name!r} is not a country such as US, DEU or 840") from None
    parts = [part.partition("/") for part in inside.split("+")] if inside else []
    if not any(slash for _, slash, _ in parts):
        return Country(code, tuple(_integer(region, 255) for region, _, _ in parts) or None)
    nested: dict[int, list[int]] = {}
    for region, _, subregion in parts:
        nested.setdefault(_integer(region, 255), []).append(_integer(subregion, 65535))
    return Country(code, subregions=tuple((region, tuple(s)) for region, s in nested.items()))
