"""Narrows what a new CA may issue to what its own issuer can grant."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from pcert._dot2.permissions import BitmapRange, PermissionGroup, PsidRange
from pcert._verify.chain.permissions import chain_lengths, claims, shortfalls, ssps_within


def fitted(
    wanted: Sequence[PermissionGroup], granted: Sequence[PermissionGroup]
) -> Sequence[PermissionGroup]:
    """If nothing fits, all is kept, so that the certificate's faults can be reported."""
    if not any(any(shortfalls(claim, granted)) for claim in claims(issue=wanted)):
        return wanted
    common = [
        group
        for own in wanted
        for outer in granted
        if (group := _common_group(own, outer, _named(wanted), _named(granted)))
    ]
    if all(group.ranges is not None for group in common):
        # A PSID with no SSP at all is there only to keep it out of a group for every PSID.
        common = [
            replace(g, ranges=tuple(r for r in g.ranges or () if r.ssps != ())) for g in common
        ]
    return [group for group in dict.fromkeys(common) if group.ranges != ()] or wanted


def _named(groups: Sequence[PermissionGroup]) -> set[int]:
    return {entry.psid for group in groups for entry in group.ranges or ()}


def _common_group(
    own: PermissionGroup, outer: PermissionGroup, own_named: set[int], outer_named: set[int]
) -> PermissionGroup | None:
    (own_low, own_high), (outer_low, outer_high) = chain_lengths(own), chain_lengths(outer)
    low, high = max(own_low, outer_low - 1), min(own_high, outer_high - 1)
    app, enroll = own.app and outer.app, own.enroll and outer.enroll
    if low > high or not (app or enroll):
        return None
    ranges = None
    if own.ranges is not None or outer.ranges is not None:
        own_ranges = own.ranges or [PsidRange(psid) for psid in outer_named - own_named]
        outer_ranges = outer.ranges or [PsidRange(psid) for psid in own_named - outer_named]
        ranges = tuple(
            common
            for theirs in outer_ranges
            for ours in own_ranges
            if ours.psid == theirs.psid
            for common in _common_ssps(ours, theirs)
        )
    return PermissionGroup(ranges, low, -1 if high == inf else int(high) - low, app, enroll)


def _common_ssps(ours: PsidRange, theirs: PsidRange) -> Iterator[PsidRange]:
    if ssps_within(ours, theirs):
        yield ours
    elif ssps_within(theirs, ours):
        yield theirs
    elif isinstance(ours.ssps, BitmapRange) and isinstance(theirs.ssps, BitmapRange):
        values = zip(ours.ssps.value, theirs.ssps.value, ours.ssps.mask, strict=False)
        masks = zip(ours.ssps.mask, theirs.ssps.mask, strict=False)
        value = bytes(own & fixed | other & ~fixed for own, other, fixed in values)
        both = PsidRange(ours.psid, BitmapRange(value, bytes(a | b for a, b in masks)))
        if ssps_within(both, theirs):
            yield both
