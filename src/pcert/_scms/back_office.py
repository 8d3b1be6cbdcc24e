"""Carries the RA's requests to the LAs, the ACA and the ECA, when all are in one process."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from datetime import datetime

from pcert._errors import RefusedError
from pcert._scms.aca import AuthorizationCA
from pcert._scms.admission import is_final
from pcert._scms.eca import EnrollmentCA
from pcert._scms.la import LinkageAuthority
from pcert._scms.ra import RegistrationAuthority
from pcert._scms.store import Store

_PORTION = 200  # certificates in one transaction, so that other writers never wait long


@dataclass
class Processed:
    """What was done. A refused request is dropped, unless it may pass at another time."""

    linked: int = 0
    certificates: int = 0
    successors: int = 0
    refusals: list[RefusedError] = field(default_factory=list)


@dataclass(frozen=True, repr=False)
class BackOffice:
    """Each party commits before the next hears of it, so a kill at any moment loses nothing."""

    ra: RegistrationAuthority
    las: Sequence[LinkageAuthority]
    aca: AuthorizationCA
    eca: EnrollmentCA
    ra_store: Store
    aca_store: Store

    def process(self, at: datetime, progress: Callable[[int], None] | None) -> Processed:
        done = Processed()
        for request in self.ra.eca_requests(at=at):
            done.successors += self._relay([request], [self.eca.enroll], at, done)
        for request in self.ra.la_requests(at=at):
            done.linked += self._relay([request], [la.answer for la in self.las], at, done)
        while requests := self.ra.aca_requests(at=at, limit=_PORTION):
            before = len(done.refusals)
            issued = self._relay(requests, [self.aca.issue], at, done, self.aca_store)
            done.certificates += issued
            if progress:
                progress(issued)
            if not issued and not any(map(is_final, done.refusals[before:])):
                break  # the same requests would come again
        return done

    def _relay(
        self,
        requests: Iterable[bytes],
        parties: Sequence[Callable[..., bytes]],
        at: datetime,
        done: Processed,
        store: Store | None = None,
    ) -> int:
        """Returns how many every party answered. One commit to `store` is quicker than many."""
        answers: dict[bytes, list[bytes]] = {}
        refusals: dict[bytes, RefusedError] = {}
        with store.transaction() if store else nullcontext():
            for request in requests:
                try:
                    answers[request] = [answer(request, at=at) for answer in parties]
                except RefusedError as refusal:
                    refusals[request] = refusal
        with self.ra_store.transaction():
            for request, responses in answers.items():
                try:
                    for response in responses:
                        self.ra.collect(response, at=at)
                except RefusedError as refusal:
                    refusals[request] = refusal
            for request, reason in refusals.items():
                if is_final(reason):
                    self.ra.drop(request, reason)
        done.refusals += refusals.values()
        return len(answers.keys() - refusals.keys())
