"""A client's requests: each is bounded in time and size, and is tried a bounded number of times."""

import base64
import random
import socket
import ssl
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from http.client import HTTPException
from typing import NamedTuple
from urllib.parse import urljoin

from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.exceptions import HTTPError, LocationParseError
from urllib3.response import BaseHTTPResponse
from urllib3.util import Url, create_urllib3_context, parse_url

from pcert import _limits
from pcert._errors import InputError, ParameterError, PcertError
from pcert._http.refusals import AUTHORIZATION_HEADER, ERROR_HEADER, StatusError, read_refusal
from pcert._storage.files import read_file

_PORTS = {"http": 80, "https": 443}
_PASSING = {408, 429, 500, 502, 503, 504}
_REDIRECTS, _KEEPING_METHOD, _MOST_REDIRECTS = {301, 302, 303, 307, 308}, {307, 308}, 3
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 30.0


class ServerError(PcertError):
    """The server cannot be reached, keeps failing, or answers in a way that cannot be used."""


class FailureError(ServerError):
    """A failure that may pass. `status` is None if no whole answer came."""

    def __init__(self, message: str, status: int | None = None, pause: float = 0) -> None:
        super().__init__(message)
        self.status, self.pause = status, pause


class Reply(NamedTuple):
    status: int
    headers: Mapping[str, str]
    body: bytes


@dataclass(frozen=True)
class Endpoint:
    """Where an ECA or an RA is, and how it is asked."""

    url: Url
    tls: ssl.SSLContext | None
    timeout: float
    retries: int

    @classmethod
    def at(cls, text: str, tls_ca: str | None, timeout: float, retries: int) -> "Endpoint":
        url = _parsed(text)
        if url.scheme not in _PORTS or not url.host or url.auth or url.query or url.fragment:
            # The text may hold a password.
            raise ParameterError("a URL is http:// or https://, a host, and any port and path")
        base = (url.path or "").rstrip("/").removesuffix("/v3")
        tls = _verifying(tls_ca) if url.scheme == "https" else None
        return cls(url._replace(path=f"{base}/v3/"), tls, timeout, retries)


class Session:
    """One connection, for one thread. `tolerate` hears of OpenSCMS's 202, or refuses it."""

    def __init__(self, endpoint: Endpoint, tolerate: Callable[[str, str], None]) -> None:
        self._endpoint, self._tolerate = endpoint, tolerate
        _, host, port = _origin(endpoint.url)
        host, timeout = host.strip("[]"), endpoint.timeout
        self._connection = (
            HTTPSConnection(host, port, timeout=timeout, ssl_context=endpoint.tls)
            if endpoint.tls
            else HTTPConnection(host, port, timeout=timeout)
        )

    def get(self, route: str) -> Reply:
        return self._retrying("GET", route, None, dict)

    def post(self, route: str, body: bytes) -> bytes:
        """The same bytes get the same answer, so sending them again is safe."""
        headers = {"Content-Type": "application/octet-stream"}
        return self._retrying("POST", route, body, lambda: headers).body

    def download(self, route: str, sign: Callable[[], bytes]) -> bytes:
        """Each attempt has a newly signed request."""

        def headers() -> dict[str, str]:
            return {AUTHORIZATION_HEADER: base64.b64encode(sign()).decode()}

        return self._retrying("GET", route, None, headers).body

    def close(self) -> None:
        self._connection.close()

    def _retrying(
        self, method: str, route: str, body: bytes | None, headers: Callable[[], dict[str, str]]
    ) -> Reply:
        url, attempt = _parsed(self._endpoint.url.url + route), 0
        while True:
            try:
                return self._judged(method, self._following(method, url, body, headers()))
            except FailureError as failure:
                if attempt == self._endpoint.retries:
                    message = f"{method} {url} failed {attempt + 1} time(s): {failure}"
                    raise FailureError(message, failure.status) from None
                backoff = FIRST_PAUSE * 2 ** min(attempt, 10) * random.uniform(0.75, 1.25)
                time.sleep(min(max(backoff, failure.pause), LONGEST_PAUSE))
                attempt += 1

    def _judged(self, method: str, reply: Reply) -> Reply:
        if reply.status == 202 and method == "GET":
            self._tolerate("http-status", "a GET is answered with 202, not 200")
        elif reply.status not in (200, 201, 202):
            refusal = read_refusal(reply.status, reply.headers.get(ERROR_HEADER, ""), reply.body)
            if reply.status not in _PASSING:
                raise refusal
            asked = reply.headers.get("Retry-After", "")
            pause = float(asked) if asked.isascii() and asked.isdigit() else 0
            raise FailureError(refusal.detail, reply.status, pause)
        return reply

    def _following(
        self, method: str, url: Url, body: bytes | None, headers: dict[str, str]
    ) -> Reply:
        for _ in range(_MOST_REDIRECTS + 1):
            reply = self._exchange(method, url, body, headers)
            if reply.status not in (_REDIRECTS if method == "GET" else _KEEPING_METHOD):
                return reply
            location = reply.headers.get("Location", "")
            try:
                target = parse_url(urljoin(url.url, location))
            except ValueError:
                target = Url()
            if _origin(target) != _origin(url):
                where = ascii(location[:200])
                raise ServerError(f"{url} redirects to another host, {where}; that is not followed")
            url = target
        raise ServerError(f"{url} redirects more than {_MOST_REDIRECTS} times")

    def _exchange(
        self, method: str, url: Url, body: bytes | None, headers: dict[str, str]
    ) -> Reply:
        connection, timeout = self._connection, self._endpoint.timeout
        watchdog, late = None, threading.Event()
        try:
            if not connection.is_connected:
                connection.close()
                connection.connect()
            # A socket's timeout is for each read, so a trickle of bytes would never reach it.
            watchdog = threading.Timer(timeout, _cut, (connection.sock, late))
            watchdog.daemon = True
            watchdog.start()
            connection.request(
                method, url.request_uri, body, headers, preload_content=False, decode_content=False
            )
            with connection.getresponse() as response:
                reply = Reply(response.status, response.headers, _bounded(response, url))
            if late.is_set():
                raise TimeoutError
            return reply
        except (OSError, HTTPError, HTTPException) as error:
            connection.close()
            raise _failure(TimeoutError() if late.is_set() else error, url, timeout) from None
        finally:
            if watchdog:
                watchdog.cancel()


def is_answer(error: PcertError) -> bool:
    """Whether the server itself has said no."""
    return isinstance(error, StatusError | FailureError) and error.status is not None


def _bounded(response: BaseHTTPResponse, url: Url) -> bytes:
    body = bytearray()
    announced = response.length_remaining or 0
    while max(announced, len(body)) <= _limits.FILE_SIZE:
        if not (chunk := response.read(1 << 16)):
            return bytes(body)
        body += chunk
    raise ServerError(f"the answer of {url} is above the limit of {_limits.FILE_SIZE} bytes")


def _cut(connected: socket.socket, late: threading.Event) -> None:
    late.set()
    with suppress(OSError):
        socket.socket.shutdown(connected, socket.SHUT_RDWR)  # beneath TLS, which is in use


def _failure(error: BaseException, url: Url, timeout: float) -> ServerError:
    causes = [error]
    while cause := causes[-1].__cause__:
        causes.append(cause)
    match causes[-1]:
        case ssl.SSLCertVerificationError() as refused:
            advice = "--tls-ca names the CA to trust"
            why = refused.verify_message.rstrip(".")
            return ServerError(f"the TLS certificate of {url.netloc} is refused: {why}; {advice}")
        case ssl.SSLError(reason="WRONG_VERSION_NUMBER" | "RECORD_LAYER_FAILURE"):
            return ServerError(f"{url.netloc} does not speak TLS")
        case TimeoutError():
            return FailureError(f"no whole answer came within {timeout:g} s")
        case OSError(strerror=str(reason)):
            return FailureError(reason)
    return FailureError("the answer was cut short, or is not HTTP")


def _verifying(tls_ca: str | None) -> ssl.SSLContext:
    context = create_urllib3_context()
    if tls_ca is None:
        context.load_default_certs()
        return context
    data = read_file(tls_ca)
    try:
        is_pem = b"-----BEGIN" in data
        context.load_verify_locations(cadata=data.decode("ascii", "ignore") if is_pem else data)
    except (ssl.SSLError, ValueError):
        raise InputError(f"{tls_ca}: it holds no X.509 certificate") from None
    return context


def _parsed(text: str) -> Url:
    try:
        return parse_url(text)
    except LocationParseError:
        return Url()


def _origin(url: Url) -> tuple[str | None, str, int | None]:
    return url.scheme, url.host or "", url.port or _PORTS.get(url.scheme or "")
