"""A real European server and the real station, on loopback."""

import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import urllib3

import pcert
from pcert import scms
from pcert._scms.records import Issuance
from pcert._storage.pki_files import open_state
from pcert.http import Client, application
from tests.support.output import certificate
from tests.support.serving import Server

OPTIONS = "--profile", "etsi", "--open", "--count", 2


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    pki = tmp_path_factory.mktemp("european") / "pki"
    with Server(pki, *OPTIONS, "--periods", 2, "--record", pki.with_name("record")) as server:
        yield server


@pytest.fixture
def own(here):
    with Server(here / "pki", *OPTIONS) as server:
        yield server


@pytest.fixture
def provision(run, here):
    def provision(server, *options, anchor="tlm", status=0):
        count = ("--count", 2) if "none" in options else ()
        where = "--url", server.url, "--trust", server.pki / f"{anchor}.oer"
        return run("ee", "provision", "car", *where, *count, *options, status=status)

    return provision


def get(server, path):
    return urllib3.request("GET", server.url + path, retries=False)


def digest(server, role):
    return certificate(server.pki / f"{role}.oer").hashed_id8.hex().upper()


def tickets():
    return sorted(Path("car/certs").iterdir())


@pytest.mark.parametrize("variant", ["none", "original", "unified"])
def test_a_station_gets_its_tickets_tops_up_and_repairs(run, provision, shared, variant):
    provision(shared, "--butterfly", variant, "--periods", 2)
    assert len(first := tickets()) == 4
    run("lint", "--profile", "etsi", "car")
    run("verify", "car/certs", "--pki", shared.pki, "--waive", "validity")
    assert "needs no new" in provision(shared, "--butterfly", variant, "--periods", 2).stdout
    shutil.rmtree("car/keys")
    provision(shared, "--butterfly", variant, "--periods", 2)
    assert tickets() == first
    provision(shared, "--butterfly", variant, "--periods", 4)
    held = scms.DeviceFolder("car").credentials()
    assert len(held) == 8
    assert all(one.key.public_key() == one.certificate.public_key() for one in held)


def test_a_root_serves_as_the_anchor_of_its_own_distribution_centre(provision, shared):
    provision(shared, anchor="root")
    assert "a count" in provision(shared, "--count", 3, status=2).stderr
    assert "does not have implicit" in provision(shared, "--implicit", status=2).stderr


def test_another_anchor_gets_nothing(run, here, shared):
    run("cert", "create", "--profile", "etsi-tlm", "--out", "other.oer")
    result = run("ee", "provision", "car", "--url", shared.url, "--trust", "other.oer", status=3)
    assert "has no list of" in result.stderr
    assert not (here / "car").exists()


def test_the_lists_have_their_routes_and_types(shared):
    tlm, root = digest(shared, "tlm"), digest(shared, "root")
    for path, kind in {
        "/gettlmcertificate/": "octet-stream",
        f"/gettlmcertificate/{tlm}": "octet-stream",
        f"/getectl/{tlm.lower()}": "octet-stream",
        f"//getctl/{root}": "x-its-ctl",
        f"/getcrl/{root}": "x-its-crl",
    }.items():
        reply = get(shared, path)
        assert (reply.status, reply.headers["Content-Type"]) == (200, f"application/{kind}")
    for path in (f"/getctl/{tlm}", f"/getctl/{root}/7", "/gettlmlinkcertificate/", "/v3/crl"):
        assert get(shared, path).status == 404
    assert get(shared, "/ea").status == 405


def test_what_cannot_be_decrypted_gets_a_plain_400(shared):
    for path in ("/ea", "/aa"):
        reply = urllib3.request("POST", shared.url + path, body=b"\3\x80\0")
        assert (reply.status, reply.data[:21]) == (400, b"refused [unencrypted]")


def test_the_record_decodes_with_the_folders_keys(run, provision, shared):
    provision(shared, "--butterfly", "none")
    provision(shared)
    shown = run(
        "decode", shared.pki.with_name("record"), "--pki", shared.pki, "--pki", "car"
    ).stdout
    for name in ("enrolmentResponse", "authorizationValidationRequest", "acaEeCertResponse"):
        assert name in shown


def test_a_closed_ea_needs_a_registration_and_logs_its_rule(run, here, provision):
    run("pki", "init", "pki", "--profile", "etsi", "--curve", "brainpoolP256r1")
    with Server(here / "pki", "--count", 1) as server:
        assert "register its id" in provision(server, status=1).stderr
        name = scms.DeviceFolder("car").canonical_id
        run("eca", "register", "--pki", "pki", "--id", name, "--key", "car/canonical.pub")
        provision(server)
        assert "POST /ea 200 unknownits [unregistered]" in server.log()


def test_revoking_a_station_and_then_the_aa(run, provision, own):
    provision(own)
    assert "tickets stay valid" in run("revoke", tickets()[0], "--pki", "pki").stderr
    assert "revoked" in provision(own, "--periods", 2, status=1).stderr
    assert "revoked" in provision(own, "--butterfly", "none", status=1).stderr
    assert "unknownits [blocked]" in own.log()
    run("verify", "car/certs", "--pki", "pki")
    run("revoke", "pki/aa.oer", "--pki", "pki", "--out", "crl.oer")
    assert "lists no AA, and its CRL revokes" in provision(own, status=1).stderr
    for source in (
        ("--pki", "pki"),
        ("--trust", "pki/root.oer", "--chain", "car", "--crl", "crl.oer"),
    ):
        assert "revoked" in run("verify", "car/certs", *source, status=1).stdout
    delta = pcert.TrustList.from_bytes(get(own, f"/getctl/{digest(own, 'root')}/1").data)
    assert delta.commands == (certificate(own.pki / "aa.oer").hashed_id8,)


def test_a_kill_loses_nothing_and_a_new_address_gets_a_new_list(provision, own):
    provision(own, "--wait", "1ms", status=None)
    own.kill()
    own.start()
    provision(own)
    assert pcert.TrustList.from_bytes(get(own, "/getectl/").data).sequence == 0
    own.kill()
    own.port = 0
    own.start()
    provision(own, "--butterfly", "none")
    assert pcert.TrustList.from_bytes(get(own, "/getectl/").data).sequence == 1
    with open_state(own.pki, "aa") as state:
        assert len(state.find(Issuance)) == len(tickets()) == 4


def test_a_station_rekeys_before_its_credential_ends(run, here, provision):
    run("pki", "init", "pki", "--profile", "etsi")
    for years in (0, 2.95):
        at = "--at", (datetime.now(UTC) + timedelta(days=365.25 * years)).isoformat()
        with Server(here / "pki", *OPTIONS, *at) as server:
            provision(server, *at)
    assert len(list(here.glob("car/enrollment-*.oer"))) == 2


def test_the_lists_name_the_public_url(run, here):
    with Server(here / "pki", *OPTIONS, "--public-url", "https://pki.example/test/") as server:
        ectl = pcert.TrustList.from_bytes(get(server, "/test/getectl/").data)
    assert {entry.url for entry in ectl.entries} == {None, "https://pki.example/test"}
    with pytest.raises(pcert.ParameterError, match="needs a public URL"):
        application("pki")
    for options, cause in [
        (("--pki", "pki", "--profile", "us"), "of the profile etsi, not us"),
        (("--pki", "new", "--public-url", "http://a"), "no other has one"),
        (("--pki", "pki", "--public-url", "ftp://a"), "http:// or https://"),
    ]:
        assert cause in run("serve", "--port", 0, *options, status=2).stderr
    assert not (here / "new").exists()


def test_the_library_s_client_finds_the_authorities(shared):
    found = Client(shared.url, trust=[certificate(shared.pki / "tlm.oer")]).directory()
    assert (found.profile, found["aa"]) == ("etsi", certificate(shared.pki / "aa.oer"))
