"""A device counts only what is on disk and usable, and gets back what it has lost."""

import os
import shutil
from pathlib import Path

import pytest

from pcert import scms
from tests.support.output import tree


def flipped(data):
    return data[:-9] + bytes([data[-9] ^ 1]) + data[-8:]


def held():
    credentials = scms.DeviceFolder("car").credentials()
    assert all(one.certificate.public_key() == one.key.public_key() for one in credentials)
    return {one.certificate for one in credentials}


@pytest.mark.parametrize("pattern", ["keys", "keys/*_1.pem", "enrollment-*.pem", "enrollment-*"])
def test_what_is_gone_comes_back_and_nothing_new_is_issued(plain, provision, pattern):
    provision(plain)
    before, counts = held(), plain.counts()
    for path in Path("car").glob(pattern):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert "again" in provision(plain).stderr
    assert (held(), plain.counts()) == (before, counts)


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("keys/*", lambda data: data[:99]),
        ("keys/*", lambda _: Path("car/canonical.pem").read_bytes()),
        ("certs/*", flipped),
        ("enrollment-*.oer", flipped),
        ("enrollment-*.pem", lambda data: data[:99]),
        ("enrollment-*.pem", lambda _: Path("car/canonical.pem").read_bytes()),
    ],
)
def test_force_moves_a_damaged_file_aside_and_fetches_it_again(plain, provision, pattern, damage):
    provision(plain)
    before, counts, path = tree(Path("car")), plain.counts(), min(Path("car").glob(pattern))
    path.write_bytes(damaged := damage(path.read_bytes()))
    assert f"{path}" in provision(plain, status=3 if "enrollment" in pattern else 2).stderr
    provision(plain, "--force")
    assert path.read_bytes() == before[str(path.relative_to("car"))]
    assert (list(tree(Path("car/damaged")).values()), plain.counts()) == ([damaged], counts)


@pytest.mark.parametrize("pattern", ["request-*.json", "request-*.pem"])
def test_without_its_requests_a_device_asks_anew(plain, provision, pattern):
    provision(plain)
    shutil.rmtree("car/certs")
    for path in Path("car").glob(pattern):
        path.write_text("{")
    assert "--force" in provision(plain, status=3).stderr
    assert "stored 4" in provision(plain, "--force").stdout
    assert len(held()) == 4


def test_the_record_cannot_name_a_file_elsewhere(plain, provision):
    provision(plain)
    for path in Path("car").glob("request-*.json"):
        path.write_text(path.read_text().replace('"certs/', '"certs/../../'))
    assert "is damaged" in provision(plain, status=3).stderr


def test_what_the_file_commands_stored_is_not_fetched_again(run, plain, provision):
    run("issue", "--pki", plain.pki, "--out", "run", "--devices", 2, "--count", 1)
    device = Path("run/devices/000001")
    run("ee", "accept", device, *device.glob("*.zip"), "--pki", plain.pki)
    result = provision(plain, device=device)
    assert ("needs no new" in result.stdout, "warning" in result.stderr) == (True, False)


def test_a_key_is_flushed_before_the_record_names_it(plain, provision, monkeypatch):
    flushed = set()

    def flush(descriptor):
        named = "".join(path.read_text() for path in Path("car").glob("request-*.json"))
        for key in Path("car").glob("keys/*.pem"):
            assert key.stat().st_ino in flushed or key.name not in named
        flushed.add(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", flush)
    provision(plain)
    assert {key.stat().st_ino for key in Path("car/keys").iterdir()} <= flushed
