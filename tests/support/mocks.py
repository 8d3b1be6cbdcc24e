"""Servers on loopback that fail on demand, or that behave as OpenSCMS is described to."""

import base64
import threading
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import pcert
from pcert import scms
from pcert._dot2dot1.archive import read_zip, write_zip
from pcert._dot2dot1.download import parse_name
from pcert._dot2dot1.pdu import unsecured
from pcert._scms import ra_intake
from pcert._scms.back_office import BackOffice
from pcert._scms.ra_downloads import find_file
from tests.support.fetching import fetch
from tests.support.world import World


class Asked(NamedTuple):
    method: str
    route: str
    signed: bytes | None
    body: bytes | None

    def __str__(self):
        return f"{self.method} {self.route.partition('?')[0]}"


class Mock:
    """`answer` returns a status, headers and a body, or else writes to `out` what it likes."""

    def __init__(self, root=None):
        self.root, self.asked, self.closing = root, [], threading.Event()
        mock = self

        class Handler(BaseHTTPRequestHandler):
            def serve(self):
                size, header = self.headers["Content-Length"], "Ieee-1609.2.1-Authorization"
                signed = self.headers[header] and base64.b64decode(self.headers[header])
                body = self.rfile.read(int(size)) if size else None
                asked = Asked(self.command, self.path.removeprefix("/v3/"), signed, body)
                mock.asked.append(asked)
                with suppress(ConnectionError):
                    if answer := mock.answer(asked, self.wfile):
                        self.send_response_only(answer[0])
                        for name, value in ({"Content-Length": len(answer[2])} | answer[1]).items():
                            self.send_header(name, value)
                        self.end_headers()
                        self.wfile.write(answer[2])

            do_GET = do_POST = serve  # noqa: N815

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()

    def answer(self, asked, out):
        return 404, {}, b""

    def count(self, request):
        return list(map(str, self.asked)).count(request)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()


class Relay(Mock):
    """Passes requests on to a real server. Each fault in `faults` takes the place of one answer."""

    def __init__(self, server):
        super().__init__(server.root)
        self.server, self.faults = server, {}

    def answer(self, asked, out):
        if fault := next(self.faults.get(str(asked), iter(())), None):
            return fault(asked, out) if callable(fault) else fault
        return self.passed_on(asked)

    def fail(self, request, faults):
        self.faults[request] = iter(faults)

    def passed_on(self, asked):
        return fetch(self.server, asked.route, asked.body, signed=asked.signed)

    def cut(self, asked, out):
        status, headers, body = self.passed_on(asked)
        return status, headers, body[:-1]

    def lose(self, asked, out):
        self.passed_on(asked)

    def stall(self, asked, out):
        self.closing.wait(30)

    def trickle(self, start):
        def fault(asked, out):
            out.write(start)
            while not self.closing.wait(0.02):
                out.write(b"x")

        return fault


class OpenScms(Mock):
    """Its clock has no leap seconds, its periods are days, and its CAs are not as they should be.

    The test must keep the parties from holding a request against their own chain.
    """

    SERIES = "0348000000000000"

    def __init__(self, folder, ahead=timedelta()):
        self.ahead, self.polls, self.lock = ahead, 0, threading.Lock()
        world = self.world = World(start=self.now() - timedelta(days=9))
        world.directory = replace(world.directory, schedule=scms.Schedule(0, 24 * 3600))
        longer = replace(world.directory["ica"].validity, duration=pcert.Duration(30, "years"))
        world.reissue("ica", issue_permissions=())
        for role in ("eca", "ra", "aca"):
            world.reissue(role, issue_permissions=(), validity=longer)
        quiet = {"policy": scms.Policy(lenient=lambda *_: None, max_skew=0)}
        self.office = BackOffice(
            world.party(scms.RegistrationAuthority, "ra", **quiet),
            [world.party(scms.LinkageAuthority, la, **quiet) for la in ("la1", "la2")],
            world.party(scms.AuthorizationCA, "aca", **quiet),
            world.party(scms.EnrollmentCA, "eca", **quiet),
            world.stores,
        )
        (root := folder / "openscms-root.oer").write_bytes(world.directory["root"].encoded)
        self.has_chain_file, self.refusals = True, []
        super().__init__(root)

    def now(self):
        return datetime.now(UTC) + self.ahead - timedelta(seconds=5)

    def answer(self, asked, out):
        with self.lock:
            try:
                body = self.refusals.pop() if self.refusals and asked.body else self._file(asked)
            except pcert.RefusedError as refusal:
                absent = 500 if "successor" in asked.route else 404
                body = "400-50" if refusal.rule == "future-time" else absent
        if isinstance(body, bytes):
            return 202, {"Content-Type": "text/html"}, body
        return int(str(body)[:3]), {"Ieee-1609.2.1-Error": body}, b"no"

    def _file(self, asked):
        known, ra = self.world.directory.certificates, self.world.identities["ra"].credential
        match asked.method, *asked.route.split("="):
            case "GET", "ra-certificate":
                return known["ra"].encoded
            case "GET", "ca-certificate?certId", name:
                return next((c.encoded for c in known.values() if c.hashed_id8.hex() == name), 500)
            case "GET", "certificate-management-info-status":
                entry = scms.CtlInfoStatus(
                    series_id=bytes.fromhex(self.SERIES), sequence_number=0, last_update=self.now()
                )
                return scms.CertificateManagementInfoStatus(ctl=[entry], ca_ccf=self.now()).sign(ra)
            case "GET", "ccf-ctl?ctlSeriesId", self.SERIES if self.has_chain_file:
                no_list = pcert.UnsecuredMessage(payload=b"")
                return scms.CertificateChain(
                    home_ctl=no_list, others=list(known.values())
                ).to_message()
            case "POST", "enrollment-certificate":
                return self.office.eca.enroll(asked.body, at=self.now(), open_to_all=True)
            case "POST", _:
                return self._accept(asked.body)
            case "GET", _ if asked.signed:
                return self._download(asked.signed)
        return "400-42"

    def _opened(self, message):
        return ra_intake.decrypted(message, self.world.identities["ra"].decryption()).to_bytes()

    def _accept(self, request):
        with suppress(pcert.ConstraintError):
            body = scms.EeRaCertRequest.from_message(self._opened(request))
            if body.generation_time > self.now():
                return "400-50"
            if pcert.to_time32(body.generation_time) - body.tbs_cert.validity.start > 4000:
                return "400-78"
        self.polls = 0
        return self.office.ra.accept(request, at=self.now(), count=2, periods=2)

    def _download(self, signed):
        self.polls += 1
        if self.polls > 2:
            self.office.process(self.now(), None)
        body = scms.EeRaDownloadRequest.from_message(opened := self._opened(signed))
        if body.generation_time > self.now():
            return "400-50"
        name = parse_name(body.filename)
        if name.i and (digits := f"{name.i:X}").isdigit():
            name = name._replace(i=int(digits))
        ids = [pcert.SignedMessage.from_bytes(opened).signer[0].hashed_id8]
        store, schedule = self.world.stores["ra"], self.world.directory.schedule
        data = find_file(store, name, ids, schedule, self.now(), lambda i: unsecured(i).to_bytes())
        return data if name.successor else write_zip(map(self._entry, read_zip(data).items()))

    def _entry(self, entry):
        name, data = entry
        if not name.endswith(".info"):
            return name, (b"\x81" if data[1] == 0x81 else b"\x80") + data
        times = {"generation_time": self.now(), "next_dl_time": self.now() + timedelta(seconds=60)}
        return name, unsecured(scms.RaEeCertInfo.from_message(data).replace(**times)).to_bytes()
