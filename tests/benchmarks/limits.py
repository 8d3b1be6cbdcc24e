"""How long `pcert decode` takes to refuse input past each limit. See `make bench-limits`."""

import os
import subprocess
import sys
import tempfile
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
            command = [sys.executable, "-m", "pcert", "decode", path]
            quiet = subprocess.DEVNULL
            with subprocess.Popen(command, stdout=quiet, stderr=quiet) as process:
                _, status, usage = os.wait4(process.pid, 0)
            assert os.waitstatus_to_exitcode(status) == 3, name
            seconds = usage.ru_utime + usage.ru_stime
            print(f"| {name} | {seconds:.2f} | {usage.ru_maxrss / 1024:.0f} |")


if __name__ == "__main__":
    main()
