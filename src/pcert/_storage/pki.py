"""A PKI's folder, as the parties that live in it."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Self, TypeVar, cast

from pcert._arguments import checked
from pcert._crypto.linkage import LinkageLayout
from pcert._dot2.certificate import Certificate
from pcert._dot2.regions import Region
from pcert._dot2.time import format_time32, from_time32, to_time32
from pcert._dot2dot1.roles import ALL_SERIES, PSEUDONYM_SERIES
from pcert._errors import ParameterError
from pcert._scms.aca import AuthorizationCA
from pcert._scms.admission import Policy, refuse_revoked
from pcert._scms.back_office import BackOffice, Processed
from pcert._scms.crlg import CrlGenerator, crls_for_devices
from pcert._scms.directory import (
    ETSI,
    ISSUERS,
    LINKAGE_AUTHORITIES,
    US,
    Directory,
    Identity,
    Schedule,
    chain_of,
    create_pki,
    party_for,
    periods_end,
)
from pcert._scms.eca import EnrollmentCA
from pcert._scms.etsi.aa import AuthorizationAuthority, as_aca
from pcert._scms.etsi.ea import EnrolmentAuthority, as_ra
from pcert._scms.etsi.root import RootCA
from pcert._scms.la import LinkageAuthority
from pcert._scms.party import Authority
from pcert._scms.ra import RegistrationAuthority
from pcert._scms.records import RevokedChain
from pcert._storage import pki_files
from pcert._storage.database import Database, data_version, dump, merge
from pcert._storage.keyfiles import FolderPassphrase, GivenPassphrase
from pcert._verify.verifier import Verifier

_Party = TypeVar("_Party", bound=Authority)
_WEEK = timedelta(days=7)


@checked
class PkiFolder:
    """The folder that `pcert pki init` makes. Use it in a `with` block, or close it.

    A role's keys and state are opened when that role is first used, and not before. `trust` and
    `crls` are further anchors and lists that the parties hold senders against. What the folder
    itself has revoked counts at once, even if another process revoked it.
    """

    directory: Directory
    """The public side: the certificates by role name, and the grid of periods."""

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        passphrase: GivenPassphrase = None,
        policy: Policy | None = None,
        trust: Iterable[Certificate] = (),
        crls: Iterable[bytes] = (),
    ) -> None:
        self._path, self._passphrase, self._policy = (
            Path(path),
            FolderPassphrase(passphrase),
            policy,
        )
        public = pki_files.read_directory(self._path)
        self.directory = replace(public, also_trusted=list(trust), crls=list(crls))
        self._parties: dict[str, Authority] = {}
        self._stores: dict[str, Database] = {}
        self._open = ExitStack()

    @classmethod
    @checked
    def create(
        cls,
        path: str | PathLike[str],
        start: datetime,
        *,
        curve: str = "P-256",
        years: int = 20,
        region: Region | None = None,
        compact: bool = False,
        schedule: Schedule | None = None,
        layout: LinkageLayout = LinkageLayout.CAMP,
        passphrase: bytes | str | None = None,
        profile: str = US,
    ) -> Self:
        """Makes a test PKI, as `scms.create_pki` does, in a folder that is new or empty."""
        if layout not in list(LinkageLayout):
            raise ParameterError(f"the layout {layout!r} is none of {', '.join(LinkageLayout)}")
        schedule = schedule or Schedule()
        if schedule.epoch == Schedule().epoch and (end := periods_end(schedule)) <= to_time32(
            start
        ):
            advice = "give them a later epoch"
            raise ParameterError(
                f"the periods ran out {format_time32(end)}, before the PKI starts; {advice}"
            )
        identities = create_pki(
            start, curve=curve, years=years, region=region, compact=compact, profile=profile
        )
        protection = FolderPassphrase(passphrase).known
        pki_files.write_pki(Path(path), identities, schedule, LinkageLayout(layout), protection)
        return cls(path, passphrase=protection)

    @property
    def eca(self) -> EnrollmentCA:
        """The enrollment CA."""
        return self._party(EnrollmentCA, "eca")

    @property
    def ra(self) -> RegistrationAuthority:
        """The registration authority."""
        return self._party(RegistrationAuthority, "ra")

    @property
    def aca(self) -> AuthorizationCA:
        """The authorization CA."""
        return self._party(AuthorizationCA, "aca")

    @property
    def ea(self) -> EnrolmentAuthority:
        """The enrolment authority of a European PKI."""
        return self._party(EnrolmentAuthority, "ea")

    @property
    def aa(self) -> AuthorizationAuthority:
        """The authorization authority of a European PKI."""
        return self._party(AuthorizationAuthority, "aa")

    @checked
    def la(self, number: int) -> LinkageAuthority:
        """Linkage authority 1 or 2."""
        if number not in (1, 2):
            raise ParameterError(f"the linkage authorities are 1 and 2, not {number}")
        return self._party(LinkageAuthority, LINKAGE_AUTHORITIES[number - 1])

    @checked
    def process(self, *, at: datetime, progress: Callable[[int], None] | None = None) -> Processed:
        """Runs all that waits for the LAs, the ACA and the ECA. `progress` counts certificates."""
        return back_office(self).process(at, progress)

    @checked
    def revoke(self, certificate: Certificate, *, at: datetime) -> set[int]:
        """Revokes an authority, or the device behind a certificate. Returns the series affected.

        A European PKI lists no station on a CRL, but its EA refuses that station from then on.
        """
        if self.directory.profile == ETSI:
            return root_of(self).revoke(certificate, self._online_stores())
        return self._party(CrlGenerator, "crlg").revoke(certificate, self._online_stores(), at=at)

    @checked
    def crls(self, series: int, *, at: datetime, valid_for: timedelta = _WEEK) -> list[bytes]:
        """Issues the current CRLs of a series, of which 1 is that of the pseudonyms.

        A European PKI has one CRL, whatever the series.
        """
        if self.directory.profile == ETSI:
            return [root_of(self).crl(at, valid_for).to_bytes()]
        if series not in ALL_SERIES:
            raise ParameterError(f"a PKI's CRL generator signs the series {list(ALL_SERIES)}")
        return self._party(CrlGenerator, "crlg").crls(series, at=at, valid_for=valid_for)

    @checked
    def verifier(self, *, allow_broken_rsa: bool = False, waive: Iterable[str] = ()) -> Verifier:
        """One that trusts the root, knows the authorities, and holds what is revoked by now."""
        return Verifier(
            trust=[self.directory["root"], *self.directory.also_trusted],
            chain=self.directory.certificates.values(),
            crls=[*revocations(self), *self.directory.crls],
            allow_broken_rsa=allow_broken_rsa,
            waive=waive,
        )

    def close(self) -> None:
        """Closes the databases. Using a role again opens its own anew."""
        self._parties.clear()
        self._stores.clear()
        self._open.close()

    def __fspath__(self) -> str:
        return str(self._path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _identity(self, role: str) -> Identity:
        role = party_for(role, self.directory.profile)
        return pki_files.read_identity(self._path, self.directory, role, self._passphrase)

    def _store(self, role: str) -> Database:
        if (role := party_for(role, self.directory.profile)) not in self._stores:
            self._stores[role] = self._open.enter_context(pki_files.open_state(self._path, role))
        return self._stores[role]

    def _has(self, role: str) -> bool:
        """A party that runs on a machine of its own has no other's subfolder."""
        return (self._path / party_for(role, self.directory.profile)).exists()

    def _online_stores(self) -> dict[str, Database]:
        """Under the names of the US roles, which the European ones play."""
        las = LINKAGE_AUTHORITIES if self.directory.profile == US else ()
        return {role: self._store(role) for role in ("eca", "ra", "aca", *las)}

    def _party(self, kind: type[_Party], role: str) -> _Party:
        if role not in ISSUERS[profile := self.directory.profile]:
            advice = "; the commands for each role are US only" if profile == ETSI else ""
            raise ParameterError(
                f"{self._path} has the profile {profile}, and so no {role}{advice}"
            )
        if role not in self._parties:
            own = self._identity(role), self.directory, self._store(role)
            shared = ("crlg", "eca") if role == "ra" else ("crlg",)
            others = {other: self._store(other) for other in shared if self._has(other)}
            self._parties[role] = kind(*own, policy=self._policy, others=others)
        return cast(_Party, self._parties[role])


def root_of(pki: PkiFolder) -> RootCA:
    """For a European PKI."""
    return pki._party(RootCA, "root")


def back_office(pki: PkiFolder) -> BackOffice:
    if pki.directory.profile == ETSI:
        return BackOffice(as_ra(pki.ea), (), as_aca(pki.aa), None, pki._online_stores())
    return BackOffice(pki.ra, (pki.la(1), pki.la(2)), pki.aca, pki.eca, pki._online_stores())


def unlock(pki: PkiFolder) -> bytes | None:
    """Opens the keys and the state of every role that serves. Returns the passphrase they took."""
    back_office(pki)
    identity(pki, "crlg")
    pki._store("crlg")
    return pki._passphrase.known


def identity(pki: PkiFolder, role: str) -> Identity:
    return pki._identity(role)


def check_in_service(pki: PkiFolder) -> None:
    """For parties that work away from the folder, and so cannot look for themselves."""
    if pki._has("crlg"):
        roles = pki_files.ONLINE_ROLES[pki.directory.profile]
        chains = (chain_of(pki.directory[role], pki.directory) for role in roles)
        refuse_revoked((member for chain in chains for member in chain), pki._store("crlg"))


def add_records(pki: PkiFolder, dumps: Mapping[str, bytes]) -> None:
    """Takes in what those parties have recorded, by role."""
    for role, dumped in dumps.items():
        merge(pki._store(role), dumped)


def published_crls(pki: PkiFolder, at: datetime) -> dict[int, list[bytes]]:
    """By series. The first of each covers the present."""
    generator = pki._party(CrlGenerator, "crlg")
    return {series: crls_for_devices(generator, series, at) for series in ALL_SERIES}


def revocation_mark(pki: PkiFolder) -> int:
    """Changes when anyone but this object revokes, or issues a CRL."""
    return data_version(pki._store("crlg"))


def revocations(pki: PkiFolder) -> list[bytes]:
    """CRLs of all that is revoked, for a check at any time. The folder does not change.

    They span the generator's whole life, since a CRL of today leaves out what has expired. A
    folder of public certificates alone gives none.
    """
    if not pki._has("crlg"):
        return []
    validity = pki.directory["crlg"].validity
    if pki.directory.profile == ETSI:
        life = validity.not_after - validity.not_before
        return [root_of(pki).crl(validity.not_before, life).to_bytes()]
    starts = dict.fromkeys(ALL_SERIES, validity.not_before)
    starts[PSEUDONYM_SERIES] = max(validity.not_before, from_time32(pki.directory.schedule.epoch))
    with Database() as copy:
        merge(copy, dump(pki._store("crlg")))
        generator = CrlGenerator(pki._identity("crlg"), pki.directory, copy)
        crls = []
        for series, start in starts.items():
            try:
                crls += generator.crls(series, at=start, valid_for=validity.not_after - start)
            except ParameterError:
                # A PKI whose life misses its grid of periods has no pseudonyms to list.
                if series != PSEUDONYM_SERIES or copy.find(RevokedChain):
                    raise
        return crls
