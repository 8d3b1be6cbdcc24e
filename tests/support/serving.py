"""`pcert serve` as a process on loopback."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from pcert._scms.directory import party_for
from pcert._scms.records import Authorization, Enrollment, Issuance
from pcert._storage.pki_files import open_state, read_profile
from tests.support.output import certificate

# The alarm ends a server whose owner was killed.
_LAUNCHER = """
import signal
from pcert._cli.main import main
from pcert._http.server import app, connections
signal.alarm(1800)
{}
main()
"""


class Server:
    def __init__(self, pki, *options, env=None, before=""):
        """`before` is Python that may change a limit."""
        self._code = _LAUNCHER.format(before)
        self.pki, self.root = Path(pki), Path(pki, "root.oer")
        self._log = self.pki.with_name(f"{self.pki.name}.log")
        self._options, self.port = [str(option) for option in options], 0
        self._environment = os.environ | {"PCERT_PASSPHRASE": ""} | (env or {})
        self.start()

    def start(self):
        """A restart takes the same port."""
        words = "serve", "--pki", self.pki, "--port", str(self.port), *self._options
        with self._log.open("a") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-c", self._code, *words],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=self._environment,
            )
        with self.process.stdout as output:
            self.first_line = output.readline()
        assert self.first_line.startswith("listening on "), self.log()
        self.url = self.first_line.split()[-1]
        self.port = int(self.url.rpartition(":")[2])

    def kill(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        return self._log.read_text()

    def trust(self):
        tlm = self.pki / "tlm.oer"
        return [certificate(tlm if tlm.exists() else self.root)]

    def children(self):
        """The ids of the processes that it has started. Linux only."""
        lists = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return [int(pid) for path in lists for pid in path.read_text().split()]

    def counts(self):
        """Of enrollments, acknowledged requests and certificates."""
        with ExitStack() as stack:
            kinds = {"eca": Enrollment, "ra": Authorization, "aca": Issuance}
            folders = {role: party_for(role, read_profile(self.pki)) for role in kinds}
            stores = {r: stack.enter_context(open_state(self.pki, folders[r])) for r in kinds}
            return tuple(len(stores[role].find(kind)) for role, kind in kinds.items())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(15)
        finally:
            self.kill()
