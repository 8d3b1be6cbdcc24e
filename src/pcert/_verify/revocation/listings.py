"""Looks certificates up in one CRL. Whether that CRL counts is decided elsewhere."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, TypeAlias

from pcert._crypto import linkage
from pcert._crypto.aes import xor
from pcert._crypto.linkage import VALUE_SIZE, LinkageLayout
from pcert._dot2.certificate import Certificate, both_forms
from pcert._dot2.revocation_list import Crl, HashListing, LinkedEntry, LinkedListing, Listing
from pcert._dot2.time import format_time64, to_time64
from pcert._dot2.unsigned import LinkageData
from pcert._errors import UnsupportedError
from pcert._recent import Recent

EXPANSION_BYTES = 32 << 20
"""The room for expanded linkage values, of all a verifier's CRLs together."""

_USUAL_J = range(20)
_RECORD_SIZE = VALUE_SIZE + 1
_BUCKETS, _BUCKET_OVERHEAD = 256, 64


class Coverage(NamedTuple):
    """Times are Time64. `gap` says why the CRL would not show that the certificate is revoked."""

    crl: str
    issued: int
    due: int
    gap: str | None = None


class _Records:
    """A set of records of one size, in little more memory than their bytes."""

    def __init__(self, records: Iterable[bytes]) -> None:
        buckets = [bytearray() for _ in range(_BUCKETS)]
        for record in records:
            buckets[record[0]] += record
        self._buckets = list(map(bytes, buckets))

    def __contains__(self, record: bytes) -> bool:
        bucket = self._buckets[record[0]]
        found = bucket.find(record)
        while found > 0 and found % len(record):
            found = bucket.find(record, found + 1)
        return found >= 0


Expansions: TypeAlias = Recent[Hashable, _Records]


class CrlIndex:
    def __init__(self, crl: Crl, expansions: Expansions) -> None:
        self.crl, self._expansions = crl, expansions
        contents = crl.contents
        self.series, self.craca_id = contents.series, contents.craca_id
        self.issued, self.next_crl = to_time64(contents.issue_date), to_time64(contents.next_crl)
        self._listing: Listing | None = None
        self._unknown_kind: str | None = None
        try:
            self._listing = contents.listing
        except UnsupportedError as error:
            self._unknown_kind = str(error)
        hashed = self._listing.entries if isinstance(self._listing, HashListing) else ()
        self._hashes = {entry.id for entry in hashed}

    def __str__(self) -> str:
        return f"the series {self.series} CRL of {format_time64(self.issued)}"

    @property
    def is_delta(self) -> bool:
        return self._listing is not None and self._listing.delta

    def is_named_by(self, certificate: Certificate) -> bool:
        return (certificate.crl_series, certificate.craca_id) == (self.series, self.craca_id[-3:])

    def entry_for(self, certificate: Certificate) -> str | None:
        """How the list names the certificate, if it does."""
        if not isinstance(listing := self._listing, LinkedListing):
            own, *twins = (form.hashed_id10 for form in both_forms(certificate))
            if own in self._hashes:
                return f"its HashedId10 {own.hex()}"
            listed = self._hashes.intersection(twins)
            return f"the HashedId10 {listed.pop().hex()} of its twin" if listed else None
        if (data := _linkage_data(certificate)) is None or data.i < listing.i_rev:
            return None
        since = f"from period {listing.i_rev}"
        if self._holds(listing, data.i, None, data.value):
            return f"its linkage value {data.value.hex()}, {since}"
        if data.group:
            j, value = int.from_bytes(data.group[0]), data.group[1]
            indices = _USUAL_J if j in _USUAL_J else range(j, j + 1)
            if self._holds(listing, data.i, indices, value + bytes([j & 0xFF])):
                return f"its group linkage value {value.hex()}, {since}"
        return None

    def lists_hashed_id8(self, identifier: bytes) -> bool:
        """For a certificate of which nothing else is known."""
        return identifier in self._hashed_id8s

    @cached_property
    def _hashed_id8s(self) -> set[bytes]:
        return {hashed[-8:] for hashed in self._hashes}

    def gap(self, certificate: Certificate) -> str | None:
        """Why the list could leave the certificate out, though it were revoked."""
        if self.is_delta:
            return f"{self} is a delta, and no full CRL was given with it"
        if not isinstance(self._listing, LinkedListing):
            return None
        if (data := _linkage_data(certificate)) is None:
            return f"{self} lists linkage values, and cannot name a certificate that has none"
        if data.i < self._listing.i_rev:  # seeds run forwards only
            return f"{self} begins at period {self._listing.i_rev}, and says nothing of {data.i}"
        return None

    def unreadable_entries(self, certificate: Certificate) -> str | None:
        """What in the list could name the certificate without pcert seeing it."""
        single = isinstance(self._listing, LinkedListing) and self._listing.single_seeds
        if single and _linkage_data(certificate):
            return "single-seed entries, which are not supported"
        return self._unknown_kind

    def _holds(self, listing: LinkedListing, i: int, indices: range | None, record: bytes) -> bool:
        """Looks among the groups' values for those `indices`, or else among the individuals'."""
        key = self, i, indices
        if (records := self._expansions.get(key)) is None:
            entries = listing.groups if indices else listing.individuals
            live = [entry for entry in entries or () if i <= entry.i_max]
            count = len(LinkageLayout) * sum(len(indices or range(e.jmax)) for e in live)
            size = count * _RECORD_SIZE + _BUCKETS * _BUCKET_OVERHEAD
            expanded = _expand(live, i - listing.i_rev, indices)
            if not live or size > self._expansions.capacity:
                return record in expanded
            records = self._expansions.put(key, _Records(expanded), size)
        return record in records


def _linkage_data(certificate: Certificate) -> LinkageData | None:
    with suppress(UnsupportedError):
        if isinstance(certificate.id, LinkageData):
            return certificate.id
    return None


def _expand(entries: Sequence[LinkedEntry], steps: int, indices: range | None) -> Iterator[bytes]:
    """The linkage values, `steps` periods on. A group's value is followed by the end of its j.

    A CRL does not state its layout, so both are tried: a miss would pass silently.
    """
    for entry in entries:
        wanted = indices or range(entry.jmax)
        for layout in LinkageLayout:
            shares = []
            for la_id, seed in zip(entry.la_ids, entry.seeds, strict=True):
                current = linkage.advance(la_id, seed, steps, layout)
                shares.append(b"".join(linkage.prelinkage_values(la_id, current, wanted, layout)))
            values = xor(*shares)
            for j, at in zip(wanted, range(0, len(values), VALUE_SIZE), strict=True):
                value = values[at : at + VALUE_SIZE]
                yield value + bytes([j & 0xFF]) if indices else value
