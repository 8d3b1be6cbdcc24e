"""The time of a server or a client, which `--at` can set."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from pcert._dot2.time import to_time32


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
