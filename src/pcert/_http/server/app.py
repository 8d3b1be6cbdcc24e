"""The ASGI application: the limits on a request, the form of an answer, and the log."""

import asyncio
import logging
import re
import time
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import ExitStack, asynccontextmanager
from datetime import datetime
from functools import partial
from os import PathLike
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import Receive, Scope, Send
from starlette.websockets import WebSocketClose

from pcert._arguments import checked
from pcert._dot2.certificate import Certificate
from pcert._dot2.time import to_time32, to_time64, window
from pcert._errors import ParameterError, PcertError, StorageError
from pcert._http.clock import Clock
from pcert._http.refusals import ERROR_HEADER, PERIODS_HEADER, StatusError
from pcert._http.server.back_office import BackOfficeProcess
from pcert._http.server.etsi_routes import EtsiRoutes, checked_public_url
from pcert._http.server.ieee_routes import IeeeRoutes
from pcert._http.server.misbehaviour import Misbehaviour
from pcert._http.server.publications import Publications
from pcert._http.server.routes import File, Routes
from pcert._http.server.settings import MOST_DOWNLOADS, MOST_REQUESTS, Settings, stamped
from pcert._http.server.threads import PkiThreads
from pcert._render.escape import escape
from pcert._scms.admission import Policy
from pcert._scms.directory import ETSI, US, party_for
from pcert._scms.faults import FAULTS, check_fault
from pcert._scms.ra import check_quantity
from pcert._storage import electors, locks
from pcert._storage.keyfiles import GivenPassphrase
from pcert._storage.pki import PkiFolder, identity, unlock
from pcert._storage.pki_files import ONLINE_ROLES

BODY_SIZE, HEADER_SIZE = 64 * 1024, 16 * 1024
IDLE_SECONDS = 10
USUAL_POLICY = Policy(max_requests=MOST_REQUESTS, max_downloads=MOST_DOWNLOADS)
_THREADS = 4
_LONGEST_LOGGED = 200


@checked
def application(
    pki: str | PathLike[str],
    *,
    open_to_all: bool = False,
    count: int = 20,
    periods: int = 1,
    policy: Policy = USUAL_POLICY,
    trust: Iterable[Certificate] = (),
    crls: Iterable[bytes] = (),
    passphrase: GivenPassphrase = None,
    record: str | PathLike[str] | None = None,
    at: datetime | None = None,
    log: Callable[[str], None] | None = None,
    public_url: str | None = None,
    fault: str | None = None,
) -> Starlette:
    """The routes of a US or a European PKI folder, for any ASGI server on asyncio.

    It holds the keys of every authority that answers or signs lists, and starts one process to
    issue on butterfly keys. A European PKI's lists name `public_url`. A butterfly request yields
    `count` certificates for each of `periods`. `record` is a folder for the messages of the
    exchange, and `at` sets the clock. `log` hears one line for each request; by default that is
    the logger `pcert.http`. `fault` makes answers wrong on purpose, as `pcert serve --fault` does.
    """
    check_quantity(count, periods)
    path, clock = Path(pki).absolute(), Clock.starting(at)
    write = partial(stamped, log or logging.getLogger("pcert.http").info, clock)
    with PkiFolder(pki, passphrase=passphrase) as folder:
        directory, secret = folder.directory, unlock(folder)
        signer = identity(folder, "tlm" if directory.profile == ETSI else "ra")
        signing = (*ONLINE_ROLES[directory.profile], party_for("crlg", directory.profile))
        identities = {role: identity(folder, role) for role in signing if fault}
    url = checked_public_url(public_url, directory.profile)
    start, end = window(directory["ra"].validity)
    if not start <= to_time64(clock.now()) < end:
        name, validity = party_for("ra", directory.profile).upper(), directory["ra"].validity
        raise ParameterError(f"the {name} of {pki} is valid {validity}, and not now")
    directory.schedule.period_of(to_time32(clock.now()))
    if directory.profile == US and electors.add(path, directory["root"], secret):
        write(f"added electors and a CTL in {Path(pki, electors.FOLDER)}")
    settings = Settings(path, secret, tuple(trust), tuple(crls), clock, _made(record))
    shared = (
        settings,
        directory,
        PkiThreads(_THREADS, partial(settings.open, policy)),
        PkiThreads(1, settings.open),
        BackOfficeProcess(settings, policy, write),
        write,
        bool(open_to_all),
        count,
        periods,
    )
    routes: Routes
    if directory.profile == ETSI:
        routes = EtsiRoutes(*shared, signer.credential, url)
        identities["tlm"] = signer
    else:
        ctl = electors.read_ctl(path, directory["root"])
        files = Publications(directory, ctl, signer.credential)
        routes = IeeeRoutes(*shared, files, signer.decryption())
    if fault is not None:
        write(f"fault {check_fault(fault)}: {FAULTS[fault]}")
    handler = _RequestHandler(routes, Misbehaviour(fault, identities, routes) if fault else None)
    app = Starlette(lifespan=handler.lifespan)
    app.router.default = handler
    return app


class _RequestHandler:
    """Takes every request, so that each refusal has one form and each request one log line."""

    def __init__(self, routes: Routes, misbehaviour: Misbehaviour | None) -> None:
        self._routes, self._misbehaviour = routes, misbehaviour
        self._running: ExitStack | None = None
        grid = routes.directory.schedule
        self._periods = f"epoch={grid.epoch}, length={grid.length}, periods={routes.periods}"

    @asynccontextmanager
    async def lifespan(self, _: Starlette) -> AsyncIterator[None]:
        self._start()
        try:
            yield
        finally:
            running, self._running = self._running, None
            if running:
                running.close()

    def _start(self) -> None:
        if self._running is None:
            routes, running = self._routes, ExitStack()
            running.enter_context(locks.shared(routes.settings.path))
            running.callback(routes.workers.close)
            running.callback(routes.publisher.close)
            routes.back_office.start()
            running.callback(routes.back_office.stop)
            self._running = running

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await WebSocketClose()(scope, receive, send)
            return
        self._start()  # one that is mounted in another hears of no lifespan
        request, began, remark = Request(scope, receive), time.perf_counter(), ""
        try:
            file = await self._answer(request)
            response, remark = self._file_response(file), file.remark
        except StatusError as refusal:
            response, remark = self._refusal_response(request, refusal), f" [{refusal.rule}]"
        except Exception as error:
            # Only pcert's own errors are known to hold no secret, and they may name a path.
            remark = f" {error if isinstance(error, PcertError) else type(error).__name__}"
            status = 503 if isinstance(error, StorageError) else 500
            failure = StatusError(status, "server-error", "the server's log has the cause")
            response = self._refusal_response(request, failure)
        who = request.client.host if request.client else "-"
        what = f"{request.method} {scope['path']}"[:_LONGEST_LOGGED]
        outcome = response.headers.get(ERROR_HEADER, response.status_code)
        took = (time.perf_counter() - began) * 1000
        self._routes.log(f"{who} {what} {outcome}{remark} {took:.0f} ms")
        await response(scope, receive, send)

    async def _answer(self, request: Request) -> File:
        scope, route = request.scope, _route(request)
        lines = [(scope["path"], scope["query_string"]), *scope["headers"]]
        if sum(len(name) + len(value) for name, value in lines) > HEADER_SIZE:
            raise too_many_headers()
        methods = self._routes.methods(route)
        if (method := "GET" if request.method == "HEAD" else request.method) not in methods:
            raise StatusError(405, "method", f"this route takes {' and '.join(methods)}")
        body = await _body(request) if method == "POST" else b""
        if self._misbehaviour is None:
            return await methods[method](request, body)
        self._misbehaviour.check_not_busy(request)
        return await self._misbehaviour.spoilt(request, body, await methods[method](request, body))

    def _file_response(self, file: File) -> Response:
        headers = {PERIODS_HEADER: self._periods}
        if file.name:
            headers["Content-Disposition"] = f"attachment; filename={file.name}"
        return Response(file.data, 200, headers, file.media_type)

    def _refusal_response(self, request: Request, refusal: StatusError) -> Response:
        headers = {"X-Content-Type-Options": "nosniff"}
        if refusal.code:
            headers[ERROR_HEADER] = f"{refusal.status}-{refusal.code}"
        match refusal.status:
            case 405:
                headers["Allow"] = ", ".join(self._routes.methods(_route(request)))
            case 408:
                headers["Connection"] = "close"
            case 503:
                headers["Retry-After"] = "1"
        return PlainTextResponse(f"{escape(str(refusal))}\n", refusal.status, headers)


def too_many_headers() -> StatusError:
    return StatusError(431, "limit", f"the headers are above the limit of {HEADER_SIZE} bytes")


def _route(request: Request) -> str:
    """A request that is meant for a proxy has a scheme and a host before its path."""
    path = re.sub(r"(?i)^https?://[^/]*", "", request.scope["path"])
    return path.removeprefix(request.scope.get("root_path", ""))


async def _body(request: Request) -> bytes:
    too_large = StatusError(413, "limit", f"the body is above the limit of {BODY_SIZE} bytes")
    announced = request.headers.get("Content-Length", "")
    if announced.isdecimal() and float(announced) > BODY_SIZE:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(IDLE_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > BODY_SIZE:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise StatusError(408, "timeout", f"no whole body came within {IDLE_SECONDS} s") from None
    return bytes(body)


def _made(record: str | PathLike[str] | None) -> Path | None:
    if record is None:
        return None
    try:
        Path(record).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(f"cannot write {record}: {error.strerror}") from None
    return Path(record).absolute()
