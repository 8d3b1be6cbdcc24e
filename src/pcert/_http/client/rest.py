"""The client's side of the routes of IEEE 1609.2.1."""

import base64
import re
from collections.abc import Callable

from pcert._http.client.transport import FailureError, Reply, Transport
from pcert._http.refusals import AUTHORIZATION_HEADER, ERROR_HEADER, StatusError, read_refusal

_MARKUP = re.compile(rb"(?:\xef\xbb\xbf)?\s*[<{]")


class Rest:
    """An ECA or an RA. `tolerate` hears of OpenSCMS's 202, or refuses it."""

    def __init__(
        self, transport: Transport, url: str, tolerate: Callable[[str, str], None]
    ) -> None:
        self._transport, self._tolerate = transport, tolerate
        self._base = f"{url.rstrip('/').removesuffix('/v3')}/v3/"

    def get(self, route: str, headers: Callable[[], dict[str, str]] = dict) -> Reply:
        reply = self._judged(route, self._transport.request(self._base + route, None, headers))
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
        headers = {"Content-Type": "application/octet-stream"}
        reply = self._transport.request(self._base + route, body, lambda: headers)
        return self._judged(route, reply).body

    def download(self, route: str, sign: Callable[[], bytes]) -> bytes:
        """Each attempt has a newly signed request."""
        return self.get(
            route, lambda: {AUTHORIZATION_HEADER: base64.b64encode(sign()).decode()}
        ).body

    def _judged(self, route: str, reply: Reply) -> Reply:
        """A web server's or a gateway's own page is no refusal by the authority."""
        if reply.status in (200, 201, 202):
            return reply
        code = reply.headers.get(ERROR_HEADER, "")
        if not code and (_MARKUP.match(reply.body) or not 400 <= reply.status < 500):
            message = f"the answer of {self._base}{route} is not IEEE 1609.2.1: {reply}"
            raise FailureError(message, reply.status)
        raise read_refusal(reply.status, code, reply.body)
