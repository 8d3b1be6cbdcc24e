"""`ee provision` against every fault, in both protocols."""

import pickle
import socket
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import urllib3
import uvicorn

import pcert
from pcert import scms
from pcert._http.server.back_office import BackOfficeProcess
from pcert._scms.faults import FAULTS
from pcert.http import application
from tests.support.serving import Server

CAUSES = {
    "wrong-key": "[key-mismatch]",
    "wrong-issuer": "[issuer-known]",
    "wider-permissions": "[not-as-requested]",
    "bad-signature": "[signature]",
    "wrong-request-hash": "[request-hash]",
    "stale": "[stale]",
    "truncated": "truncated",
    "expired-list": "[trust-list-current]",
    "forged-list": "[signature]",
    "revoked-ca": "[revocation]",
}
OF_CERTIFICATES = list(CAUSES)[:3]
# A US device trusts its own root and not the server's CTL, and a CRL can only speak against a CA.
# So a forged list is passed over, an overdue CRL still counts, and neither leads it astray.
HARMLESS = {("us", "expired-list"), ("us", "forged-list")}


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr("pcert._http.client.transport.LONGEST_PAUSE", 0.01)


@pytest.fixture(scope="module", params=["us", "etsi"])
def pki(request, tmp_path_factory):
    folder, start = (
        tmp_path_factory.mktemp("faults") / "pki",
        datetime.now(UTC) - timedelta(weeks=1),
    )
    compact = request.param == "us"
    with scms.PkiFolder.create(folder, start, profile=request.param, compact=compact) as made:
        yield made


@contextmanager
def serving(pki, fault, log):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        public_url = url if pki.directory.profile == "etsi" else None
        options = {"open_to_all": True, "count": 2, "public_url": public_url, "log": log.append}
        config = uvicorn.Config(application(pki, fault=fault, **options), log_level="critical")
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture(autouse=True)
def back_office_at_once(monkeypatch):
    """Starting its process for each server would take most of the time of these tests."""

    def work(office):
        with pickle.loads(office._orders)[0].open() as folder:
            folder.process(at=datetime.now(UTC))

    monkeypatch.setattr(BackOfficeProcess, "start", lambda _: None)
    monkeypatch.setattr(BackOfficeProcess, "wake", work)


@pytest.fixture
def provision(run, here, pki):
    def provision(fault, *options, status=0):
        log, anchor = [], "tlm" if pki.directory.profile == "etsi" else "root"
        with serving(pki, fault, log) as url:
            where = "--url", url, "--trust", Path(pki, f"{anchor}.oer")
            result = run("ee", "provision", "car", *where, *options, status=status)
        assert ("fault" in log[0]) == bool(fault)
        return result.stderr, "\n".join(log)

    return provision


def check_provisioned(run, pki):
    assert len(scms.DeviceFolder("car").credentials()) == 2
    run("verify", "car/certs", "--pki", Path(pki))


@pytest.mark.parametrize("fault", CAUSES)
def test_a_fault_is_named_and_leaves_nothing_behind(run, here, pki, provision, fault):
    if (pki.directory.profile, fault) in HARMLESS:
        _, log = provision(fault)
    else:
        said, log = provision(fault, status=3 if fault == "truncated" else 1)
        assert CAUSES[fault] in said
        assert not (here / "car/certs").exists()
        provision(None)
    assert f"with the fault {fault}" in log
    check_provisioned(run, pki)


@pytest.mark.parametrize("fault", list(CAUSES)[:7])
def test_a_fault_is_found_in_the_answers_to_an_enrolled_device(run, here, pki, provision, fault):
    single = "--butterfly", "none", *(("--count", 1) if pki.directory.profile == "etsi" else ())
    provision(None, "--psid", 38)
    before = sorted(here.glob("car/certs/*"))
    said, _ = provision(fault, *single, status=3 if fault == "truncated" else 1)
    assert CAUSES[fault] in said
    assert sorted(here.glob("car/certs/*")) == before
    provision(None, *single)
    assert len(list(here.glob("car/certs/*"))) == len(before) + 1


@pytest.mark.parametrize("pki", ["us"], indirect=True)
@pytest.mark.parametrize("fault", OF_CERTIFICATES)
@pytest.mark.parametrize(
    "variant", ["--implicit --butterfly compact", "--scheme rsa --rsa-bits 1024"]
)
def test_certificates_of_every_variant_can_be_wrong(provision, fault, variant):
    assert CAUSES[fault] in provision(fault, *variant.split(), status=1)[0]


def test_a_client_gets_through_busy(run, pki, provision):
    _, log = provision("busy")
    assert log.count("503 [busy]") >= 4
    check_provisioned(run, pki)


@pytest.mark.parametrize("pki", ["us"], indirect=True)
@pytest.mark.parametrize(
    ("fault", "route", "verdict"),
    [
        ("expired-list", "crl?crlSeries=1", "expired"),
        ("forged-list", "crl?crlSeries=2", "bad signature"),
        ("revoked-ca", "crl?crlSeries=2", "valid"),
    ],
)
def test_the_us_lists_are_wrong_for_a_client_that_does_rely_on_them(pki, fault, route, verdict):
    with serving(pki, fault, []) as url:
        crl, composite, zipped = (
            urllib3.request("GET", f"{url}/v3/{name}").data
            for name in (route, "composite-crl-ctl", "ctl")
        )
    now, ctl = datetime.now(UTC), next(pcert.load(zipped)).data
    assert pki.verifier().check(crl, at=now).verdict.value == verdict
    inside = scms.CompositeCrl.from_message(composite)
    assert {pki.verifier().check(one, at=now).verdict.value for one in inside.crl} == {verdict}
    assert inside.home_ctl.to_bytes() == ctl
    assert bool(pcert.Verifier().check_signature(ctl)) == (fault != "forged-list")


def test_the_command_prints_its_fault_and_lists_them_all(run, here):
    assert all(meaning in run("serve", "--help").stdout for meaning in FAULTS.values())
    with Server(here / "pki", "--fault", "busy") as server:
        first = urllib3.request("GET", f"{server.url}/v3/ra-certificate", retries=False)
        assert (first.status, first.headers["Retry-After"]) == (503, "1")
        assert (
            urllib3.request("GET", f"{server.url}/v3/ra-certificate", retries=False).status == 200
        )
        assert "fault busy: " in server.log()
    with pytest.raises(pcert.ParameterError, match="the faults are"):
        application("pki", fault="slow")
