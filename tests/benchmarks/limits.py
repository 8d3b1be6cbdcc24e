"""How long `pcert decode` takes to refuse input past each limit. See `make bench-limits`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support.excess import EXCESS

MAKE = """
import sys
from tests.support.excess import EXCESS
sys.stdout.buffer.write(EXCESS[{!r}][0]())
"""


def main():
    print("| Input | Seconds | Peak MB |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "input")
        for name in EXCESS:
            # Made in another process, since a child's peak memory starts at its parent's.
            with path.open("wb") as stream:
                subprocess.run([sys.executable, "-c", MAKE.format(name)], stdout=stream, check=True)
            start = time.perf_counter()
            command = [sys.executable, "-m", "pcert", "decode", path]
            with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
                _, status, usage = os.wait4(process.pid, 0)
            assert os.waitstatus_to_exitcode(status) == 3, name
            print(f"| {name} | {time.perf_counter() - start:.2f} | {usage.ru_maxrss / 1024:.0f} |")


if __name__ == "__main__":
    main()
