"""What the threads and the processes of a server share: the PKI, the clock and the record."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TypeAlias

from pcert._dot2.certificate import Certificate
from pcert._dot2.time import to_time32
from pcert._dot2dot1.pdu import request_hash
from pcert._errors import StorageError
from pcert._render.escape import escape
from pcert._scms.admission import Policy
from pcert._storage.files import is_zip, write_file
from pcert._storage.pki import PkiFolder, revocation_mark, revocations, revoked_roles

Log: TypeAlias = Callable[[str], None]
MOST_REQUESTS, MOST_DOWNLOADS = 1000, 10_000  # of one device in seven days


@dataclass(frozen=True)
class Clock:
    """The system's, or one that runs on from another time."""

    offset: timedelta = timedelta()

    @classmethod
    def starting(cls, at: datetime | None) -> "Clock":
        if at is None:
            return cls()
        to_time32(at)
        return cls(at - datetime.now(UTC))

    def now(self) -> datetime:
        return datetime.now(UTC) + self.offset


def stamped(log: Log, clock: Clock, line: str) -> None:
    log(f"{clock.now():%Y-%m-%dT%H:%M:%SZ} {escape(line)}")


@dataclass(frozen=True)
class Setup:
    """It can be pickled, for the back office."""

    path: Path
    passphrase: bytes | None = field(repr=False)
    trust: tuple[Certificate, ...]
    crls: tuple[bytes, ...]
    clock: Clock
    record: Path | None

    def keep(self, name: str, message: bytes, log: Log) -> None:
        """A record that cannot be written costs the device nothing."""
        if self.record and message:
            stem = f"{self.clock.now():%Y%m%dT%H%M%S.%fZ}-{name}-{request_hash(message).hex()}"
            path = self.record / (stem + (".zip" if is_zip(message) else ".oer"))
            try:
                write_file(path, message, durable=False)
            except StorageError as error:
                log(f"not recorded: {error}")


class LivePki:
    """One thread's view of the PKI. The parties learn at once of an authority that is revoked."""

    def __init__(self, setup: Setup, policy: Policy | None = None) -> None:
        self._setup, self._policy = setup, policy
        self._folder = self._open([])
        self._mark: int | None = None
        self.revoked: set[str] = set()

    def current(self) -> PkiFolder:
        if (mark := revocation_mark(self._folder)) == self._mark:
            return self._folder
        if (revoked := revoked_roles(self._folder)) == self.revoked:
            self._mark = mark
        else:
            folder = self._open(revocations(self._folder))
            self._folder.close()
            self._folder, self._mark, self.revoked = folder, None, revoked
        return self._folder

    def close(self) -> None:
        self._folder.close()

    def _open(self, crls: list[bytes]) -> PkiFolder:
        setup = self._setup
        return PkiFolder(
            setup.path,
            passphrase=setup.passphrase,
            policy=self._policy,
            trust=setup.trust,
            crls=[*setup.crls, *crls],
        )
