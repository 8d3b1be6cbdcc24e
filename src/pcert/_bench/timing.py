"""Times one operation."""

from collections.abc import Callable
from statistics import fmean, stdev
from time import perf_counter
from typing import NamedTuple

_FEWEST_RUNS = 3


class Timing(NamedTuple):
    """Microseconds for each unit of work."""

    mean: float
    deviation: float
    runs: int


def measure(work: Callable[[], object], runs: int, seconds: float, units: int = 1) -> Timing:
    """Stops after `runs` runs, or sooner once they have taken `seconds`."""
    samples: list[float] = []
    deadline = perf_counter() + seconds
    while len(samples) <= runs and (len(samples) <= _FEWEST_RUNS or perf_counter() < deadline):
        start = perf_counter()
        work()
        samples.append((perf_counter() - start) * 1e6 / units)
    timed = samples[1:]  # the first run warms the caches
    return Timing(fmean(timed), stdev(timed), len(timed))
