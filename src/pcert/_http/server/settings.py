"""What the threads and the processes of a server share: the PKI, the clock and the record."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from pcert._dot2.certificate import Certificate
from pcert._dot2dot1.pdu import request_hash
from pcert._errors import StorageError
from pcert._http.clock import Clock
from pcert._render.escape import escape
from pcert._scms.admission import Policy
from pcert._storage.files import is_zip, write_file
from pcert._storage.pki import PkiFolder

Log: TypeAlias = Callable[[str], None]
MOST_REQUESTS, MOST_DOWNLOADS = 1000, 10_000  # of one device in seven days


def stamped(log: Log, clock: Clock, line: str) -> None:
    log(f"{clock.now():%Y-%m-%dT%H:%M:%SZ} {escape(line)}")


@dataclass(frozen=True)
class Settings:
    """It can be pickled, for the back office."""

    path: Path
    passphrase: bytes | None = field(repr=False)
    trust: tuple[Certificate, ...]
    crls: tuple[bytes, ...]
    clock: Clock
    record: Path | None

    def open(self, policy: Policy | None = None) -> PkiFolder:
        return PkiFolder(
            self.path, passphrase=self.passphrase, policy=policy, trust=self.trust, crls=self.crls
        )

    def keep(self, name: str, message: bytes, log: Log) -> None:
        """A record that cannot be written costs the device nothing."""
        if self.record and message:
            stem = f"{self.clock.now():%Y%m%dT%H%M%S.%fZ}-{name}-{request_hash(message).hex()}"
            path = self.record / (stem + (".zip" if is_zip(message) else ".oer"))
            try:
                write_file(path, message, durable=False)
            except StorageError as error:
                log(f"not recorded: {error}")
