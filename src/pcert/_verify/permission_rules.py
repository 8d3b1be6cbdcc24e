"""Whether permission groups grant what is claimed below them, and if not, why."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

from pcert._dot2.permissions import BitmapRange, Permission, PermissionGroup, PsidRange


class Claim(NamedTuple):
    """A permission, and how far below the granting certificate its end entities may be."""

    what: Permission | PsidRange | None  # None: every PSID
    app: bool
    enroll: bool
    nearest: int
    farthest: float


class Shortfall(NamedTuple):
    rule: str
    detail: str


def claims(
    app: Sequence[Permission] = (),
    request: Sequence[PermissionGroup] = (),
    issue: Sequence[PermissionGroup] = (),
    *,
    distance: int = 1,
) -> Iterator[Claim]:
    """The claims of a certificate that stands `distance` links below the granting one."""
    for permission in app:
        yield Claim(permission, True, False, distance, distance)
    for group in request:
        for what in _contents(group):
            yield Claim(what, False, True, distance, distance)
    for group in issue:
        nearest, farthest = chain_lengths(group)
        for what in _contents(group):
            yield Claim(what, group.app, group.enroll, nearest + distance, farthest + distance)


def shortfall(claim: Claim, groups: Sequence[PermissionGroup]) -> Shortfall | None:
    """Narrows the groups one condition at a time, so that the one that fails has a name."""
    granting = _granting(claim.what, groups)
    if isinstance(granting, Shortfall):
        return granting
    what = claim.what or "every PSID"
    for kind in ("app", "enroll"):
        if not getattr(claim, kind):
            continue
        typed = [group for group in granting if getattr(group, kind)]
        if not typed:
            return Shortfall("ee-type", f"{what} needs eeType {kind}, which is not granted")
        spans = [chain_lengths(group) for group in typed]
        if not any(low <= claim.nearest and claim.farthest <= high for low, high in spans):
            needed = format_lengths(claim.nearest, claim.farthest)
            granted = " or ".join(format_lengths(*span) for span in spans)
            detail = f"{what} needs chain length {needed}, but is granted for {granted}"
            return Shortfall("chain-length", detail)
    return None


def ssp_shortfall(
    what: Permission | PsidRange | None, groups: Sequence[PermissionGroup]
) -> Shortfall | None:
    """PSID and SSP alone: all that counts when certRequestPermissions bound a request."""
    granting = _granting(what, groups)
    return granting if isinstance(granting, Shortfall) else None


def widening(
    wanted: Sequence[PermissionGroup], held: Sequence[PermissionGroup]
) -> Shortfall | None:
    """The first thing that `wanted` would allow to be requested, and `held` does not."""
    claimed = [what for group in wanted for what in _contents(group)]
    if None in claimed:
        # `all` also reaches the PSIDs that the old groups name, and so restrict.
        named = {what.psid for what in claimed if what}
        restricted = {entry.psid for group in held for entry in group.ranges or ()}
        claimed += map(PsidRange, sorted(restricted - named))
    return next(filter(None, (ssp_shortfall(what, held) for what in claimed)), None)


def chain_lengths(group: PermissionGroup) -> tuple[int, float]:
    unbounded = group.chain_length_range == -1
    low = group.min_chain_length
    return low, inf if unbounded else low + group.chain_length_range


def format_lengths(low: int, high: float) -> str:
    return f"{low} or more" if high == inf else f"{low}" if low == high else f"{low} to {high}"


def _contents(group: PermissionGroup) -> Sequence[PsidRange | None]:
    return [None] if group.ranges is None else group.ranges


def _granting(
    what: Permission | PsidRange | None, groups: Sequence[PermissionGroup]
) -> list[PermissionGroup] | Shortfall:
    named = [
        (group, entry)
        for group in groups
        for entry in group.ranges or ()
        if what is not None and entry.psid == what.psid
    ]
    if what is not None and named:
        if granting := [group for group, entry in named if _ssps_within(what, entry)]:
            return granting
        granted = " or ".join(str(entry) for _, entry in named)
        return Shortfall("ssp-range", f"{what} is outside the granted {granted}")
    if granting := [group for group in groups if group.ranges is None]:
        return granting
    psids = sorted({entry.psid for group in groups for entry in group.ranges or ()})
    wanted = f"PSID {what.psid}" if what else "every PSID"
    return Shortfall("psid", f"{wanted} is claimed, but the granted PSIDs are {psids}")


def _ssps_within(what: Permission | PsidRange, granted: PsidRange) -> bool:
    match what, granted.ssps:
        case _, None:
            return True
        case Permission(ssp=ssp, bitmap=bitmap), tuple(allowed):
            return not bitmap and (ssp or b"") in allowed
        case Permission(ssp=bytes(ssp), bitmap=True), BitmapRange() as allowed:
            return _bits_within(BitmapRange(ssp, b"\xff" * len(ssp)), allowed)
        case PsidRange(ssps=tuple(ssps)), tuple(allowed):
            return set(ssps) <= set(allowed)
        case PsidRange(ssps=BitmapRange() as bits), BitmapRange() as allowed:
            return _bits_within(bits, allowed)
    return False


def _bits_within(inner: BitmapRange, outer: BitmapRange) -> bool:
    value, mask, outer_value, outer_mask = (
        int.from_bytes(bits.ljust(32, b"\0"))
        for bits in (inner.value, inner.mask, outer.value, outer.mask)
    )
    return not outer_mask & ~mask and not (value ^ outer_value) & outer_mask
