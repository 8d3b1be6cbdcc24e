"""The management rights that each role may hold and issue: ETSI TS 102 941, table B.6."""

from collections.abc import Iterator, Mapping

from pcert._dot2.certificate import Certificate
from pcert._dot2.permissions import BitmapRange, PermissionGroup, PsidRange
from pcert._etsi import psids
from pcert._etsi.ssp import management_bits, ssp_words

Rights = Mapping[int, int]
"""For each management PSID that is allowed at all, the bits that its SSP may have."""

_DEFINED = {psids.CRL: 0, psids.REQUEST: 0xFE, psids.CTL: 0xF8}


def held_beyond(certificate: Certificate, allowed: Rights) -> Iterator[str]:
    for psid in sorted({p.psid for p in certificate.app_permissions} & _DEFINED.keys()):
        yield from _beyond(psid, management_bits(certificate, psid), allowed)


def issued_beyond(certificate: Certificate, allowed: Rights) -> Iterator[str]:
    for psid in _DEFINED:
        if ranges := [entry for _, entry in _granting(certificate, psid)]:
            yield from _beyond(psid, _possible_bits(ranges), allowed)


def issued_only_to_enrol(certificate: Certificate) -> bool:
    """Requests are signed under appPermissions, so the right to them must be of eeType app."""
    groups = [group for group, _ in _granting(certificate, psids.REQUEST)]
    return bool(groups) and not any(group.app for group in groups)


def _granting(certificate: Certificate, psid: int) -> list[tuple[PermissionGroup, PsidRange]]:
    """`all` covers a PSID unless some group names it, and an empty list of SSPs grants nothing."""
    groups = certificate.issue_permissions
    named = [(group, one) for group in groups for one in group.ranges or () if one.psid == psid]
    if named:
        return [(group, one) for group, one in named if one.ssps != ()]
    return [(group, PsidRange(psid)) for group in groups if group.ranges is None]


def _possible_bits(ranges: list[PsidRange]) -> int:
    bits = 0
    for entry in ranges:
        if isinstance(entry.ssps, BitmapRange):
            value, mask = entry.ssps.value[1:2], entry.ssps.mask[1:2]
            bits |= int.from_bytes(value) | ~int.from_bytes(mask) if value else 0
        else:
            for ssp in [b"\x01\xff"] if entry.ssps is None else entry.ssps:
                bits |= int.from_bytes(ssp[1:2])
    return bits


def _beyond(psid: int, bits: int, allowed: Rights) -> Iterator[str]:
    if psid not in allowed:
        yield f"PSID {psid}"
    elif excess := bits & _DEFINED[psid] & ~allowed[psid]:
        yield f"PSID {psid} for {', '.join(ssp_words(psid, bytes([1, excess])) or ())}"
