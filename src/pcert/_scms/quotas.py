"""Limits on how often a party serves one device: the standard's maxReqs and minWait."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from pcert._dot2.time import format_time32, to_time32
from pcert._errors import RefusedError
from pcert._scms.admission import Policy
from pcert._scms.records import RequestLog
from pcert._scms.store import Store

_WINDOW = 7 * 24 * 3600
_TIME_SIZE = 4


class Quota(NamedTuple):
    """At most `most` in seven days, each `wait` seconds or more after the last."""

    kind: str
    most: int | None
    wait: int
    rules: tuple[str, str]  # the names under which the two are refused

    def spend(self, store: Store, names: Iterable[str], at: datetime) -> None:
        """Call it in the transaction that serves the device, so that a refusal costs nothing.

        The device is counted under all its `names`, and their logs become one.
        """
        if self.most is None and not self.wait:
            return
        keys, now = [f"{self.kind} {name}" for name in names], to_time32(at)
        with store.transaction():
            logs = [log for key in keys if (log := store.get(RequestLog, key))]
            packed = b"".join(log.times for log in logs)
            starts = range(0, len(packed), _TIME_SIZE)
            times = sorted(int.from_bytes(packed[at : at + _TIME_SIZE]) for at in starts)
            self._check(times, now)
            latest = sorted([*times, now])[-(self.most or 1) :]
            for log in logs:
                store.remove(RequestLog, log.key)
            store.put(RequestLog(min(keys), b"".join(t.to_bytes(_TIME_SIZE) for t in latest)))

    def _check(self, times: list[int], now: int) -> None:
        too_many, too_soon = self.rules
        recent = sum(now - time < _WINDOW for time in times)
        if self.most is not None and recent >= self.most:
            detail = f"the device has had its {self.most} {self.kind}(s) in the last seven days"
            raise RefusedError(too_many, detail)
        if self.wait and times and now < times[-1] + self.wait:
            detail = f"the device's next {self.kind} is due {format_time32(times[-1] + self.wait)}"
            raise RefusedError(too_soon, detail)


def request_quota(policy: Policy) -> Quota:
    return Quota("request", policy.max_requests, policy.min_wait, ("max-requests", "min-wait"))


def download_quota(policy: Policy) -> Quota:
    rules = "max-downloads", "download-wait"
    return Quota("download", policy.max_downloads, policy.download_wait, rules)
