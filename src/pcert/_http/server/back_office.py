"""The LAs, the ACA and the ECA's successors, in a process that the server starts and watches.

A process, because a thread that issues would take the interpreter from those that answer.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

from pcert._errors import PcertError
from pcert._http.server.settings import Log, Settings
from pcert._scms.admission import Policy, is_final
from pcert._scms.back_office import Processed
from pcert._storage.pki import PkiFolder, back_office

_GATHER = 0.1  # seconds for other devices to arrive, so that the first is not issued alone
_LOOK_AGAIN = 1.0  # the role commands leave work too, and wake nobody
_PATIENCE = 30.0  # with a refusal that may pass
_RESTART = 1.0


class BackOfficeProcess:
    """The server's side. The process ends when its standard input does, however the server ends."""

    def __init__(self, settings: Settings, policy: Policy, log: Log) -> None:
        # The RA has applied the limits. The others need only let through what it did.
        self._orders = pickle.dumps((settings, policy.lenient is not None, tuple(policy.waive)))
        self._log = log
        self._watcher: threading.Thread | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._stopping = threading.Lock(), threading.Event()

    def start(self) -> None:
        if self._watcher is None:
            self._stopping.clear()
            self._watcher = threading.Thread(target=self._watch, daemon=True)
            self._watcher.start()

    def wake(self) -> None:
        with self._lock:
            self._send(b"\n")

    def stop(self) -> None:
        with self._lock:
            self._stopping.set()
            if self._process:
                self._process.kill()  # every step is safe against that
        if self._watcher:
            self._watcher.join()
            self._watcher = None

    def _send(self, data: bytes) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError, ValueError):  # it has ended, and the watcher sees to that
                self._process.stdin.write(data)
                self._process.stdin.flush()

    def _watch(self) -> None:
        while not self._stopping.is_set():
            try:
                outcome = f"ended with status {self._run()}"
            except OSError as error:
                outcome = f"failed: {error.strerror}"
            if not self._stopping.is_set():
                self._log(f"the back office {outcome}, and starts again")
            self._stopping.wait(_RESTART)

    def _run(self) -> int:
        with subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is for the server
        ) as process:
            with self._lock:
                if self._stopping.is_set():
                    process.kill()
                self._process = process
                self._send(self._orders)
            for line in process.stdout or ():
                self._log(f"back office: {line.decode(errors='replace').rstrip()}")
        return process.returncode


def _work(orders: BinaryIO) -> None:
    settings, lenient, waive = pickle.load(orders)
    woken = threading.Event()

    def listen() -> None:
        while orders.read(1):
            woken.set()
        os._exit(0)  # it holds the keys of the CAs, and must not outlive the server

    def told_already(rule: str, detail: str) -> None:
        """The RA has reported the departure."""

    threading.Thread(target=listen, daemon=True).start()
    policy = Policy(lenient=told_already if lenient else None, waive=waive, on_waiver=told_already)
    office = RetryingBackOffice(settings, settings.open(policy), _report)
    while True:
        if not office.step(time.monotonic()) and woken.wait(_LOOK_AGAIN):
            time.sleep(_GATHER)
        woken.clear()


class RetryingBackOffice:
    """Runs the back office a step at a time, and gives up what stays refused."""

    def __init__(self, settings: Settings, pki: PkiFolder, log: Log) -> None:
        self._settings, self._pki, self._log = settings, pki, log
        self._troubles: dict[str, float] = {}  # since when each rule or error has kept coming

    def step(self, seconds: float) -> bool:
        """Returns whether more may be waiting. `seconds` is a monotonic time."""
        overdue = {name for name, since in self._troubles.items() if seconds - since > _PATIENCE}
        done, more, troubles = Processed(), False, {}
        try:
            office = replace(
                back_office(self._pki),
                on_message=lambda name, message: self._settings.keep(name, message, self._log),
                gives_up=lambda refusal: is_final(refusal) or refusal.rule in overdue,
            )
            more = office.step(self._settings.clock.now(), done)
        except PcertError as error:  # a full disk, say: the work waits
            troubles[str(error)] = f"cannot go on: {error}"
        for refusal in {refusal.rule: refusal for refusal in done.refusals}.values():
            if office.gives_up(refusal):
                self._log(f"dropped a request: {refusal}")
            else:
                troubles[refusal.rule] = f"will try again: {refusal}"
        for name in troubles.keys() - self._troubles.keys():
            self._log(troubles[name])
        self._troubles = {name: self._troubles.get(name, seconds) for name in troubles}
        return more


def _report(line: str) -> None:
    with suppress(OSError):
        os.write(sys.stdout.fileno(), line.encode(errors="replace") + b"\n")


if __name__ == "__main__":
    try:
        _work(sys.stdin.buffer)
    except (PcertError, EOFError) as failure:
        _report(str(failure))
        os._exit(1)
