import os
import signal
import subprocess
import sys
import time
from contextlib import nullcontext, suppress
from pathlib import Path

import pytest

from pcert._fleet.tasks import run_here
from tests.support.fleet import check_fleet, issuances, pcert_process
from tests.support.needs import need
from tests.support.output import tree

# Dies as SIGKILL would make it, just before the given call that makes something last.
DYING = """
import os, sys
from pcert._cli.main import main
from pcert._storage import pki

calls = int(sys.argv.pop(1))

def dying(function):
    def call(*arguments, **options):
        global calls
        calls -= 1
        return function(*arguments, **options) if calls else os._exit(9)
    return call

for module, name in [(os, "link"), (os, "replace"), (os, "rename"), (pki, "merge")]:
    setattr(module, name, dying(getattr(module, name)))
main()
"""


@pytest.fixture(autouse=True)
def batches_of_two_devices(monkeypatch):
    monkeypatch.setattr("pcert._fleet.tasks._BATCH_CERTIFICATES", 1)


def test_many_devices_get_a_zip_each(run, here):
    result = run(
        "issue", "--out", "out", "--devices", 5, "--periods", 2, "--count", 17, "--jobs", 2
    )
    assert "certificates: " in result.stderr
    assert len(list((here / "out/devices").glob("*/*.zip"))) == 10
    assert not (here / "out/certs").exists()
    check_fleet(run, here / "out", 5, 34)
    run("decode", "--format", "json", "out/messages")


@pytest.mark.parametrize("calls", [1, 2, 12, 23, 24, 26, 29, 30, 36, 44, 52, 54])
def test_a_kill_at_any_step_is_finished_by_a_rerun(run, here, calls):
    arguments = ["issue", "--out", "out", "--count", "2"]
    assert (
        subprocess.run(
            [sys.executable, "-c", DYING, str(calls), *arguments], check=False
        ).returncode
        == 9
    )
    delivered = {path: path.read_bytes() for path in here.glob("out/certs/*.oer")}
    run(*arguments)
    assert all(path.read_bytes() == data for path, data in delivered.items())
    assert len(list(here.glob("out/certs/*.oer"))) == len(list(here.glob("out/keys/*.pem"))) == 2
    assert issuances(here / "out/pki") == 2
    run("revoke", min(here.glob("out/certs/*.oer")), "--pki", "out/pki")
    assert not list(here.glob("out/**/*.part"))


def test_a_killed_pool_resumes_and_leaves_no_worker(run, here):
    arguments = "issue", "--out", "out", "--devices", 12, "--count", 40, "--jobs", 2
    with pcert_process(*arguments) as process:
        while not list(here.glob("out/.progress/*.done")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(signal.SIGSTOP)  # so that it cannot finish while it is looked at
        workers = {pid for pid, parent in live_processes().items() if parent == process.pid}
        try:
            assert "another pcert" in run(*arguments, status=3).stderr
        finally:
            process.kill()
    delivered = {path: path.read_bytes() for path in here.glob("out/devices/*/*.zip")}
    assert "other options" in run(*arguments, "--implicit", status=2).stderr
    run(*arguments)
    assert all(path.read_bytes() == data for path, data in delivered.items())
    check_fleet(run, here / "out", 12, 40, sample=2)
    need(Path("/proc/self/stat").exists(), "there is no /proc in which to look for workers")
    assert len(workers) >= 2
    assert not workers & live_processes().keys()


# With a thread in the parent, workers are started afresh and not forked.
THREADED = "import threading; threading.Thread(target=threading.Event().wait, daemon=True).start()"


@pytest.mark.parametrize("before", ["", THREADED], ids=["forked", "spawned"])
def test_ctrl_c_while_the_workers_start_prints_nothing(here, before):
    need(Path("/proc/self/stat").exists(), "there is no /proc in which to look for workers")
    words = "issue", "--out", "out", "--devices", 500, "--jobs", 2
    options = {"before": before, "stderr": subprocess.PIPE, "start_new_session": True}
    with pcert_process(*words, **options) as process:
        while list(live_processes().values()).count(process.pid) < 2:
            assert process.poll() is None
        time.sleep(0.1)  # long enough for Python to take over the signal, but not for the imports
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate()[1] == b""
    assert process.returncode == 130


def test_workers_share_no_randomness(here):
    with pcert_process("issue", "--out", "out", "--devices", 4, "--count", 1, "--jobs", 2) as one:
        assert one.wait() == 0
    keys = [path.read_bytes() for path in here.glob("out/devices/*/*.pem")]
    assert len(set(keys)) == len(keys) == 16


def live_processes():
    """The parent of each process that is not a zombie."""
    parents = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # it has ended since it was listed
            state, parent, *_ = (folder / "stat").read_text().rsplit(")", 1)[1].split()
            if state != "Z":
                parents[int(folder.name)] = int(parent)
    return parents


def test_two_processes_share_one_pki(run, here):
    run("pki", "init", "pki")
    processes = [
        pcert_process("issue", "--pki", "pki", "--out", out, "--devices", 10) for out in "ab"
    ]
    assert [process.wait() for process in processes] == [0, 0]
    assert issuances(here / "pki") == 400


def test_two_acas_racing_on_one_batch_issue_it_once(run, here):
    run("issue", "--out", "out", "--count", 1)
    pki = "--pki", "out/pki"
    run("ee", "request", "out/device", *pki, "--out", "request.oer")
    run("ra", "accept", "request.oer", *pki, "--count", 100, "--out", "ack.oer")
    run("ra", "forward", "--to", "la", *pki, "--out", "to-la")
    for number in "12":
        run("la", "answer", "to-la", "--la", number, *pki, "--out", "from-la")
    run("ra", "collect", "from-la", *pki)
    run("ra", "forward", "--to", "aca", *pki, "--out", "to-aca")
    processes = [pcert_process("aca", "issue", "to-aca", *pki, "--out", out) for out in "ab"]
    assert [process.wait() for process in processes] == [0, 0]
    assert tree(here / "a") == tree(here / "b")
    assert issuances(here / "out/pki") == 101


def test_a_fleet_of_several_batches_uses_the_cores_unasked(run, here, monkeypatch):
    sizes = []
    monkeypatch.setattr("pcert._cli.verbs.issue.usual_jobs", lambda: 3)
    monkeypatch.setattr(
        "pcert._fleet.run.on_a_pool", lambda jobs: sizes.append(jobs) or nullcontext(run_here)
    )
    for out, options in enumerate(["--devices 2", "--devices 8", "--devices 8 --jobs 1"]):
        run("issue", "--out", out, "--count", 1, *options.split())
    assert sizes == [3]
