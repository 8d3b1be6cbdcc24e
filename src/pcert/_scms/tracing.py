"""What a misbehavior authority does: it finds the device behind a certificate, and all it holds.

No party can do so by itself. The ACA knows the request, the RA the enrollment, the ECA the device,
and the LAs its seeds. The standard defines no messages for this, so it is done here on their state,
without their keys.
"""

from collections.abc import Iterator, Mapping, Sequence

from pcert._dot2.certificate import Certificate, both_forms, ids_of
from pcert._errors import ParameterError
from pcert._scms.devices import Device, Devices
from pcert._scms.directory import LINKAGE_AUTHORITIES
from pcert._scms.records import (
    Authorization,
    BlockedDevice,
    BlockedEnrollment,
    Issuance,
    SeedChain,
    Slot,
)
from pcert._scms.store import Store, as_store


class Tracer:
    def __init__(
        self, stores: Mapping[str, Store], las: Sequence[str] = LINKAGE_AUTHORITIES
    ) -> None:
        roles = "eca", "ra", "aca", *las
        if missing := [role for role in roles if role not in stores]:
            raise ParameterError(f"stores lacks the state of {', '.join(missing)}")
        self._eca, self._ra, self._aca, *self._las = (
            as_store(f"stores[{role!r}]", stores[role]) for role in roles
        )
        self._devices = Devices(self._ra, self._eca)

    def enrolled_as(self, certificate: Certificate) -> Device | None:
        """The device with this enrollment certificate, if the ECA or the RA has met it."""
        device = self._devices.with_ids(ids_of(certificate))
        return device if device.enrollments or any(self.requests(device)) else None

    def holder_of(self, certificate: Certificate) -> Device | None:
        """The device to which the ACA issued this."""
        for form in both_forms(certificate):
            if request := self._request_behind(form.hashed_id10):
                return self._devices.with_ids(self._devices.with_twin(request.enrollment))
        return None

    def block(self, device: Device) -> Device:
        """Shuts the device out at the ECA and the RA. Returns it with what it got meanwhile."""
        with self._eca.transaction():
            device = self._devices.with_ids(device.ids)
            for name in device.names:
                self._eca.put(BlockedDevice(name))
        with self._ra.transaction():
            for identifier in device.ids:
                self._ra.put(BlockedEnrollment(identifier))
        return device

    def requests(self, device: Device) -> Iterator[Authorization]:
        for identifier in sorted(device.ids):
            yield from self._ra.find(Authorization, enrollment=identifier)

    def request_with(self, chain_id: bytes) -> Authorization | None:
        return next(iter(self._ra.find(Authorization, chain_id=chain_id)), None)

    def issuances(self, request: Authorization) -> Iterator[Issuance]:
        for slot in self._ra.find(Slot, authorization=request.request_hash):
            for issuance in self._aca.find(Issuance, request_hash=slot.request_hash):
                if self._request_behind(issuance.hashed_id10) == request:
                    yield issuance

    def seeds(self, request: Authorization) -> tuple[bytes, bytes] | None:
        """At the request's first period. None unless both LAs have answered."""
        one, two = (la.get(SeedChain, request.chain_id) for la in self._las)
        return (one.seed, two.seed) if one and two else None

    def _request_behind(self, hashed_id10: bytes) -> Authorization | None:
        """The first that yielded it. A device that copies a request does not get to own it."""
        for issuance in self._aca.find(Issuance, hashed_id10=hashed_id10):
            if slot := self._ra.get(Slot, issuance.request_hash):
                return self._ra.find(Authorization, request_hash=slot.authorization)[0]
        return None
