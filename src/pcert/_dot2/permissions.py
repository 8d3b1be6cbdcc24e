"""What a certificate may sign, and what it may issue or request."""

from dataclasses import dataclass

from pcert._arguments import checked
from pcert._errors import UnsupportedError
from pcert._oer.schema import Value
from pcert._typed.conversions import converts

SECURITY_MANAGEMENT_PSID = 35
CRL_PSID = 256
_APP, _ENROLL = 0x80, 0x40
# IEEE 1609.12 writes a PSID in one to four bytes. Each size has a prefix, and a first PSID.
_P_ENCODINGS = {1: (0x00, 0), 2: (0x8000, 0x80), 3: (0xC00000, 0x4080), 4: (0xE0000000, 0x204080)}


@checked
@dataclass(frozen=True)
class Permission:
    """An application that the holder may sign for. The SSP is opaque unless `bitmap` is set."""

    psid: int
    ssp: bytes | None = None
    bitmap: bool = False

    def __str__(self) -> str:
        if self.ssp is None:
            return f"PSID {self.psid}"
        return f"PSID {self.psid} with {'bitmap' if self.bitmap else 'opaque'} SSP {self.ssp.hex()}"


@checked
@dataclass(frozen=True)
class BitmapRange:
    """The bitmap SSPs that equal `value` wherever `mask` has a 1."""

    value: bytes
    mask: bytes


@checked
@dataclass(frozen=True)
class PsidRange:
    """A PSID with any SSP (None), with one of some opaque SSPs, or with a range of bitmaps."""

    psid: int
    ssps: tuple[bytes, ...] | BitmapRange | None = None

    def __str__(self) -> str:
        if isinstance(self.ssps, BitmapRange):
            bits = f"{self.ssps.value.hex()}/{self.ssps.mask.hex()}"
            return f"PSID {self.psid} with bitmap SSPs {bits}"
        if self.ssps is None:
            return f"PSID {self.psid} with any SSP"
        return f"PSID {self.psid} with opaque SSPs [{', '.join(s.hex() for s in self.ssps)}]"


@checked
@dataclass(frozen=True)
class PermissionGroup:
    """PSIDs to issue or request. No `ranges` means every PSID that no sibling group names."""

    ranges: tuple[PsidRange, ...] | None = None
    min_chain_length: int = 1
    chain_length_range: int = 0  # -1: no upper bound
    app: bool = True
    enroll: bool = False


def p_encoded(psid: int) -> bytes | None:
    """The PSID as WSMP sends it. None for one that is too large."""
    for size, (prefix, first) in _P_ENCODINGS.items():
        if psid - first < 1 << 7 * size:
            return (prefix + psid - first).to_bytes(size)
    return None


def p_decoded(coded: bytes) -> int | None:
    prefix, first = _P_ENCODINGS[len(coded)]
    number = int.from_bytes(coded) - prefix
    return first + number if 0 <= number < 1 << 7 * len(coded) else None


def read_permission(value: Value) -> Permission:
    kind, ssp = value.get("ssp", ("opaque", None))
    if kind not in ("opaque", "bitmapSsp"):
        raise UnsupportedError(f"the SSP of PSID {value['psid']} has the unknown form {kind}")
    return Permission(value["psid"], ssp, kind == "bitmapSsp")


def permission_value(permission: Permission) -> Value:
    if permission.ssp is None:
        return {"psid": permission.psid}
    kind = "bitmapSsp" if permission.bitmap else "opaque"
    return {"psid": permission.psid, "ssp": (kind, permission.ssp)}


def read_group(value: Value) -> PermissionGroup:
    kind, entries = value["subjectPermissions"]
    if kind not in ("all", "explicit"):
        raise UnsupportedError(f"a permission group has the unknown form {kind}")
    bits = value["eeType"][0][0]
    return PermissionGroup(
        None if kind == "all" else tuple(map(_read_range, entries)),
        value["minChainLength"],
        value["chainLengthRange"],
        app=bool(bits & _APP),
        enroll=bool(bits & _ENROLL),
    )


def group_value(group: PermissionGroup) -> Value:
    ranges = None if group.ranges is None else [_range_value(entry) for entry in group.ranges]
    return {
        "subjectPermissions": ("all" if ranges is None else "explicit", ranges),
        "minChainLength": group.min_chain_length,
        "chainLengthRange": group.chain_length_range,
        "eeType": (bytes([group.app * _APP | group.enroll * _ENROLL]), 8),
    }


def _read_range(value: Value) -> PsidRange:
    match value.get("sspRange", ("all", None)):
        case "all", _:
            return PsidRange(value["psid"])
        case "opaque", ssps:
            return PsidRange(value["psid"], tuple(ssps))
        case "bitmapSspRange", bits:
            return PsidRange(value["psid"], BitmapRange(bits["sspValue"], bits["sspBitmask"]))
    raise UnsupportedError(f"the SSP range of PSID {value['psid']} has an unknown form")


def _range_value(entry: PsidRange) -> Value:
    if entry.ssps is None:
        return {"psid": entry.psid}
    if isinstance(entry.ssps, BitmapRange):
        bits = {"sspValue": entry.ssps.value, "sspBitmask": entry.ssps.mask}
        return {"psid": entry.psid, "sspRange": ("bitmapSspRange", bits)}
    return {"psid": entry.psid, "sspRange": ("opaque", list(entry.ssps))}


converts("PsidSsp", read_permission, permission_value)
converts("PsidGroupPermissions", read_group, group_value)
