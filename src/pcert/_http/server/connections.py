"""Runs the application on uvicorn, with limits on connections that uvicorn does not have.

No setting of uvicorn's bounds the wait for a first request, for slow headers or for a slow reader.
So `_Protocol` extends a class that is not public, and `pyproject.toml` bounds uvicorn's version.
"""

import asyncio
import ipaddress
import signal
import socket
import ssl
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from typing import Any, ClassVar, NamedTuple

import uvicorn
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from pcert._errors import InputError, ParameterError
from pcert._http.refusals import ERROR_HEADER, StatusError
from pcert._http.server.app import HEADER_SIZE, IDLE_SECONDS, too_many_headers
from pcert._http.server.settings import Log
from pcert._storage.files import read_file
from pcert._storage.key_formats import Passphrase

MOST_CONNECTIONS = 500
_OTHER_FILES = 96  # databases, keys and pipes
_CLOSING_SECONDS = 3
_SWITCH_SECONDS = 0.001  # how long a worker may keep the interpreter from the event loop


class Address(NamedTuple):
    family: socket.AddressFamily
    place: tuple[Any, ...]

    @property
    def is_loopback(self) -> bool:
        return ipaddress.ip_address(self.place[0]).is_loopback

    @property
    def is_unspecified(self) -> bool:
        return ipaddress.ip_address(self.place[0]).is_unspecified


def resolve(host: str, port: int) -> Address:
    """Where a name has both kinds of address, the IPv4 one."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    except (OSError, ValueError):
        raise ParameterError(f"{host!r} is not an address, or a name that resolves") from None
    family, _, _, _, place = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return Address(family, place)


def listen(address: Address) -> "Listener":
    # asyncio turns Nagle's delay off only where the protocol is named.
    listener = Listener(address.family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if sys.platform != "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address.place)
        listener.listen(MOST_CONNECTIONS)
    except OSError as error:
        listener.close()
        host, port = address.place[:2]
        raise ParameterError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    return listener


def tls_context(certificate: str, key: str, passphrase: Passphrase) -> ssl.SSLContext:
    for name in (certificate, key):
        read_file(name)  # OpenSSL would not say which is missing
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(certificate, key, lambda: passphrase() or b"")
    except (OSError, ValueError):
        wanted = "an X.509 certificate and its private key in PEM (for an encrypted key, set"
        raise InputError(f"{certificate} and {key} are not {wanted} PCERT_PASSPHRASE)") from None
    return context


def run(
    app: ASGIApp,
    listener: "Listener",
    tls: ssl.SSLContext | None,
    log: Log,
    ready: Callable[[], None],
) -> None:
    """Serves until SIGINT or SIGTERM."""

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                ready()

    config = uvicorn.Config(
        _with_usual_case(app),
        http=type("Protocol", (_Protocol,), {"listener": listener, "log": staticmethod(log)}),
        ws="none",
        lifespan="on",
        log_config=None,
        log_level="critical",  # the application logs each failure itself
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=IDLE_SECONDS,
        timeout_graceful_shutdown=_CLOSING_SECONDS,
        h11_max_incomplete_event_size=HEADER_SIZE,
    )
    config.load()
    config.ssl = tls
    sys.setswitchinterval(_SWITCH_SECONDS)
    server = Server(config)
    signal.signal(signal.SIGTERM, server.handle_exit)  # uvicorn raises it again, once it is done
    with asyncio.Runner(loop_factory=_Loop) as runner:
        runner.run(server.serve([listener]))


def _with_usual_case(app: ASGIApp) -> ASGIApp:
    """ASGI writes header names in lower case, and some devices look for them in the usual one."""

    async def wrapped(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_titled(message: Message) -> None:
            if "headers" in message:
                message["headers"] = [(name.title(), value) for name, value in message["headers"]]
            await send(message)

        await app(scope, receive, send_titled)

    return wrapped


class _Loop(asyncio.SelectorEventLoop):
    async def create_server(self, *arguments: Any, **options: Any) -> asyncio.Server:
        if options.get("ssl"):
            options["ssl_handshake_timeout"] = options["ssl_shutdown_timeout"] = IDLE_SECONDS
        return await super().create_server(*arguments, **options)


class Listener(socket.socket):
    """At its limit, it closes the connection that has been idle longest before it takes another.

    It counts sockets, since one that is still in its TLS handshake takes a file too.
    """

    def __init__(self, family: int, kind: int, protocol: int) -> None:
        super().__init__(family, kind, protocol)
        self.protocols: dict[int, _Protocol] = {}  # by file descriptor
        self._accepted: dict[socket.socket, float] = {}
        self._closing: socket.socket | None = None
        self._most = _connections_allowed()

    def accept(self) -> tuple[socket.socket, Any]:
        self._accepted = {one: at for one, at in self._accepted.items() if one.fileno() >= 0}
        if len(self._accepted) >= self._most:
            if self._closing not in self._accepted:
                self._close_one()
            raise BlockingIOError  # the event loop comes back once it has closed that one
        connection, address = super().accept()
        self._accepted[connection] = time.monotonic()
        return connection, address

    def _close_one(self) -> None:
        def activity(connection: socket.socket) -> tuple[bool, float]:
            if protocol := self.protocols.get(connection.fileno()):
                return protocol.is_busy(), protocol.idle_since
            return False, self._accepted[connection]

        self._closing = min(self._accepted, key=activity)
        if protocol := self.protocols.get(self._closing.fileno()):
            protocol.refuse(StatusError(503, "busy", f"{self._most} connections are open"))
        with suppress(OSError):
            self._closing.shutdown(socket.SHUT_RDWR)


def _connections_allowed() -> int:
    """It raises the process's own limit on open files, as far as it needs to and may."""
    if sys.platform == "win32":
        return MOST_CONNECTIONS
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = MOST_CONNECTIONS + _OTHER_FILES
    if 0 <= soft < needed:
        soft = min(needed, hard) if hard >= 0 else needed
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
        return max(soft - _OTHER_FILES, soft // 8)
    return MOST_CONNECTIONS


class _Protocol(H11Protocol):
    listener: ClassVar[Listener]
    log: ClassVar[Log]

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._descriptor = transport.get_extra_info("socket").fileno()
        self.listener.protocols[self._descriptor] = self
        self.idle_since = time.monotonic()
        self._timer = self.loop.call_later(IDLE_SECONDS, self._expire)

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        if self.listener.protocols.get(self._descriptor) is self:
            del self.listener.protocols[self._descriptor]
        super().connection_lost(exc)

    def on_response_complete(self) -> None:
        self.idle_since = time.monotonic()
        self._wait_again()
        super().on_response_complete()

    def send_400_response(self, msg: str) -> None:
        if len(self.conn.trailing_data[0]) > HEADER_SIZE:
            self.refuse(too_many_headers())
        else:
            self.refuse(StatusError(400, "parsing", "this is not an HTTP/1.1 request", 42))

    def is_busy(self) -> bool:
        return self.cycle is not None and not self.cycle.response_complete

    def _wait_again(self) -> None:
        self._timer.cancel()
        self._timer = self.loop.call_later(IDLE_SECONDS, self._expire)

    def _expire(self) -> None:
        if self.flow.write_paused or self.transport.is_closing():
            self.transport.abort()
            return
        self._wait_again()
        if self.is_busy():
            return
        if self.conn.trailing_data[0]:
            self.refuse(StatusError(408, "timeout", f"no whole request came in {IDLE_SECONDS} s"))
        self.transport.close()

    def refuse(self, refusal: StatusError) -> None:
        """For what never reaches the application."""
        body, status = f"{refusal}\n", refusal.status
        lines = [
            f"HTTP/1.1 {status} {HTTPStatus(status).phrase}",
            *([f"{ERROR_HEADER}: {status}-{refusal.code}"] if refusal.code else []),
            "Content-Type: text/plain; charset=utf-8",
            f"Content-Length: {len(body)}",
            "Connection: close",
        ]
        if not self.transport.is_closing():
            self.transport.write("\r\n".join([*lines, "", body]).encode())
            self.transport.close()
        type(self).log(f"{self.client[0] if self.client else '-'} - - {status} [{refusal.rule}]")
