"""`--force` removes what a run wrote and nothing else, and a failure costs no earlier run."""

import errno
import json
import os
import shutil
import stat
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

import pytest

from pcert import scms
from pcert._fleet import journal
from pcert._storage import pki_files
from tests.storage.test_stored_formats import restored  # noqa: F401
from tests.support.fleet import as_released, check_fleet, issuances
from tests.support.output import key, tree, trusting

SMALL = "issue", "--out", "out", "--count", 2
FORCED = *SMALL, "--force"


@pytest.fixture(autouse=True)
def unflushed(monkeypatch):
    """No test here cuts the power, and waiting for the disk would be most of their time."""
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.fixture
def make(run, here):
    def make(*options, **how):
        run(*SMALL, *options, **how)
        return here / "out"

    return make


def survivors(before, folder):
    """The files that a new run left as they were, but for those that are the same in each run."""
    now = tree(folder)
    usual = ".lock", "pki/pki.json", "pki/crlg/state.sqlite", "pki/.lock"
    return {name for name in before if now.get(name) == before[name] and name not in usual}


@pytest.mark.parametrize(
    "options",
    [
        "--periods 2",
        "--implicit --butterfly compact",
        "--butterfly unified --start 2016-03-01",
        "--curve P-384",
        "--scheme rsa --rsa-bits 1024",
        "--devices 3 --periods 2",
        "--devices 5",
    ],
)
def test_all_of_a_run_goes(run, make, pairs, monkeypatch, options):
    monkeypatch.setattr("pcert._fleet.tasks._MESSAGES_PER_FILE", 3)
    out = make(*options.split())
    before = tree(out)
    assert not run(*FORCED).stderr
    assert not survivors(before, out)
    assert not (out / "devices").exists()
    assert {path.name for path in out.glob(".*")} == {".lock", ".issued"}
    assert stat.S_IMODE((out / "pki/root").stat().st_mode) == 0o700
    run("verify", "out/certs", *trusting(out / "pki"))


def test_a_run_without_an_inventory_is_moved_aside_whole(run, restored):  # noqa: F811
    (restored / "keys/mine.pem").write_text("mine")
    before = tree(restored)
    said = run("issue", "--out", ".", "--count", 1, "--force").stderr
    (aside,) = restored.glob("replaced-*")
    assert aside.name in said
    assert tree(aside) | {"revoked.oer": (restored / "revoked.oer").read_bytes()} == before
    run("verify", "certs", *trusting(restored / "pki"))


def test_the_pki_of_such_a_run_stays_if_it_is_given(run, make):
    as_released(out := make())
    root = (out / "pki/root.oer").read_bytes()
    assert "moved to" in run(*FORCED, "--pki", "out/pki").stderr
    assert ((out / "pki/root.oer").read_bytes(), issuances(out / "pki")) == (root, 4)


def test_files_of_the_user_stay_whatever_their_names(run, make):
    out = make()
    a_key, a_certificate = min(out.glob("keys/*")), min(out.glob("certs/*"))
    mine = {
        "keys/2026_01-bench-root.pem": a_key.read_bytes(),
        "keys/1_0.pem": a_key.read_bytes(),
        "keys/caterpillar.pem": a_key.read_bytes(),
        "certs/1_0.oer": a_certificate.read_bytes(),
        "certs/.download.part": b"mine",
        "device/README.txt": b"mine",
        "devices/000001/device.json": b"mine",
        "messages/01-notes.txt": b"mine",
        "messages/04-ra-ee-ack-7.oer": (out / "messages/04-ra-ee-ack.oer").read_bytes(),
        "pki/notes.txt": b"mine",
        "pki/ra/backup.pem": (out / "pki/ra/signing.pem").read_bytes(),
    }
    for name, data in mine.items():
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_bytes(data)
    before = tree(out)
    assert f"kept {len(mine)} file(s)" in run(*FORCED).stderr
    assert survivors(before, out) == set(mine)


@pytest.mark.parametrize(
    "pattern",
    [
        "keys/*",
        "certs/*",
        "device/canonical.pem",
        "device/device.json",
        "messages/03-*",
        "messages/05-*",
        "pki/aca/signing.pem",
        "pki/aca.oer",
    ],
)
def test_a_file_put_in_the_place_of_one_of_the_run_stops_the_next(run, here, make, pattern):
    out = make()
    run("issue", "--out", "other", "--count", 2)
    shutil.copy(min((here / "other").glob(pattern)), min(out.glob(pattern)))
    before = tree(out)
    assert "is in the way" in run(*FORCED, status=2).stderr
    assert tree(out) == before


def test_a_pki_put_in_the_place_of_the_runs_stays(run, make):
    out = make()
    shutil.rmtree(out / "pki")
    run("pki", "init", "out/pki")
    before = tree(out)
    assert "--pki" in run(*FORCED, status=2).stderr
    assert tree(out) == before
    assert not run(*FORCED, "--pki", "out/pki").stderr
    assert (out / "pki/root/signing.pem").read_bytes() == before["pki/root/signing.pem"]
    run("verify", "out/certs", *trusting(out / "pki"))


@pytest.mark.parametrize("name", ["pki", "messages"])
def test_a_run_that_lacks_a_folder_is_replaced(run, make, name):
    shutil.rmtree(make() / name)
    assert not run(*FORCED).stderr


def test_what_a_device_did_later_stays(run, make):
    out = make("--devices", 2)
    device, before = out / "devices/000002", tree(out)
    run("ee", "accept", device, *device.glob("*.zip"), "--pki", "out/pki")
    run("ee", "request", device, "--pki", "out/pki", "--out", "request.oer")
    after = tree(out)
    run(*FORCED, "--devices", 2)
    assert survivors(after, out) == after.keys() - before.keys() != set()


@pytest.mark.parametrize("name", ["pki", "keys", "device", "device/canonical.pem"])
def test_nothing_behind_a_symbolic_link_goes(run, here, make, name):
    out = make()
    (here / "safe").mkdir()
    (out / name).rename(here / "safe/it")
    (out / name).symlink_to(here / "safe/it")
    before = tree(here / "safe")
    run(*FORCED, status=2)
    run(*FORCED, "--devices", 2, status=2 if name == "pki" else 0)
    assert tree(here / "safe") == before
    assert (out / name).is_symlink()


def test_whatever_files_a_new_pki_has_are_the_runs(run, here, monkeypatch):
    write_pki = pki_files.write_pki

    def write_more(folder, *arguments):
        write_pki(folder, *arguments)
        (folder / "more").mkdir()
        for name in ("more/.list.oer", "more/state.sqlite"):
            (folder / name).write_bytes(os.urandom(8))

    with monkeypatch.context() as patch:
        patch.setattr(pki_files, "write_pki", write_more)
        run(*SMALL)
    (here / "out/pki/more/state.sqlite").write_text("changed by use")
    assert not run(*FORCED).stderr
    assert not (here / "out/pki/more").exists()


def test_an_inventory_cannot_name_a_file_outside(run, here):
    run(*SMALL)
    listed = (here / "out/.issued").read_text()
    shutil.copy(here / "out/pki/root.oer", here / "mine.oer")
    (here / "out/.issued").write_text(listed + listed.replace("pki/root.oer", "pki/../../mine.oer"))
    run(*FORCED)
    assert (here / "mine.oer").exists()


def failing(patch, error, after, names):
    """Makes the call of this number, among these functions of `os`, raise."""
    calls = iter(range(after, -(10**6), -1))

    def wrap(function):
        def call(*arguments, **options):
            if next(calls) == 0:
                raise error
            return function(*arguments, **options)

        return call

    for name in names:
        patch.setattr(os, name, wrap(getattr(os, name)))


@pytest.mark.parametrize("files", [0, 5, 25, 40])
def test_on_a_full_disk_the_old_run_stays(run, here, monkeypatch, files):
    run(*SMALL)
    before = tree(here / "out")
    with monkeypatch.context() as patch:
        failing(patch, OSError(errno.ENOSPC, "No space left on device"), files, ["fdopen"])
        assert "No space left" in run(*FORCED, status=3).stderr
    assert tree(here / "out") == before


class Killed(BaseException):
    pass


@pytest.mark.parametrize("own_pki", [True, False])
def test_a_replacement_that_is_killed_anywhere_resumes(run, here, monkeypatch, own_pki):
    pki = here / ("out/pki" if own_pki else "pki")
    if not own_pki:
        run("pki", "init", pki)
    command = *FORCED, *(() if own_pki else ("--pki", pki))
    run(*command)
    for number, calls in enumerate(range(1, 1000, 13), start=2):
        before = tree(here / "out")
        with monkeypatch.context() as patch, suppress(Killed):
            failing(patch, Killed, calls, ["rename", "replace", "unlink"])
            run(*command)
        if not (here / "out/.replacement/issue.json").exists() and calls > 20:
            break
        assert not run(*command).stderr
        assert not survivors(before, here / "out")
        assert issuances(pki) == (2 if own_pki else 2 * number)
    assert number > 6
    run("verify", "out/certs", *trusting(pki))


def kill_after_batches(monkeypatch, run, batches, *command):
    commit, left = journal.Journal.commit, iter(range(batches - 1, -1, -1))

    def commit_and_die(*arguments):
        commit(*arguments)
        if next(left) == 0:
            raise Killed

    with monkeypatch.context() as patch:
        patch.setattr(journal.Journal, "commit", commit_and_die)
        with pytest.raises(Killed):
            run(*command)


@pytest.fixture
def pairs(monkeypatch):
    monkeypatch.setattr("pcert._fleet.tasks._BATCH_CERTIFICATES", 1)
    monkeypatch.setattr("pcert._cli.verbs.issue.usual_jobs", lambda: 1)


def test_a_first_run_with_force_resumes_too(run, here, monkeypatch, pairs):
    kill_after_batches(monkeypatch, run, 1, *FORCED, "--devices", 4)
    delivered = tree(here / "out/devices")
    (here / "out/devices/.mine.part").write_text("mine")
    run(*FORCED, "--devices", 4)
    assert delivered.items() < tree(here / "out/devices").items()
    (here / "out/devices/.mine.part").unlink()
    check_fleet(run, here / "out", 4, 2)


def test_a_run_does_not_resume_under_another_pki(run, here, monkeypatch, pairs):
    kill_after_batches(monkeypatch, run, 1, *SMALL, "--devices", 4)
    shutil.rmtree(here / "out/pki")
    assert "removed or replaced" in run(*SMALL, "--devices", 4, status=2).stderr
    run("pki", "init", "out/pki")
    assert "removed or replaced" in run(*SMALL, "--devices", 4, status=2).stderr


def test_force_starts_again_after_a_damaged_journal(run, here, monkeypatch, pairs):
    kill_after_batches(monkeypatch, run, 1, *SMALL, "--devices", 4)
    (here / "out/.progress/2.journal").write_bytes(b"\0\1\2")
    assert "damaged" in run(*SMALL, "--devices", 4, status=3).stderr
    run(*FORCED, "--devices", 4)
    check_fleet(run, here / "out", 4, 2)


def batches(out):
    return sorted(int(path.name[:6]) for path in out.glob("messages/*-01-*"))


def test_no_batch_holds_one_device_alone(run, here, pairs):
    run(*SMALL, "--devices", 5)
    assert batches(here / "out") == [1, 3]
    check_fleet(run, here / "out", 5, 2)


@pytest.mark.parametrize("done", [1, 2])
def test_an_older_run_resumes_with_its_own_batches(run, here, monkeypatch, pairs, done):
    """Six devices fall into the batches that five once did, until the last."""
    kill_after_batches(monkeypatch, run, done, *SMALL, "--devices", 6)
    as_released(here / "out")
    record = json.loads((here / "out/issue.json").read_text())
    record["options"]["devices"] = 5
    (here / "out/issue.json").write_text(json.dumps(record))
    run(*SMALL, "--devices", 5)
    assert batches(here / "out") == [1, 3, 5]
    check_fleet(run, here / "out", 5, 2, sample=0)


@pytest.mark.parametrize(("first", "then"), [("sesame", None), ("sesame", "other"), (None, "new")])
def test_a_run_resumes_only_with_the_passphrase_it_began_with(
    run, here, monkeypatch, pairs, first, then
):
    run("pki", "init", "pki")
    command, begun = (*SMALL, "--devices", 4, "--pki", "pki"), {"PCERT_PASSPHRASE": first}
    kill_after_batches(monkeypatch, partial(run, env=begun), 1, *command)
    assert "passphrase" in run(*command, env={"PCERT_PASSPHRASE": then}, status=2).stderr
    run(*command, env=begun)
    keys = list(here.glob("out/devices/*/*.pem"))
    assert len([key(path, first and first.encode()) for path in keys]) == 16


def test_a_revocation_stops_a_run_that_is_under_way(run, here, monkeypatch, pairs):
    run("pki", "init", "pki")
    commit = journal.Journal.commit

    def commit_and_revoke(*arguments):
        commit(*arguments)
        with scms.PkiFolder("pki") as pki:
            pki.revoke(pki.directory["aca"], at=datetime.now(UTC))

    monkeypatch.setattr(journal.Journal, "commit", commit_and_revoke)
    assert "[revocation]" in run(*SMALL, "--devices", 4, "--pki", "pki", status=1).stderr
    assert issuances(here / "pki") == 4
