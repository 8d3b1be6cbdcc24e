"""Puts a fault between the routes and the client."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from starlette.requests import Request

from pcert._http.refusals import AUTHORIZATION_HEADER, StatusError
from pcert._http.server.routes import File, Routes
from pcert._recent import Recent
from pcert._scms.directory import Identity
from pcert._scms.faults import FaultyParties
from pcert._storage.pki import PkiFolder, back_office

_SECONDS_NOT_BUSY = 10


@dataclass(frozen=True, repr=False)
class Misbehaviour:
    name: str
    identities: Mapping[str, Identity]
    routes: Routes
    _refused: Recent[tuple[str, ...], float] = field(default_factory=Recent)

    def check_not_busy(self, request: Request) -> None:
        """A client that has been turned away is served on that route for a while."""
        key = request.client.host if request.client else "", request.method, request.url.path
        last, now = self._refused.get(key), time.monotonic()
        if self.name == "busy" and (last is None or now - last > _SECONDS_NOT_BUSY):
            self._refused.put(key, now)
            raise StatusError(503, "busy", "this is the fault `busy`; ask again")

    async def spoilt(self, request: Request, body: bytes, file: File) -> File:
        settings = self.routes.settings
        is_public = not body and AUTHORIZATION_HEADER not in request.headers

        def spoil(pki: PkiFolder) -> bytes:
            office, now = back_office(pki), settings.clock.now()
            fault = FaultyParties(
                self.name, pki.directory, self.identities, office.ra, office.aca, now
            )
            if is_public:
                return fault.in_publication(file.data)
            if (data := fault.in_answer(body, file.data)) != file.data:
                settings.keep(f"{self.name}-response", data, self.routes.log)
            return data

        data = await self.routes.workers.run(spoil)
        remark = f" with the fault {self.name}" if data != file.data else ""
        return file._replace(data=data, remark=file.remark + remark)
