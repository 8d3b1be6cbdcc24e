"""Checks the output of a run for many devices."""

import json
import subprocess
import sys

from pcert._scms.records import Issuance
from pcert._storage.pki_files import open_state
from tests.support.output import certificate, key, key_file, trusting


def issuances(pki):
    with open_state(pki, "aca") as store:
        return len(store.find(Issuance))


def as_released(out):
    """Takes from a run's folder what the first release did not write."""
    (out / ".issued").unlink()
    record = json.loads((out / "issue.json").read_text())
    del record["root"]
    (out / "issue.json").write_text(json.dumps(record))


def check_fleet(run, out, devices, each, sample=1):
    folders = sorted((out / "devices").iterdir())
    assert len(folders) == devices
    assert issuances(out / "pki") == devices * each
    for folder in [folders[-1], folders[0]][:sample]:
        run("ee", "accept", folder, *folder.glob("*.zip"), "--pki", out / "pki")
        paths = list((folder / "certs").iterdir())
        assert len(paths) == each
        assert all(certificate(p).public_key() == key(key_file(p)).public_key() for p in paths)
        for start in {certificate(path).validity.start for path in paths}:
            of_period = [path for path in paths if certificate(path).validity.start == start]
            run("verify", *of_period, "--at", f"time32:{start}", *trusting(out / "pki"))


def pcert_process(*arguments, before="", **options):
    """With batches of two devices, so that a small fleet has several. `before` is Python."""
    launcher = f"""
from pcert._cli.main import main
from pcert._fleet import tasks
tasks._BATCH_CERTIFICATES = 1
{before}
main()
"""
    command = sys.executable, "-c", launcher, *map(str, arguments)
    return subprocess.Popen(command, **{"stderr": subprocess.DEVNULL} | options)
