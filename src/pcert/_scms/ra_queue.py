"""The RA's work in progress: what waits for the LAs, and a slot for each certificate."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import accumulate

from pcert._crypto.randomness import Randomness
from pcert._errors import EncodeError, RefusedError
from pcert._scms.admission import refusing
from pcert._scms.ra_expansion import Expander
from pcert._scms.records import (
    ABANDONED,
    WAITING,
    Authorization,
    BlockedEnrollment,
    DroppedRequest,
    Expansion,
    LinkageShare,
    PeriodsLeft,
    Slot,
)
from pcert._scms.store import Store

_PORTION = 500  # slots in one transaction. They are signed before it begins.


@dataclass(frozen=True, repr=False)
class Queue:
    store: Store
    expander: Expander
    la_ids: Callable[[], tuple[bytes, ...]]  # a PKI for application certificates needs no LA
    randomness: Randomness

    def unexpanded(self) -> Iterator[Authorization]:
        return filter(self._is_wanted, self.store.find(Authorization, expanded=0))

    def shares(self, request: Authorization) -> list[LinkageShare] | None:
        """None until both LAs have answered."""
        keys = self._share_keys(request)
        shares = [share for key in keys if (share := self.store.get(LinkageShare, key))]
        return shares if len(shares) == len(keys) else None

    def for_the_aca(self, at: datetime, max_age: float, limit: int | None) -> list[bytes]:
        slots, owners = self._unanswered()
        plan = self._plan(self._ready(limit), len(slots), set(owners.values()), limit)
        earlier = {slot.request_hash for slot in slots}
        for request, periods in plan.items():
            shares, owners[request.request_hash] = self.shares(request), request.enrollment
            with self._or_dropping(request.request_hash):
                slots += list(self._expand(request, shares, periods, at))
        self.randomness.shuffle(slots)
        if limit is not None:
            slots = self._mixed(slots[:limit], slots[limit:], owners)
        fresh = (self._fresh(s, at, max_age) if s.request_hash in earlier else s for s in slots)
        return [slot.message for slot in fresh if slot]

    def drop(self, request: Authorization, reason: str) -> None:
        """Its slots stay, since the ACA may have issued on them and tracing needs them."""
        with self.store.transaction():
            if not self.store.get(DroppedRequest, request.request_hash):
                self.store.put(DroppedRequest(request.request_hash, reason))
            self._close(request)
            for slot in self.store.find(Slot, authorization=request.request_hash):
                if slot.answered == WAITING:
                    self.store.put(replace(slot, answered=ABANDONED, message=b""))

    def _is_wanted(self, request: Authorization) -> bool:
        if blocked := self.store.get(BlockedEnrollment, request.enrollment):
            self.drop(request, "the device is revoked")
        return not blocked

    def _ready(self, limit: int | None) -> list[Authorization]:
        """Those that have their linkage values: under a limit, no more than can be needed."""
        ready, devices = [], set()
        for request in self.unexpanded():
            if self.shares(request) is not None:
                ready.append(request)
                devices.add(request.enrollment)
                if limit is not None and len(ready) >= limit and len(devices) > 1:
                    break
        return ready

    def _unanswered(self) -> tuple[list[Slot], dict[bytes, bytes]]:
        """The slots, and the enrollment behind each of their requests."""
        slots = self.store.find(Slot, answered=WAITING)
        owners = {
            request.request_hash: request.enrollment
            for request_hash in {slot.authorization for slot in slots}
            for request in self.store.find(Authorization, request_hash=request_hash)
            if self._is_wanted(request)
        }
        return [slot for slot in slots if slot.authorization in owners], owners

    def _plan(
        self, ready: list[Authorization], size: int, devices: set[bytes], limit: int | None
    ) -> dict[Authorization, list[int]]:
        """Which periods of each request to expand now.

        The ACA sees each certificate's period, so a device hides only among those whose same
        period is in the same batch. Shared periods therefore go first, and a lone one waits for
        company. The oldest request always advances, so that none waits for ever.
        """
        left = {request: self._periods_left(request) for request in ready}
        if limit is None:
            return left
        asking: dict[int, list[Authorization]] = defaultdict(list)
        for request, periods in left.items():
            for i in periods:
                asking[i].append(request)
        overdue = next((periods[0] for periods in left.values() if periods), None)
        plan: dict[Authorization, list[int]] = defaultdict(list)
        for i in sorted(asking, key=lambda i: (i != overdue, len(_owners(asking[i])) < 2, i)):
            # A full batch still takes in a second device, or the ACA would link all its periods.
            if size < limit or (len(devices) < 2 and not _owners(asking[i]) <= devices):
                for request in _filling(asking[i], limit - size):
                    plan[request].append(i)
                    size, devices = size + request.count, devices | {request.enrollment}
        return plan

    def _mixed(self, batch: list[Slot], rest: list[Slot], owners: dict[bytes, bytes]) -> list[Slot]:
        """A batch that chance has filled with one device's slots takes in one of another's."""
        devices = {owners[slot.authorization] for slot in batch}
        if len(batch) > 1 and len(devices) == 1:
            others = (slot for slot in rest if owners[slot.authorization] not in devices)
            batch[0] = next(others, batch[0])
            self.randomness.shuffle(batch)
        return batch

    def _expand(
        self,
        request: Authorization,
        shares: list[LinkageShare] | None,
        periods: list[int],
        at: datetime,
    ) -> Iterator[Slot]:
        if shares is None:
            return  # another process has finished it
        step = max(1, _PORTION // request.count)
        portions = [periods[start : start + step] for start in range(0, len(periods), step)]
        made = self.expander.slots(request, shares, portions, at)
        for portion, outgoing in zip(portions, made, strict=True):
            with self.store.transaction():
                current = self.store.get(Authorization, request.digest)
                left = set(self._periods_left(request))
                if current != request or not left.issuperset(portion):
                    return  # another process was quicker, or has dropped it
                slots = [one.put_in(self.store) for one in outgoing]
                if bits := sum(1 << i - request.first_i for i in left.difference(portion)):
                    size = request.periods // 8 + 1
                    self.store.put(PeriodsLeft(request.request_hash, bits.to_bytes(size)))
                else:
                    self._close(request)
            yield from slots

    def _fresh(self, slot: Slot, at: datetime, max_age: float) -> Slot | None:
        """A request is sent again as it is, until the ACA would call it stale."""
        with self._or_dropping(slot.authorization):
            if (renewed := self.expander.renewed(slot, at, max_age)) is None:
                return slot
            with self.store.transaction():
                if self.store.get(Slot, slot.request_hash) == slot:
                    self.store.remove(Slot, slot.request_hash)
                    return renewed.put_in(self.store)
        return None

    @contextmanager
    def _or_dropping(self, request_hash: bytes) -> Iterator[None]:
        """One request that cannot be expanded must not hold up all the others."""
        try:
            with refusing():
                yield
        except (RefusedError, EncodeError) as error:
            for request in self.store.find(Authorization, request_hash=request_hash):
                self.drop(request, str(error))

    def _periods_left(self, request: Authorization) -> list[int]:
        periods = range(request.first_i, request.first_i + request.periods)
        if left := self.store.get(PeriodsLeft, request.request_hash):
            bits = int.from_bytes(left.bits)
            return [i for n, i in enumerate(periods) if bits >> n & 1]
        begun = self.store.get(Expansion, request.request_hash)
        return list(periods[begun.periods if begun else 0 :])

    def _close(self, request: Authorization) -> None:
        self.store.put(replace(request, expanded=1))
        self.store.remove(PeriodsLeft, request.request_hash)
        for key in self._share_keys(request):
            self.store.remove(LinkageShare, key)

    def _share_keys(self, request: Authorization) -> list[bytes]:
        return [request.chain_id + la_id for la_id in self.la_ids()] if request.chain_id else []


def _owners(requests: list[Authorization]) -> set[bytes]:
    return {request.enrollment for request in requests}


def _filling(requests: list[Authorization], room: int) -> list[Authorization]:
    """The first that fill the room, but cut so that neither part is one device alone."""
    for taken, size in enumerate(accumulate(request.count for request in requests), start=1):
        parts = requests[:taken], requests[taken:]
        if size >= room and all(len(_owners(part)) > 1 for part in parts):
            return parts[0]
    return requests
