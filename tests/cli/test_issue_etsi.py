import json

import pytest

import pcert
from tests.support.output import certificate, key, key_file


@pytest.mark.parametrize("options", ["", "--butterfly unified --curve brainpoolP256r1"])
def test_tickets_verify_and_pass_lint(run, here, options):
    run("issue", "--profile", "etsi", "--out", "out", "--count", 2, *options.split())
    run("verify", "out/certs", "--pki", "out/pki", "--require-crl")
    run("lint", "--profile", "etsi", "out")
    for path in (here / "out/certs").iterdir():
        ticket = certificate(path)
        assert ticket.public_key() == key(key_file(path)).public_key()
        assert [p.psid for p in ticket.app_permissions] == [36, 37]
        assert str(ticket.validity.duration) == "168 hours"
    assert "warning" not in run("decode", "out/messages", "--pki", "out").stderr
    run("issue", "--profile", "etsi", "--out", "out", "--count", 1, "--force")
    assert len(list((here / "out/certs").iterdir())) == 1


def test_a_fleet_comes_from_a_folder_that_remembers_its_profile(run, here):
    run("pki", "init", "pki", "--profile", "etsi")
    assert {path.stem for path in here.glob("pki/*.oer")} == {"tlm", "root", "ea", "aa"}
    run("issue", "--pki", "pki", "--out", "fleet", "--devices", 3, "--count", 2, "--periods", 2)
    device = here / "fleet/devices/000002"
    run("ee", "accept", device, *device.glob("*.zip"), "--pki", "pki")
    tickets = list(device.glob("certs/*"))
    assert len(tickets) == 4
    run("revoke", tickets[0], "--pki", "pki")
    run("revoke", "pki/aa.oer", "--pki", "pki")
    assert "revoked" in run("issue", "--pki", "pki", "--out", "more", status=1).stderr


def test_the_library_issues_tickets(tmp_path):
    in_memory = pcert.issue(profile="etsi", count=2, psids=[139])
    fleet = pcert.issue(profile="etsi", count=1, devices=2, out=tmp_path)
    assert (len(in_memory.credentials), len(fleet.credentials)) == (2, 2)
    assert in_memory.credentials[0].certificate.issuer_id == in_memory.directory["aa"].hashed_id8
    with pytest.raises(pcert.ParameterError, match="us or etsi"):
        pcert.issue(profile="china")


@pytest.mark.parametrize(
    "options", ["--scheme rsa", "--implicit", "--butterfly compact", "--linkage camp"]
)
def test_what_europe_lacks_is_refused(run, here, options):
    run("issue", "--profile", "etsi", "--out", "out", *options.split(), status=2)
    assert not (here / "out").exists()


def test_the_commands_for_each_role_say_that_they_are_us_only(run, here, issued):
    run("issue", "--profile", "etsi", "--out", "out", "--count", 1)
    request = issued / "messages/03-ee-ra-request.oer"
    for command in (
        ("ra", "accept", request, "--out", "ack.oer"),
        ("eca", "enroll", request, "--out", "ack.oer"),
        ("ee", "request", "out/device", "--out", "request.oer"),
    ):
        assert "US only" in run(*command, "--pki", "out/pki", status=2).stderr


def test_only_a_european_folder_has_the_format_that_earlier_releases_refuse(run, here, issued):
    run("pki", "init", "pki", "--profile", "etsi")
    settings = [
        json.loads((pki / "pki.json").read_text()) for pki in (here / "pki", issued / "pki")
    ]
    assert [one["format"] for one in settings] == [2, 1]
