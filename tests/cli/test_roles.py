"""Each role as a command, on a machine of its own: a folder with no other role's secrets."""

import base64
import json
import shutil
from pathlib import Path

import pytest

import pcert
from pcert._dot2.keys import is_pair
from tests.support.output import certificate, key, key_file, trusting

ROLES = ("eca", "ra", "aca", "la1", "la2")


def set_up(run, *options):
    run("pki", "init", "pki", *options)
    for party in (*ROLES, "ee"):
        Path(party).mkdir()
        for public in Path("pki").glob("*.oer" if party == "ee" else "*.*"):
            shutil.copy(public, party)
    for role in ROLES:
        shutil.move(f"pki/{role}", role)


def enroll(run, *options):
    run("ee", "init", "car", "--id", "car-1")
    run("eca", "register", "--pki", "eca", "--id", "car-1", "--key", "car/canonical.pub")
    run("ee", "enroll", "car", "--pki", "ee", "--out", "enroll.oer", *options)
    run("eca", "enroll", "enroll.oer", "--pki", "eca", "--out", "enrolled.oer")
    run("ee", "accept", "car", "enrolled.oer", "--pki", "ee")


def relay(run, to, *answer):
    run("ra", "forward", "--to", to, "--pki", "ra", "--out", f"to-{to}")
    if Path(f"to-{to}").exists():
        for command in answer:
            run(*command.split(), f"to-{to}", "--out", f"from-{to}")
        run("ra", "collect", f"from-{to}", "--pki", "ra")


def download(run):
    run("ee", "download", "car", "--pki", "ee", "--out", "download.oer", "--force")
    return run("ra", "download", "download.oer", "--pki", "ra", "--out", "downloads").stdout.strip()


def provision(run, *options):
    run("ee", "request", "car", "--pki", "ee", "--out", "request.oer", *options)
    run("ra", "accept", "request.oer", "--pki", "ra", "--count", 2, "--out", "ack.oer")
    run("ee", "accept", "car", "ack.oer", "--pki", "ee")
    relay(run, "la", "la answer --la 1 --pki la1", "la answer --la 2 --pki la2")
    relay(run, "aca", "aca issue --pki aca")
    return download(run)


VARIANTS = [
    f"--butterfly {butterfly}{implicit}"
    for butterfly in ("original", "unified", "compact", "none", "none-encrypted")
    for implicit in ("", " --implicit")
]


@pytest.mark.parametrize("variant", [*VARIANTS, "--scheme rsa --rsa-bits 1024"])
def test_every_variant_between_separate_parties(run, here, variant):
    set_up(run, *["--compact"] * ("compact" in variant))
    enroll(run, *["--implicit"] * ("implicit" in variant))
    archive = provision(run, *variant.split())
    run("ee", "accept", "car", archive, "--pki", "ee")
    run("ee", "accept", "car", archive, "--pki", "ee")

    paths, aca = list((here / "car/certs").iterdir()), certificate(here / "ee/aca.oer")
    assert len(paths) == (1 if "none" in variant else 2)
    for path in paths:
        assert is_pair(certificate(path).public_key(aca), key(key_file(path)))
        signed = run("sign", "-", "--cert", path, "--key", key_file(path), "--out", "-", stdin=b"x")
        run(
            "verify",
            "-",
            path,
            "--allow-broken-rsa",
            *trusting(here / "ee"),
            stdin=signed.stdout_bytes,
        )
    for role in ROLES:
        own = certificate(here / role / f"{role}.oer")
        held = [key(path).public_key() for path in (here / role).rglob("*.pem")]
        assert all(public in (own.public_key(), own.encryption_key) for public in held)


def test_successor_enrollment(run, here):
    set_up(run)
    enroll(run, "--psid", "32")
    run("ee", "enroll", "car", "--pki", "ee", "--successor", "--out", "next.oer")
    run("ra", "accept", "next.oer", "--pki", "ra", "--out", "ack.oer")
    run("ee", "accept", "car", "ack.oer", "--pki", "ee")
    run("ra", "forward", "--to", "eca", "--pki", "ra", "--out", "to-eca")
    run("eca", "enroll", "to-eca", "--pki", "eca", "--out", "answer.oer")
    run("ra", "collect", "answer.oer", "--pki", "ra")
    run("ee", "accept", "car", download(run), "--pki", "ee")
    found = (certificate(path).validity for path in (here / "car").glob("enrollment-*.oer"))
    first, second = sorted(found, key=lambda validity: validity.start)
    assert second.not_before == first.not_after


def test_a_bad_download_stores_nothing(run, here):
    set_up(run)
    enroll(run)
    archive = Path(provision(run))
    for path in (here / "car").glob("request-*-encryption.pem"):
        shutil.copy(here / "car/canonical.pem", path)
    assert "[decryption]" in run("ee", "accept", "car", archive, "--pki", "ee", status=1).stderr
    assert not (here / "car/certs").exists()
    assert not (here / "car/keys").exists()


def test_a_role_cannot_run_from_another_roles_folder(run, here):
    set_up(run)
    assert (
        "aca/signing.pem" in run("aca", "issue", "x", "--pki", "ra", "--out", "y", status=3).stderr
    )
    (here / "ra/ra/state.sqlite").unlink()
    assert "state of the ra is missing" in run("ra", "collect", "x", "--pki", "ra", status=3).stderr
    (here / "eca/pki.json").write_text('{"format": 2}')
    assert "format 2" in run("eca", "enroll", "x", "--pki", "eca", "--out", "y", status=3).stderr


def test_an_eca_is_closed_unless_told(run, here):
    set_up(run)
    run("ee", "init", "car")
    run("ee", "enroll", "car", "--pki", "ee", "--anonymous", "--out", "enroll.oer")
    command = "eca", "enroll", "enroll.oer", "--pki", "eca", "--out", "enrolled.oer"
    assert "[unregistered]" in run(*command, status=1).stderr
    run(*command, "--open")
    run(*command, "--open")
    assert "enrolled as" in run("ee", "accept", "car", "enrolled.oer", "--pki", "ee").stdout


def test_the_eca_answers_a_folder_of_requests(run, here):
    run("pki", "init", "pki")
    for name in ("a", "b"):
        run("ee", "init", name)
        run("ee", "enroll", name, "--pki", "pki", "--anonymous", "--out", f"to-eca/{name}.oer")
    run("eca", "enroll", "to-eca", "--pki", "pki", "--open", "--out", "from-eca")
    assert len(list(Path("from-eca").iterdir())) == 2
    result = run("ee", "accept", "a", "from-eca", "--pki", "pki", status=1)
    assert result.stdout.count("enrolled as") == result.stderr.count("made no request") == 1


def test_process_replaces_the_relaying_and_accept_takes_a_zip_in_any_form(run, here):
    pki = "--pki", "pki"
    run("issue", "--out", ".", "--count", 1)
    run("ee", "request", "device", *pki, "--out", "request.oer")
    run("ra", "accept", "request.oer", *pki, "--count", 2, "--out", "ack.oer")
    run("ee", "accept", "device", "ack.oer", *pki)
    assert "issued 2 certificate(s)" in run("pki", "process", *pki).stdout
    assert "issued 0 certificate(s)" in run("pki", "process", *pki).stdout
    run("ee", "download", "device", *pki, "--out", "download.oer")
    archive = Path(run("ra", "download", "download.oer", *pki, "--out", "zips").stdout.strip())
    Path("zip.hex").write_text(archive.read_bytes().hex())
    Path("zip.b64").write_bytes(base64.encodebytes(archive.read_bytes()))
    assert (
        run("ee", "accept", "device", "zips", "zip.hex", "zip.b64", *pki).stdout.count("stored 2")
        == 3
    )
    assert len(list(Path("device/certs").iterdir())) == 2


def test_a_dropped_request_is_forwarded_no_more(run, here):
    run("issue", "--out", ".", "--count", 1)
    run("ee", "request", "device", "--pki", "pki", "--out", "request.oer")
    run("ra", "accept", "request.oer", "--pki", "pki", "--out", "ack.oer")
    run("ee", "accept", "device", "ack.oer", "--pki", "pki")
    run("ra", "forward", "--to", "la", "--pki", "pki", "--out", "to-la")
    run("ra", "drop", "to-la", "--pki", "pki", "--reason", "not today")
    assert "wrote 0" in run("ra", "forward", "--to", "la", "--pki", "pki", "--out", "again").stderr
    run("ee", "download", "device", "--pki", "pki", "--out", "download.oer")
    refused = run("ra", "download", "download.oer", "--pki", "pki", "--out", ".", status=1)
    assert "not today" in refused.stderr


def test_the_printed_default_epoch_keeps_the_grid(run, here):
    run("pki", "init", "pki", "--period-epoch", "2015-01-06T09:00Z")
    assert json.loads(Path("pki/pki.json").read_text())["periodEpoch"] == 347619605


def test_an_expiry_keeps_its_milliseconds_and_warns_past_the_signer(run, pseudonym):
    signing = "sign", "-", "--cert", pseudonym, "--key", key_file(pseudonym), "--out", "-"
    result = run(*signing, "--expires", "500ms", stdin=b"x")
    header = pcert.SignedMessage.from_bytes(result.stdout_bytes).header
    assert header.expiry_time64 - header.generation_time64 == 500_000
    assert not result.stderr
    assert "will refuse" in run(*signing, "--expires", "2w", stdin=b"x").stderr
