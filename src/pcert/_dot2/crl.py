"""Revocation lists: building their contents, and looking certificates up in them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from pcert._asn1 import decode, encode
from pcert._crypto import linkage
from pcert._crypto.aes import xor
from pcert._crypto.linkage import VALUE_SIZE, LinkageLayout
from pcert._crypto.randomness import Randomness
from pcert._dot2.certificate import Certificate, Credential, LinkageData
from pcert._dot2.permissions import CRL_PSID, Permission
from pcert._dot2.signed import signed_data
from pcert._dot2.time import SECOND, window
from pcert._errors import DecodeError, ParameterError
from pcert._oer.schema import Value

_CACHED_PERIODS = 4


class LinkedEntry(NamedTuple):
    """One device: the two authorities, and their seeds at the list's first period."""

    jmax: int
    la_ids: tuple[bytes, bytes]
    i_max: int
    seeds: tuple[bytes, bytes]

    def __repr__(self) -> str:
        return f"<LinkedEntry until period {self.i_max}>"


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


def hash_entry(certificate: Certificate) -> tuple[bytes, int]:
    """The HashedId10, and the Time32 after which the entry can be dropped."""
    return certificate.hashed_id10, min(-(-window(certificate.validity)[1] // SECOND), 2**32 - 1)


def hash_list(serial: int, entries: Iterable[tuple[bytes, int]]) -> Value:
    listed = [{"id": identifier, "expiry": expiry} for identifier, expiry in sorted(entries)]
    return "fullHashCrl", {"crlSerial": serial, "entries": listed}


def linked_list(i_rev: int, index: int, entries: Iterable[LinkedEntry]) -> Value:
    tree: Value = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for jmax, la_ids, i_max, seeds in sorted(entries):
        tree[jmax][la_ids][i_max].append({"linkageSeed1": seeds[0], "linkageSeed2": seeds[1]})

    def la_group(la_ids: tuple[bytes, bytes], by_i_max: Value) -> Value:
        contents = [{"iMax": i_max, "contents": seeds} for i_max, seeds in by_i_max.items()]
        return {"la1Id": la_ids[0], "la2Id": la_ids[1], "contents": contents}

    individual = [
        {"jmax": jmax, "contents": [la_group(*item) for item in by_la.items()]}
        for jmax, by_la in tree.items()
    ]
    return "fullLinkedCrl", {"iRev": i_rev, "indexWithinI": index, "individual": individual}


def sign_crl(
    listing: Value,
    signer: Credential,
    *,
    craca_id: bytes,
    series: int,
    issued: int,
    next_crl: int,
    randomness: Randomness,
) -> bytes:
    if next_crl <= issued:
        raise ParameterError("the next CRL must be due after this one is issued")
    contents = {
        "version": 1,
        "crlSeries": series,
        "crlCraca": craca_id,
        "issueDate": issued,
        "nextCrl": next_crl,
        "priorityInfo": {},
        "typeSpecific": listing,
    }
    payload = encode(contents, "CrlContents")
    return encode(signed_data(payload, {"psid": CRL_PSID}, signer, randomness), "SecuredCrl")


class RevocationList:
    """The contents of one CRL. Whether its signer deserves trust is for the verifier."""

    def __init__(self, contents: Value) -> None:
        self.series: int = contents["crlSeries"]
        self.craca_id: bytes = contents["crlCraca"]
        self.issued: int = contents["issueDate"]
        self.next_crl: int = contents["nextCrl"]
        self._kind, self._listing = contents["typeSpecific"]
        self._periods: dict[int, set[bytes]] = {}

    def applies_to(self, certificate: Certificate) -> bool:
        return (certificate.crl_series, certificate.craca_id) == (self.series, self.craca_id[-3:])

    def revocation(self, certificate: Certificate) -> str | None:
        """How the list names the certificate, if it does."""
        if "Hash" in self._kind:
            listed = certificate.hashed_id10 in self._hashes
            return f"its HashedId10 {certificate.hashed_id10.hex()}" if listed else None
        data = certificate.id
        if "Linked" not in self._kind or not isinstance(data, LinkageData):
            return None
        since = f"from period {self._listing['iRev']}"
        if data.value in self._values(data.i):
            return f"its linkage value {data.value.hex()}, {since}"
        if data.group:
            j, value = int.from_bytes(data.group[0]), data.group[1]
            if any(value in self._expand(entry, data.i, [j]) for entry in self._groups()):
                return f"its group linkage value {value.hex()}, {since}"
        return None

    def blind_spot(self, certificate: Certificate) -> str | None:
        """What in the list could name the certificate without pcert seeing it."""
        if "Hash" in self._kind:
            return None
        if "Linked" not in self._kind:
            return f"a list of the unknown kind {self._kind}"
        single = self._listing.get("groupsSingleSeed") or any(
            group.get("singleSeed") for _, _, group in self._i_max_groups()
        )
        linked = isinstance(certificate.id, LinkageData)
        return "single-seed entries, which are not supported" if single and linked else None

    @cached_property
    def _hashes(self) -> set[bytes]:
        return {entry["id"] for entry in self._listing["entries"]}

    def _values(self, i: int) -> set[bytes]:
        """Every revoked linkage value of period i. Worked out once; then a look-up."""
        if i not in self._periods:
            if len(self._periods) >= _CACHED_PERIODS:
                del self._periods[next(iter(self._periods))]
            self._periods[i] = {
                value
                for entry in self._individuals()
                for value in self._expand(entry, i, range(entry.jmax))
            }
        return self._periods[i]

    def _expand(self, entry: LinkedEntry, i: int, indices: Iterable[int]) -> Iterator[bytes]:
        """A CRL does not state its layout, so both are tried: a miss would pass silently."""
        steps = i - self._listing["iRev"]
        if steps < 0 or i > entry.i_max:
            return
        for layout in LinkageLayout:
            shares = []
            for la_id, seed in zip(entry.la_ids, entry.seeds, strict=True):
                current = linkage.advance(la_id, seed, steps, layout)
                shares.append(b"".join(linkage.prelinkage_values(la_id, current, indices, layout)))
            values = xor(*shares)
            yield from (values[at : at + VALUE_SIZE] for at in range(0, len(values), VALUE_SIZE))

    def _i_max_groups(self) -> Iterator[tuple[int, tuple[bytes, bytes], Value]]:
        for by_jmax in self._listing.get("individual", ()):
            for by_la in by_jmax["contents"]:
                for group in by_la["contents"]:
                    yield by_jmax["jmax"], (by_la["la1Id"], by_la["la2Id"]), group

    def _individuals(self) -> Iterator[LinkedEntry]:
        for jmax, la_ids, group in self._i_max_groups():
            for entry in group["contents"]:
                yield LinkedEntry(jmax, la_ids, group["iMax"], _seeds(entry))

    def _groups(self) -> Iterator[LinkedEntry]:
        for entry in self._listing.get("groups", ()):
            yield LinkedEntry(0, (entry["la1Id"], entry["la2Id"]), entry["iMax"], _seeds(entry))


def _seeds(entry: Value) -> tuple[bytes, bytes]:
    return entry["linkageSeed1"], entry["linkageSeed2"]
