"""Starting, stopping and killing the server."""

import asyncio
import os
import random
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path

import pytest
from starlette.applications import Starlette
from starlette.routing import Mount

from pcert import http, scms
from tests.support.fetching import fetch, until
from tests.support.output import key
from tests.support.serving import Server

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--host 0.0.0.0", 2, "not a loopback address"),
        ("--host ::", 2, "--insecure"),
        ("--tls-cert server.pem", 2, "go together"),
        ("--tls-cert server.pem --tls-key server.key", 3, "cannot read server.pem"),
        (f"--tls-cert {__file__} --tls-key {__file__}", 3, "X.509"),
        ("--count 255 --periods 100", 2, "16000"),
        ("--waive signature", 2, "cannot be waived"),
    ],
)
def test_what_cannot_start_makes_nothing(run, here, monkeypatch, options, status, words):
    monkeypatch.setattr(
        "pcert._http.server.connections.listen", lambda _: pytest.fail("it went on")
    )
    assert words in run("serve", "--pki", "pki", *options.split(), status=status).stderr
    assert not list(here.iterdir())


def test_a_port_in_use_and_a_folder_that_is_no_pki(run, here, plain):
    assert "in use" in run("serve", "--pki", "pki", "--port", plain.port, status=2).stderr
    (here / "notes.txt").touch()
    assert "not a PKI folder" in run("serve", "--pki", ".", "--port", 0, status=3).stderr
    run("pki", "init", "old", "--start", "2016-01-01", "--years", 1)
    assert "and not now" in run("serve", "--pki", "old", "--port", 0, status=2).stderr


@pytest.mark.parametrize(
    ("missing", "words"),
    [("uvicorn", "serve --pki pki"), ("urllib3", "ee provision car --url x --trust x")],
)
def test_without_the_extra_one_line_says_so(run, here, monkeypatch, missing, words):
    monkeypatch.setitem(sys.modules, missing, None)
    (line,) = run(*words.split(), status=2).stderr.splitlines()
    assert "pip install 'pcert[http]'" in line


def test_the_library_says_so_too(monkeypatch):
    monkeypatch.setitem(sys.modules, "starlette", None)
    monkeypatch.delitem(sys.modules, "pcert.http")
    with pytest.raises(ImportError, match=r"pip install 'pcert\[http\]'"):
        __import__("pcert.http")


def test_the_help_of_every_verb_loads_no_http_library():
    code = (
        "import sys; from pcert._cli.main import cli; cli(['--help'], standalone_mode=False); "
        "sys.exit(bool({'starlette', 'uvicorn', 'urllib3'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def has_ended(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    return True


@linux_only
def test_a_new_pki_with_a_passphrase_and_a_back_office_that_dies(here, provision):
    with Server("pki", "--open", "--count", 1, env={"PCERT_PASSPHRASE": "sesame"}) as server:
        assert server.first_line == f"listening on http://127.0.0.1:{server.port}\n"
        assert all(key(path, b"sesame") for path in server.pki.rglob("*.pem"))
        (first,) = until(server.children)
        os.kill(first, signal.SIGKILL)
        assert "stored 1" in provision(server, env={"PCERT_PASSPHRASE": "open"}).stdout
        assert all(key(path, b"open") for path in Path("car").rglob("*.pem"))
        (second,) = server.children()
    assert server.process.returncode == 0
    assert has_ended(second)
    assert "every authority's keys" in server.log()
    assert "starts again" in server.log()
    assert "Traceback" not in server.log()


@linux_only
def test_kills_lose_nothing_and_issue_nothing_twice(here, monkeypatch):
    monkeypatch.setattr("pcert._http.client.transport.LONGEST_PAUSE", 0.1)
    chance, folders = random.Random(1), [here / f"car{number}" for number in range(12)]
    with Server("pki", "--open", "--count", 10) as server, ThreadPoolExecutor(3) as threads:
        client = http.Client(server.url, trust=server.trust(), retries=600)
        results = threads.map(client.provision, folders)
        for reached in (1, 4, 7):
            until(lambda n=reached: server.counts()[chance.choice([0, 1])] >= n)
            children = until(server.children)
            server.kill()
            until(lambda ids=children: all(map(has_ended, ids)))
            server.start()
        assert [result.stored for result in results] == [10] * 12
        assert server.counts() == (12, 12, 120)


def test_idle_slow_and_surplus_connections_are_closed(here):
    small = "app.IDLE_SECONDS = connections.IDLE_SECONDS = 1; connections.MOST_CONNECTIONS = 8"
    small += "; connections._CLOSING_SECONDS = 0.1"
    with (
        Server("pki", before=small) as server,
        ExitStack() as stack,
    ):

        def connected(data=b""):
            connection = socket.create_connection(("127.0.0.1", server.port), timeout=30)
            connection.sendall(data)
            return stack.enter_context(connection)

        def last_words(connection):
            return b"".join(iter(lambda: connection.recv(4096), b""))[:12]

        post = b"POST /v3/enrollment-certificate HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n\r\n"
        starts = b"", b"GET /v3/ra-cert", post + b"1", b"GET /v3/ctl HTTP/1.1\r\nHost: x\r\n\r\n"
        ends = b"", b"HTTP/1.1 408", b"HTTP/1.1 408", b"HTTP/1.1 200"
        assert tuple(map(last_words, list(map(connected, starts)))) == ends
        crowd = [connected() for _ in range(6)]
        assert fetch(server, "ra-certificate").status == 200
        crowd += [connected() for _ in range(6)]
        assert fetch(server, "ra-certificate").status == 200
        assert last_words(crowd[0]) == b"HTTP/1.1 503"
        connected(post)
        assert fetch(server, "ra-certificate").status == 200
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
    assert "Traceback" not in server.log()


@linux_only
@pytest.mark.parametrize("tls", [False, True])
def test_idle_connections_do_not_use_up_the_open_files(here, tls_files, provision, tls):
    few = "import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))"
    options = ["--tls-cert", tls_files[0], "--tls-key", tls_files[1]] * tls
    with (
        Server("pki", "--open", "--count", 1, *options, before=few) as server,
        ExitStack() as stack,
    ):
        for _ in range(300):
            stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
        provision(server, "--retries", 0, "--timeout", "5s", *["--tls-ca", tls_files[0]] * tls)
    assert "Traceback" not in server.log()


def test_a_pki_that_is_served_is_not_replaced(run, here):
    run("issue", "--out", "out", "--count", 1)
    root = Path("out/pki/root.oer").read_bytes()
    with Server("out/pki"):
        assert "in use" in run("issue", "--out", "out", "--force", status=3).stderr
        run("issue", "--out", "out", "--force", "--count", 1, "--pki", "out/pki")
    assert Path("out/pki/root.oer").read_bytes() == root


async def call(app, path, body=b""):
    scope = {"type": "http", "method": "POST" if body else "GET", "path": path}
    sent = []

    async def receive():
        return {"type": "http.request", "body": body}

    async def send(message):
        sent.append(message)

    await app(scope | {"headers": [], "query_string": b""}, receive, send)
    return sent[0]["status"], sent[1]["body"]


def test_the_application_can_be_mounted_and_sheds_load(here, monkeypatch):
    pki, lines = scms.PkiFolder.create("pki", datetime.now(UTC)), []
    inner = http.application(pki, log=lines.append)
    request = scms.EndEntity(pki.directory).request_enrollment(at=datetime.now(UTC)).message
    app = Starlette(routes=[Mount("/scms", inner)])

    async def main():
        async with inner.router.lifespan_context(inner):
            assert await call(app, "/scms/v3/ra-certificate") == (200, pki.directory["ra"].encoded)
            (here / "pki/eca/signing.pem").unlink()
            status, body = await call(app, "/scms/v3/enrollment-certificate", request)
            assert (status, b"signing.pem" in body, "signing.pem" in lines[-1]) == (
                500,
                False,
                True,
            )
            monkeypatch.setattr("pcert._http.server.threads.MOST_WAITING", 0)
            assert (await call(app, "/scms/v3/authorization-certificate", b"x"))[0] == 503

    asyncio.run(main())
