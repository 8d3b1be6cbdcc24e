"""Permissions, in the forms that people type."""

import re

from pcert._dot2.permissions import BitmapRange, Permission, PsidRange, p_decoded
from pcert._errors import ParameterError
from pcert._etsi import psids
from pcert._etsi.ssp import bitmap_range, bitmap_ssp
from pcert._render.psids import PSIDS

_NAMES = re.compile(r".*[g-wyz]", re.IGNORECASE)  # letters that hex does not have


def parse_psid(text: str) -> int:
    plain = text.strip().lower()
    for psid, (name, _) in PSIDS.items():
        if name and name.lower() == plain:
            return psid
    if re.fullmatch(r"[0-9]{1,19}|0x[0-9a-f]{1,16}", plain):
        return int(plain, 16 if plain.startswith("0x") else 10)
    match = re.fullmatch(r"0p((?:[0-9a-f]{2}){1,4})", plain.replace("-", ""))
    if match and (number := p_decoded(bytes.fromhex(match[1]))) is not None:
        return number
    raise ParameterError(f"{text!r} is not a PSID such as 32, 0x20, 0p8003 or BSM")


def parse_permissions(text: str) -> list[Permission]:
    """PSID, PSID:HEX, PSID:bitmap:HEX or PSID:NAME+NAME; several may be joined by commas."""
    permissions: list[Permission] = []
    for entry in text.split(","):
        if permissions and permissions[-1].ssp and re.fullmatch(r"0[0-9]", entry.strip()):
            raise ParameterError(f"in {text!r}, {entry} could be a PSID or more of the SSP")
        psid, bitmap, ssp = _split_ssp(entry)
        octets: bytes | None
        if names := _bit_names(psid, ssp):
            octets, bitmap = bitmap_ssp(psid, names), True
        else:
            octets = None if ssp is None else _octets(ssp)
        if bitmap and len(octets or b"") > 31:
            raise ParameterError("a bitmap SSP has 31 bytes at most")
        permissions.append(Permission(psid, octets, bitmap))
    return permissions


def parse_permission(text: str) -> Permission:
    first, *others = parse_permissions(text)
    if others:
        raise ParameterError(f"{text!r} is more than one PSID")
    return first


def parse_psid_range(text: str) -> PsidRange | None:
    """all, PSID, PSID:HEX,HEX, PSID:bitmap:VALUE/MASK or PSID:NAME+NAME. None stands for all."""
    if text.strip().lower() == "all":
        return None
    psid, bitmap, ssps = _split_ssp(text)
    if ssps is None:
        return PsidRange(psid)
    if names := _bit_names(psid, ssps):
        return PsidRange(psid, bitmap_range(psid, names))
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


def _bit_names(psid: int, ssp: str | None) -> list[str]:
    return ssp.split("+") if ssp and psid in psids.ALL and _NAMES.match(ssp) else []


def _octets(text: str) -> bytes:
    try:
        return bytes.fromhex(text.strip().lower().removeprefix("0x"))
    except ValueError:
        raise ParameterError(f"{text!r} is not hex, with two digits for each byte") from None
