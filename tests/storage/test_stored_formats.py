"""Folders that an earlier release wrote must still open whole.

format-1.json is the output of `pcert issue --count 2 --periods 2`, followed by a revoked second
device, a successor request and a request that one LA has answered. It must never be regenerated.
"""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from pcert._storage.database import _KINDS
from pcert._storage.pki_files import open_state
from tests.support.output import trusting

STORED = json.loads(Path(__file__).with_name("format-1.json").read_text())
OPTIONS = "--pki", "pki", "--at", STORED["at"]


@pytest.fixture
def restored(here):
    for name, content in STORED["files"].items():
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
