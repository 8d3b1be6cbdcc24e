"""Linkage values: unlinkable until two authorities both publish a device's seed.

A seed moves forward by a hash once a period, so a published seed reveals nothing earlier.
"""

from collections.abc import Iterable
from enum import StrEnum

from pcert._crypto.aes import davies_meyer
from pcert._crypto.hashing import sha256

SEED_SIZE = 16
VALUE_SIZE = 9


class LinkageLayout(StrEnum):
    """Sources disagree on which end of each block carries the data."""

    CAMP = "camp"  # the first bytes; published vectors confirm it
    LOW_ORDER = "low-order"  # the last bytes; one reading of 1609.2-2022, without a vector


def advance(la_id: bytes, seed: bytes, periods: int, layout: LinkageLayout) -> bytes:
    for _ in range(periods):
        hashed = sha256(la_id + seed + bytes(14))
        seed = hashed[:SEED_SIZE] if layout is LinkageLayout.CAMP else hashed[SEED_SIZE:]
    return seed


def prelinkage_values(
    la_id: bytes, seed: bytes, indices: Iterable[int], layout: LinkageLayout
) -> list[bytes]:
    """One authority's share for each j. A linkage value is the XOR of the two shares."""
    if layout is LinkageLayout.CAMP:
        blocks, start = [la_id + j.to_bytes(4) + bytes(10) for j in indices], 0
    else:
        blocks, start = [bytes(10) + la_id + j.to_bytes(4) for j in indices], 16 - VALUE_SIZE
    output = davies_meyer(seed, b"".join(blocks))
    return [output[at : at + VALUE_SIZE] for at in range(start, len(output), 16)]
