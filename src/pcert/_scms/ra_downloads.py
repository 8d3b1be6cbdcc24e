"""The files that the RA serves. Each holds the same whenever it is asked for."""

from collections.abc import Callable
from datetime import datetime

from pcert._dot2.time import format_time32, from_time32, to_time32
from pcert._dot2dot1.download import FileName, pack
from pcert._dot2dot1.messages import RaEeCertAck, RaEeCertInfo
from pcert._errors import RefusedError
from pcert._scms.bodies import stored_body
from pcert._scms.directory import Schedule
from pcert._scms.records import ANSWERED, Authorization, DroppedRequest, Slot, Succession
from pcert._scms.store import Store

_ECA_PATIENCE = 7 * 24 * 3600


def find_file(
    store: Store,
    name: FileName,
    ids: list[bytes],
    schedule: Schedule,
    at: datetime,
    info_file: Callable[[RaEeCertInfo], bytes],
) -> bytes:
    """`ids` are those of the enrollment certificate that asks."""
    if name.successor:
        for succession in store.find(Succession, request_hash=name.request_hash):
            if succession.enrollment in ids:
                if succession.response:
                    return succession.response
                reason = why_given_up(store, succession, at)
                raise _unavailable(reason, "the ECA has not answered yet")
    else:
        for authorization in store.find(Authorization, request_hash=name.request_hash):
            if authorization.enrollment in ids:
                return _archive(store, authorization, name, schedule, info_file)
    raise RefusedError("unknown-file", f"this device has no request that yields {name}")


def why_given_up(store: Store, succession: Succession, at: datetime) -> str | None:
    """Where messages travel as files, an ECA's refusal reaches the RA only as silence."""
    if dropped := store.get(DroppedRequest, succession.request_hash):
        return dropped.reason
    deadline = (
        to_time32(RaEeCertInfo.from_message(succession.answer).generation_time) + _ECA_PATIENCE
    )
    if to_time32(at) > deadline:
        return f"the ECA did not answer by {format_time32(deadline)}"
    return None


def _archive(
    store: Store,
    request: Authorization,
    name: FileName,
    schedule: Schedule,
    info_file: Callable[[RaEeCertInfo], bytes],
) -> bytes:
    kinds: tuple[type[RaEeCertAck | RaEeCertInfo], ...] = RaEeCertAck, RaEeCertInfo
    ack = stored_body(request.answer, *kinds)
    is_single = isinstance(ack, RaEeCertAck) and ack.first_i is None
    i = request.first_i if name.i is None else name.i
    periods = range(request.first_i, request.first_i + request.periods)
    if i not in periods or (name.i is None) != is_single:
        raise RefusedError("unknown-file", f"that request does not yield {name}")
    slots = store.find(Slot, authorization=request.request_hash, i=i)
    responses = {slot.j: slot.message for slot in slots if slot.answered == ANSWERED}
    if len(responses) < request.count:
        dropped = store.get(DroppedRequest, request.request_hash)
        progress = f"{len(responses)} of {request.count} certificates have been issued"
        raise _unavailable(dropped.reason if dropped else None, progress)
    made = ack.generation_time
    next_period = from_time32(min(schedule.start_of(i + 1), 2**32 - 1))
    info = RaEeCertInfo(
        generation_time=made,
        current_i=i,
        request_hash=name.request_hash,
        next_dl_time=made if i + 1 in periods else next_period,
    )
    return pack(name, info_file(info), responses)


def _unavailable(reason: str | None, progress: str) -> RefusedError:
    if reason is None:
        return RefusedError("not-ready", progress)
    return RefusedError("dropped", f"the request cannot be finished: {reason}")
