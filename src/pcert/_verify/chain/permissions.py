"""Whether permission groups grant what is claimed below them, and if not, why."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

from pcert._dot2.permissions import BitmapRange, Permission, PermissionGroup, PsidRange
from pcert._dot2dot1.roles import read_role
from pcert._etsi.ssp import bits_beyond


class Claim(NamedTuple):
    """A permission, and how far below the granting certificate its end entities may be."""

    field: str  # the list of the certificate that it stands in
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
        # The role ee makes no application certificate of an enrollment certificate.
        enrolled = bool(request) and (role := read_role(permission)) is not None and role[0] == "ee"
        yield Claim("appPermissions", permission, not enrolled, False, distance, distance)
    for group in request:
        for what in _contents(group):
            yield Claim("certRequestPermissions", what, False, True, distance, distance)
    for group in issue:
        low, high = chain_lengths(group)
        nearest, farthest = low + distance, high + distance
        for what in _contents(group):
            yield Claim("certIssuePermissions", what, group.app, group.enroll, nearest, farthest)


def shortfalls(claim: Claim, groups: Sequence[PermissionGroup]) -> Iterator[Shortfall]:
    """Narrows the groups one condition at a time, so that each one that fails has a name.

    A condition that fails narrows nothing, so that waiving it leaves the others in force.
    """
    granting, gap = _granting(claim.what, groups)
    if gap:
        yield Shortfall(gap.rule, f"in its {claim.field}, {gap.detail}")
    what = f"in its {claim.field}, {claim.what or 'every PSID'}"
    for kind in ("app", "enroll"):
        if not getattr(claim, kind):
            continue
        typed = [group for group in granting if getattr(group, kind)]
        if not typed:
            yield Shortfall("ee-type", f"{what} needs eeType {kind}, which is not granted")
        spans = [chain_lengths(group) for group in typed or granting]
        if not any(low <= claim.nearest and claim.farthest <= high for low, high in spans):
            needed = format_lengths(claim.nearest, claim.farthest)
            granted = " or ".join(dict.fromkeys(format_lengths(*span) for span in spans))
            detail = f"{what} needs chain length {needed}, but is granted for {granted}"
            yield Shortfall("chain-length", detail)


def ssp_shortfall(
    what: Permission | PsidRange | None, groups: Sequence[PermissionGroup]
) -> Shortfall | None:
    """PSID and SSP alone: all that counts when certRequestPermissions bound a request."""
    return _granting(what, groups)[1]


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
) -> tuple[Sequence[PermissionGroup], Shortfall | None]:
    """The groups that grant the PSID and its SSP. If none does, those that come nearest."""
    named = [
        (group, entry)
        for group in groups
        for entry in group.ranges or ()
        if what is not None and entry.psid == what.psid
    ]
    if what is not None and named:
        if granting := [group for group, entry in named if ssps_within(what, entry)]:
            return granting, None
        detail = f"{what} is outside the granted {' or '.join(str(entry) for _, entry in named)}"
        if bits := min(
            filter(None, (bits_beyond(what, e) for _, e in named)), key=len, default=None
        ):
            detail += f", by {', '.join(bits)}"
        return [group for group, _ in named], Shortfall("ssp-range", detail)
    if granting := [group for group in groups if group.ranges is None]:
        return granting, None
    psids = sorted({entry.psid for group in groups for entry in group.ranges or ()})
    wanted = f"PSID {what.psid}" if what else "every PSID"
    return groups, Shortfall("psid", f"{wanted} is claimed, but the granted PSIDs are {psids}")


def ssps_within(what: Permission | PsidRange, granted: PsidRange) -> bool:
    match what, granted.ssps:
        case (_, None) | (PsidRange(ssps=()), _):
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
    if len(inner.value) > len(outer.value):
        return False
    value, mask, outer_value, outer_mask = (
        int.from_bytes(bits.ljust(32, b"\0"))
        for bits in (inner.value, inner.mask, outer.value, outer.mask)
    )
    return not outer_mask & ~mask and not (value ^ outer_value) & outer_mask
