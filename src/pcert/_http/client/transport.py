"""A client's requests: each is bounded in time and size, and is tried a bounded number of times."""

import socket
import ssl
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from http.client import HTTPException
from typing import NamedTuple
from urllib.parse import urljoin

from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.exceptions import HTTPError, InvalidHeader, LocationParseError, MaxRetryError
from urllib3.response import BaseHTTPResponse, HTTPResponse
from urllib3.util import Retry, Url, create_urllib3_context, parse_url

from pcert import _limits
from pcert._errors import InputError, ParameterError, PcertError
from pcert._render.escape import escape
from pcert._storage.files import read_file

_PORTS = {"http": 80, "https": 443}
_PASSING = {408, 429, 500, 502, 503, 504}
_REDIRECTS, _KEEPING_METHOD, _MOST_REDIRECTS = {301, 302, 303, 307, 308}, {307, 308}, 3
_LONGEST_EXCERPT = 300
BACKOFF, LONGEST_PAUSE = 0.5, 30.0


class ServerError(PcertError):
    """The server cannot be reached, keeps failing, or answers in a way that cannot be used."""


class FailureError(ServerError):
    """`status` is None if no whole answer came."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Reply(NamedTuple):
    status: int
    headers: Mapping[str, str]
    body: bytes

    def __str__(self) -> str:
        text = escape(self.body[:_LONGEST_EXCERPT].decode(errors="replace").strip())
        return f"{text} (HTTP {self.status})" if text else f"HTTP {self.status}"


class _Retry(Retry):
    def parse_retry_after(self, retry_after: str) -> float:
        """A server cannot make the client wait for long."""
        with suppress(InvalidHeader, ValueError):
            return min(super().parse_retry_after(retry_after), LONGEST_PAUSE)
        return 0


class Transport:
    """One connection to each server, for one thread. `tls` verifies those that have https."""

    def __init__(self, tls: Callable[[], ssl.SSLContext], timeout: float, retries: int) -> None:
        self._tls, self._timeout, self._retries = tls, timeout, retries
        self._connections: dict[object, HTTPConnection] = {}

    def request(
        self, url: str, body: bytes | None = None, headers: Callable[[], dict[str, str]] = dict
    ) -> Reply:
        """A POST if there is a body. The same bytes get the same answer, so a retry is safe."""
        method = "GET" if body is None else "POST"
        retry: Retry = _Retry(
            self._retries, backoff_factor=BACKOFF, backoff_max=LONGEST_PAUSE, backoff_jitter=BACKOFF
        )
        while True:
            try:
                reply = self._following(method, _parsed(url), body, headers())
            except FailureError as error:
                cause, status, response = str(error), None, None
            else:
                if reply.status not in _PASSING:
                    return reply
                cause, status = str(reply), reply.status
                response = HTTPResponse(headers=reply.headers, status=status)
            try:
                retry = retry.increment(method, url, response)
            except MaxRetryError:
                message = f"{method} {url} failed {self._retries + 1} time(s): {cause}"
                raise FailureError(message, status) from None
            retry.sleep(response)

    def close(self) -> None:
        for connection in self._connections.values():
            connection.close()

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
        connection, timeout = self._connection_to(url), self._timeout
        watchdog, late = None, threading.Event()
        try:
            if not connection.is_connected:
                connection.close()
                connection.connect()
            # urllib3's timeout is for each read, so a trickle of bytes would never reach it.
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

    def _connection_to(self, url: Url) -> HTTPConnection:
        scheme, host, port = origin = _origin(url)
        if origin not in self._connections:
            host, timeout = host.strip("[]"), self._timeout
            self._connections[origin] = (
                HTTPSConnection(host, port, timeout=timeout, ssl_context=self._tls())
                if scheme == "https"
                else HTTPConnection(host, port, timeout=timeout)
            )
        return self._connections[origin]


def checked_url(text: str) -> str:
    url = _parsed(text)
    if url.scheme not in _PORTS or not url.host or url.auth or url.query or url.fragment:
        # The text may hold a password.
        raise ParameterError("a URL is http:// or https://, a host, and any port and path")
    return url.url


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


def tls_context(tls_ca: str | None) -> ssl.SSLContext:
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
