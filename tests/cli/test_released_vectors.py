"""Vectors that the last release exported must still check. They come from the git history."""

import json
import subprocess
from pathlib import Path

from tests.support.needs import need

ROOT = Path(__file__).parents[2]
RELEASE = "727640a"


def git(*words):
    return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, check=False).stdout


def test_they_check_and_a_wrong_one_still_fails(run, here):
    need((ROOT / ".git").exists(), "this is not a git checkout")
    names = git("ls-tree", "--name-only", f"{RELEASE}:vectors").decode().split()
    need(names, f"the history does not reach the release {RELEASE}")
    for name in filter(lambda name: name.endswith(".json"), names):
        (here / name).write_bytes(git("show", f"{RELEASE}:vectors/{name}"))
    assert run("vectors", "check", here).stdout == "158 vector(s) right, 0 wrong\n"

    verdicts = json.loads((here / "verdict.json").read_text())
    (case,) = (case for case in verdicts["cases"] if case["name"] == "polygon-in-a-country")
    case["output"]["verdict"] = "valid"
    (here / "wrong").mkdir()
    (here / "wrong/verdict.json").write_text(json.dumps(verdicts | {"cases": [case]}))
    assert "output.verdict is wrong" in run("vectors", "check", "wrong", status=1).stdout
