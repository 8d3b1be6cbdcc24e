"""Carries the RA's requests to the LAs, the ACA and the ECA, when all are in one process."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain

from pcert._errors import InputError, PcertError, RefusedError, StorageError
from pcert._scms.aca import STRIDE, AuthorizationCA, issue_all
from pcert._scms.admission import is_final
from pcert._scms.directory import LINKAGE_AUTHORITIES
from pcert._scms.eca import EnrollmentCA
from pcert._scms.la import LinkageAuthority
from pcert._scms.ra import RegistrationAuthority, collect_all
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
    """Each party commits before the next hears of it, so a kill at any moment loses nothing.

    `on_message` is given a name for each message, and the message. `gives_up` says which refusals
    drop a request.
    """

    ra: RegistrationAuthority
    las: Sequence[LinkageAuthority]
    aca: AuthorizationCA
    eca: EnrollmentCA | None  # a European PKI has no successors to pass on, and no LAs
    stores: Mapping[str, Store]
    on_message: Callable[[str, bytes], None] = lambda name, message: None
    gives_up: Callable[[RefusedError], bool] = is_final

    def process(self, at: datetime, progress: Callable[[int], None] | None) -> Processed:
        done, more = Processed(), True
        while more:
            before = done.certificates
            more = self.step(at, done)
            if progress and done.certificates > before:
                progress(done.certificates - before)
        return done

    def step(self, at: datetime, done: Processed) -> bool:
        """One portion for the ACA. Returns whether another step may find more to do.

        The LAs come first in every step, so that a device that has just asked is mixed in.
        """
        if self.eca:
            successors = self.ra.eca_requests(at=at)
            done.successors += self._relay(successors, at, done, eca=self.eca.enroll)
        las = {name: la.answer for name, la in zip(LINKAGE_AUTHORITIES, self.las, strict=False)}
        done.linked += self._relay(self.ra.la_requests(at=at), at, done, **las)
        before = len(done.refusals)
        requests = self.ra.aca_requests(at=at, limit=_PORTION)
        issued = self._issue_all(requests, at) or self._relay(
            requests, at, done, aca=self.aca.issue
        )
        done.certificates += issued
        return bool(issued) or any(map(self.gives_up, done.refusals[before:]))

    def _issue_all(self, requests: Sequence[bytes], at: datetime) -> int:
        """It returns 0 if any request fails, and `_relay` then finds out which."""
        strides = [requests[start : start + STRIDE] for start in range(0, len(requests), STRIDE)]
        if not strides:
            return 0
        try:
            with self.stores["aca"].transaction():
                answers = [issue_all(self.aca, stride, at) for stride in strides]
            with self.stores["ra"].transaction():
                for responses in answers:
                    collect_all(self.ra, responses, at)
        except (PcertError, ValueError):
            return 0
        for request, response in zip(requests, chain(*answers), strict=True):
            self.on_message("aca-request", request)
            self.on_message("aca-response", response)
        return len(requests)

    def _relay(
        self,
        requests: Sequence[bytes],
        at: datetime,
        done: Processed,
        **parties: Callable[..., bytes],
    ) -> int:
        """Returns how many every party answered. One commit for all is quicker than many."""
        if not requests:
            return 0
        answers: dict[bytes, list[bytes]] = {}
        refusals: dict[bytes, RefusedError] = {}
        with ExitStack() as transactions:
            for role in parties:
                transactions.enter_context(self.stores[role].transaction())
            for request in requests:
                try:
                    answers[request] = [self._ask(*party, request, at) for party in parties.items()]
                except RefusedError as refusal:
                    refusals[request] = refusal
        with self.stores["ra"].transaction():
            for request, responses in answers.items():
                try:
                    for response in responses:
                        self.ra.collect(response, at=at)
                except RefusedError as refusal:
                    refusals[request] = refusal
            for request, reason in refusals.items():
                if self.gives_up(reason):
                    self.ra.drop(request, reason)
        known = set(map(str, done.refusals))  # what is not given up comes again in each step
        done.refusals += (r for r in refusals.values() if self.gives_up(r) or str(r) not in known)
        return len(answers.keys() - refusals.keys())

    def _ask(self, role: str, answer: Callable[..., bytes], request: bytes, at: datetime) -> bytes:
        self.on_message(f"{role}-request", request)
        try:
            response = answer(request, at=at)
        except (RefusedError, StorageError, InputError):
            raise
        except (PcertError, ValueError) as error:  # it would fail again, and hold up all the others
            detail = str(error) if isinstance(error, PcertError) else f"the {role} cannot use it"
            raise RefusedError("unsupported", detail) from error
        self.on_message(f"{role}-response", response)
        return response
