"""The file commands, `issue` and `serve` refuse the same things, under the same rules."""

import shutil
from pathlib import Path

import pytest

from tests.support.fleet import issuances
from tests.support.serving import Server

REFUSALS = [
    *((role, "", "revocation") for role in ("ica", "eca", "ra", "aca", "la1", "la2")),
    (None, "--region Canada", "requested-region"),
    (None, "--duration 30y", "requested-validity"),
    (None, "--butterfly compact", "cubk"),
    (None, "--implicit --curve brainpoolP256r1", "implicit-curve"),
    (None, "--psid 256", "authority-permission"),
]


def by_files(run, options):
    pki = "--pki", "pki"
    run("ee", "init", "car")
    for words in [
        ("ee", "enroll", "car", "--anonymous", "--out", "enroll.oer"),
        ("eca", "enroll", "enroll.oer", "--open", "--out", "enrolled.oer"),
        ("ee", "accept", "car", "enrolled.oer"),
        ("ee", "request", "car", *options, "--out", "request.oer"),
        ("ra", "accept", "request.oer", "--out", "ack.oer"),
        ("pki", "process"),
    ]:
        if (result := run(*words, *pki, status=None)).exit_code:
            break
    return result


def by_issue(run, options):
    return run("issue", "--pki", "pki", "--out", "out", *options, status=None)


def by_serve(run, options):
    with Server("pki", "--open") as server:
        place = "--url", server.url, "--trust", server.root
        return run("ee", "provision", "car", *place, *options, status=None)


@pytest.fixture(scope="module")
def fresh(run, tmp_path_factory):
    run("pki", "init", folder := tmp_path_factory.mktemp("doors") / "pki", "--region", "US")
    return folder


@pytest.mark.parametrize("door", [by_files, by_issue, by_serve])
@pytest.mark.parametrize(("revoked", "options", "rule"), REFUSALS)
def test_a_refusal_is_the_same_at_each_door(run, here, fresh, door, revoked, options, rule):
    shutil.copytree(fresh, "pki")
    if revoked:
        run("revoke", f"pki/{revoked}.oer", "--pki", "pki")
    result = door(run, options.split())
    assert (result.exit_code, f"[{rule}]" in result.stderr) == (1, True), result.stderr
    assert (issuances(Path("pki")), list(here.glob("*/certs"))) == (0, [])
