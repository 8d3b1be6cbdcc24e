"""What `pcert ee provision` decides to do."""

import re
import shutil
import time
from datetime import UTC, datetime, timedelta
from itertools import repeat
from pathlib import Path

import pytest

import pcert
from pcert import http, scms
from pcert._scms.aca import AuthorizationCA
from pcert._storage.locks import exclusive
from pcert._storage.pki import identity
from tests.support.mocks import OpenScms, Relay
from tests.support.output import certificate, tree
from tests.support.serving import Server

DOWNLOAD = "GET authorization-certificate"


def periods(device="car"):
    return sorted({certificate(path).id.i for path in Path(device, "certs").iterdir()})


def short_enrollment(run, pki, duration, *options):
    if not Path("car").exists():
        run("ee", "init", "car")
    party, out = ("--pki", pki, *options), "--out"
    run("ee", "enroll", "car", *party, "--anonymous", "--duration", duration, out, "enroll.oer")
    run("eca", "enroll", "enroll.oer", *party, "--open", out, "enrolled.oer")
    run("ee", "accept", "car", "enrolled.oer", *party)


def test_it_tops_up_and_otherwise_changes_nothing(run, plain, provision):
    provision(plain)
    (first, _), before = periods(), tree(Path("car"))
    assert "needs no new" in provision(plain, "--periods", 2).stdout
    assert tree(Path("car")) == before
    assert "stored 8" in provision(plain, "--periods", 5).stdout
    assert periods() == list(range(first, first + 6))
    run(
        "verify",
        *Path("car/certs").glob(f"{first}_*"),
        "--trust",
        plain.root,
        "--chain",
        "car/chain",
    )
    for other in ("--psid 38", "--butterfly unified", "--region US", "--duration 170h"):
        assert "stored 4" in provision(plain, *other.split()).stdout


def test_weeks_later_it_asks_for_the_week_that_it_is(here, provision):
    later = "--at", (datetime.now(UTC) + timedelta(weeks=3)).isoformat()
    with Server("pki", "--open", "--count", 1) as server:
        provision(server)
    with Server("pki", "--open", "--count", 1, *later) as server:
        assert "[stale]" in provision(server, "--psid", 38, status=1).stderr
        provision(server, *later)
    first, second = periods()
    assert (second - first, server.counts()) == (3, (1, 2, 2))


def test_it_follows_the_periods_of_the_pki(run, here, provision):
    run("pki", "init", "pki", "--period-length", "1h", "--period-epoch", "2026-01-01")
    schedule = scms.PkiFolder("pki").directory.schedule
    before = schedule.period_of(pcert.to_time32(datetime.now(UTC)))
    with Server("pki", "--open", "--count", 1) as server:
        provision(server, "--periods", 3, "--duration", "65min")
    assert periods() in (list(range(i, i + 3)) for i in (before, before + 1))


def test_what_is_lost_is_fetched_again_and_what_was_used_is_not(plain, provision):
    provision(plain)
    before, counts = tree(Path("car")), plain.counts()
    for lose in (
        lambda: shutil.rmtree("car/certs"),
        lambda: max(Path("car/keys").iterdir()).write_bytes(b""),
    ):
        lose()
        assert "stored" in provision(plain).stdout
        assert {n: d for n, d in tree(Path("car")).items() if "/" in n} == {
            n: d for n, d in before.items() if "/" in n
        }
    min(Path("car/certs").iterdir()).unlink()
    assert "needs no new" in provision(plain).stdout
    assert plain.counts() == counts


def test_it_takes_over_a_device_that_files_provisioned(run, plain, provision):
    run("issue", "--pki", plain.pki, "--out", "run", "--devices", 2, "--count", 1)
    counts = plain.counts()
    assert "stored 1" in provision(plain, device="run/devices/000001").stdout
    assert plain.counts() == counts


@pytest.mark.parametrize(("duration", "options"), [("20d", []), ("40d", ["--periods", 8])])
def test_an_enrollment_that_ends_too_soon_is_renewed_once(run, plain, provision, duration, options):
    short_enrollment(run, plain.pki, duration)
    assert "renewing" in provision(plain, *options).stderr
    assert "renewing" not in provision(plain, *options).stderr
    assert len(list(Path("car").glob("enrollment-*.oer"))) == 2
    run("revoke", min(Path("car/certs").iterdir()), "--pki", plain.pki)
    assert "[blocked]" in provision(plain, "--psid", 38, status=1).stderr


def test_a_renewal_that_is_refused_costs_no_certificate(run, plain, provision):
    short_enrollment(run, plain.pki, "25d")
    with Relay(plain) as relay:
        relay.fail("POST successor-enrollment-certificate", [(400, {}, b"no")])
        result = provision(relay)
    assert "warning: the renewal of the enrollment was refused" in result.stderr
    assert "stored 4" in result.stdout


def test_a_closed_server_tells_how_to_register(run, secured, plain, provision):
    error = provision(secured, status=1).stderr
    name = re.search(r"\[unregistered\].* its id (\w+) with the key in its canonical.pub", error)[1]
    run("eca", "register", "--pki", secured.pki, "--id", name, "--key", "car/canonical.pub")
    assert "[unregistered]" in provision(secured, "--anonymous", status=1).stderr
    assert "stored 4" in provision(secured).stdout
    assert "stored 4" in provision(plain).stdout  # another PKI, which is open and knows no id
    assert "needs no new" in provision(secured).stdout


def test_a_chain_that_leads_elsewhere_is_refused_before_anything_is_sent(plain, issued, provision):
    with Relay(plain) as relay:
        relay.root = issued / "pki/root.oer"
        assert "[trust-anchor]" in provision(relay, "--lenient", status=1).stderr
        relay.root = plain.root
        relay.fail("GET ra-certificate", [(200, {}, (plain.pki / "aca.oer").read_bytes())])
        assert "[signer-role]" in provision(relay, status=1).stderr
    assert {asked.method for asked in relay.asked} == {"GET"}
    assert not Path("car").exists()


def test_the_eca_may_have_its_own_url(plain, provision):
    with Relay(plain) as ra, Relay(plain) as eca:
        provision(ra, "--eca-url", f"{eca.url}/v3/")
    assert list(map(str, eca.asked)) == ["POST enrollment-certificate"]
    assert not ra.count("POST enrollment-certificate")


def test_a_download_that_is_late_or_dropped(plain, provision):
    with Relay(plain) as relay:
        relay.fail(DOWNLOAD, repeat((404, {}, b"")))
        assert "[not-ready]" in provision(relay, "--wait", "200ms", status=1).stderr
        relay.fail(DOWNLOAD, [(400, {}, b"refused [dropped]: it is so")])
        result = provision(relay)
    assert "is given up: it was refused [dropped]: it is so" in result.stderr
    assert ("stored 4" in result.stdout, relay.count("POST authorization-certificate")) == (True, 2)


@pytest.mark.parametrize(("seconds", "status"), [(60, 0), (3600, 1)])
def test_it_waits_for_the_time_that_the_ra_names(plain, provision, monkeypatch, seconds, status):
    pauses, sleep = [], time.sleep
    monkeypatch.setattr(time, "sleep", lambda s: pauses.append(s) or sleep(min(s, 0.1)))
    with scms.PkiFolder(plain.pki) as pki:
        ra = identity(pki, "ra").credential

    def postponed(asked, out):
        ack = scms.RaEeCertAck.from_message(relay.passed_on(asked).body)
        return (
            200,
            {},
            ack.replace(next_dl_time=ack.next_dl_time + timedelta(seconds=seconds)).sign(ra),
        )

    with Relay(plain) as relay:
        relay.fail("POST authorization-certificate", [postponed])
        result = provision(relay, status=status)
    if status:
        assert ("the download is due" in result.stderr, relay.count(DOWNLOAD)) == (True, 0)
    else:
        assert 55 <= pauses[0] <= 60


def test_a_pki_is_no_device(plain, provision):
    assert "a PKI's folder" in provision(plain, device=plain.pki, status=2).stderr


def test_a_lenient_device_and_pcerts_own_server(plain, provision):
    assert "stored 8" in provision(plain, "--lenient", "--periods", 3).stdout
    assert "needs no new" in provision(plain, "--lenient", "--periods", 3).stdout


def test_one_process_at_a_time(plain, provision):
    with exclusive(Path("car")):
        assert "another pcert" in provision(plain, status=3).stderr


def test_the_library(plain, here):
    client, steps = http.Client(plain.url, trust=plain.trust()), []
    assert client.directory()["aca"] == certificate(plain.pki / "aca.oer")
    with pytest.warns(UserWarning, match="RSA"):
        done = client.provision(
            "car",
            scheme="rsa",
            rsa_bits=1024,
            psids=[38],
            progress=lambda *step: steps.append(step),
        )
    credentials = scms.DeviceFolder("car").credentials()
    assert (done.stored, done.until) == (4, credentials[-1].certificate.validity.not_after)
    assert steps[-1] == (f"waiting for period {periods()[-1]}", 1, 2)


@pytest.fixture
def openscms(here, monkeypatch, request):
    """On a day whose number has no letter in hex, if the test asks for one."""
    usual = AuthorizationCA._approve
    monkeypatch.setattr("pcert._scms.tbs_rules.check_within_issuers", lambda *_: None)
    monkeypatch.setattr(
        AuthorizationCA,
        "_approve",
        lambda *given: usual(*given).replace(app_permissions=(), id=None),
    )
    noon = pcert.from_time32(getattr(request, "param", 0x20CA) * 24 * 3600 + 12 * 3600)
    with OpenScms(here, noon - datetime.now(UTC)) as mock:
        mock.at = lambda: (
            "--at",
            (datetime.now(UTC) + mock.ahead - timedelta(seconds=0.01)).isoformat(),
        )
        yield mock


def test_openscms_needs_the_lenient_option(openscms, provision):
    assert (
        "202, not 200 (the lenient option" in provision(openscms, *openscms.at(), status=1).stderr
    )


@pytest.mark.parametrize("openscms", [0x20CA, 0x2100], indirect=True)
def test_with_it_a_device_gets_each_day(openscms, provision):
    openscms.refusals = ["400-77"]
    result = provision(openscms, "--lenient", "--duration", "24h", *openscms.at())
    assert "stored 2" in result.stdout
    heard = re.findall(r"let through (.*)", result.stderr)
    assert len(heard) == len(set(heard))
    assert {line.split("]")[0][1:] for line in heard} == {
        "http-status",
        "issuer-is-ca",
        "validity-nesting",
        "permissions-present",
        "not-as-requested",
    }
    openscms.ahead += timedelta(minutes=2)
    assert (
        "stored 2" in provision(openscms, "--lenient", "--duration", "24h", *openscms.at()).stdout
    )
    assert openscms.count("POST authorization-certificate") == 1


@pytest.mark.parametrize("kind", ["none", "none-encrypted"])
def test_a_server_without_a_chain_file_and_with_500_for_a_successor(openscms, provision, kind):
    openscms.has_chain_file = False
    options = "--lenient", "--butterfly", kind, "--retries", 0
    assert "stored 1" in provision(openscms, *options, *openscms.at()).stdout
    openscms.ahead += timedelta(days=6 * 365 - 10)
    assert "stored 1" in provision(openscms, *options, *openscms.at()).stdout
    assert openscms.count("GET successor-enrollment-certificate") == 3
    assert len(list(Path("car").glob("enrollment-*.oer"))) == 2
