"""What each route of the ECA and the RA does."""

import base64
import re
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, partial

from starlette.requests import Request

from pcert._dot2.messages import Spdu
from pcert._dot2dot1.download import parse_name
from pcert._dot2dot1.messages import EeEcaCertRequest, EeRaCertRequest
from pcert._dot2dot1.messages import EeRaSuccessorEnrollmentCertRequest as SuccessorRequest
from pcert._errors import RefusedError
from pcert._http import refusals
from pcert._http.refusals import AUTHORIZATION_HEADER, Asked, StatusError
from pcert._http.server.publications import Publications, RevocationFiles
from pcert._http.server.routes import Act, File, Handler, Routes, unknown
from pcert._scms.admission import refusing
from pcert._scms.bodies import body_of
from pcert._scms.ra_intake import Decryption, decrypted
from pcert._storage.pki import PkiFolder

_PARSING, _SIGNATURE = 42, 43
_OPEN_HINT = "; a device that is not registered must sign with the key that it asks for"


@dataclass(frozen=True, repr=False)
class IeeeRoutes(Routes):
    publications: Publications
    decryption: Decryption

    def methods(self, path: str) -> dict[str, Handler]:
        if path not in self._table:
            raise unknown(f"the routes are {', '.join(self._table)}")
        return self._table[path]

    @cached_property
    def _table(self) -> dict[str, dict[str, Handler]]:
        by_name: dict[str, dict[str, Handler]] = {
            refusals.ENROLLMENT: {"POST": self._enroll},
            refusals.AUTHORIZATION: {
                "POST": partial(self._accept, Asked.AUTHORIZATION),
                "GET": partial(self._download, False),
            },
            refusals.SUCCESSOR: {
                "POST": partial(self._accept, Asked.SUCCESSOR),
                "GET": partial(self._download, True),
            },
            "ra-certificate": {"GET": self._ra_certificate},
            "ca-certificate": {"GET": self._ca_certificate},
            "ccf-ctl": {"GET": self._chain_file},
            "ctl": {"GET": self._ctl},
            "crl": {"GET": self._crl},
            "composite-crl-ctl": {"GET": self._composite},
            "certificate-management-info-status": {"GET": self._status},
        }
        return {f"/v3/{name}": methods for name, methods in by_name.items()}

    async def _enroll(self, _: Request, body: bytes) -> File:
        def enroll(pki: PkiFolder, at: datetime) -> File:
            with refusing():  # the ECA takes the RA's messages too, and this route does not
                body_of(Spdu.from_bytes(body), EeEcaCertRequest)
            try:
                return File(pki.eca.enroll(body, at=at, open_to_all=self.open_to_all))
            except RefusedError as refusal:
                if refusal.rule == "signature" and self.open_to_all:
                    raise RefusedError("signature", refusal.detail + _OPEN_HINT) from None
                raise

        return await self._exchange(Asked.ENROLLMENT, refusals.ENROLLMENT, body, enroll)

    async def _accept(self, asked: Asked, _: Request, body: bytes) -> File:
        def accept(pki: PkiFolder, at: datetime) -> File:
            with refusing():  # the RA takes both kinds, and each route only one
                kind = SuccessorRequest if asked is Asked.SUCCESSOR else EeRaCertRequest
                body_of(decrypted(body, self.decryption), kind)
            ack = pki.ra.accept(body, at=at, count=self.count, periods=self.periods)
            self.back_office.wake()
            return File(ack)

        return await self._exchange(asked, _route(asked is Asked.SUCCESSOR), body, accept)

    async def _download(self, successor: bool, request: Request, _: bytes) -> File:
        if not (header := request.headers.get(AUTHORIZATION_HEADER)):
            detail = f"a download needs the device's signed request in {AUTHORIZATION_HEADER}"
            raise StatusError(403, "signature", detail, _SIGNATURE)
        try:
            message = base64.b64decode(header, validate=True)
        except ValueError:
            raise _malformed(f"{AUTHORIZATION_HEADER} is not padded base64") from None
        named = _parameter(request, "filename", ".*", "a name")

        def download(pki: PkiFolder, at: datetime) -> File:
            name, contents = pki.ra.download(message, at=at)
            if parse_name(name).successor != successor:
                raise unknown(f"{name} is served under the other download route")
            if named is not None and parse_name(named) != parse_name(name):
                raise _malformed(f"the signed request asks for {name}, and the URL does not")
            return File(contents, name)

        return await self._exchange(Asked.DOWNLOAD, _route(successor), message, download)

    async def _ra_certificate(self, *_: object) -> File:
        return File(self.directory["ra"].encoded)

    async def _ca_certificate(self, request: Request, _: bytes) -> File:
        if (hashed_id8 := _eight_bytes(request, "certId")) is None:
            raise _malformed("certId is missing")
        return self.publications.certificate(hashed_id8)

    async def _chain_file(self, request: Request, _: bytes) -> File:
        self.publications.check_series(_eight_bytes(request, "ctlSeriesId"))
        return self.publications.chain_file

    async def _ctl(self, request: Request, _: bytes) -> File:
        self.publications.check_series(_eight_bytes(request, "ctlSeriesId"))
        return self.publications.ctls(_number(request, "ctlSequenceNumber"))

    async def _crl(self, request: Request, _: bytes) -> File:
        self.publications.check_craca(_eight_bytes(request, "craca"))
        if (series := _number(request, "crlSeries")) is None:
            raise _malformed("crlSeries is missing")
        if series not in (crls := (await self._lists()).crls):
            raise unknown(f"the CRL series here are {', '.join(map(str, crls))}")
        return File(crls[series][0])

    async def _composite(self, request: Request, _: bytes) -> File:
        self.publications.check_series(_eight_bytes(request, "ctlSeriesId"))
        return (await self._lists()).composite

    async def _status(self, *_: object) -> File:
        return (await self._lists()).status

    async def _exchange(self, asked: Asked, route: str, message: bytes, act: Act) -> File:
        return await self._answer(asked, (asked.name.lower(), route), message, act)

    async def _lists(self) -> RevocationFiles:
        clock = self.settings.clock
        return await self.publisher.run(lambda p: self.publications.lists(p, clock.now()))


def _route(successor: bool) -> str:
    return refusals.SUCCESSOR if successor else refusals.AUTHORIZATION


def _parameter(request: Request, name: str, pattern: str, form: str) -> str | None:
    values = request.query_params.getlist(name)
    if len(values) > 1 or not all(re.fullmatch(pattern, value) for value in values):
        raise _malformed(f"{name} must be {form}, and be given once")
    return values[0] if values else None


def _eight_bytes(request: Request, name: str) -> bytes | None:
    text = _parameter(request, name, "[0-9A-Fa-f]{16}", "16 hex digits")
    return None if text is None else bytes.fromhex(text)


def _number(request: Request, name: str) -> int | None:
    text = _parameter(request, name, "[0-9]{1,5}", "a decimal number")
    return None if text is None else int(text)


def _malformed(detail: str) -> StatusError:
    return StatusError(400, "parsing", detail, _PARSING)
