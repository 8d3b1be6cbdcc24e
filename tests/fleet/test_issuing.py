"""`pcert.issue`"""

import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest

import pcert
from pcert import issue
from tests.support.fleet import issuances
from tests.support.output import certificate, key
from tests.support.world import NOW, PERIOD, WEEK


def check(issued, at=NOW, **options):
    known = issued.directory.certificates
    verifier = pcert.Verifier(trust=[known["root"]], chain=known.values(), **options)
    for credential in issued.credentials:
        at = max(at, credential.certificate.validity.not_before)
        psid = credential.certificate.app_permissions[0].psid
        verifier.verify(pcert.sign(b"", credential, psid=psid, generation_time=at), at=at)


def test_the_default_is_twenty_pseudonyms_in_memory(here):
    issued = issue(at=NOW)
    assert len({credential.certificate for credential in issued.credentials}) == 20
    assert {credential.certificate.validity for credential in issued.credentials} == {WEEK}
    assert issued.validity == WEEK
    check(issued)
    assert not list(here.iterdir())


def test_the_options_reach_the_certificates():
    wanted = pcert.Permission(38, b"\1"), pcert.Permission(32)
    issued = issue(
        count=1,
        periods=2,
        butterfly="Compact",
        implicit=True,
        curve="brainpoolP256r1",
        psids=[wanted[0], 32],
        region=(region := pcert.Countries((pcert.Country(840),))),
        start=NOW + timedelta(days=1),
        duration=pcert.Duration(2, "hours"),
        linkage="low-order",
        at=NOW,
    )
    first, second = (credential.certificate for credential in issued.credentials)
    assert (first.id.i, second.id.i) == (PERIOD, PERIOD + 1)
    assert (first.implicit, first.app_permissions, first.region) == (True, wanted, region)
    assert first.validity.not_after == NOW + timedelta(hours=26)
    assert issued.credentials[0].key.curve.name == "brainpoolP256r1"
    assert (issued.directory.layout, issued.directory["aca"].uses_cubk) == ("low-order", True)
    check(issued)


def test_rsa_warns_at_the_callers_line():
    with pytest.warns(UserWarning, match="RSA scheme is broken") as caught:
        issued = issue(scheme="rsa", rsa_bits=1024, count=2, at=NOW)
    assert [warning.filename for warning in caught] == [__file__]
    assert len(issued.credentials) == 2
    check(issued, allow_broken_rsa=True)


def test_out_makes_the_folder_of_the_command(here):
    issued = issue(count=2, at=NOW, out="out", passphrase="sesame")
    paths = [here / f"out/certs/{PERIOD}_{j}.oer" for j in range(2)]
    found = list(map(certificate, paths))
    assert key(here / f"out/keys/{PERIOD}_0.pem", b"sesame").public_key() == found[0].public_key()
    with pytest.raises(pcert.ParameterError, match="finished run"):
        issue(count=2, at=NOW, out="out")
    (here / "out/certs/mine").touch()
    assert issue(count=1, at=NOW, out=Path("out"), force=True).kept == [Path("out/certs/mine")]
    shutil.rmtree(here / "out")
    assert [credential.certificate for credential in issued.credentials] == found


@pytest.mark.parametrize("out", [None, "out"])
def test_a_fleet_under_a_given_pki_can_be_revoked(run, here, monkeypatch, out):
    monkeypatch.setattr("pcert._fleet.tasks._BATCH_CERTIFICATES", 1)
    run("pki", "init", "pki", "--start", "2026-01-01")
    issued = issue(devices=4, count=1, periods=2, jobs=2, pki="pki", out=out, at=NOW)
    assert [c.certificate.id.i for c in issued.credentials] == [PERIOD, PERIOD + 1] * 4
    assert issuances(here / "pki") == 8
    run("revoke", "-", "--pki", "pki", "--at", NOW, stdin=issued.credentials[0].certificate.encoded)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scheme": "rsa", "implicit": True}, "scheme='rsa' cannot be combined with implicit"),
        ({"scheme": "rsa", "curve": "P-256"}, "cannot be combined with curve"),
        ({"scheme": "rsa", "rsa_bits": 512}, "rsa_bits must be"),
        ({"rsa_bits": 2048}, "rsa_bits needs scheme='rsa'"),
        ({"scheme": "dsa"}, "ecc or rsa"),
        ({"butterfly": "none"}, "no pseudonyms"),
        ({"butterfly": "moth"}, "moth"),
        ({"curve": "P-521"}, "P-521"),
        ({"linkage": "other"}, "camp or low-order"),
        ({"count": 0}, "1 to 255"),
        ({"devices": 0}, "devices must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"jobs": 1, "scheduler": "127.0.0.1:1"}, "scheduler cannot be combined with jobs"),
        ({"force": True}, "force needs out"),
        ({"at": NOW.replace(tzinfo=None), "start": NOW}, "no time zone"),
        ({"passphrase": "x" * 1024}, "1023"),
    ],
)
def test_what_cannot_be_done_is_refused(arguments, words):
    with pytest.raises(pcert.ParameterError, match=words):
        issue(**arguments)


@pytest.mark.parametrize(
    "argument",
    [{"at": date(2027, 1, 6)}, {"count": "2"}, {"region": "US"}, {"psids": 32}, {"out": b"out"}],
    ids=min,
)
def test_an_argument_of_the_wrong_type_is_named(argument):
    with pytest.raises(pcert.ArgumentError, match=f"^{min(argument)} must be"):
        issue(**argument)
