"""A device's folder, as the device: it makes requests, and checks and stores the answers."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Self

from pcert._arguments import checked
from pcert._crypto.curves import curve_named
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.keys import PrivateKey, PublicKey, public_half
from pcert._dot2.messages import Spdu
from pcert._dot2.permissions import PsidRange
from pcert._dot2.regions import Region
from pcert._dot2.time import SECOND, Duration, Validity, to_time32, window
from pcert._dot2dot1.pdu import pdu_in
from pcert._errors import ParameterError, RefusedError
from pcert._scms.admission import Policy, refusing
from pcert._scms.directory import US, Directory
from pcert._scms.ee import EndEntity
from pcert._scms.ee_responses import Issued, answered_request
from pcert._scms.etsi.station import end_entity
from pcert._scms.orders import Order
from pcert._scms.profiles import PROFILES
from pcert._scms.registrar import default_validity
from pcert._storage import device_files as stored
from pcert._storage.device_record import DeviceRecord
from pcert._storage.files import is_zip
from pcert._storage.key_formats import public_bytes
from pcert._storage.keyfiles import FolderPassphrase, GivenPassphrase, read_key
from pcert.butterfly import rsa


@dataclass(frozen=True)
class Accepted:
    """What an answer brought. An acknowledgement brings neither an enrollment nor certificates."""

    enrollment: Credential | None = None
    issued: Sequence[Issued] = ()
    first_i: int | None = None


@checked
class DeviceFolder:
    """The folder that `pcert ee init` makes. `directory` is the PKI that the device talks to.

    A request's secrets are stored before the request is returned, so that no answer can come
    without them. A passphrase that opens the canonical key protects every new key.
    """

    canonical_id: str
    """The name under which an enrollment CA registers the device."""

    def __init__(
        self,
        path: str | PathLike[str],
        directory: Directory | None = None,
        *,
        passphrase: GivenPassphrase = None,
        policy: Policy | None = None,
    ) -> None:
        self._path, self._given_directory, self._policy = Path(path), directory, policy
        self._passphrase = FolderPassphrase(passphrase)
        self.canonical_id = self._record().canonical_id

    @classmethod
    @checked
    def create(
        cls,
        path: str | PathLike[str],
        directory: Directory | None = None,
        *,
        canonical_id: str | None = None,
        key: PrivateKey | None = None,
        curve: str = "P-256",
        passphrase: GivenPassphrase = None,
    ) -> Self:
        """Makes the folder, with a random id and a new canonical key unless they are given."""
        folder, secret = Path(path), FolderPassphrase(passphrase)
        if (folder / stored.SETTINGS).exists():
            raise ParameterError(f"{folder} is a device's folder already")
        name = canonical_id or os.urandom(8).hex()
        if not name.isascii() or not name.isprintable():
            raise ParameterError("a canonical id is printable ASCII")
        if key is None and (left_by_a_kill := folder / stored.CANONICAL_KEY).exists():
            key = read_key(left_by_a_kill, secret)
        key = key or SYSTEM.private_key(curve_named(curve))
        files: stored.Files = {stored.CANONICAL_KEY: key}
        files[stored.CANONICAL_PUBLIC_KEY] = public_bytes(key.public_key(), "pem")
        stored.save(folder, files | stored.identity_files(name, key), secret.known)
        return cls(folder, directory, passphrase=secret.known or passphrase)

    @property
    def canonical_key(self) -> PublicKey:
        """The public key that an enrollment CA registers."""
        return public_half(self._record().canonical_key)

    @checked
    def enrollment(self, *, at: datetime) -> Credential:
        """The enrollment certificate in force, with its key."""
        return self._enrollment(to_time32(at))

    def credentials(self) -> list[Credential]:
        """Every certificate that it has downloaded, with its key, the earliest first."""
        return self._record().credentials()

    @checked
    def request_enrollment(
        self,
        *,
        at: datetime,
        psids: Sequence[int | PsidRange] = (),
        region: Region | None = None,
        curve: str = "P-256",
        implicit: bool = False,
        start: datetime | None = None,
        duration: Duration | None = None,
        anonymous: bool = False,
        successor: bool = False,
    ) -> bytes:
        """A request to the ECA, or for a `successor` one to the RA. `anonymous` sends no id."""
        self._require_us()
        current, eca = self.enrollment(at=at) if successor else None, self._directory["eca"]
        record, first = self._record(), self._directory.schedule.current_start(at)
        if current and (end := window(current.certificate.validity)[1]) < window(eca.validity)[1]:
            first = end // SECOND
        usual = default_validity(to_time32(start) if start else first, eca)
        pending = self._entity.request_enrollment(
            at=at,
            psids=psids,
            validity=Validity(
                to_time32(start) if start else usual.start, duration or usual.duration
            ),
            region=region,
            implicit=implicit,
            curve=curve,
            canonical=None if anonymous or current else (self.canonical_id, record.canonical_key),
            current=current,
        )
        return record.add_request(pending, current).message

    @checked
    def request_certificates(
        self,
        order: Order | None = None,
        *,
        at: datetime,
        broken_rsa: rsa.Caterpillar | None = None,
    ) -> bytes:
        """A request to the RA. With no `order` it asks for this period's BSM pseudonyms."""
        self._require_us()
        week = PROFILES["application"].duration
        order = order or Order(validity=Validity(usual_start(self, at), week))
        signer = self.enrollment(at=at)
        pending = self._entity.request_certificates(signer, order, at=at, broken_rsa=broken_rsa)
        return self._record().add_request(pending, signer).message

    @checked
    def request_download(
        self, *, at: datetime, request_hash: bytes | None = None, period: int | None = None
    ) -> bytes:
        """Asks for the answer to a request: by default the last one, and its first period."""
        record = self._record()
        request = _request(record, request_hash)
        signer = self._enrollment(to_time32(at), request.enrollment)
        i = request.first_i if period is None else period
        return self._entity.request_download(signer, record.pending(request), i, at=at)

    @checked
    def accept(
        self,
        answer: bytes,
        *,
        at: datetime,
        out: str | PathLike[str] | None = None,
        force: bool = False,
    ) -> Accepted:
        """Checks and stores an enrollment response, an acknowledgement or a download zip.

        Certificates and their keys go under `out`, if it is given. `force` replaces damaged files.
        """
        if not is_zip(answer):
            self._require_us()
        record = self._record(force=bool(force))
        with refusing():
            request = _request(record, answered_request(answer))
        pending = record.pending(request)
        if is_zip(answer):
            issued = self._entity.accept_download(pending, answer, at=at)
            if out is None or Path(out).resolve() == self._path.resolve():
                record.store_issued(request, issued)
            else:
                files = stored.free_names(Path(out), issued, request.hash, self._passphrase.known)
                stored.save(Path(out), files, self._passphrase.known, force=force)
            return Accepted(issued=issued)
        if pdu_in(Spdu.from_bytes(answer)).name == "ecaEeCertResponse":
            enrollment = self._entity.accept_enrollment(pending, answer, at=at)
            record.store_enrollment(request, enrollment)
            return Accepted(enrollment)
        request.first_i = self._entity.accept_ack(pending, answer, at=at)
        record.update(request)
        return Accepted(first_i=request.first_i)

    @property
    def _directory(self) -> Directory:
        if self._given_directory is None:
            raise ParameterError("the device's folder was opened without a PKI's directory")
        return self._given_directory

    @cached_property
    def _entity(self) -> EndEntity:
        return end_entity(self._directory, self._policy)

    def _require_us(self) -> None:
        if self._directory.profile != US:
            raise ParameterError("these commands are US only; a station uses `pcert ee provision`")

    def _record(self, *, force: bool = False) -> DeviceRecord:
        """Read anew for each call, since another process may use the folder too."""
        return DeviceRecord(self._path, self._passphrase, force=force)

    def _enrollment(self, now: int, hashed_id8: bytes | None = None) -> Credential:
        """The one named, or else the valid one that starts last."""
        record = self._record()
        found = [one for one in record.enrollments() if hashed_id8 in (None, one.hashed_id8)]
        if not found:
            raise ParameterError(f"{self._path} is not enrolled yet; see `pcert ee enroll`")

        def preference(enrollment: Certificate) -> tuple[bool, int]:
            start, end = window(enrollment.validity)
            return start <= now * SECOND < end, start

        return record.signer(max(reversed(found), key=preference))


def _request(record: DeviceRecord, request_hash: bytes | None) -> stored.Request:
    """The one named, or else the last one that went to the RA."""
    if found := [one for one in record.requests(request_hash) if request_hash or one.enrollment]:
        return found[-1]
    if request_hash:
        raise RefusedError("request-hash", f"this device made no request {request_hash.hex()}")
    raise ParameterError(f"{record.path} has no request yet; see `pcert ee request`")


def usual_start(device: DeviceFolder, at: datetime) -> int:
    """The start of the current period, or that of the enrollment if it is later."""
    enrolled = device.enrollment(at=at).certificate.validity.start
    return max(device._directory.schedule.current_start(at), enrolled)
