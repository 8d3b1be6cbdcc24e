"""A station's requests. Only those for butterfly tickets are acknowledged and downloaded."""

from collections.abc import Sequence
from dataclasses import dataclass

from pcert._dot2.messages import Spdu
from pcert._dot2dot1.messages import EeRaCertRequest
from pcert._errors import RefusedError
from pcert._http.client.requester import Requester
from pcert._http.client.rest import Rest
from pcert._http.refusals import AUTHORIZATION, ENROLLMENT, StatusError
from pcert._scms.bodies import request_in, stored_body
from pcert._scms.directory import CLOCK_DIFFERENCE
from pcert._scms.ee_responses import Issued, is_butterfly
from pcert._scms.etsi.codes import ResponseCodeError
from pcert._scms.etsi.station import Station
from pcert._storage.device_files import Request


@dataclass(repr=False)
class EtsiRequester(Requester):
    """`ra` and `eca` are both the EA."""

    aa: Rest

    def send(self, request: Request) -> None:
        pending, station = self.record.pending(request), self.entity
        if is_butterfly(pending):
            super().send(request)
            return
        assert isinstance(station, Station)
        is_for_ticket = isinstance(request_in(request.pdu), EeRaCertRequest)
        server, route = (self.aa, AUTHORIZATION) if is_for_ticket else (self.eca, ENROLLMENT)
        accept = station.accept_ticket if is_for_ticket else station.accept_enrollment
        try:
            response = server.post(route, request.message)
            with self._reading(route):
                Spdu.from_bytes(response)
            credential = accept(pending, response, at=self.clock.now())
        except (StatusError, ResponseCodeError) as refusal:
            self.record.close(request)
            raise StatusError(
                getattr(refusal, "status", 200), refusal.rule, refusal.detail
            ) from None
        request.closed = True
        if is_for_ticket:
            self._store(request, [Issued(None, None, credential)])
        else:
            self.record.store_enrollment(request, credential)

    def collect(self, request: Request, i: int | None, patience: float) -> None:
        """The same request gets the same certificate, so that is how a lost one comes back."""
        if request.first_i is None:
            self.send(request)
        else:
            super().collect(request, i, patience)

    def _check_period(self, request: Request, i: int | None, issued: Sequence[Issued]) -> None:
        """A ticket has no linkage data to name its period, so its start must show that."""
        super()._check_period(request, i, issued)
        later = (i or 0) - (request.first_i or 0)
        if later and not self.is_pcert:
            return  # the standard does not say how long a period is
        first = stored_body(request.pdu, EeRaCertRequest).tbs_cert.validity.start
        start = first + later * self.directory.schedule.length
        for ticket in (entry.credential.certificate for entry in issued):
            if abs(ticket.validity.start - start) > CLOCK_DIFFERENCE:
                detail = f"a ticket of period {i} is valid {ticket.validity}"
                raise RefusedError("not-as-requested", detail)
