"""Runs the workloads of both schemes side by side, and records the results as plain data."""

import platform
from collections.abc import Callable, Sequence
from importlib.metadata import version
from statistics import fmean, stdev
from time import perf_counter
from typing import Any, NamedTuple

from pcert._bench import workloads
from pcert._bench.workloads import EXPERIMENTS, OPERATIONS, Strength

STEPS = len(EXPERIMENTS) + len(OPERATIONS)
_QUICK_KEY_BITS = 3072


_FEWEST_RUNS = 3


class Measurement(NamedTuple):
    """Microseconds for each unit of work."""

    mean: float
    deviation: float
    runs: int


def measure(work: Callable[[], object], runs: int, seconds: float, units: int = 1) -> Measurement:
    """Stops after `runs` runs, or sooner once they have taken `seconds`."""
    samples: list[float] = []
    deadline = perf_counter() + seconds
    while len(samples) <= runs and (len(samples) <= _FEWEST_RUNS or perf_counter() < deadline):
        start = perf_counter()
        work()
        samples.append((perf_counter() - start) * 1e6 / units)
    timed = samples[1:]  # the first run warms the caches
    return Measurement(fmean(timed), stdev(timed), len(timed))


def study(
    strengths: Sequence[Strength],
    *,
    runs: int,
    seconds: float,
    slow_keys: bool,
    progress: Callable[[int], None],
) -> dict[str, Any]:
    rows, sizes = [], []
    for strength in strengths:
        ecc, rsa = (
            workloads.ecc_workloads(strength.curve),
            workloads.rsa_workloads(strength.rsa_bits),
        )
        label = {
            "strength": strength.bits,
            "curve": strength.curve.name,
            "rsaBits": strength.rsa_bits,
        }
        paper = dict(zip(EXPERIMENTS, strength.paper_ratios, strict=True))
        for name in ecc.work:
            units = EXPERIMENTS.get(name, 1)
            on_curve = measure(ecc.work[name], runs, seconds, units)
            slow = name == "key generation" and strength.rsa_bits > _QUICK_KEY_BITS
            on_rsa = (
                None if slow and not slow_keys else measure(rsa.work[name], runs, seconds, units)
            )
            rows.append(
                label
                | {
                    "work": name,
                    "ecc": on_curve._asdict(),
                    "rsa": on_rsa._asdict() if on_rsa else None,
                    "ratio": on_curve.mean / on_rsa.mean if on_rsa else None,
                    "paperRatio": paper.get(name),
                }
            )
            progress(1)
        sizes.append(label | {"ecc": ecc.certificate_size, "rsa": rsa.certificate_size})
    return {
        "unit": "microseconds; in the experiments, for each key",
        "machine": {
            "platform": f"{platform.system()} {platform.machine()}",
            "python": platform.python_version(),
            **{package: version(package) for package in ("cryptography", "gmpy2")},
        },
        "experiments": [row for row in rows if row["work"] in EXPERIMENTS],
        "operations": [row for row in rows if row["work"] in OPERATIONS],
        "certificateBytes": sizes,
    }
