"""What the bits of ETSI's bitmap SSPs (service-specific permissions) allow, in words.

Byte 0 is the version. A bit is counted from the top bit of that byte, so the first permission of
most services is bit 8.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from pcert._arguments import checked
from pcert._dot2.certificate import Certificate
from pcert._dot2.permissions import BitmapRange, Permission, PsidRange
from pcert._errors import ParameterError

_CAM = (
    "tolling zone, public transport, special transport, dangerous goods, roadwork, rescue, "
    "emergency, safety car, closed lanes, right of way, free crossing, no passing, "
    "no passing for trucks, speed limit"
)
_DENM = (
    "traffic condition, accident, roadworks, adhesion, surface condition, obstacle, animal, "
    "people on the road, wrong way, rescue work, extreme weather, visibility, precipitation, "
    "slow vehicle, end of queue, breakdown, post-crash, human problem, stationary vehicle, "
    "emergency vehicle, dangerous curve, collision risk, signal violation, dangerous situation"
)
_IVIM = 139
_NAMES = {
    (36, 1): _CAM,
    (36, 2): f"{_CAM}, two-wheeler, cyclist",
    (37, 1): _DENM,
    (37, 2): f"{_DENM}, impassability, aquaplaning, public transport approaching, level crossing",
    (137, 1): "signal timing, public transport priority, maneuver assistance",
    (138, 1): "intersection geometry, road geometry",
    (_IVIM, 1): (
        "Vienna Convention signs, danger signs, regulatory signs, informative signs, "
        "public facilities signs, ambient condition signs, road condition signs, ITIS codes, "
        "lane status, road configuration, text, layout, status negation, automated vehicle, "
        "map location, road surface"
    ),
    (140, 2): (
        "signal request, public transport, special transport, dangerous goods, roadwork, "
        "road rescue, emergency, safety car, truck, motorcycle, police, fire, ambulance, DOT, "
        "transit, slow-moving, cyclist, pedestrian, military, tram, OCIT"
    ),
    (622, 1): "",
    (623, 1): (
        "enrolment requests, authorization requests, validation requests, "
        "authorization responses, validation responses, enrolment responses, "
        "CA certificate requests"
    ),
    (624, 1): "TLM entries, root entries, EA entries, AA entries, DC entries",
}
NOTHING = "nothing optional"
_VERSION = range(8)
# An IVIM's SSP names its service provider: two letters of a country, and a number.
_PROVIDER = range(8, 32)
_TYPED_PROVIDER = re.compile(r"provider([0-9]{1,5})in([a-z]{2})")
_ITA2_LETTERS = "?T?O?HNM?LRGIPCVEZDBSYFXAWJ?UQK?"


def management_bits(certificate: Certificate, psid: int) -> int:
    """The byte of rights under PSID 623 or 624. An SSP of another version grants none."""
    ssp = next((p.ssp for p in certificate.app_permissions if p.psid == psid), None) or b""
    return ssp[1] if len(ssp) > 1 and ssp[0] == 1 else 0


def ssp_words(psid: int, ssp: bytes) -> list[str] | None:
    """What a bitmap SSP allows. None for a PSID or a version whose bits are not known."""
    if (names := _names(psid, ssp)) is None:
        return None
    provider = [_provider(ssp)] if psid == _IVIM and len(ssp) >= 4 else []
    return provider + _listed(_ones(ssp) - _not_permissions(psid), names)


def range_words(psid: int, bits: BitmapRange) -> list[str] | None:
    """What the SSPs in a range can allow. A bit that all of them must have is marked."""
    if (names := _names(psid, bits.value)) is None:
        return None
    ones, fixed = _ones(bits.value), _ones(bits.mask)
    possible = (ones | set(range(8 * len(bits.value))) - fixed) - _not_permissions(psid)
    marked = {bit: name + " (required)" * (bit in fixed) for bit, name in names.items()}
    words = _listed(possible, marked)
    if psid == _IVIM and len(bits.value) >= 4:
        pinned = fixed.intersection(_PROVIDER)
        if len(pinned) == len(_PROVIDER):
            return [_provider(bits.value), *words]
        if pinned == set(_PROVIDER[:10]):
            return [f"any provider in {_country(bits.value)}", *words]
        return ["some providers" if pinned else "any provider", *words]
    return words


@checked
def bitmap_ssp(psid: int, names: Sequence[str]) -> bytes:
    """The bitmap SSP that allows what is named, in the words that `pcert decode` prints.

    It has the earliest version that knows every name. An IVIM's also needs its provider, as in
    `provider 5 in DE`.
    """
    bits = bitmap_range(psid, names)
    if psid == _IVIM and not any(bits.mask[1:4]):
        raise ParameterError("the SSP of an IVIM names its provider, such as 'provider 5 in DE'")
    return bits.value


def bitmap_range(psid: int, names: Sequence[str]) -> BitmapRange:
    """The SSPs that allow no more than what is named."""
    wanted = set(map(_squashed, names)) - {_squashed(NOTHING)}
    providers = {name for name in wanted if psid == _IVIM and _TYPED_PROVIDER.fullmatch(name)}
    if len(providers) > 1:
        raise ParameterError("the SSP of an IVIM names one provider")
    version, known = _version_with(psid, wanted - providers)
    size = max(known.values(), default=0) // 8 + 1
    allowed = sum(1 << 8 * size - 1 - known[name] for name in wanted - providers)
    value, mask = (
        bytearray(allowed.to_bytes(size)),
        bytearray(b ^ 0xFF for b in allowed.to_bytes(size)),
    )
    value[0] = version
    if providers:
        value[1:4] = _provider_bytes(providers.pop())
    elif psid == _IVIM:
        mask[1:4] = bytes(3)
    return BitmapRange(bytes(value), bytes(mask))


def _version_with(psid: int, wanted: set[str]) -> tuple[int, dict[str, int]]:
    """The earliest version that has all these names, and the bit of each name that it has."""
    names: dict[int, str] | None = None
    for version in sorted(version for known, version in _NAMES if known == psid):
        names = _names(psid, bytes([version])) or {}
        bits = {_squashed(name): bit for bit, name in names.items()}
        if wanted <= bits.keys():
            return version, bits
    if names is None:
        raise ParameterError(f"pcert has no names for the SSP bits of PSID {psid}")
    unknown, known_names = min(wanted - bits.keys()), ", ".join(names.values()) or NOTHING
    raise ParameterError(f"PSID {psid} has no SSP bit {unknown!r}; it has {known_names}")


def _squashed(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


def _provider_bytes(typed: str) -> bytes:
    number, letters = _TYPED_PROVIDER.findall(typed)[0]
    if int(number) > 0x3FFF:
        raise ParameterError(f"a provider's number is {0x3FFF} at most")
    first, second = map(_ITA2_LETTERS.index, letters.upper())
    return (first << 19 | second << 14 | int(number)).to_bytes(3)


def bits_beyond(claimed: Permission | PsidRange, granted: PsidRange) -> list[str]:
    """Names the bits by which a bitmap SSP, or a range of them, lies outside `granted`.

    This explains a refusal and decides nothing. It is empty where the two are not both bitmaps.
    """
    match claimed, granted.ssps:
        case Permission(ssp=bytes(value), bitmap=True), BitmapRange() as outer:
            inner = BitmapRange(value, b"\xff" * len(value))
        case PsidRange(ssps=BitmapRange() as inner), BitmapRange() as outer:
            pass
        case _:
            return []
    agreeing = _ones(inner.mask) - (_ones(inner.value) ^ _ones(outer.value))
    wrong = _ones(outer.mask) - agreeing
    return list(_differences(claimed.psid, inner, outer, wrong))


def _differences(
    psid: int, inner: BitmapRange, outer: BitmapRange, wrong: set[int]
) -> Iterator[str]:
    names = _names(psid, inner.value)
    if names is not None and wrong.intersection(_VERSION):
        exact = inner.mask[:1] == b"\xff"
        yield f"version {inner.value[0]}" if exact else "other versions"
        wrong = wrong.difference(_VERSION)
    if names is not None and psid == _IVIM and wrong.intersection(_PROVIDER):
        exact = inner.mask[1:4] == b"\xff" * 3
        yield _provider(inner.value) if exact else "other providers"
        wrong = wrong.difference(_PROVIDER)
    required = _ones(outer.value)
    present = {bit for bit in wrong if bit < 8 * len(inner.value)}
    yield from _listed(present - required, names or {})
    yield from (f"the lack of {word}" for word in _listed(present & required, names or {}))
    if present != wrong or len(inner.value) > len(outer.value):
        yield f"a length of {len(inner.value)} and not {len(outer.value)} bytes"


def _names(psid: int, ssp: bytes) -> dict[int, str] | None:
    with suppress(LookupError):
        names = filter(None, _NAMES[psid, ssp[0]].split(", "))
        return dict(enumerate(names, len(_not_permissions(psid))))
    return None


def _not_permissions(psid: int) -> set[int]:
    return {*_VERSION, *_PROVIDER} if psid == _IVIM else set(_VERSION)


def _ones(data: bytes) -> set[int]:
    return {bit for bit in range(8 * len(data)) if data[bit // 8] & 0x80 >> bit % 8}


def _listed(bits: set[int], names: dict[int, str]) -> list[str]:
    """The named bits in order, and then the others as a mask for each byte."""
    unnamed: dict[int, int] = {}
    for bit in sorted(bits - names.keys()):
        unnamed[bit // 8] = unnamed.get(bit // 8, 0) | 0x80 >> bit % 8
    masks = [f"bits {mask:02x} of byte {index}" for index, mask in unnamed.items()]
    return [name for bit, name in names.items() if bit in bits] + masks


def _provider(ssp: bytes) -> str:
    return f"provider {int.from_bytes(ssp[2:4]) & 0x3FFF} in {_country(ssp)}"


def _country(ssp: bytes) -> str:
    code = int.from_bytes(ssp[1:3]) >> 6
    letters = _ITA2_LETTERS[code >> 5] + _ITA2_LETTERS[code & 0x1F]
    return f"country {code}" if "?" in letters else letters
