"""What the server refuses, and how."""

import re
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import pcert
from pcert import scms
from pcert._http.server.app import BODY_SIZE, HEADER_SIZE
from tests.support.fetching import fetch, when_ready
from tests.support.output import certificate, trusting
from tests.support.serving import Server

ENROLL, ASK = "enrollment-certificate", "authorization-certificate"
SUCCEED = "successor-enrollment-certificate"


def now(**offset):
    return datetime.now(UTC) + timedelta(**offset)


def enrolled(server, path, **options):
    device = scms.DeviceFolder.create(path, scms.PkiFolder(server.pki).directory)
    request = device.request_enrollment(at=now(), anonymous=True, **options)
    device.accept(fetch(server, ENROLL, request).body, at=now())
    return device


def asked(server, device, order=None):
    answer = fetch(server, ASK, device.request_certificates(order, at=now()))
    assert answer.status == 200, answer.body
    return device.accept(answer.body, at=now()).first_i


def order(hours=169, **fields):
    validity = pcert.Validity(pcert.to_time32(now()), pcert.Duration(hours, "hours"))
    return scms.Order(validity=validity, **fields)


@pytest.fixture
def car(plain, here):
    return enrolled(plain, "car", psids=[32], duration=pcert.Duration(1, "years"))


@pytest.mark.parametrize(
    ("route", "refusal"),
    [
        ("ma-certificate?psid=20", ("404", "unknown-file")),
        ("../dcms/device/na", ("404", "unknown-file")),
        ("ra-certificate/", ("404", "unknown-file")),
        (ENROLL, ("405", "method")),
        (ASK, ("403-43", "signature")),
        (f"{SUCCEED}?filename=0000000000000000_enroll.oer", ("403-43", "signature")),
        ("ca-certificate", ("400-42", "parsing")),
        ("ca-certificate?certId=12", ("400-42", "parsing")),
        (f"ca-certificate?certId={'0' * 16}", ("404", "unknown-file")),
        (f"ccf-ctl?ctlSeriesId={'0' * 16}", ("404", "unknown-file")),
        (f"composite-crl-ctl?ctlSeriesId={'0' * 16}", ("404", "unknown-file")),
        ("ctl?ctlSequenceNumber=2", ("404", "unknown-file")),
        ("crl", ("400-42", "parsing")),
        ("crl?crlSeries=%D9%A1", ("400-42", "parsing")),
        ("crl?crlSeries=1&crlSeries=2", ("400-42", "parsing")),
        ("crl?crlSeries=7", ("404", "unknown-file")),
        (f"crl?craca={'0' * 16}&crlSeries=1", ("404", "unknown-file")),
    ],
)
def test_a_wrong_url(plain, route, refusal):
    assert fetch(plain, route).refusal == refusal


@pytest.mark.parametrize("route", [ENROLL, ASK, SUCCEED])
@pytest.mark.parametrize("body", [b"", b"\x03", b"hello" * 100])
def test_a_body_that_is_no_message(plain, route, body):
    assert fetch(plain, route, body).refusal == ("400-42", "parsing")


def test_each_rule_has_its_code(plain, car):
    def refusal(message, route=ASK):
        return fetch(plain, route, message).refusal

    wide = order(permissions=[pcert.Permission(38)])
    assert refusal(car.request_certificates(wide, at=now())) == ("400-30", "psid")
    long = car.request_certificates(order(60_000), at=now())
    assert refusal(long) == ("400-712", "requested-validity")
    assert refusal(car.request_certificates(at=now(hours=1))) == ("400-50", "future-time")
    assert refusal(car.request_certificates(order(), at=now(days=-2))) == ("400-77", "stale")
    sound = car.request_certificates(at=now())
    assert refusal(sound, SUCCEED) == refusal(sound, ENROLL) == ("400-42", "message-type")
    assert refusal(sound[:-1] + bytes([sound[-1] ^ 1])) == ("400-41", "decryption")
    enrollment = car.request_enrollment(at=now(days=-2), anonymous=True)
    assert refusal(enrollment) == ("400-10", "unencrypted")
    assert refusal(enrollment, ENROLL) == ("400-70", "stale")
    assert refusal(car.request_enrollment(at=now()), ENROLL) == ("400-43", "signature")


def test_a_download_is_for_its_own_device_alone(plain, car):
    first = asked(plain, car)
    signed = car.request_download(at=now())
    answer = when_ready(plain, signed)
    name = re.fullmatch("attachment; filename=(.*)", answer.headers["Content-Disposition"])[1]
    assert fetch(plain, f"{ASK}?filename={name.lower()}", signed=signed).body == answer.body
    assert fetch(plain, f"{ASK}?filename={name}").refusal == ("403-43", "signature")
    assert fetch(plain, f"{ASK}?filename={'0' * 16}.zip", signed=signed).status == 400
    assert fetch(plain, SUCCEED, signed=signed).status == 404
    garbled = {"Ieee-1609.2.1-Authorization": "Bearer \xe9"}
    assert fetch(plain, ASK, headers=garbled).refusal == ("400-42", "parsing")
    late = car.request_download(at=now(), period=first + 2)
    assert fetch(plain, ASK, signed=late).refusal == ("404", "unknown-file")
    old = car.request_download(at=now(days=-2))
    assert fetch(plain, ASK, signed=old).refusal == ("400-74", "stale")

    body = scms.EeRaDownloadRequest(generation_time=now(), filename=name)
    ra = pcert.Recipient.from_certificate(certificate(plain.pki / "ra.oer"))
    other = body.sign(enrolled(plain, "other").enrollment(at=now()))
    forged = body.sign(car.enrollment(at=now()))[:-8] + bytes(8)
    for message, refusal in [(other, ("404", "unknown-file")), (forged, ("403-43", "signature"))]:
        sealed = pcert.encrypt(message, [ra], is_spdu=True)
        assert fetch(plain, ASK, signed=sealed).refusal == refusal


def test_a_revocation_counts_at_once(run, plain, car):
    asked(plain, car)
    signed = car.request_download(at=now())
    car.accept(when_ready(plain, signed).body, at=now())
    pseudonym = min(Path("car/certs").iterdir())

    def verdict(route):
        Path("crl.oer").write_bytes(fetch(plain, route).body)
        checks = *trusting(plain.pki), "--crl", "crl.oer"
        return run("verify", pseudonym, *checks, status=None).stdout.split()[1]

    assert verdict("crl?crlSeries=1") == "valid"
    run("revoke", pseudonym, "--pki", plain.pki)
    assert verdict("crl?crlSeries=1") == verdict("composite-crl-ctl") == "revoked"
    assert fetch(plain, ASK, signed=signed).refusal == ("400-20", "blocked")
    assert fetch(plain, ASK, car.request_certificates(at=now())).refusal == ("400-20", "blocked")


def test_what_a_role_command_accepts_is_issued_and_served(run, plain, car):
    Path("request.oer").write_bytes(car.request_certificates(at=now()))
    run("ra", "accept", "request.oer", "--pki", plain.pki, "--count", 3, "--out", "ack.oer")
    car.accept(Path("ack.oer").read_bytes(), at=now())
    archive = when_ready(plain, car.request_download(at=now())).body
    assert len(car.accept(archive, at=now()).issued) == 3


def test_the_limits_of_a_device_and_revoked_authorities(run, here):
    limits = "--max-requests", 2, "--max-overlap", "1h", "--max-downloads", 1
    with Server("pki", "--open", "--count", 1, *limits) as server:
        car = enrolled(server, "car")
        asked(server, car)
        signed = car.request_download(at=now())
        assert when_ready(server, signed).status == 200
        assert fetch(server, ASK, signed=signed).refusal == ("400-75", "max-downloads")
        again = car.request_certificates(at=now())
        assert fetch(server, ASK, again).refusal == ("400-710", "max-overlap")
        asked(server, car, order(permissions=[pcert.Permission(38)]))
        third = car.request_certificates(order(permissions=[pcert.Permission(39)]), at=now())
        assert fetch(server, ASK, third).refusal == ("400-79", "max-requests")

        van = enrolled(server, "van")
        run("revoke", "pki/aca.oer", "--pki", "pki")
        asked(server, van)
        answer = when_ready(server, van.request_download(at=now()))
        assert answer.refusal == ("400-99", "dropped")
        assert b"[revocation]" in answer.body
        run("revoke", "pki/eca.oer", "--pki", "pki")
        newcomer = van.request_enrollment(at=now(), anonymous=True)
        for route, message in [(ASK, van.request_certificates(at=now())), (ENROLL, newcomer)]:
            assert fetch(server, route, message).refusal == ("400-40", "revocation")


def raw(server, data):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
        connection.sendall(data)
        return connection.recv(4096)


def test_too_much_is_refused_and_the_server_goes_on(plain):
    assert fetch(plain, ASK, bytes(BODY_SIZE + 1)).refusal == ("413", "limit")
    assert fetch(plain, ASK, iter([bytes(1024)] * 1024)).refusal == ("413", "limit")
    announced = b"POST /v3/%b HTTP/1.1\r\nHost: x\r\nContent-Length: 9999999999\r\n\r\n"
    assert raw(plain, announced % ASK.encode()).startswith(b"HTTP/1.1 413 ")
    assert fetch(plain, ASK, headers={"X": "x" * HEADER_SIZE}).refusal == ("431", "limit")
    endless = b"GET / HTTP/1.1\r\nX: " + b"x" * HEADER_SIZE
    assert raw(plain, endless).startswith(b"HTTP/1.1 431 ")
    assert raw(plain, b"hello\r\n\r\n").startswith(b"HTTP/1.1 400 ")
    assert fetch(plain, "ra-certificate").status == 200


def test_a_locked_database_keeps_no_other_route_waiting(plain, car):
    request = car.request_certificates(at=now())
    head = b"POST /v3/%b HTTP/1.1\r\nHost: x\r\nContent-Length: %d\r\n\r\n"
    with socket.create_connection(("127.0.0.1", plain.port), timeout=30) as waiting:
        with scms.Database(plain.pki / "ra/state.sqlite") as store, store.transaction():
            waiting.sendall(head % (ASK.encode(), len(request)) + request)
            assert fetch(plain, "ra-certificate").status == 200
            assert fetch(plain, "crl?crlSeries=2").status == 200
            enrolled(plain, "van")
        assert waiting.recv(4096).startswith(b"HTTP/1.1 200 ")


def test_the_log_has_one_plain_line_for_each_request(plain, car):
    asked(plain, car)
    before = len(plain.log())
    fetch(plain, "%1b[2J%0aforged")
    fetch(plain, f"{ASK}?filename=x", signed=b"secret" * 9)
    lines = [line.split(" ", 2)[2].rsplit(" ", 2)[0] for line in plain.log()[before:].splitlines()]
    assert lines == [
        r"GET /v3/\x1b[2J\nforged 404 [unknown-file]",
        f"GET /v3/{ASK} 400-42 [parsing]",
    ]


def test_the_record_has_every_message(run, plain, provision):
    record = plain.pki.with_name("record")
    before = set(record.iterdir())
    provision(plain)
    new = sorted(set(record.iterdir()) - before)
    parties = "la1", "la2", "aca"
    assert {path.stem.partition("-")[2].rpartition("-")[0] for path in new} >= {
        *(f"{kind}-request" for kind in ("enrollment", "authorization", "download", *parties)),
        *(f"{name}-response" for name in (ENROLL, ASK, *parties)),
    }
    assert not [path for path in new if "ra-certificate" in path.name or "ccf" in path.name]
    assert "eeEcaCertRequest" in run("decode", *new).stdout


def test_a_request_target_may_be_absolute(plain):
    request = f"GET {plain.url}/v3/crl?crlSeries=2 HTTP/1.1\r\nHost: x\r\n\r\n"
    assert raw(plain, request.encode()).startswith(b"HTTP/1.1 200 ")


def test_the_crl_is_one_and_covers_the_current_period(run, here):
    def revoked(name, weeks):
        run(
            "issue", "--pki", "pki", "--out", name, "--count", 1, "--start", now(weeks=weeks), *life
        )
        run("revoke", path := min(Path(name, "certs").iterdir()), "--pki", "pki")
        return path

    run("pki", "init", "pki", "--start", now(weeks=-9))
    life = "--duration", "3w", "--periods", 2
    earlier, current, later = revoked("a", -1), revoked("b", 0), revoked("c", 1)
    with Server("pki") as server:
        one, every = (
            fetch(server, route).body for route in ("crl?crlSeries=1", "composite-crl-ctl")
        )
    assert pcert.Crl.from_bytes(one).contents.listing.i_rev == certificate(current).id.i

    def verdicts(crl, *paths):
        directory = scms.PkiFolder("pki").directory
        given = {"trust": [directory["root"]], "chain": directory.certificates.values()}
        verifier = pcert.Verifier(**given, crls=[crl])
        return {verifier.check(certificate(p), at=now(days=8)).verdict for p in paths}

    assert verdicts(one, current, max(earlier.parent.iterdir())) == {"revoked"}
    assert verdicts(every, earlier, current, later) == {"revoked"}
