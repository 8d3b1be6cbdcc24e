"""Folders that an earlier release wrote must still open whole.

format-1.json is the output of `pcert issue --count 2 --periods 2`, followed by a revoked second
device, a successor request and a request that one LA has answered. Version 0.1.0 wrote it.

format-1-served.json.gz is from version 0.2.0: a PKI that was served, a device that it provisioned
under a successor enrollment, a revoked one, and a fleet that was killed with its journal written.

format-2.json.gz is from version 0.3.0: a European PKI that was served, a station with a butterfly
ticket, and a revoked one.

None must ever be regenerated.
"""

import gzip
import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from pcert._storage.database import _KINDS
from pcert._storage.pki_files import open_state
from tests.support.fleet import check_fleet
from tests.support.output import trusting
from tests.support.serving import Server

STORED = json.loads(Path(__file__).with_name("format-1.json").read_text())
OPTIONS = "--pki", "pki", "--at", STORED["at"]


@pytest.fixture
def restored(here):
    return restore(STORED, here)


@pytest.fixture
def served(here):
    return unpack("format-1-served.json.gz", here)


def unpack(name, here):
    data = Path(__file__).with_name(name).read_bytes()
    restore(stored := json.loads(gzip.decompress(data)), here)
    return "--at", stored["at"]


def restore(stored, here):
    for name, content in stored["files"].items():
        path = here / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".sqlite":
            with closing(sqlite3.connect(path)) as connection:
                connection.executescript("\n".join(content))
        else:
            path.write_bytes(bytes.fromhex(content))
    return here


def test_every_table_reads(restored):
    filled = set()
    for role in ("eca", "ra", "aca", "la1", "la2", "crlg"):
        with open_state(restored / "pki", role) as store:
            filled |= {table for table, kind in _KINDS.items() if store.find(kind)}
    written = "".join(line for content in STORED["files"].values() for line in content)
    assert filled == set(re.findall(r"CREATE TABLE (\w+)", written))
    assert len(filled) == 13


def test_a_repeated_request_still_gets_its_answer(run, restored):
    ack = run("ra", "accept", "messages/03-ee-ra-request.oer", *OPTIONS, "--out", "-").stdout_bytes
    assert ack == (restored / "messages/04-ra-ee-ack.oer").read_bytes()


def test_a_waiting_request_is_finished(run, restored):
    run("ra", "forward", "--to", "la", *OPTIONS, "--out", "to-la")
    run("la", "answer", "to-la", "--la", 2, *OPTIONS, "--out", "from-la")
    run("ra", "collect", "from-la", *OPTIONS)
    run("ra", "forward", "--to", "aca", *OPTIONS, "--out", "to-aca")
    run("aca", "issue", "to-aca", *OPTIONS, "--out", "from-aca")
    run("ra", "collect", "from-aca", *OPTIONS)
    run("ee", "download", "device", *OPTIONS, "--out", "download.oer")
    archive = run("ra", "download", "download.oer", *OPTIONS, "--out", ".").stdout.strip()
    assert "stored 1" in run("ee", "accept", "device", archive, *OPTIONS).stdout


def test_old_certificates_can_be_revoked_and_old_revocations_hold(run, restored):
    run("revoke", "certs/623_0.oer", *OPTIONS, "--out", "crl.oer")
    checks = *trusting(restored / "pki"), "--crl", "crl.oer", "--at", STORED["at"]
    assert (
        run("verify", "certs/623_1.oer", "revoked.oer", *checks, status=1).stdout.count(
            ": revoked\n"
        )
        == 2
    )


def test_a_served_pki_and_its_devices_carry_on(run, here, served):
    def provision(device, *options, **how):
        place = "--url", server.url, "--trust", server.root, *served
        return run("ee", "provision", device, *place, *options, **how)

    with Server("pki", "--count", 1, "--max-overlap", "1h", *served) as server:
        before = server.counts()
        (here / "car/keys/624_0.pem").unlink()
        assert "stored 1" in provision("car", "--periods", 2).stdout
        assert (server.counts(), (here / "car/provisioning.json").exists()) == (before, False)
        assert "needs no new" in provision("car", "--periods", 2).stdout
        assert "stored 1" in provision("car", "--periods", 3).stdout
        (here / "van/provisioning.json").write_text("[")
        assert "provisioning.json is damaged" in provision("van", status=3).stderr
        assert "[blocked]" in provision("van", "--force", status=1).stderr
    run("verify", "car/certs/623_0.oer", "--pki", "pki", *served)
    assert (
        "revoked" in run("verify", "van/certs/623_0.oer", "--pki", "pki", *served, status=1).stdout
    )


def test_a_fleet_resumes_from_its_old_journal(run, here, served):
    run("issue", "--out", "fleet", "--devices", 2, "--count", 1)
    check_fleet(run, here / "fleet", 2, 1, sample=2)


def test_a_european_pki_and_its_stations_carry_on(run, here):
    at = unpack("format-2.json.gz", here)
    run("verify", "car/certs", "van/certs", "--pki", "eu", *at)
    with Server("eu", "--open", "--count", 1, *at) as server:
        place = "--url", server.url, "--trust", "eu/tlm.oer", *at
        assert "needs no new" in run("ee", "provision", "car", *place).stdout
        assert "stored 1" in run("ee", "provision", "car", *place, "--periods", 2).stdout
        assert "[blocked]" in run("ee", "provision", "van", *place, status=1).stderr
