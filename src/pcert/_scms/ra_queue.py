"""The RA's work in progress: what waits for the LAs, and a slot for each certificate."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime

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
    ) -> dict[Authorization, range]:
        """Which periods of each request to expand now, counted from its first.

        Under a limit the requests take turns, a period each. The batch is full only once it holds
        two devices, where two wait: otherwise the ACA would know that it is all one device's.
        """
        left = {request: range(self._progress(request), request.periods) for request in ready}
        if limit is None:
            return left
        mix = min(2, len(devices | {request.enrollment for request in ready}))
        plan: dict[Authorization, range] = {}
        for turn in range(max(map(len, left.values()), default=0)):
            for request, periods in sorted(left.items(), key=lambda item: item[1].start):
                if size >= limit and len(devices) >= mix:
                    return plan
                if turn < len(periods):
                    plan[request] = periods[: turn + 1]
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
        periods: range,
        at: datetime,
    ) -> Iterator[Slot]:
        if shares is None:
            return  # another process has finished it
        step = max(1, _PORTION // request.count)
        portions = [periods[start : start + step] for start in range(0, len(periods), step)]
        made = self.expander.slots(request, shares, portions, at)
        for portion, slots in zip(portions, made, strict=True):
            with self.store.transaction():
                current = self.store.get(Authorization, request.digest)
                if current != request or self._progress(request) != portion.start:
                    return  # another process was quicker, or has dropped it
                for slot in slots:
                    self.store.put(slot)
                if portion.stop < request.periods:
                    self.store.put(Expansion(request.request_hash, portion.stop))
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
                    self.store.put(renewed)
                    return renewed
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

    def _progress(self, request: Authorization) -> int:
        expansion = self.store.get(Expansion, request.request_hash)
        return expansion.periods if expansion else 0

    def _close(self, request: Authorization) -> None:
        self.store.put(replace(request, expanded=1))
        self.store.remove(Expansion, request.request_hash)
        for key in self._share_keys(request):
            self.store.remove(LinkageShare, key)

    def _share_keys(self, request: Authorization) -> list[bytes]:
        return [request.chain_id + la_id for la_id in self.la_ids()] if request.chain_id else []
