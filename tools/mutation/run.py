"""Changes the verifier's and the parties' rules one at a time, and counts what the tests notice.

mutmut leaves out decorated functions, which here are the entry points, and has no time limit.
"""

import argparse
import hashlib
import importlib
import json
import sys
import tempfile
import time
from pathlib import Path

import pytest

from tools.mutation.mutants import mutants_of
from tools.mutation.trials import Trials

_SOURCE, _RESULTS = Path("src").resolve(), Path("build/mutants.json")
_WITHOUT_RULES = {"__init__", "borders_map", "records", "store", "keyring"}
_TESTS = [
    "tests/verify",
    "tests/scms",
    "tests/recordings",
    "tests/lint",
    "tests/geography",
    "tests/etsi",
    "tests/cli/test_broadcast_lists.py",
]
_SLOW = "single_bit or only_refusals_escape"
_LAST_MUTANT_SECONDS = 60


class _Run:
    """A pytest plugin, in place of its loop over the tests."""

    def __init__(self, paths: list[Path], options: argparse.Namespace) -> None:
        self._deadline = time.monotonic() + 60 * options.minutes - _LAST_MUTANT_SECONDS
        self.trials = Trials(paths)
        self.mutants = sorted(
            (mutant for path in paths for mutant in mutants_of(path)),
            key=lambda mutant: hashlib.sha256(f"{options.seed} {mutant.name}".encode()).digest(),
        )
        self.killers = json.loads(_RESULTS.read_text()) if options.resume else {}

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        self.trials.prepare(session.items)
        if session.testsfailed:
            return True
        _RESULTS.parent.mkdir(exist_ok=True)
        for mutant in [one for one in self.mutants if not self.killers.get(one.name)]:
            if time.monotonic() > self._deadline:
                break
            self.killers[mutant.name] = self.trials.killer(mutant)
            _RESULTS.write_text(json.dumps(self.killers, indent=0))
        return True

    def report(self) -> None:
        tried = [mutant for mutant in self.mutants if mutant.name in self.killers]
        survivors = [mutant for mutant in tried if not self.killers[mutant.name]]
        for mutant in sorted(survivors, key=lambda mutant: (mutant.path, mutant.old.lineno)):
            print(f"line {mutant.old.lineno} of {mutant.name}")
        killed, left = len(tried) - len(survivors), len(self.mutants) - len(tried)
        score = f"{killed / len(tried):.1%}" if tried else "none"
        print(f"{killed} killed, {len(survivors)} survived, {left} not reached; score {score}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("minutes", type=float, help="stop within this time")
    parser.add_argument("--seed", default="0", help="chooses the order of the mutants")
    parser.add_argument("--only", default="", help="only files whose path holds this text")
    parser.add_argument("--resume", action="store_true", help="skip what the last run killed")
    options = parser.parse_args()
    if options.resume and not _RESULTS.exists():
        parser.error(f"there is no earlier run in {_RESULTS}")
    paths = [
        path
        for package in ("_geography", "_verify", "_lint", "_scms")
        for path in sorted((_SOURCE / "pcert" / package).rglob("*.py"))
        if path.stem not in _WITHOUT_RULES and options.only in str(path.relative_to(_SOURCE))
    ]
    for path in paths:
        importlib.import_module(".".join(path.relative_to(_SOURCE).with_suffix("").parts))
    run = _Run(paths, options)
    with tempfile.TemporaryDirectory() as scratch:
        flags = ["-qq", "-p", "no:cacheprovider", "--basetemp", scratch, "-k", f"not ({_SLOW})"]
        status = pytest.main([*flags, *_TESTS], plugins=[run, run.trials])
    run.report()
    return status


if __name__ == "__main__":
    sys.exit(main())
