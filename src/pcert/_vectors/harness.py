"""Another implementation as a program that reads a case from each line, and answers on a line."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Self

from pcert import _limits
from pcert._errors import InputError, ParameterError
from pcert._vectors.fields import Fields
from pcert._vectors.names import full_name
from pcert._vectors.suite import Case

_SECONDS_TO_END = 2
_LONGEST_EXCERPT = 120


class Harness:
    """Use it in a `with` block, which ends the program and whatever that has started."""

    def __init__(self, command: Sequence[str], timeout: float) -> None:
        self._name, self._timeout = command[0], timeout
        try:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
            )
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise ParameterError(f"cannot start {command[0]}: {cause}") from None
        # Writing can block as well as reading, and a pipe has no timeout on every platform.
        self._thread = ThreadPoolExecutor(1)

    def answer(self, case: Case) -> Fields | str:
        """Its outputs, or its reason to skip the case."""
        question = json.dumps({"kind": case.kind, "name": case.name, "input": case.given})
        try:
            line = self._thread.submit(self._exchange, question).result(self._timeout)
        except TimeoutError:
            advice = "it must flush each line, and --timeout sets the limit"
            raise self._failure(case, f"gave no answer in {self._timeout:g} s; {advice}") from None
        if not line:
            with suppress(subprocess.TimeoutExpired):
                raise self._failure(
                    case, f"ended with status {self._process.wait(_SECONDS_TO_END)}"
                )
            raise self._failure(case, "closed its output")
        with suppress(ValueError, RecursionError):
            match json.loads(line):
                case {"output": dict(output), **rest} if "skip" not in rest:
                    return output
                case {"skip": str(reason), **rest} if "output" not in rest:
                    return reason
        found = line[:_LONGEST_EXCERPT].decode(errors="replace").strip()
        forms = '{"output": {...}} or {"skip": "why"}'
        raise self._failure(case, f"printed {found!r}, and not {forms}; its log belongs on stderr")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        process = self._process
        assert process.stdin
        if failure is None:
            with suppress(OSError, subprocess.TimeoutExpired):
                process.stdin.close()
                process.wait(_SECONDS_TO_END)
        with suppress(OSError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        self._thread.submit(self._close_pipes)
        self._thread.shutdown(wait=False)

    def _exchange(self, question: str) -> bytes:
        assert self._process.stdin
        assert self._process.stdout
        with suppress(OSError):  # it has ended, but may have printed why
            self._process.stdin.write(question.encode() + b"\n")
            self._process.stdin.flush()
        return self._process.stdout.readline(_limits.FILE_SIZE)

    def _close_pipes(self) -> None:
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()

    def _failure(self, case: Case, what: str) -> InputError:
        return InputError(f"at {full_name(case)}, {self._name} {what}")
