"""The whole exchange for a batch of devices, with every party in this process."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import TypeVar

from pcert._crypto.curves import curve_named
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.certificate import Credential
from pcert._dot2.keys import PrivateKey
from pcert._dot2dot1.download import FileName
from pcert._scms.aca import STRIDE, AuthorizationCA, issue_all
from pcert._scms.directory import ETSI, LINKAGE_AUTHORITIES, Directory, Identity, party_for
from pcert._scms.eca import EnrollmentCA
from pcert._scms.ee_responses import Issued
from pcert._scms.etsi.aa import AuthorizationAuthority, as_aca
from pcert._scms.etsi.ea import EnrolmentAuthority, as_ra
from pcert._scms.etsi.station import end_entity
from pcert._scms.la import LinkageAuthority
from pcert._scms.orders import Order, Pending
from pcert._scms.party import Authority
from pcert._scms.ra import RegistrationAuthority, collect_all
from pcert._scms.store import Store
from pcert.butterfly import rsa

_Party = TypeVar("_Party", bound=Authority)


@dataclass(repr=False)
class SimulatedDevice:
    name: str
    canonical_key: PrivateKey
    enrolling: Pending
    enrollment: Credential
    pending: Pending
    first_i: int | None
    downloads: dict[str, bytes] = field(default_factory=dict)

    def periods(self, count: int) -> Sequence[int | None]:
        """Each has a download. That of a request without butterfly keys names none."""
        return [None] if self.first_i is None else range(self.first_i, self.first_i + count)


class Exchange:
    """`messages` holds all that was sent, under the name of its step.

    All devices take each step before the next, so that its code stays in the CPU's caches.
    """

    def __init__(
        self,
        directory: Directory,
        identities: Mapping[str, Identity],
        stores: Mapping[str, Store],
        at: datetime,
        randomness: Randomness = SYSTEM,
    ) -> None:
        def party(kind: type[_Party], role: str) -> _Party:
            return kind(identities[role], directory, stores[role], randomness=randomness)

        self.ee = end_entity(directory, randomness=randomness)
        self.eca: EnrollmentCA | EnrolmentAuthority
        self.ra: RegistrationAuthority
        self.aca: AuthorizationCA
        self.las: list[LinkageAuthority] = []
        if directory.profile == ETSI:
            self.eca = party(EnrolmentAuthority, "ea")
            self.ra, self.aca = as_ra(self.eca), as_aca(party(AuthorizationAuthority, "aa"))
        else:
            self.eca, self.ra = party(EnrollmentCA, "eca"), party(RegistrationAuthority, "ra")
            self.aca = party(AuthorizationCA, "aca")
            self.las = [party(LinkageAuthority, la) for la in LINKAGE_AUTHORITIES]
        self._ea = self.eca if isinstance(self.eca, EnrolmentAuthority) else None
        self.messages: dict[str, list[bytes]] = defaultdict(list)
        self._directory, self._stores = directory, stores
        self._at, self._randomness = at, randomness

    def run(
        self,
        names: Iterable[str],
        order: Order,
        count: int,
        periods: int,
        make_rsa: Callable[[], rsa.Caterpillar] | None = None,
    ) -> list[SimulatedDevice]:
        devices = self.request_all(list(names), order, count, periods, make_rsa)
        self.link()
        self.certify()
        self.download_all(devices, periods)
        return devices

    def request_all(
        self,
        names: Sequence[str],
        order: Order,
        count: int,
        periods: int,
        make_rsa: Callable[[], rsa.Caterpillar] | None = None,
    ) -> list[SimulatedDevice]:
        at, ee = self._at, self.ee
        keys = [self._registered(name, order) for name in names]
        enrolling = [self._enrolling(*both, order) for both in zip(names, keys, strict=True)]
        sent = self._sent("01-ee-eca-request", (pending.message for pending in enrolling))
        enroll = self.eca.enroll if isinstance(self.eca, EnrollmentCA) else self.eca.answer
        responses = self._sent("02-eca-ee-response", (enroll(one, at=at) for one in sent))
        enrollments = list(map(partial(ee.accept_enrollment, at=at), enrolling, responses))

        ordering = [
            ee.request_certificates(one, order, at=at, broken_rsa=make_rsa() if make_rsa else None)
            for one in enrollments
        ]
        sent = self._sent("03-ee-ra-request", (pending.message for pending in ordering))
        accept = partial(
            self._ea.answer if self._ea else self.ra.accept, at=at, count=count, periods=periods
        )
        acks = self._sent("04-ra-ee-ack", map(accept, sent))
        first_periods = map(partial(ee.accept_ack, at=at), ordering, acks)
        return list(
            map(SimulatedDevice, names, keys, enrolling, enrollments, ordering, first_periods)
        )

    def link(self) -> None:
        at = self._at
        requests = self._sent("05-ra-la-request", self.ra.la_requests(at=at))
        answers = (la.answer(request, at=at) for request in requests for la in self.las)
        for response in self._sent("06-la-ra-response", answers):
            self.ra.collect(response, at=at)

    def certify(self) -> None:
        """Each party does the whole batch in one transaction, which is much quicker."""
        at = self._at
        requests = self._sent("07-ra-aca-request", self.ra.aca_requests(at=at))
        # Fixed randomness is drawn for one request after another, as the vectors record it.
        size = STRIDE if self._randomness is SYSTEM else 1
        strides = [requests[start : start + size] for start in range(0, len(requests), size)]
        with self._stores[self._name("aca")].transaction():
            answered = [issue_all(self.aca, stride, at) for stride in strides]
        with self._stores[self._name("ra")].transaction():
            for responses in answered:
                collect_all(self.ra, self._sent("08-aca-ra-response", responses), at)

    def download_all(self, devices: Sequence[SimulatedDevice], periods: int) -> None:
        at = self._at
        wanted = [(device, i) for device in devices for i in device.periods(periods)]
        requests = (self.ee.request_download(d.enrollment, d.pending, i, at=at) for d, i in wanted)
        sent = self._sent("09-ee-ra-download", requests)
        for (device, i), request in zip(wanted, sent, strict=True):
            archive = (
                self._ea.answer(request, at=at) if self._ea else self.ra.download(request, at=at)[1]
            )
            device.downloads[str(FileName(device.pending.request_hash, i))] = archive

    def accept(self, device: SimulatedDevice) -> Iterator[Issued]:
        for archive in device.downloads.values():
            yield from self.ee.accept_download(device.pending, archive, at=self._at)

    def _registered(self, name: str, order: Order) -> PrivateKey:
        canonical_key = self._randomness.private_key(curve_named(order.curve))
        self.eca.register(name, canonical_key.public_key())
        return canonical_key

    def _enrolling(self, name: str, canonical_key: PrivateKey, order: Order) -> Pending:
        return self.ee.request_enrollment(
            at=self._at,
            psids=() if self._ea else [permission.psid for permission in order.permissions],
            validity=self._directory["eca"].validity,
            region=order.region,
            implicit=order.implicit,
            curve=order.curve,
            canonical=(name, canonical_key),
        )

    def _sent(self, step: str, messages: Iterable[bytes]) -> list[bytes]:
        if sent := list(messages):
            self.messages["-".join(map(self._name, step.split("-")))] += sent
        return sent

    def _name(self, role: str) -> str:
        return party_for(role, self._directory.profile)
