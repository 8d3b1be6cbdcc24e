"""The client's side of the routes of IEEE 1609.2.1, and of ETSI TS 102 941."""

import base64
import re
from collections.abc import Callable

from pcert._http.client.transport import FailureError, Reply, Transport
from pcert._http.refusals import AUTHORIZATION_HEADER, ERROR_HEADER, StatusError, read_refusal

_MARKUP = re.compile(rb"(?:\xef\xbb\xbf)?\s*[<{]")


class Rest:
    """An ECA or an RA. `tolerate` hears of OpenSCMS's 202, or refuses it."""

    protocol, _request_type = "IEEE 1609.2.1", "application/octet-stream"

    def __init__(
        self, transport: Transport, url: str, tolerate: Callable[[str, str], None]
    ) -> None:
        self._transport, self._url, self._tolerate = transport, url, tolerate

    def get(self, route: str, headers: Callable[[], dict[str, str]] = dict) -> Reply:
        reply = self._judged(route, self._transport.request(self._url_of(route), None, headers))
        if reply.status == 202:
            self._tolerate("http-status", "a GET is answered with 202, not 200")
        return reply

    def get_if_there(self, route: str) -> bytes | None:
        """None if the server itself says no, in whatever way."""
        try:
            return self.get(route).body
        except (StatusError, FailureError) as error:
            if error.status is None:
                raise
            return None

    def post(self, route: str, body: bytes) -> bytes:
        headers = {"Content-Type": self._request_type}
        reply = self._transport.request(self._url_of(route), body, lambda: headers)
        return self._judged(route, reply).body

    def download(self, route: str, sign: Callable[[], bytes]) -> bytes:
        """Each attempt has a newly signed request."""
        return self.get(
            route, lambda: {AUTHORIZATION_HEADER: base64.b64encode(sign()).decode()}
        ).body

    def _url_of(self, route: str) -> str:
        return f"{self._url.rstrip('/').removesuffix('/v3')}/v3/{route}"

    def _judged(self, route: str, reply: Reply) -> Reply:
        """A web server's or a gateway's own page is no refusal by the authority."""
        if reply.status in (200, 201, 202):
            return reply
        code = reply.headers.get(ERROR_HEADER, "")
        if not code and (_MARKUP.match(reply.body) or not 400 <= reply.status < 500):
            message = f"the answer of {self._url_of(route)} is not {self.protocol}: {reply}"
            raise FailureError(message, reply.status)
        raise read_refusal(reply.status, code, reply.body)


class EtsiRest(Rest):
    """An EA or an AA, which takes every request at its URL itself. Or a server of lists."""

    protocol, _request_type = "ETSI TS 102 941", "application/x-its-request"

    def download(self, route: str, sign: Callable[[], bytes]) -> bytes:
        return self.post(route, sign())

    def _url_of(self, route: str) -> str:
        return f"{self._url.rstrip('/')}/{route}" if route.startswith("get") else self._url
