"""Times calls and whole processes, and sets two times side by side."""

import os
import subprocess
import sys
import time
import timeit
from contextlib import contextmanager
from typing import NamedTuple

ROUNDS = 15
PCERT = [sys.executable, "-m", "pcert"]
HEADER = "| Work | pcert | Against | Its time | pcert is | Peak MB |\n|---|--:|---|--:|---|--:|"

_PINNABLE = hasattr(os, "sched_setaffinity")
_CORES = sorted(os.sched_getaffinity(0)) if _PINNABLE else []
# A child's peak memory starts at its parent's, so a small process launches what is measured.
_LAUNCHER = """
import os, sys, time
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
start = time.perf_counter()
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet)
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024 ** (1 + (sys.platform == "darwin")))
sys.exit(status != 0)
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


class Row(NamedTuple):
    """Two times from one run, in seconds. `theirs` is None where the peer is missing."""

    work: str
    own: float
    against: str
    theirs: float | None
    megabytes: float | None = None
    as_cost: bool = False  # against a floor, "1.2× the time" is clearer than "0.83× as fast"

    def __str__(self):
        theirs, ratio = "not available", ""
        if self.theirs is not None:
            theirs, cost = _duration(self.theirs), self.own / self.theirs
            ratio = f"{cost:.2f}× the time" if self.as_cost else f"{1 / cost:.2f}× as fast"
        memory = f"{self.megabytes:.0f}" if self.megabytes else ""
        cells = self.work, _duration(self.own), self.against, theirs, ratio, memory
        return f"| {' | '.join(cells)} |"


def _duration(taken):
    unit, scale = ("s", 1) if taken >= 1 else ("ms", 1e3) if taken >= 1e-3 else ("µs", 1e6)
    return f"{taken * scale:.{2 if taken * scale < 100 else 0}f} {unit}"


@contextmanager
def cores(count):
    """Keeps this process, and those that it starts, to so many cores."""
    if not _PINNABLE:
        yield
        return
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, _CORES[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def seconds(call, number=1):
    """The processor time of one call, as the mean of `number`."""
    return timeit.timeit(call, timer=time.process_time, number=number) / number


def best(calls, number=300):
    """Seconds for each call: its best round, with the rounds interleaved."""
    rounds = [[seconds(call, number) for call in calls] for _ in range(ROUNDS)]
    return [min(times) for times in zip(*rounds, strict=True)]


def run(command, *, jobs=1, **environment):
    """One whole process, on as many cores as it has jobs. It must succeed."""
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    with cores(jobs):
        done = subprocess.run(launch, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr[-2000:]}")
    return Run(*map(float, done.stdout.split()))


def best_runs(starters, rounds):
    """The least time and the most memory of each, with the rounds interleaved."""
    results = zip(*([start() for start in starters] for _ in range(rounds)), strict=True)
    return [Run(min(r.seconds for r in runs), max(r.megabytes for r in runs)) for runs in results]
