"""Revocation lists: what one says, and making one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

from pcert._arguments import checked
from pcert._asn1 import KEEPING, decode, encode
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.messages import HeaderInfo, SignedMessage
from pcert._dot2.permissions import CRL_PSID, SECURITY_MANAGEMENT_PSID, Permission
from pcert._dot2.signing import sign_message
from pcert._dot2.time import Validity, end_of
from pcert._errors import DecodeError, ParameterError, UnsupportedError
from pcert._oer.schema import Value
from pcert._typed.conversions import converts
from pcert._typed.fields import wire
from pcert._typed.structure import Structure, from_value

MISUSED_FOR_CRLS = (1, SECURITY_MANAGEMENT_PSID)


class HashEntry(NamedTuple):
    """A certificate's HashedId10, and the Time32 after which the entry can be dropped."""

    id: bytes
    expiry: int


class LinkedEntry(NamedTuple):
    """One device, or one group: the two authorities, and their seeds at the list's first period."""

    jmax: int  # 0 for a group
    la_ids: tuple[bytes, bytes]
    i_max: int
    seeds: tuple[bytes, bytes]

    def __repr__(self) -> str:
        return f"<LinkedEntry until period {self.i_max}>"


class HashListing(NamedTuple):
    """Revokes certificates one by one."""

    serial: int
    entries: tuple[HashEntry, ...]
    delta: bool = False


class LinkedListing(NamedTuple):
    """Revokes devices and groups from period `i_rev` on. A list that is absent is None."""

    i_rev: int
    index_within_i: int
    individuals: tuple[LinkedEntry, ...] | None
    groups: tuple[LinkedEntry, ...] | None = None
    delta: bool = False
    single_seeds: int | None = None  # how many entries have one seed, which pcert cannot expand


Listing: TypeAlias = HashListing | LinkedListing


class CrlContents(Structure):
    """What a CRL signs. `from_bytes` also reads the hash entries of before 2022."""

    series: int = wire("crlSeries")
    craca_id: bytes = wire("crlCraca")
    issue_date: datetime
    next_crl: datetime
    priority: int | None = wire("priorityInfo.priority", default=None)
    listing: Listing = wire("typeSpecific")

    @classmethod
    @checked
    def from_bytes(cls, data: bytes) -> Self:
        """Reads canonical OER, and verifies nothing."""
        try:
            return from_value(cls, KEEPING.decode(data, "CrlContents"), data)
        except DecodeError:
            with suppress(DecodeError):
                return from_value(cls, KEEPING.decode(data, "CrlContentsBefore2022"), data)
            raise


class Crl(SignedMessage):
    """A SecuredCrl. Whether its signer deserves trust is for a `Verifier`."""

    @cached_property
    def contents(self) -> CrlContents:
        """The series, the dates and the entries."""
        return CrlContents.from_bytes(self.payload or b"")

    @classmethod
    @checked
    def issue(
        cls,
        revoked: Iterable[Certificate],
        signer: Credential,
        *,
        series: int,
        at: datetime,
        valid_for: timedelta = timedelta(days=7),
        randomness: Randomness = SYSTEM,
    ) -> Self:
        """A full CRL that lists certificates by hash. Each must be one that it can cover."""
        if (rights := signer_rights(signer.certificate)) is None:
            raise ParameterError(f"{signer.certificate} may not sign CRLs: it has no CrlSsp")
        craca_id, covering, entries = rights[0], "series {} under cracaId {}", set()
        for certificate in revoked:
            own = certificate.crl_series, certificate.craca_id.hex()
            if own != (series, craca_id[-3:].hex()):
                raise ParameterError(
                    f"certificate {certificate} is of {covering.format(*own)}, "
                    f"but this CRL is {covering.format(series, craca_id[-3:].hex())}"
                )
            entries.add(hash_entry(certificate))
        contents = CrlContents(
            series=series,
            craca_id=craca_id,
            issue_date=at,
            next_crl=at + valid_for,
            listing=HashListing(0, tuple(entries)),
        )
        return from_value(cls, sign_crl(contents, signer, randomness)._value)

    def _check(self) -> None:
        super()._check()
        _ = self.contents


def crl_in(message: SignedMessage) -> Crl | None:
    """Raises only under the CRL's own PSID. Two other PSIDs are known to carry CRLs too."""
    if isinstance(message, Crl):
        return message
    if message.psid == CRL_PSID:
        return from_value(Crl, message._value)
    if message.psid in MISUSED_FOR_CRLS and (message.payload or b"")[:1] == b"\1":
        with suppress(DecodeError):
            return from_value(Crl, message._value)
    return None


def sign_crl(contents: CrlContents, signer: Credential, randomness: Randomness) -> SignedMessage:
    if contents.next_crl <= contents.issue_date:
        raise ParameterError("the next CRL must be due after this one is issued")
    return sign_message(contents.to_bytes(), HeaderInfo(psid=CRL_PSID), signer, randomness)


def hash_entry(certificate: Certificate) -> HashEntry:
    return HashEntry(certificate.hashed_id10, expiry_of(certificate.validity))


def expiry_of(validity: Validity) -> int:
    """The Time32 from which a CRL need no longer list a certificate."""
    return min(end_of(validity), 2**32 - 1)


def signer_permission(series: Iterable[int], *, is_craca: bool) -> Permission:
    craca = "isCraca" if is_craca else "issuerIsCraca"
    ssp = {"version": 1, "associatedCraca": craca, "crls": list(series)}
    return Permission(CRL_PSID, encode(ssp, "CrlSsp"))


def signer_rights(signer: Certificate) -> tuple[bytes, list[int]] | None:
    """The CRACA and the series for which it may sign. None if it has no readable CrlSsp."""
    ssp = next((p.ssp for p in signer.app_permissions if p.psid == CRL_PSID), None)
    try:
        rights = decode(ssp or b"", "CrlSsp")
    except DecodeError:
        return None
    is_craca = rights["associatedCraca"] == "isCraca"
    return signer.hashed_id8 if is_craca else signer.issuer_id or signer.hashed_id8, rights["crls"]


def _read_listing(value: Value) -> Listing:
    kind, listed = value
    delta = kind.startswith("delta")
    if "Hash" in kind:
        entries = tuple(HashEntry(entry["id"], entry["expiry"]) for entry in listed["entries"])
        return HashListing(listed["crlSerial"], entries, delta)
    if "Linked" not in kind:
        raise UnsupportedError(f"a list of the unknown kind {kind}")
    individuals = tuple(
        LinkedEntry(jmax, la_ids, group["iMax"], _seeds(entry))
        for jmax, la_ids, group in _i_max_groups(listed)
        for entry in group["contents"]
    )
    groups = tuple(
        LinkedEntry(0, _la_ids(entry), entry["iMax"], _seeds(entry))
        for entry in listed.get("groups", ())
    )
    single = [group["singleSeed"] for *_, group in _i_max_groups(listed) if "singleSeed" in group]
    single += [listed["groupsSingleSeed"]] if "groupsSingleSeed" in listed else []
    return LinkedListing(
        listed["iRev"],
        listed["indexWithinI"],
        individuals if "individual" in listed else None,
        groups if "groups" in listed else None,
        delta,
        sum(map(len, single)) if single else None,
    )


def _i_max_groups(listed: Value) -> Iterator[tuple[int, tuple[bytes, bytes], Value]]:
    for by_jmax in listed.get("individual", ()):
        for by_la in by_jmax["contents"]:
            for group in by_la["contents"]:
                yield by_jmax["jmax"], _la_ids(by_la), group


def _la_ids(entry: Value) -> tuple[bytes, bytes]:
    return entry["la1Id"], entry["la2Id"]


def _seeds(entry: Value) -> tuple[bytes, bytes]:
    return entry["linkageSeed1"], entry["linkageSeed2"]


def _listing_value(listing: Listing) -> Value:
    """Entries are sorted, so that their order says nothing of when each was revoked."""
    extent = "delta" if listing.delta else "full"
    if isinstance(listing, HashListing):
        entries = [{"id": id_, "expiry": expiry} for id_, expiry in sorted(listing.entries)]
        return f"{extent}HashCrl", {"crlSerial": listing.serial, "entries": entries}
    if listing.single_seeds:
        raise UnsupportedError("entries with a single seed cannot be written")
    listed: Value = {"iRev": listing.i_rev, "indexWithinI": listing.index_within_i}
    if listing.individuals is not None:
        listed["individual"] = _individual_value(listing.individuals)
    if listing.groups is not None:
        listed["groups"] = [
            {"iMax": i_max, **_la_value(la_ids), **_seeds_value(seeds)}
            for _, la_ids, i_max, seeds in sorted(listing.groups)
        ]
    return f"{extent}LinkedCrl", listed


def _individual_value(entries: Iterable[LinkedEntry]) -> Value:
    tree: Value = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for jmax, la_ids, i_max, seeds in sorted(entries):
        tree[jmax][la_ids][i_max].append(_seeds_value(seeds))

    def la_group(la_ids: tuple[bytes, bytes], by_i_max: Value) -> Value:
        contents = [{"iMax": i_max, "contents": seeds} for i_max, seeds in by_i_max.items()]
        return {**_la_value(la_ids), "contents": contents}

    return [
        {"jmax": jmax, "contents": [la_group(*item) for item in by_la.items()]}
        for jmax, by_la in tree.items()
    ]


def _la_value(la_ids: tuple[bytes, bytes]) -> Value:
    return {"la1Id": la_ids[0], "la2Id": la_ids[1]}


def _seeds_value(seeds: tuple[bytes, bytes]) -> Value:
    return {"linkageSeed1": seeds[0], "linkageSeed2": seeds[1]}


converts("TypeSpecificCrlContents", _read_listing, _listing_value)
