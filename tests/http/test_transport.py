"""The client, where the server or the network fails."""

import socket
import time
from itertools import product, repeat
from pathlib import Path

import pytest

import pcert
from pcert import http
from tests.support.mocks import Mock, Relay

RA, CHAIN = "GET ra-certificate", "GET ccf-ctl"
ENROLL, ASK = "POST enrollment-certificate", "POST authorization-certificate"
DOWNLOAD = "GET authorization-certificate"


@pytest.fixture
def relay(plain):
    with Relay(plain) as mock:
        yield mock


def growth(server, before):
    return tuple(after - earlier for after, earlier in zip(server.counts(), before, strict=True))


def test_lost_and_cut_answers_are_asked_for_again(plain, relay, provision):
    before = plain.counts()
    for request in (RA, CHAIN, ENROLL, ASK, DOWNLOAD):
        relay.fail(request, [relay.lose, relay.cut, (503, {}, b""), (429, {}, b"")])
    assert "stored 4" in provision(relay).stdout
    assert growth(plain, before) == (1, 1, 4)
    assert len({asked.body for asked in relay.asked if str(asked) == ASK}) == 1
    signed = [asked.signed for asked in relay.asked if asked.signed]
    assert len(set(signed)) == len(signed)


@pytest.mark.parametrize("request_", [ENROLL, ASK, DOWNLOAD])
def test_a_second_run_resumes_and_asks_for_nothing_twice(plain, relay, provision, request_):
    before = plain.counts()
    relay.fail(request_, [relay.lose] * 2)
    assert "failed 2 time(s)" in provision(relay, "--retries", 1, status=3).stderr
    assert "stored 4" in provision(relay).stdout
    assert growth(plain, before) == (1, 1, 4)


@pytest.mark.parametrize("status", [408, 429, 500, 502, 503, 504])
def test_retries_are_bounded_and_back_off(relay, provision, monkeypatch, status):
    monkeypatch.setattr(time, "sleep", (pauses := []).append)
    relay.fail(RA, repeat((status, {}, b"down\x1b[2J")))
    error = provision(relay, status=3).stderr
    assert rf"failed 5 time(s): down\x1b[2J (HTTP {status})" in error
    assert relay.count(RA) == 5
    assert pauses == sorted(pauses)
    assert pauses[-1] > 2 * pauses[0]
    assert not Path("car").exists()


@pytest.mark.parametrize(
    ("header", "pause"), [("7", 7), ("9" * 400, 30), ("Fri, 01 Jan 2100 00:00:00 GMT", 30)]
)
def test_retry_after_is_heeded_within_a_bound(relay, provision, monkeypatch, header, pause):
    monkeypatch.setattr(time, "sleep", (pauses := []).append)
    relay.fail(RA, repeat((503, {"Retry-After": header}, b"")))
    provision(relay, "--retries", 1, status=3)
    assert pauses == [pause]


@pytest.mark.parametrize(
    ("status", "code", "words"),
    [
        (400, "400-20", "[blocked]: no (HTTP 400-20)"),
        (400, "400-710", "[max-overlap]"),
        (403, "403-711", "[validity]"),
        (400, "400-78", "[http-status]: no (HTTP 400-78)"),
        (401, "", "[http-status]: no (HTTP 401)"),
        (405, "", "(HTTP 405)"),
    ],
)
def test_a_refusal_is_reported_and_not_repeated(relay, provision, status, code, words):
    relay.fail(ASK, [(status, {"Ieee-1609.2.1-Error": code}, b"no")])
    assert words in provision(relay, status=1).stderr
    assert relay.count(ASK) == 1


@pytest.mark.parametrize(
    "start",
    [
        None,
        b"HTTP/1.1 200 OK\r\nX: ",
        b"HTTP/1.1 200 OK\r\nContent-Length: 9999\r\n\r\n",
        b"HTTP/1.0 200 OK\r\n\r\n",
    ],
)
def test_a_stalled_or_trickling_answer_runs_out_of_time(relay, provision, start):
    relay.fail(RA, [relay.trickle(start) if start else relay.stall])
    error = provision(relay, "--timeout", "200ms", "--retries", 0, status=3).stderr
    assert "no whole answer came within 0.2 s" in error


def test_an_answer_has_a_limit(relay, provision):
    def endless(asked, out):
        out.write(b"HTTP/1.0 200 OK\r\n\r\n")
        for _ in range(1000):
            out.write(bytes(1 << 20))

    relay.fail(RA, [(200, {"Content-Length": 1 << 40}, b""), endless])
    for _ in range(2):
        assert "above the limit" in provision(relay, status=3).stderr


@pytest.mark.parametrize(
    ("request_", "status"),
    [(CHAIN, 200), *product([RA, ENROLL, ASK, DOWNLOAD], [200, 403, 404])],
)
def test_a_web_page_is_no_refusal(plain, relay, provision, request_, status):
    before = plain.counts()
    relay.fail(request_, [(status, {}, b"<html>")])
    assert "refused" not in provision(relay, status=3).stderr
    assert "stored 4" in provision(relay).stdout
    assert growth(plain, before) == (1, 1, 4)


def test_a_redirect_is_followed_on_the_same_host_only(relay, provision):
    with Mock() as other:
        for place in (
            f"{other.url}/v3/x",
            other.url.removeprefix("http:"),
            "http://[",
            "file:///x",
        ):
            relay.fail(DOWNLOAD, [(307, {"Location": place}, b"")])
            assert "redirects to another host" in provision(relay, status=3).stderr
        assert not other.asked
    relay.fail(RA, repeat((302, {"Location": "ra-certificate"}, b"")))
    assert "more than 3 times" in provision(relay, status=3).stderr
    relay.fail(RA, [(302, {"Location": f"{relay.url}/v3/ra-certificate"}, b"")])
    assert "stored 4" in provision(relay).stdout


def test_tls_is_verified(secured, plain, run, here, tls_files):
    def error(url, *options, status=3):
        trust = "--trust", secured.root, "--retries", 0
        return run("ee", "provision", "car", "--url", url, *trust, *options, status=status).stderr

    assert "TLS certificate of 127.0.0.1" in error(secured.url)
    by_name = secured.url.replace("127.0.0.1", "localhost")
    assert "mismatch" in error(by_name, "--tls-ca", tls_files[0])
    assert "does not speak TLS" in error(plain.url.replace("http:", "https:"))
    assert "no X.509 certificate" in error(secured.url, "--tls-ca", secured.root)
    assert "not https" in error(plain.url, "--tls-ca", tls_files[0], status=2)
    assert not Path("car").exists()


@pytest.mark.parametrize(
    "url",
    ["", "127.0.0.1:1", "ftp://127.0.0.1", "http://", "http://a:secret@127.0.0.1", "http://["],
)
def test_a_url_that_is_none(plain, url):
    with pytest.raises(pcert.ParameterError, match="a URL is") as caught:
        http.Client(url, trust=plain.trust())
    assert "secret" not in str(caught.value)


def test_nobody_listens(plain):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(http.ServerError, match=r"failed 2 time\(s\): .*refused"):
            http.Client(url, trust=plain.trust(), retries=1).directory()
