"""The CRL generator. It records what is revoked, and signs the lists."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from pcert._arguments import checked
from pcert._crypto import linkage
from pcert._dot2.certificate import Certificate, both_forms
from pcert._dot2.revocation_list import (
    CrlContents,
    HashEntry,
    HashListing,
    LinkedEntry,
    LinkedListing,
    Listing,
    hash_entry,
    sign_crl,
)
from pcert._dot2.time import end_of, to_time32
from pcert._dot2.unsigned import LinkageData
from pcert._dot2dot1 import roles
from pcert._errors import RefusedError
from pcert._scms.devices import Device
from pcert._scms.directory import period_starting
from pcert._scms.party import Authority
from pcert._scms.ra_expansion import first_validity
from pcert._scms.records import (
    Authorization,
    ChainLifetime,
    CrlCounter,
    RevokedCertificate,
    RevokedChain,
)
from pcert._scms.store import Store
from pcert._scms.tracing import Tracer

_WEEK = timedelta(days=7)
# Each week's pseudonyms outlast it by an hour. That alone is no reason to link the week before.
_USUAL_OVERLAP = 3600


class _Since(NamedTuple):
    """Where a revocation begins."""

    start: int  # certificates without linkage values: those that end after this Time32
    i: int  # pseudonyms: those from this period on,
    live_at: int  # and the earlier ones that end after this Time32


class CrlGenerator(Authority):
    """Revokes devices and authorities, and signs the lists."""

    @checked
    def revoke(
        self, certificate: Certificate, stores: Mapping[str, Store], *, at: datetime
    ) -> set[int]:
        """Revokes an authority, or the device behind a certificate. Returns the series affected.

        A device loses its certificates from that one's period on, and the earlier ones that are
        still live; by its enrollment certificate, all that are live now or later. `stores` holds
        the state of eca, ra, aca, la1 and la2. A run that is cut short can be repeated.
        """
        forms = {form.canonical for form in both_forms(certificate)}
        for authority in self._directory.certificates.values():
            if authority.canonical in forms and authority.crl_series:
                identifier, expiry = hash_entry(authority)
                self._store.put(RevokedCertificate(identifier, authority.crl_series, expiry))
                return {authority.crl_series}

        tracer = Tracer(stores)
        device, since = self._trace(certificate, tracer, to_time32(at))
        device = tracer.block(device)
        hashed = [
            RevokedCertificate(entry.hashed_id10, roles.ENROLLMENT_SERIES, entry.expiry)
            for entry in device.enrollments
        ]
        series = set()
        with self._store.transaction():
            self._learn_lifetimes(tracer)
            for request in tracer.requests(device):
                if not request.chain_id:
                    hashed += [
                        RevokedCertificate(
                            entry.hashed_id10, roles.APPLICATION_SERIES, entry.expiry
                        )
                        for entry in tracer.issuances(request)
                        if entry.expiry > since.start
                    ]
                elif self._revoke_chain(request, since, tracer):
                    series.add(roles.PSEUDONYM_SERIES)
            for record in hashed:
                self._store.put(record)
        return series | {record.series for record in hashed}

    @checked
    def crls(self, series: int, *, at: datetime, valid_for: timedelta = _WEEK) -> list[bytes]:
        """The current CRLs of a series: by linkage seeds for pseudonyms, otherwise by hash.

        A linkage CRL starts at one period. Each device is listed once, in the CRL of its earliest
        period that is both revoked and live, so that no seed tells of a period before that.
        """
        return self._signed(series, self._listings(series, to_time32(at)), at, valid_for)

    def _listings(self, series: int, now: int, whole: int | None = None) -> Sequence[Listing]:
        with self._store.transaction():
            if series == roles.PSEUDONYM_SERIES:
                return self._linked_lists(now, whole)
            live = (
                e for e in self._store.find(RevokedCertificate, series=series) if e.expiry >= now
            )
            entries = tuple(HashEntry(entry.hashed_id10, entry.expiry) for entry in live)
            return [HashListing(self._next(f"series {series}"), entries)]

    def _signed(
        self, series: int, listings: Sequence[Listing], at: datetime, valid_for: timedelta
    ) -> list[bytes]:
        contents = (
            CrlContents(
                series=series,
                craca_id=self._directory["root"].hashed_id8,
                issue_date=at,
                next_crl=at + valid_for,
                listing=listing,
            )
            for listing in listings
        )
        return [sign_crl(one, self._credential, self._randomness).to_bytes() for one in contents]

    def _advance(self, seeds: tuple[bytes, bytes], periods: int) -> tuple[bytes, bytes]:
        first, second = (
            linkage.advance(la_id, seed, periods, self._directory.layout)
            for la_id, seed in zip(self._la_ids, seeds, strict=True)
        )
        return first, second

    def _trace(self, certificate: Certificate, tracer: Tracer, now: int) -> tuple[Device, _Since]:
        schedule = self._directory.schedule
        if device := tracer.enrolled_as(certificate):
            return device, _Since(now, schedule.period_of(now), now)
        if device := tracer.holder_of(certificate):
            start, linked = certificate.validity.start, certificate.id
            i = linked.i if isinstance(linked, LinkageData) else period_starting(schedule, start)
            return device, _Since(start, i, max(now, start + _USUAL_OVERLAP))
        detail = f"certificate {certificate} was not issued by this PKI, or is its root"
        raise RefusedError("unknown-certificate", detail)

    def _revoke_chain(self, request: Authorization, since: _Since, tracer: Tracer) -> bool:
        """False if the chain has no pseudonym to revoke."""
        lifetime = self._lifetime(request)
        first = max(request.first_i, min(since.i, self._first_live(lifetime, since.live_at)))
        last = request.first_i + request.periods - 1
        if first > last or (seeds := tracer.seeds(request)) is None:
            return False
        earlier = self._store.get(RevokedChain, request.chain_id)
        if earlier is None or first < earlier.first_i:
            seeds = self._advance(seeds, first - request.first_i)
            self._store.put(RevokedChain(request.chain_id, first, last, request.count, *seeds))
        self._store.put(lifetime)
        return True

    def _lifetime(self, request: Authorization) -> ChainLifetime:
        period_start = self._directory.schedule.start_of(request.first_i)
        return ChainLifetime(request.chain_id, end_of(first_validity(request)) - period_start)

    def _learn_lifetimes(self, tracer: Tracer) -> None:
        """Once, for the chains that were stored without one."""
        if self._next("revocations") == 0:
            for chain in self._store.find(RevokedChain):
                if request := tracer.request_with(chain.chain_id):
                    self._store.put(self._lifetime(request))

    def _first_live(self, lifetime: ChainLifetime, time32: int) -> int:
        """The earliest period whose pseudonyms have not ended by then."""
        schedule = self._directory.schedule
        return (time32 - lifetime.seconds - schedule.epoch) // schedule.length + 1

    def _linked_lists(self, now: int, whole: int | None) -> list[LinkedListing]:
        """The list of the period `whole` comes first, and holds all who are revoked in it."""
        lifetimes = {entry.chain_id: entry for entry in self._store.find(ChainLifetime)}
        by_period: dict[int, list[LinkedEntry]] = {} if whole is None else {whole: []}
        for chain in self._store.find(RevokedChain):
            earliest = chain.first_i
            if lifetime := lifetimes.get(chain.chain_id):
                earliest = max(earliest, self._first_live(lifetime, now))
            for i_rev in {earliest, max(earliest, whole or 0)}:
                if i_rev <= chain.last_i:
                    seeds = self._advance((chain.seed1, chain.seed2), i_rev - chain.first_i)
                    entry = LinkedEntry(chain.jmax, self._la_ids, chain.last_i, seeds)
                    by_period.setdefault(i_rev, []).append(entry)
        by_period = by_period or {self._directory.schedule.period_of(now): []}
        return [
            LinkedListing(i_rev, self._next(f"period {i_rev}") % 256, tuple(by_period[i_rev]))
            for i_rev in sorted(by_period, key=lambda i_rev: (i_rev != whole, i_rev))
        ]

    def _next(self, name: str) -> int:
        counter = self._store.get(CrlCounter, name)
        issued = counter.issued if counter else 0
        self._store.put(CrlCounter(name, issued + 1))
        return issued


def crls_for_devices(generator: CrlGenerator, series: int, at: datetime) -> list[bytes]:
    """As `crls`, but the first covers the current period alone, for a device that reads one."""
    now = to_time32(at)
    listings = generator._listings(series, now, generator._directory.schedule.period_of(now))
    return generator._signed(series, listings, at, _WEEK)
