from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

import pcert
from pcert import scms
from pcert._crypto.curves import CERTIFICATE_CURVES, curve_of
from pcert._storage import pki_files
from pcert.butterfly import rsa
from tests.support.output import certificate, key, key_file, tree, trusting


def test_the_default_is_this_weeks_twenty_pseudonyms(run, issued):
    paths = list((issued / "certs").iterdir())
    found = [certificate(path) for path in paths]
    i = found[0].id.i
    assert {path.name for path in paths} == {f"{i}_{j}.oer" for j in range(20)}
    assert len({entry.id.value for entry in found}) == 20
    for path, entry in zip(paths, found, strict=True):
        assert entry.public_key() == key(key_file(path)).public_key()
        assert entry.validity == pcert.Validity(
            scms.Schedule().start_of(i), pcert.Duration(169, "hours")
        )
        assert entry.validity.not_before <= datetime.now(UTC) < entry.validity.not_after
        assert entry.app_permissions == (pcert.Permission(32),)
    run("verify", issued / "certs", *trusting(issued / "pki"))
    assert {"root", "ica", "eca", "ra", "aca"} <= {
        path.stem for path in (issued / "pki").glob("*.oer")
    }


def test_secrets_are_private_and_pkcs8(issued):
    secrets = [*issued.rglob("*.pem"), *issued.rglob("*.sqlite"), *issued.rglob("request-*")]
    assert {path.stat().st_mode & 0o777 for path in secrets} == {0o600}
    assert {path.read_text().split("\n")[0] for path in issued.rglob("*.pem")} == {
        "-----BEGIN PRIVATE KEY-----"
    }


def test_rsa_warns_and_every_h_works_with_the_one_key(run, here):
    result = run("issue", "--out", "out", "--scheme", "rsa", "--count", 2)
    assert "neither the key nor privacy" in result.stderr
    assert [path.name for path in (here / "out/keys").iterdir()] == ["caterpillar.pem"]
    signature = key(here / "out/keys/caterpillar.pem").sign(
        b"", padding.PKCS1v15(), hashes.SHA256()
    )
    publics = {certificate(path).public_key() for path in (here / "out/certs").iterdir()}
    assert [public.modulus.bit_length() for public in publics] == [3072] * 2
    assert all(rsa.signature_holds(public, signature, b"") for public in publics)
    run("verify", "out/certs", *trusting(here / "out/pki"))


@pytest.mark.parametrize("curve", CERTIFICATE_CURVES, ids=lambda curve: curve.name)
def test_every_curve(run, here, curve):
    run("issue", "--out", "out", "--curve", curve.name.lower(), "--count", 1)
    (path,) = (here / "out/certs").iterdir()
    assert certificate(path).public_key() == key(key_file(path)).public_key()
    assert curve_of(key(key_file(path))) is curve
    run("verify", path, *trusting(here / "out/pki"))


@pytest.mark.parametrize("butterfly", ["original", "unified", "compact"])
def test_implicit_certificates(run, here, butterfly):
    run("issue", "--out", "out", "--implicit", "--butterfly", butterfly, "--count", 1)
    (path,), aca = (here / "out/certs").iterdir(), certificate(here / "out/pki/aca.oer")
    assert certificate(path).public_key(aca) == key(key_file(path)).public_key()
    assert aca.uses_cubk == (butterfly == "compact")


@pytest.mark.parametrize("start", ["2016-03-01", "2027-01-05", "2060-01-01"])
def test_typed_values_reach_the_certificates(run, here, start):
    permissions = "--psid", "0x20", "--psid", "38:00ff,CAM:bitmap:01fffc"
    typed = "--region", "US", "--start", start, "--duration", "7d", "--linkage", "low-order"
    run("issue", "--out", "out", "--count", 1, "--periods", 2, *permissions, *typed)
    first, second = (certificate(path) for path in sorted((here / "out/certs").iterdir()))
    assert first.validity.not_before == datetime.fromisoformat(f"{start}T00Z")
    assert (second.id.i - first.id.i, second.validity.start - first.validity.start) == (1, 604800)
    assert str(first.validity.duration) == "168 hours"
    assert first.region == pcert.Countries((pcert.Country(840),))
    assert first.app_permissions[1:] == (
        pcert.Permission(38, b"\0\xff"),
        pcert.Permission(36, b"\1\xff\xfc", True),
    )
    run("verify", "-", "--at", start, *trusting(here / "out/pki"), stdin=first.encoded)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--scheme rsa --implicit", "--scheme rsa cannot be combined with --implicit"),
        ("--scheme rsa --butterfly unified", "--butterfly unified"),
        ("--rsa-bits 2048", "needs --scheme rsa"),
        ("--scheme rsa --rsa-bits 512", "1024"),
        ("--curve P-521", "no certificates on P-521"),
        ("--curve P-384 --implicit", "256-bit"),
        ("--count 0", "--count"),
        ("--periods 9999", "16000"),
        ("--psid 32 --psid 0x20", "each PSID once"),
        ("--start 2010-01-01", "outside the 65536 periods"),
        ("--start 2140-02-01 --periods 9", "2140"),
        ("--scheduler tcp://127.0.0.1:1 --jobs 2", "--jobs"),
    ],
)
def test_wrong_usage_writes_nothing(run, here, arguments, words):
    assert words in run("issue", "--out", "out", *arguments.split(), status=2).stderr
    assert not list(here.iterdir())


def test_a_finished_run_is_replaced_only_by_force(run, here):
    run("issue", "--out", "out", "--count", 2)
    before = tree(here / "out")
    assert "--force" in run("issue", "--out", "out", "--count", 1, status=2).stderr
    assert tree(here / "out") == before
    (here / "out/notes.txt").write_text("mine")
    (here / "out/certs/mine.oer").write_text("mine")
    run("issue", "--out", "out", "--count", 1, "--force")
    assert len(list((here / "out/certs").glob("*_*.oer"))) == 1
    assert (
        (here / "out/notes.txt").read_text() == (here / "out/certs/mine.oer").read_text() == "mine"
    )


def test_a_given_pki_is_used_and_never_deleted(run, here):
    run("pki", "init", "out/pki")
    root = (here / "out/pki/root.oer").read_bytes()
    assert "--pki" in run("issue", "--out", "out", "--force", status=2).stderr
    assert (
        "usesCubk"
        in run(
            "issue", "--out", "out", "--pki", "out/pki", "--butterfly", "compact", status=1
        ).stderr
    )
    run("issue", "--out", "out", "--pki", "out/pki", "--count", 1)
    assert (
        "usesCubk"
        in run(
            "issue",
            "--out",
            "out",
            "--pki",
            "out/pki",
            "--butterfly",
            "compact",
            "--force",
            status=1,
        ).stderr
    )
    run("verify", "out/certs", *trusting(here / "out/pki"))
    run("issue", "--out", "out", "--force", status=2)
    run("pki", "init", "out/pki", status=2)
    assert (here / "out/pki/root.oer").read_bytes() == root


def test_a_given_pki_is_read_once(run, here, monkeypatch):
    run("pki", "init", "pki")
    reads, read = [], pki_files.read_directory
    monkeypatch.setattr(pki_files, "read_directory", lambda path: reads.append(path) or read(path))
    run("issue", "--out", "out", "--pki", "pki", "--count", 1)
    assert len(reads) == 1


def test_a_passphrase_protects_every_key(run, here):
    run("issue", "--out", "a", "--count", 1, "--ask-passphrase", stdin="sesame\nsesame\n")
    assert "PCERT_PASSPHRASE" in run("issue", "--out", "b", "--pki", "a/pki", status=3).stderr
    run("issue", "--out", "b", "--pki", "a/pki", "--count", 1, env={"PCERT_PASSPHRASE": "sesame"})
    assert {path.read_text()[:20] for path in here.rglob("*.pem")} == {"-----BEGIN ENCRYPTED"}
    assert all(key(path, b"sesame") for path in here.rglob("*.pem"))


def test_a_passphrase_typed_for_the_pki_protects_the_new_keys_too(run, here, monkeypatch):
    run("pki", "init", "pki", env={"PCERT_PASSPHRASE": "sesame"})
    terminal = SimpleNamespace(stdin=SimpleNamespace(isatty=lambda: True))
    monkeypatch.setattr("pcert._cli.passphrases.sys", terminal)
    run("issue", "--out", "out", "--pki", "pki", "--count", 1, stdin="sesame\n")
    (path,) = (here / "out/keys").iterdir()
    assert key(path, b"sesame")
