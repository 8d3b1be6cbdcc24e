"""A European root revokes, and lists its authorities. The TLM's list names that root."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import ClassVar, NamedTuple

from pcert._dot2.certificate import Certificate, Credential, both_forms, identity, ids_of
from pcert._dot2.revocation_list import hash_entry
from pcert._dot2.time import from_time32, to_time32
from pcert._dot2dot1.roles import ROOT_SERIES
from pcert._errors import RefusedError
from pcert._etsi.lists import SEQUENCE_NUMBERS, CaRevocationList, Command, TrustList, TrustListEntry
from pcert._scms.devices import Device, Devices
from pcert._scms.directory import CLOCK_DIFFERENCE, ETSI
from pcert._scms.party import Authority
from pcert._scms.records import Issuance, IssuedList, RevokedCertificate, Validation
from pcert._scms.store import Store
from pcert._scms.tracing import Tracer

LIFETIME = timedelta(days=30)  # of a list, which is signed anew when half of that has passed
EA_PATH, AA_PATH = "/ea", "/aa"


class Lists(NamedTuple):
    ectl: TrustList
    ctl: TrustList
    crl: CaRevocationList


class RootCA(Authority):
    _profile: ClassVar = ETSI

    def revoke(self, certificate: Certificate, stores: Mapping[str, Store]) -> set[int]:
        """An authority goes on the CRL, of series 0. A station is only blocked at the EA."""
        for authority in (self._directory["ea"], self._directory["aa"]):
            if identity(authority) == identity(certificate):
                identifier, expiry = hash_entry(authority)
                self._store.put(RevokedCertificate(identifier, ROOT_SERIES, expiry))
                return {0}
        tracer = Tracer(stores, las=())
        station = tracer.holder_of(certificate) or self._station_behind(certificate, stores)
        tracer.block(station)
        return set()

    def crl(self, at: datetime, valid_for: timedelta = LIFETIME) -> CaRevocationList:
        return CaRevocationList.create(
            self._revoked(),
            self._credential,
            this_update=at,
            next_update=at + valid_for,
            randomness=self._randomness,
        )

    def lists(self, tlm: Credential, url: str, at: datetime) -> Lists:
        """Those of a server at this URL. Each is the stored one, for as long as that will do."""
        root, ea, aa = self._certificate, self._directory["ea"], self._directory["aa"]
        centre = TrustListEntry("dc", url=url, serves=(root.hashed_id8,))
        roots = [TrustListEntry("tlm", tlm.certificate, url), TrustListEntry("rca", root), centre]
        authorities = {
            ea.hashed_id8: TrustListEntry("ea", ea, url + EA_PATH, url + EA_PATH),
            aa.hashed_id8: TrustListEntry("aa", aa, url + AA_PATH),
        }
        with self._store.transaction():
            revoked = self._revoked()
            in_service = [entry for name, entry in authorities.items() if name not in revoked]
            return Lists(
                self._trust_list("ectl", tlm, roots, at),
                self._trust_list("ctl", self._credential, [*in_service, centre], at),
                self._current_crl(at),
            )

    def delta(self, name: str, sequence: int) -> bytes | None:
        stored = self._store.get(IssuedList, f"{name} {sequence}")
        return stored.message if stored else None

    def _station_behind(self, certificate: Certificate, stores: Mapping[str, Store]) -> Device:
        """For a credential, and for a ticket that did not come from butterfly keys."""
        ea, aa = stores["eca"], stores["aca"]
        if certificate.issuer_id == self._directory["ea"].hashed_id8:
            return Devices(ea, ea).with_ids(ids_of(certificate))
        for form in both_forms(certificate):
            for issuance in aa.find(Issuance, hashed_id10=form.hashed_id10):
                if validation := ea.get(Validation, issuance.digest):
                    return Devices(ea, ea).with_ids([validation.enrollment])
        detail = f"certificate {certificate} was not issued by this PKI, or is its root or its TLM"
        raise RefusedError("unknown-certificate", detail)

    def _revoked(self) -> list[bytes]:
        return [entry.hashed_id10[-8:] for entry in self._store.find(RevokedCertificate)]

    def _current_crl(self, at: datetime) -> CaRevocationList:
        if stored := self._store.get(IssuedList, "crl"):
            crl = CaRevocationList.from_bytes(stored.message)
            if crl.revoked == set(self._revoked()) and _is_recent(crl, at):
                return crl
        crl = self.crl(_date(self._certificate, at))
        self._store.put(IssuedList("crl", crl.to_bytes()))
        return crl

    def _trust_list(
        self, name: str, signer: Credential, entries: Sequence[TrustListEntry], at: datetime
    ) -> TrustList:
        stored = self._store.get(IssuedList, name)
        before = TrustList.from_bytes(stored.message) if stored else None
        if before and list(before.entries) == entries and _is_recent(before, at):
            return before
        sequence = (before.sequence + 1) % SEQUENCE_NUMBERS if before else 0
        date = _date(signer.certificate, at)

        def issue(key: str, commands: Sequence[Command], *, full: bool) -> TrustList:
            signed = TrustList.create(
                commands,
                signer,
                by_tlm=name == "ectl",
                sequence=sequence,
                generation_time=date,
                next_update=date + LIFETIME,
                full=full,
                randomness=self._randomness,
            )
            self._store.put(IssuedList(key, signed.to_bytes()))
            return signed

        if before:
            issue(f"{name} {sequence}", _changes(before.entries, entries), full=False)
        return issue(name, entries, full=True)


def _changes(old: Sequence[TrustListEntry], new: Sequence[TrustListEntry]) -> list[Command]:
    """An entry whose URL has changed is deleted, and added again."""
    gone = (entry for entry in old if entry not in new)
    deletions = [e.certificate.hashed_id8 if e.certificate else e.url or "" for e in gone]
    return [*deletions, *(entry for entry in new if entry not in old)]


def _date(signer: Certificate, at: datetime) -> datetime:
    """A little early, for stations that count no leap seconds."""
    return from_time32(max(to_time32(at) - CLOCK_DIFFERENCE, signer.validity.start))


def _is_recent(one: TrustList | CaRevocationList, at: datetime) -> bool:
    return one.next_update - LIFETIME <= at < one.next_update - LIFETIME / 2
