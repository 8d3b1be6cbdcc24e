"""The whole exchange for a batch of devices, with every party in this process."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from pcert._crypto.curves import curve_named
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.certificate import Credential
from pcert._dot2.keys import PrivateKey
from pcert._scms.aca import AuthorizationCA
from pcert._scms.directory import LINKAGE_AUTHORITIES, Directory, Identity
from pcert._scms.eca import EnrollmentCA
from pcert._scms.ee import EndEntity
from pcert._scms.ee_responses import Issued
from pcert._scms.la import LinkageAuthority
from pcert._scms.orders import Order, Pending
from pcert._scms.ra import RegistrationAuthority
from pcert._scms.store import Store
from pcert.butterfly import rsa


@dataclass(repr=False)
class Device:
    name: str
    canonical_key: PrivateKey
    enrolling: Pending
    enrollment: Credential
    pending: Pending
    first_i: int | None
    downloads: dict[str, bytes] = field(default_factory=dict)


class Exchange:
    """`messages` holds all that was sent, under the name of its step."""

    def __init__(
        self,
        directory: Directory,
        identities: Mapping[str, Identity],
        stores: Mapping[str, Store],
        at: datetime,
        randomness: Randomness = SYSTEM,
    ) -> None:
        def party(role: str) -> tuple[Identity, Directory, Store]:
            return identities[role], directory, stores[role]

        self.ee = EndEntity(directory, randomness=randomness)
        self.eca = EnrollmentCA(*party("eca"), randomness=randomness)
        self.ra = RegistrationAuthority(*party("ra"), randomness=randomness)
        self.aca = AuthorizationCA(*party("aca"), randomness=randomness)
        self.las = [
            LinkageAuthority(*party(la), randomness=randomness) for la in LINKAGE_AUTHORITIES
        ]
        self.messages: dict[str, list[bytes]] = defaultdict(list)
        self._directory = directory
        self._stores = stores
        self._at = at
        self._randomness = randomness

    def run(
        self,
        names: Iterable[str],
        order: Order,
        count: int,
        periods: int,
        make_rsa: Callable[[], rsa.Caterpillar] | None = None,
    ) -> list[Device]:
        devices = [self.request(name, order, count, periods, make_rsa) for name in names]
        self.link()
        self.certify()
        for device in devices:
            self.download(device, periods)
        return devices

    def request(
        self,
        name: str,
        order: Order,
        count: int,
        periods: int,
        make_rsa: Callable[[], rsa.Caterpillar] | None = None,
    ) -> Device:
        at = self._at
        canonical_key = self._randomness.private_key(curve_named(order.curve))
        self.eca.register(name, canonical_key.public_key())
        enrolling = self.ee.request_enrollment(
            at=at,
            psids=[permission.psid for permission in order.permissions],
            validity=self._directory["eca"].validity,
            region=order.region,
            implicit=order.implicit,
            curve=order.curve,
            canonical=(name, canonical_key),
        )
        response = self.eca.enroll(self._sent("01-ee-eca-request", enrolling.message), at=at)
        self._sent("02-eca-ee-response", response)
        enrollment = self.ee.accept_enrollment(enrolling, response, at=at)

        caterpillar = make_rsa() if make_rsa else None
        pending = self.ee.request_certificates(enrollment, order, at=at, broken_rsa=caterpillar)
        request = self._sent("03-ee-ra-request", pending.message)
        ack = self._sent(
            "04-ra-ee-ack", self.ra.accept(request, at=at, count=count, periods=periods)
        )
        first_i = self.ee.accept_ack(pending, ack, at=at)
        return Device(name, canonical_key, enrolling, enrollment, pending, first_i)

    def link(self) -> None:
        for request in self.ra.la_requests(at=self._at):
            self._sent("05-ra-la-request", request)
            for la in self.las:
                response = self._sent("06-la-ra-response", la.answer(request, at=self._at))
                self.ra.collect(response, at=self._at)

    def certify(self) -> None:
        """Each party does the whole batch in one transaction, which is much quicker."""
        at = self._at
        requests = [self._sent("07-ra-aca-request", sent) for sent in self.ra.aca_requests(at=at)]
        with self._stores["aca"].transaction():
            responses = [self.aca.issue(request, at=at) for request in requests]
        with self._stores["ra"].transaction():
            for response in responses:
                self.ra.collect(self._sent("08-aca-ra-response", response), at=at)

    def download(self, device: Device, periods: int) -> None:
        first = device.first_i
        for i in [None] if first is None else range(first, first + periods):
            request = self.ee.request_download(device.enrollment, device.pending, i, at=self._at)
            name, archive = self.ra.download(self._sent("09-ee-ra-download", request), at=self._at)
            device.downloads[name] = archive

    def accept(self, device: Device) -> Iterator[Issued]:
        for archive in device.downloads.values():
            yield from self.ee.accept_download(device.pending, archive, at=self._at)

    def _sent(self, step: str, message: bytes) -> bytes:
        self.messages[step].append(message)
        return message
