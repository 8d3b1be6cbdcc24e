"""What a misbehavior authority does: it finds the device behind a certificate, and all it holds.

No party can do so by itself. The ACA knows the request, the RA the enrollment, the ECA the device,
and the LAs its seeds. The standard defines no messages for this, so it is done here on their state,
without their keys.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from pcert._dot2.certificate import Certificate, both_forms
from pcert._dot2dot1.messages import EcaEeCertResponse
from pcert._errors import ParameterError
from pcert._scms.directory import LINKAGE_AUTHORITIES
from pcert._scms.eca import foreign_device, foreign_enrollment
from pcert._scms.records import (
    Authorization,
    BlockedDevice,
    BlockedEnrollment,
    Enrollment,
    EnrollmentTwin,
    Issuance,
    SeedChain,
    Slot,
)
from pcert._scms.store import Store, as_store

_ROLES = ("eca", "ra", "aca", *LINKAGE_AUTHORITIES)


@dataclass(repr=False)
class Device:
    """All under which one device appears in the records."""

    names: set[str] = field(default_factory=set)  # at the ECA
    ids: set[bytes] = field(default_factory=set)  # at the RA: its enrollments, and their twins
    enrollments: list[Enrollment] = field(default_factory=list)


class Tracer:
    def __init__(self, stores: Mapping[str, Store]) -> None:
        if missing := [role for role in _ROLES if role not in stores]:
            raise ParameterError(f"stores lacks the state of {', '.join(missing)}")
        self._eca, self._ra, self._aca, *self._las = (
            as_store(f"stores[{role!r}]", stores[role]) for role in _ROLES
        )

    def enrolled_as(self, certificate: Certificate) -> Device | None:
        """The device with this enrollment certificate, if the ECA or the RA has met it."""
        device = self._device(_ids(certificate))
        return device if device.enrollments or any(self.requests(device)) else None

    def holder_of(self, certificate: Certificate) -> Device | None:
        """The device to which the ACA issued this."""
        for form in both_forms(certificate):
            if request := self._request_behind(form.hashed_id10):
                return self._device(self._with_twin(request.enrollment))
        return None

    def block(self, device: Device) -> Device:
        """Shuts the device out at the ECA and the RA. Returns it with what it got meanwhile."""
        with self._eca.transaction():
            device = self._device(device.ids)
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

    def _with_twin(self, enrollment: bytes) -> list[bytes]:
        """The RA may hold a twin's id alone, and a hash leads back to nothing: so search."""
        if self._ra.get(EnrollmentTwin, enrollment) or self._enrollments([enrollment]):
            return [enrollment]
        pairs = (_ids(_certificate(entry)) for entry in self._eca.find(Enrollment))
        return next((pair for pair in pairs if enrollment in pair), [enrollment])

    def _device(self, ids: Iterable[bytes]) -> Device:
        """Follows twins, predecessors and successors, until no more turn up."""
        device, unseen = Device(), set(ids)
        while unseen:
            device.ids |= unseen
            known = {entry.device for entry in self._enrollments(unseen)}
            names = {*known, *map(foreign_device, unseen)} - device.names
            found = [entry for name in names for entry in self._eca.find(Enrollment, device=name)]
            device.names |= names
            device.enrollments += found
            related = {form for entry in found for form in _ids(_certificate(entry))}
            for identifier in unseen:
                related.update(self._twins(identifier))
            for predecessor in filter(None, map(foreign_enrollment, known & names)):
                related.update(self._with_twin(predecessor))
            unseen = related - device.ids
        return device

    def _enrollments(self, ids: Iterable[bytes]) -> list[Enrollment]:
        return [entry for form in ids for entry in self._eca.find(Enrollment, hashed_id8=form)]

    def _twins(self, identifier: bytes) -> Iterator[bytes]:
        if pair := self._ra.get(EnrollmentTwin, identifier):
            yield pair.twin
        yield from (pair.enrollment for pair in self._ra.find(EnrollmentTwin, twin=identifier))


def _ids(certificate: Certificate) -> list[bytes]:
    return [form.hashed_id8 for form in both_forms(certificate)]


def _certificate(enrollment: Enrollment) -> Certificate:
    return EcaEeCertResponse.from_message(enrollment.answer).certificate
