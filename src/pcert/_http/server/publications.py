"""What anyone may fetch from a US PKI: certificates, the chain file, the CTL and CRLs."""

from datetime import datetime, timedelta
from typing import NamedTuple

from pcert._dot2.certificate import Credential
from pcert._dot2.messages import Spdu
from pcert._dot2.time import to_time32
from pcert._dot2dot1.archive import write_zip
from pcert._dot2dot1.elector_lists import (
    CertificateChain,
    CertificateManagementInfoStatus,
    CompositeCrl,
    CrlInfoStatus,
    CtlInfoStatus,
    MultiSignedCtl,
)
from pcert._http.server.routes import File, unknown
from pcert._scms.directory import Directory
from pcert._storage.pki import PkiFolder, published_crls, revocation_mark

_REISSUE = timedelta(hours=1)


class RevocationFiles(NamedTuple):
    """All that changes with a revocation."""

    crls: dict[int, list[bytes]]
    composite: File
    status: File


class Publications:
    def __init__(self, directory: Directory, ctl: bytes, ra: Credential) -> None:
        self._ra = ra
        self._directory, self._ctl = directory, Spdu.from_bytes(ctl)
        signed = MultiSignedCtl.from_message(ctl)
        self._contents = signed.contents
        authorities = list(directory.certificates.values())
        self._by_id = {one.hashed_id8: one for one in (*signed.certificates, *authorities)}
        others = [one for one in authorities if one not in signed.certificates]
        number = self._contents.sequence_number
        chain = CertificateChain(home_ctl=self._ctl, others=others).to_message()
        self.chain_file = File(chain, f"ccf_{number}.oer")
        stem = f"ctl_{self.series.hex()}_{number}"
        self._ctl_file = File(write_zip([(f"{stem}.oer", ctl)]), f"{stem}.zip")
        self._issued: tuple[object, datetime, RevocationFiles] | None = None

    @property
    def series(self) -> bytes:
        return self._contents.series_id

    def check_series(self, series: bytes | None) -> None:
        if series not in (None, self.series):
            raise unknown(f"the only CTL series here is {self.series.hex()}")

    def check_craca(self, craca: bytes | None) -> None:
        if craca not in (None, root := self._directory["root"].hashed_id8):
            raise unknown(f"the only CRACA here is {root.hex()}")

    def certificate(self, hashed_id8: bytes) -> File:
        if hashed_id8 not in self._by_id:
            raise unknown(f"no authority here has the HashedId8 {hashed_id8.hex()}")
        return File(self._by_id[hashed_id8].encoded)

    def ctls(self, first: int | None) -> File:
        if (first or 0) > self._contents.sequence_number:
            raise unknown(f"the newest CTL has the number {self._contents.sequence_number}")
        return self._ctl_file

    def lists(self, pki: PkiFolder, at: datetime) -> RevocationFiles:
        """For one thread only. They are signed anew after a revocation, a period or an hour."""
        state = pki, revocation_mark(pki), pki.directory.schedule.period_of(to_time32(at))
        match self._issued:
            case (earlier, made, lists) if earlier == state and made <= at < made + _REISSUE:
                return lists
        self._issued = state, at, self._issue(pki, at)
        return self._issued[2]

    def _issue(self, pki: PkiFolder, at: datetime) -> RevocationFiles:
        crls = published_crls(pki, at)
        every = [Spdu.from_bytes(crl) for series in crls.values() for crl in series]
        craca, since = self._directory["root"].hashed_id8, self._contents.effective_date
        number = self._contents.sequence_number
        status = CertificateManagementInfoStatus(
            crl=[CrlInfoStatus(craca_id=craca, series=series, issue_date=at) for series in crls],
            ctl=[CtlInfoStatus(series_id=self.series, sequence_number=number, last_update=since)],
            ca_ccf=since,
            ra=self._directory["ra"].validity.not_before,
        )
        composite = CompositeCrl(crl=every, home_ctl=self._ctl).to_message()
        return RevocationFiles(
            crls,
            File(composite, f"composite-crl_{to_time32(at):x}.oer"),
            File(status.sign(self._ra), f"infostatus_{at:%Y%m%dT%H%M%SZ}.oer"),
        )
