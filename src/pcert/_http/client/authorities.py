"""How a device learns who the authorities are. It trusts none that does not lead to its anchors."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from pcert import _limits
from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2.revocation_list import Crl, HashListing
from pcert._dot2.time import window
from pcert._dot2dot1.download import unpack
from pcert._dot2dot1.elector_lists import (
    CertificateChain,
    CertificateManagementInfoStatus,
    MultiSignedCtl,
)
from pcert._dot2dot1.messages import AcaEeCertResponse
from pcert._dot2dot1.roles import role_of
from pcert._errors import ConstraintError, DecodeError, RefusedError, UnsupportedError
from pcert._http.client.rest import Rest
from pcert._http.client.transport import Reply, ServerError
from pcert._http.refusals import PERIODS_HEADER, StatusError
from pcert._scms.admission import Admission, Policy
from pcert._scms.directory import Directory, Schedule, chain_of
from pcert._storage.electors import HOME_SERIES
from pcert._verify.verifier import Verifier

_UNREADABLE = (DecodeError, ConstraintError, UnsupportedError)
_MOST_CERTIFICATES = 256
_GRID = re.compile(r"epoch=([0-9]{1,10}), length=([1-9][0-9]{0,9}), periods=([1-9][0-9]{0,4})")


class Offer(NamedTuple):
    """What a server shows. None of it is verified. Only pcert's tells `periods` for a request."""

    ra: Certificate
    others: list[Certificate]
    schedule: Schedule
    periods: int | None


class Authorities(NamedTuple):
    """Those that are verified, and their servers. In Europe, `ra` and `eca` are both the EA."""

    directory: Directory
    periods: int | None
    ra: Rest
    eca: Rest
    aa: Rest | None = None


def fetch(ra: Rest, trust: Sequence[Certificate], series: bytes | None) -> Offer:
    try:
        reply = ra.get("ra-certificate")
    except StatusError as refusal:
        if refusal.status != 404:
            raise
        raise ServerError(f"no RA is at that URL: ra-certificate gives {refusal.detail}") from None
    own, others = _certificate(reply.body, "ra-certificate"), _chain_file(ra, series)
    others += _missing_issuers(ra, own, others, trust)
    return Offer(own, others, *periods_in(reply))


def periods_in(reply: Reply) -> tuple[Schedule, int | None]:
    """The server's grid, and how many periods a request yields. Only pcert's server tells them."""
    if grid := _GRID.fullmatch(reply.headers.get(PERIODS_HEADER, "")):
        return Schedule(int(grid[1]), int(grid[2])), int(grid[3])
    return Schedule(), None


def checked_directory(
    offer: Offer, trust: Sequence[Certificate], crls: Sequence[bytes], policy: Policy, at: datetime
) -> Directory:
    """The RA, an ECA and an ACA under their role names, and their issuers under their ids."""
    # An entry named root would be an anchor, so the server's roots never get that name.
    pool = _by_id([*offer.others, *trust])
    everyone = Directory(pool, offer.schedule, also_trusted=trust, crls=crls)
    admission = Admission(everyone, policy)
    admission.check_authority(offer.ra, "ra", at)
    members = {"ra": offer.ra}
    for role in ("eca", "aca"):
        candidates = [one for one in pool.values() if role_of(one) == role]
        candidates.sort(key=lambda one: _preference(one, offer), reverse=True)
        refusals = []
        for candidate in candidates:
            try:
                admission.check_authority(candidate, role, at)
            except RefusedError as refusal:
                refusals.append(refusal)
            else:
                members.setdefault(role, candidate)
                members |= _by_id([candidate])
        if refusals and role not in members:
            raise refusals[0]
    issuers = [issuer for one in members.values() for issuer in chain_of(one, everyone)[1:]]
    return replace(everyone, certificates=members | _by_id([*issuers, *trust]))


def revocations(ra: Rest, directory: Directory, at: datetime) -> list[bytes]:
    """Those of the server's CRLs for its own authorities that list any, and that verify."""
    members = directory.certificates.values()
    cracas = {one.hashed_id3: one.hashed_id8.hex() for one in members}
    series = {
        (cracas[m.craca_id], m.crl_series) for m in members if m.crl_series and m.craca_id in cracas
    }
    fetched = (ra.get_if_there(f"crl?craca={c}&crlSeries={n}") for c, n in sorted(series))
    # Revocation is final, so a CRL that is overdue still counts.
    verifier = Verifier(trust=directory.also_trusted, chain=members, waive=["crl-current"])
    return [crl for crl in fetched if crl and _lists_any(crl) and verifier.check(crl, at=at)]


def _lists_any(crl: bytes) -> bool:
    with suppress(*_UNREADABLE):
        listing = Crl.from_bytes(crl).contents.listing
        return isinstance(listing, HashListing) and bool(listing.entries)
    return False


def widened(directory: Directory, certificates: Iterable[Certificate]) -> Directory:
    """With further certificates, which get no trust."""
    return replace(directory, certificates={**_by_id(certificates), **directory.certificates})


def with_issuers_of(download: bytes, directory: Directory, ra: Rest) -> Directory:
    """With the ACA that a download shows, and its issuers, where the chain file had none."""
    found: list[Certificate] = []
    with suppress(*_UNREADABLE):  # whoever opens the download says what is wrong with it
        first = Spdu.from_bytes(next(iter(unpack(download).responses.values())))
        if isinstance(first, SignedMessage) and isinstance(first.signer, tuple):
            found += first.signer[:1]
        subject = (
            found[0] if found else AcaEeCertResponse.from_message(first.to_bytes()).certificate
        )
        known = directory.certificates.values()
        found += _missing_issuers(ra, subject, known, directory.also_trusted)
    return widened(directory, found)


def _missing_issuers(
    ra: Rest,
    subject: Certificate,
    others: Iterable[Certificate],
    trust: Sequence[Certificate],
) -> list[Certificate]:
    known, fetched = {one.hashed_id8: one for one in (*others, *trust)}, []
    for _ in range(_limits.CHAIN_LENGTH):
        if subject in trust or (issuer := subject.issuer_id) is None:
            break
        if issuer not in known:
            if (body := ra.get_if_there(f"ca-certificate?certId={issuer.hex()}")) is None:
                break
            known[issuer] = _certificate(body, "ca-certificate")
            fetched.append(known[issuer])
        subject = known[issuer]
    return fetched


def _by_id(certificates: Iterable[Certificate]) -> dict[str, Certificate]:
    return {certificate.hashed_id8.hex(): certificate for certificate in certificates}


def _preference(candidate: Certificate, offer: Offer) -> tuple[bool, bool, int]:
    """A chain file may hold the CAs of other providers too."""
    is_offered, is_sibling = candidate in offer.others, candidate.issuer_id == offer.ra.issuer_id
    return is_offered, is_sibling, window(candidate.validity)[1]


def _chain_file(ra: Rest, series: bytes | None) -> list[Certificate]:
    """Without a series it tries the usual one, then that of the status file, then does without."""
    body: bytes | None
    if series is not None:
        body = ra.get(f"ccf-ctl?ctlSeriesId={series.hex()}").body
    elif (body := ra.get_if_there(f"ccf-ctl?ctlSeriesId={HOME_SERIES.hex()}")) is None:
        with suppress(*_UNREADABLE):
            status = ra.get_if_there("certificate-management-info-status") or b""
            for entry in CertificateManagementInfoStatus.from_message(status).ctl[:1]:
                body = ra.get_if_there(f"ccf-ctl?ctlSeriesId={entry.series_id.hex()}")
    if body is None:
        return []
    try:
        chain = CertificateChain.from_message(body)
        found = list(chain.others)
    except _UNREADABLE as error:
        raise ServerError(f"the answer to ccf-ctl is no chain file: {error}") from None
    with suppress(*_UNREADABLE):
        found += MultiSignedCtl.from_message(chain.home_ctl.to_bytes()).certificates
    if len(found) > _MOST_CERTIFICATES:
        raise ServerError(f"the chain file holds more than {_MOST_CERTIFICATES} certificates")
    return found


def _certificate(body: bytes, route: str) -> Certificate:
    try:
        return Certificate.from_bytes(body, strict=False)
    except _UNREADABLE as error:
        raise ServerError(f"the answer to {route} is no certificate: {error}") from None
