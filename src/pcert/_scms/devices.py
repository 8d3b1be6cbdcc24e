"""Tells which enrollment certificates are one device's: twins, successors and repeated ones."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from pcert._dot2.certificate import Certificate, ids_of
from pcert._dot2dot1.messages import EcaEeCertResponse
from pcert._etsi.messages import InnerEcResponse
from pcert._scms.bodies import stored_body
from pcert._scms.records import Enrollment, EnrollmentTwin, Successor
from pcert._scms.store import Store

_FOREIGN = "\tenrolled "


@dataclass(repr=False)
class Device:
    """All under which one device appears in the records."""

    names: set[str] = field(default_factory=set)  # at the ECA
    ids: set[bytes] = field(default_factory=set)  # at the RA: its enrollments, and their twins
    enrollments: list[Enrollment] = field(default_factory=list)


class Devices:
    """An RA without the ECA's records knows only the successors that it has passed on."""

    def __init__(self, ra: Store, eca: Store | None) -> None:
        self._ra, self._eca = ra, eca

    def with_ids(self, ids: Iterable[bytes]) -> Device:
        """Follows twins, predecessors and successors, until no more turn up."""
        device, unseen = Device(), set(ids)
        while unseen:
            device.ids |= unseen
            known = {entry.device for one in unseen for entry in self._enrolled(hashed_id8=one)}
            names = {*known, *map(foreign_device, unseen)} - device.names
            found = [entry for name in names for entry in self._enrolled(device=name)]
            device.names |= names
            device.enrollments += found
            related = {form for entry in found for form in ids_of(certificate_of(entry))}
            for identifier in unseen:
                related.update(self._related_at_the_ra(identifier))
            for name in known & names:
                if name.startswith(_FOREIGN):
                    related.update(self.with_twin(bytes.fromhex(name.removeprefix(_FOREIGN))))
            unseen = related - device.ids
        return device

    def with_twin(self, enrollment: bytes) -> list[bytes]:
        """The RA may hold a twin's id alone, and a hash leads back to nothing: so search."""
        if self._ra.get(EnrollmentTwin, enrollment) or self._enrolled(hashed_id8=enrollment):
            return [enrollment]
        pairs = (ids_of(certificate_of(entry)) for entry in self._enrolled())
        return next((pair for pair in pairs if enrollment in pair), [enrollment])

    def _enrolled(self, **equal: bytes | str) -> list[Enrollment]:
        return self._eca.find(Enrollment, **equal) if self._eca else []

    def _related_at_the_ra(self, identifier: bytes) -> Iterator[bytes]:
        find = self._ra.find
        yield from (pair.twin for pair in find(EnrollmentTwin, enrollment=identifier))
        yield from (pair.enrollment for pair in find(EnrollmentTwin, twin=identifier))
        yield from (pair.predecessor for pair in find(Successor, enrollment=identifier))
        yield from (pair.enrollment for pair in find(Successor, predecessor=identifier))


def foreign_device(enrollment: bytes) -> str:
    """The name of a device that another ECA first enrolled."""
    return _FOREIGN + enrollment.hex()


def certificate_of(enrollment: Enrollment) -> Certificate:
    answer = stored_body(enrollment.answer, EcaEeCertResponse, InnerEcResponse)
    assert isinstance(answer, EcaEeCertResponse | InnerEcResponse)
    assert answer.certificate
    return answer.certificate
