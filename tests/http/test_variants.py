"""A real server against pcert's client, and against curl with the file commands."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

import pcert
from pcert import scms
from tests.support.fetching import VARIANTS, curl, until
from tests.support.output import certificate


def check_holds(server, device, variant):
    """Every certificate is of that variant, and signs a message that verifies."""
    credentials = scms.DeviceFolder(device).credentials()
    assert len(credentials) == (1 if "none" in variant else 4)
    with scms.PkiFolder(server.pki) as pki:
        verifier = pki.verifier(allow_broken_rsa=True)
    for credential in credentials:
        at = credential.certificate.validity.not_before
        assert credential.certificate.implicit == ("implicit" in variant)
        assert ("RSA" in type(credential.key).__name__) == ("rsa" in variant)
        verifier.verify(pcert.sign(b"x", credential, psid=32, generation_time=at), at=at)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_client(server, provision, register, variant):
    if not server.is_open:
        register(server)
    assert "stored" in provision(server, *variant.split()).stdout
    check_holds(server, "car", variant)
    assert "needs no new" in provision(server, *variant.split()).stdout


def enroll_by_curl(run, server, *options):
    run("ee", "enroll", "car", "--pki", server.pki, *options, "--out", "enroll.oer")
    assert curl(server, "enrollment-certificate", "enrolled.oer", post="enroll.oer") == 200
    run("ee", "accept", "car", "enrolled.oer", "--pki", server.pki)


def download_by_curl(run, server, route, *options):
    run("ee", "download", "car", "--pki", server.pki, *options, "--out", "ask.oer", "--force")
    until(lambda: curl(server, route, "answer", signed="ask.oer") != 404)
    return run("ee", "accept", "car", "answer", "--pki", server.pki).stdout


@pytest.mark.parametrize("variant", VARIANTS)
def test_curl(run, server, register, variant):
    register(server)
    enroll_by_curl(run, server)
    run("ee", "request", "car", "--pki", server.pki, *variant.split(), "--out", "request.oer")
    assert curl(server, "authorization-certificate", "ack.oer", post="request.oer") == 200
    run("ee", "accept", "car", "ack.oer", "--pki", server.pki)
    download_by_curl(run, server, "authorization-certificate")
    if first := scms.RaEeCertAck.from_message(Path("ack.oer").read_bytes()).first_i:
        download_by_curl(run, server, "authorization-certificate", "--period", first + 1)
    check_holds(server, "car", variant)


@pytest.mark.parametrize("form", [[], ["--implicit"]])
def test_curl_gets_a_successor(run, server, register, form):
    route = "successor-enrollment-certificate"
    register(server)
    enroll_by_curl(run, server, *form)
    run("ee", "enroll", "car", "--pki", server.pki, "--successor", *form, "--out", "next.oer")
    assert curl(server, route, "ack.oer", post="next.oer") == 200
    run("ee", "accept", "car", "ack.oer", "--pki", server.pki)
    assert "enrolled as" in download_by_curl(run, server, route)
    assert len(list(Path("car").glob("enrollment-*.oer"))) == 2


def test_curl_fetches_the_public_files(run, server, here):
    root, series = certificate(server.root), "ctlSeriesId=FFFFFFFFFFFFFF00"
    routes = {
        "ra.oer": "ra-certificate",
        "root.oer": f"ca-certificate?certId={root.hashed_id8.hex()}",
        "ccf.oer": f"ccf-ctl?{series}",
        "ctl.zip": f"ctl?{series}&ctlSequenceNumber=1",
        "crl.oer": f"crl?craca={root.hashed_id8.hex().upper()}&crlSeries=256",
        "composite.oer": f"composite-crl-ctl?{series}",
        "status.oer": "certificate-management-info-status",
    }
    assert {curl(server, route, name) for name, route in routes.items()} == {200}
    assert certificate(here / "root.oer") == root
    electors = [
        word
        for n in (1, 3)
        for word in ("--trust", server.pki / f"electors/.public/elector{n}.oer")
    ]
    lists = "--trust-list", "ctl.zip", "--chain", "ccf.oer", "--crl", "composite.oer"
    run("verify", "ra.oer", "crl.oer", "status.oer", *electors, *lists)
    status = scms.CertificateManagementInfoStatus.from_message((here / "status.oer").read_bytes())
    assert [entry.series for entry in status.crl] == [1, 2, 3, 4, 256]
    assert [entry.series_id.hex() for entry in status.ctl] == ["ffffffffffffff00"]
    assert status.ca_ccf <= status.crl[0].issue_date <= datetime.now(UTC)
