"""The routes of a European PKI: its EA and AA, and as CPOC and distribution centre its lists."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from urllib.parse import urlsplit

from pcert._dot2.certificate import Credential
from pcert._errors import ParameterError
from pcert._http.refusals import Asked
from pcert._http.server.routes import File, Handler, Routes, unknown
from pcert._scms.directory import ETSI
from pcert._scms.etsi.codes import ResponseCodeError
from pcert._scms.etsi.root import AA_PATH, EA_PATH
from pcert._storage.pki import PkiFolder, root_of

_RESPONSE, _CTL, _CRL = (f"application/x-its-{kind}" for kind in ("response", "ctl", "crl"))
_GET = re.compile(r"/(get[a-z]+)(?:/([0-9a-f]{16})(?:/([0-9]{1,3}))?)?")
_URL = re.compile(r"https?://[^\s/?#@]+(?:/[^\s?#]*)?")


@dataclass(frozen=True, repr=False)
class EtsiRoutes(Routes):
    tlm: Credential
    url: str

    def methods(self, path: str) -> dict[str, Handler]:
        # Clients join URLs carelessly, and a proxy may leave the public URL's own path in place.
        path = re.sub("/+", "/", path).rstrip("/")
        if path.startswith(f"{(own := urlsplit(self.url).path)}/"):
            path = path.removeprefix(own)
        if path in (EA_PATH, AA_PATH):
            return {"POST": partial(self._post, path[1:])}
        signers = {"gettlmcertificate": "tlm", "getectl": "tlm", "getdeltaectl": "tlm"}
        signers |= {"getctl": "root", "getcrl": "root"}
        if not (found := _GET.fullmatch(path.lower())) or found[1] not in signers:
            raise unknown(f"the routes are {EA_PATH}, {AA_PATH}, /{', /'.join(signers)}")
        name, named, number = found.groups()
        if named not in (None, signer := self.directory[signers[name]].hashed_id8.hex()):
            raise unknown(f"the only {signers[name]} here is {signer.upper()}")
        return {"GET": partial(self._get, name, None if number is None else int(number))}

    async def _post(self, party: str, _: object, body: bytes) -> File:
        def act(pki: PkiFolder, at: datetime) -> File:
            try:
                answer = self._of_aa(pki, at, body) if party == "aa" else self._of_ea(pki, at, body)
            except ResponseCodeError as refusal:
                remark = f" {refusal.code} [{refusal.rule}] {refusal.detail}"
                return File(refusal.response, None, _RESPONSE, remark)
            return File(answer, None, _RESPONSE)

        return await self._answer(Asked.AUTHORIZATION, (party, party), body, act)

    def _of_ea(self, pki: PkiFolder, at: datetime, request: bytes) -> bytes:
        answer = pki.ea.answer(
            request, at=at, open_to_all=self.open_to_all, count=self.count, periods=self.periods
        )
        if answer.startswith(b"\3\x81"):  # only that to a butterfly request is merely signed
            self.back_office.wake()
        return answer

    def _of_aa(self, pki: PkiFolder, at: datetime, request: bytes) -> bytes:
        def validate(validation: bytes) -> bytes:
            self.settings.keep("validation-request", validation, self.log)
            response = b""
            try:
                response = pki.ea.answer(validation, at=at)
            except ResponseCodeError as refusal:
                response = refusal.response
                raise
            finally:
                self.settings.keep("validation-response", response, self.log)
            return response

        return pki.aa.answer(request, at=at, validate=validate)

    async def _get(self, name: str, number: int | None, *_: object) -> File:
        if name == "gettlmcertificate":
            return File(self.tlm.certificate.encoded)
        return await self.publisher.run(partial(self._list, name, number))

    def _list(self, name: str, number: int | None, pki: PkiFolder) -> File:
        root = root_of(pki)
        lists = root.lists(self.tlm, self.url, self.settings.clock.now())

        def delta(series: str, sequence: int) -> bytes:
            if (found := root.delta(series, sequence)) is None:
                raise unknown(f"there is no delta with the number {sequence}")
            return found

        match name, number:
            case "getectl", None:
                return File(lists.ectl.to_bytes())
            case "getdeltaectl", _:
                return File(delta("ectl", lists.ectl.sequence if number is None else number))
            case "getctl", _:
                data = lists.ctl.to_bytes() if number is None else delta("ctl", number)
                return File(data, None, _CTL)
            case "getcrl", None:
                return File(lists.crl.to_bytes(), None, _CRL)
        raise unknown(f"{name} takes no number")


def checked_public_url(url: str | None, profile: str) -> str:
    if (url is None) == (profile == ETSI):
        raise ParameterError(
            "a European PKI needs a public URL for its lists, and no other has one"
        )
    if url is not None and not (_URL.fullmatch(url) and url.isascii() and url.isprintable()):
        raise ParameterError("a public URL is http:// or https://, a host, and any port and path")
    return (url or "").rstrip("/")
