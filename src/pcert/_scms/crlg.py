"""The CRL generator, with the tracing that a misbehavior authority does for it.

No party can name the device behind a pseudonym by itself. The ACA knows the request, the RA the
enrollment, the ECA the device, and the LAs its seeds. The standard defines no messages for this,
so it is done here on their state, without their keys.
"""

from collections.abc import Mapping
from datetime import datetime, timedelta

from pcert._crypto import linkage
from pcert._dot2 import crl
from pcert._dot2.certificate import Certificate
from pcert._dot2.time import to_time32
from pcert._dot2dot1 import roles
from pcert._errors import RefusedError
from pcert._oer.schema import Value
from pcert._scms import records
from pcert._scms.directory import LINKAGE_AUTHORITIES
from pcert._scms.eca import foreign_device
from pcert._scms.party import Authority
from pcert._scms.store import Store

_WEEK = timedelta(days=7)


class CrlGenerator(Authority):
    """Revokes devices and authorities, and signs the lists."""

    def revoke(
        self, certificate: Certificate, stores: Mapping[str, Store], *, at: datetime
    ) -> set[int]:
        """Revokes an authority, or the device behind a certificate. Returns the series affected.

        A device loses its certificates from that one's period on; by its enrollment certificate,
        from now on. `stores` holds the state of eca, ra, aca, la1 and la2. A run that is cut short
        can be repeated.
        """
        if certificate in self._directory.certificates.values() and certificate.crl_series:
            identifier, expiry = crl.hash_entry(certificate)
            self._store.put(records.RevokedCertificate(identifier, certificate.crl_series, expiry))
            return {certificate.crl_series}

        enrollment, start = _trace(certificate, stores, to_time32(at))
        i = self._directory.schedule.period_of(start)
        revoked: list[records.RevokedCertificate | records.RevokedChain] = []
        for identifier in _block(enrollment, stores):
            for known in stores["eca"].find(records.Enrollment, hashed_id8=identifier):
                series = roles.ENROLLMENT_SERIES
                revoked.append(records.RevokedCertificate(known.hashed_id10, series, known.expiry))
            for request in stores["ra"].find(records.Authorization, enrollment=identifier):
                if request.chain_id:
                    revoked += self._seeds(request, i, stores)
                else:
                    revoked += _unlinked_certificates(request, start, stores)

        with self._store.transaction():
            for record in revoked:
                if isinstance(record, records.RevokedChain):
                    earlier = self._store.get(records.RevokedChain, record.chain_id)
                    if earlier and earlier.first_i <= record.first_i:
                        continue
                self._store.put(record)
        return {getattr(record, "series", roles.PSEUDONYM_SERIES) for record in revoked}

    def crls(self, series: int, *, at: datetime, valid_for: timedelta = _WEEK) -> list[bytes]:
        """The current CRLs of a series: by linkage seeds for pseudonyms, otherwise by hash.

        A linkage CRL starts at one period, and a seed must not be published for a period before
        its revocation. So there is one CRL for each period at which a revocation starts.
        """
        now = to_time32(at)
        with self._store.transaction():
            if series == roles.PSEUDONYM_SERIES:
                listings = self._linked_lists(now)
            else:
                found = self._store.find(records.RevokedCertificate, series=series)
                entries = [(entry.hashed_id10, entry.expiry) for entry in found]
                listings = [crl.hash_list(self._next(f"series {series}"), entries)]
        return [
            crl.sign_crl(
                listing,
                self._credential,
                craca_id=self._directory["root"].hashed_id8,
                series=series,
                issued=now,
                next_crl=to_time32(at + valid_for),
                randomness=self._randomness,
            )
            for listing in listings
        ]

    def _advance(self, seeds: tuple[bytes, bytes], periods: int) -> tuple[bytes, bytes]:
        first, second = (
            linkage.advance(la_id, seed, periods, self._directory.layout)
            for la_id, seed in zip(self._la_ids, seeds, strict=True)
        )
        return first, second

    def _seeds(
        self, request: records.Authorization, i: int, stores: Mapping[str, Store]
    ) -> list[records.RevokedChain]:
        one, two = (
            stores[la].get(records.SeedChain, request.chain_id) for la in LINKAGE_AUTHORITIES
        )
        if one is None or two is None or one.last_i < i:
            return []
        first = max(i, one.first_i)
        seeds = self._advance((one.seed, two.seed), first - one.first_i)
        return [records.RevokedChain(one.chain_id, first, one.last_i, one.jmax, *seeds)]

    def _linked_lists(self, now: int) -> list[Value]:
        chains, la_ids = self._store.find(records.RevokedChain), self._la_ids
        starts = {chain.first_i for chain in chains} or {self._directory.schedule.period_of(now)}
        return [
            crl.linked_list(
                i_rev,
                self._next(f"period {i_rev}") % 256,
                [
                    crl.LinkedEntry(
                        chain.jmax,
                        la_ids,
                        chain.last_i,
                        self._advance((chain.seed1, chain.seed2), i_rev - chain.first_i),
                    )
                    for chain in chains
                    if chain.first_i <= i_rev <= chain.last_i
                ],
            )
            for i_rev in sorted(starts)
        ]

    def _next(self, name: str) -> int:
        counter = self._store.get(records.CrlCounter, name)
        issued = counter.issued if counter else 0
        self._store.put(records.CrlCounter(name, issued + 1))
        return issued


def _trace(certificate: Certificate, stores: Mapping[str, Store], now: int) -> tuple[bytes, int]:
    """The enrollment behind a certificate, and the Time32 from which to revoke."""
    if stores["eca"].find(records.Enrollment, hashed_id8=certificate.hashed_id8):
        return certificate.hashed_id8, now
    for issuance in stores["aca"].find(records.Issuance, hashed_id10=certificate.hashed_id10):
        if slot := stores["ra"].get(records.Slot, issuance.request_hash):
            (request,) = stores["ra"].find(records.Authorization, request_hash=slot.authorization)
            return request.enrollment, certificate.validity.start
    detail = f"certificate {certificate} was not issued by this PKI, or is its root"
    raise RefusedError("unknown-certificate", detail)


def _block(enrollment: bytes, stores: Mapping[str, Store]) -> set[bytes]:
    """Shuts the device out at the ECA and the RA. Returns all of its enrollments."""
    eca, ra = stores["eca"], stores["ra"]
    with eca.transaction():
        known = eca.find(records.Enrollment, hashed_id8=enrollment)
        device = known[0].device if known else foreign_device(enrollment)
        eca.put(records.BlockedDevice(device))
        found = {entry.hashed_id8 for entry in eca.find(records.Enrollment, device=device)}
    with ra.transaction():
        for identifier in found | {enrollment}:
            ra.put(records.BlockedEnrollment(identifier))
    return found | {enrollment}


def _unlinked_certificates(
    request: records.Authorization, start: int, stores: Mapping[str, Store]
) -> list[records.RevokedCertificate]:
    return [
        records.RevokedCertificate(issuance.hashed_id10, roles.APPLICATION_SERIES, issuance.expiry)
        for slot in stores["ra"].find(records.Slot, authorization=request.request_hash)
        for issuance in stores["aca"].find(records.Issuance, request_hash=slot.request_hash)
        if issuance.expiry > start
    ]
