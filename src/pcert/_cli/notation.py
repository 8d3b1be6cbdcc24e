"""Permissions, in the forms that people type."""

import re

from pcert._dot2.permissions import BitmapRange, Permission, PsidRange
from pcert._errors import ParameterError
from pcert._render.psids import PSIDS

_P_ENCODED = {1: (0x00, 0), 2: (0x8000, 0x80), 3: (0xC00000, 0x4080), 4: (0xE0000000, 0x204080)}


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
    permissions: list[Permission] = []
    for entry in text.split(","):
        if permissions and permissions[-1].ssp and re.fullmatch(r"0[0-9]", entry.strip()):
            raise ParameterError(f"in {text!r}, {entry} could be a PSID or more of the SSP")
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


def _split_ssp(text: str) -> tuple[int, bool, str | None]:
    psid, *rest = re.split(r"[:=]", text.strip())
    kind = rest.pop(0).lower() if rest and rest[0].lower() in ("opaque", "bitmap") else None
    return parse_psid(psid), kind == "bitmap", " ".join(rest) if rest or kind else None


def _octets(text: str) -> bytes:
    try:
        return bytes.fromhex(text.strip().lower().removeprefix("0x"))
    except ValueError:
        raise ParameterError(f"{text!r} is not hex, with two digits for each byte") from None
