"""Requests to a test's own server, by the standard library and by curl."""

import base64
import shutil
import subprocess
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple

from tests.support.needs import need

VARIANTS = [
    *(
        f"--butterfly {kind}{form}"
        for kind in ("original", "unified", "compact", "none", "none-encrypted")
        for form in ("", " --implicit")
    ),
    "--curve brainpoolP384r1",
    "--scheme rsa --rsa-bits 1024",
]


class Answer(NamedTuple):
    status: int
    headers: dict
    body: bytes

    @property
    def refusal(self):
        """The standard's code or else the status, and the rule that the body names."""
        assert self.headers["Content-Type"].startswith("text/plain")
        rule = self.body.decode().removeprefix("refused [").partition("]")[0]
        return self.headers.get("Ieee-1609.2.1-Error", str(self.status)), rule


def fetch(server, route, body=None, *, signed=None, method=None, headers=()):
    headers = dict(headers)
    if signed:
        headers["Ieee-1609.2.1-Authorization"] = base64.b64encode(signed)
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=30)) as connection:
        connection.request(
            method or ("GET" if body is None else "POST"), f"/v3/{route}", body, headers
        )
        response = connection.getresponse()
        return Answer(response.status, dict(response.headers), response.read())


def curl(server, route, out, *, post=None, signed=None):
    """Returns the status."""
    need(shutil.which("curl"), "curl is not installed")
    command = ["curl", "-q", "-sS", "--noproxy", "*", "-w", "%{http_code}", "-o", out]
    if post:
        command += ["--data-binary", f"@{post}"]
    if signed:
        header = base64.b64encode(Path(signed).read_bytes()).decode()
        command += ["-H", f"Ieee-1609.2.1-Authorization: {header}"]
    command += [*server.curl_options, f"{server.url}/v3/{route}"]
    return int(subprocess.run(command, capture_output=True, check=True, timeout=60).stdout)


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def when_ready(server, signed, route="authorization-certificate"):
    def attempt():
        answer = fetch(server, route, signed=signed)
        return None if b"[not-ready]" in answer.body else answer

    return until(attempt)
