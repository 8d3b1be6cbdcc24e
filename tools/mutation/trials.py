"""Runs tests against one mutant at a time, in forks of a pytest that has run them all once."""

import gc
import mmap
import os
import resource
import signal
import time
from collections import Counter, defaultdict
from collections.abc import Generator, Iterable
from itertools import accumulate, zip_longest
from pathlib import Path
from types import FunctionType

import coverage
import pytest

from tools.mutation.mutants import Mutant

_SECONDS_PER_MUTANT = 6.0  # of tests, as first timed; a mutant that outlasts them has survived
_MEMORY = 4 << 30


class Trials:
    """A pytest plugin. No file is changed: a fork swaps the code of one function."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._files = {str(path) for path in paths}
        self._tests: list[pytest.Item] = []
        self._seconds: list[float] = []
        self._lines: dict[str, dict[int, set[int]]] = {}  # of a file, for each test
        self._functions: dict[tuple[str, int], list[FunctionType]] = defaultdict(list)
        self._kills: dict[object, Counter[int]] = defaultdict(Counter)
        self._sound: set[int] = set()
        self._running = memoryview(mmap.mmap(-1, 4)).cast("i")  # which test, shared with the fork
        self._forked = False

    def prepare(self, tests: list[pytest.Item]) -> None:
        """Learns how long each test takes, and which lines it runs."""
        self._tests = tests
        caches = [one for one in gc.get_objects() if self._is_cache(one)]
        tracer = coverage.Coverage(data_file=None, include=list(self._files), config_file=False)
        with tracer.collect():
            for number, (test, following) in enumerate(zip_longest(tests, tests[1:])):
                tracer.switch_context(str(number))
                start = time.process_time()
                test.ihook.pytest_runtest_protocol(item=test, nextitem=following)
                self._seconds.append(time.process_time() - start)
                for cache in caches:
                    cache.cache_clear()
        for file in self._files:
            self._lines[file] = defaultdict(set)
            for line, contexts in tracer.get_data().contexts_by_lineno(file).items():
                for context in filter(None, contexts):
                    self._lines[file][int(context)].add(line)
        for one in gc.get_objects():
            if type(one) is FunctionType and (code := one.__code__).co_filename in self._files:
                self._functions[code.co_filename, code.co_firstlineno].append(one)
        gc.collect()
        gc.freeze()

    def killer(self, mutant: Mutant) -> str | None:
        """The test that fails with this mutant, or never ends."""
        if (number := self._first_failure(self._choose(mutant), mutant)) is None:
            return None
        name = self._tests[number].nodeid
        if number not in self._sound and self._first_failure([number], None) is not None:
            raise RuntimeError(f"{name} fails without a mutant, when it runs alone")
        self._sound.add(number)
        self._kills[mutant.function][number] += 1
        return name

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> Generator[None]:
        if self._forked and call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(1)
        return (yield)

    def _is_cache(self, one: object) -> bool:
        if type(one).__name__ != "_lru_cache_wrapper":
            return False
        code = getattr(one.__wrapped__, "__code__", None)
        return code is not None and code.co_filename in self._files

    def _choose(self, mutant: Mutant) -> list[int]:
        """The quick first. A test gains by earlier kills, and by running lines as no other does."""
        lines, kills = self._lines[str(mutant.path)], self._kills[mutant.function]
        own, statement = (
            set(range(node.lineno, node.end_lineno + 1)) for node in (mutant.old, mutant.statement)
        )
        reaching = [test for test in lines if lines[test] & own]
        reaching = reaching or [test for test in lines if lines[test] & statement]
        rank, seen, alike = {}, set[int](), Counter[frozenset[int]]()
        for test in sorted(reaching, key=self._seconds.__getitem__):
            alike[mix := frozenset(lines[test])] += 1
            promise = (1 + 5 * kills[test]) * (1 if mix <= seen else 5) / alike[mix]
            rank[test] = self._seconds[test] / promise
            seen |= mix
        ranked = sorted(reaching, key=rank.__getitem__)
        spent = accumulate((self._seconds[test] for test in ranked), initial=0)
        return [test for test, s in zip(ranked, spent, strict=False) if s < _SECONDS_PER_MUTANT]

    def _first_failure(self, numbers: list[int], mutant: Mutant | None) -> int | None:
        if not numbers:
            return None
        self._running[0] = -1
        if not (child := os.fork()):
            try:
                self._run(numbers, mutant)
                os._exit(0)
            finally:
                os._exit(1)
        if not os.waitpid(child, 0)[1]:
            return None
        if self._running[0] < 0:
            raise RuntimeError(f"cannot apply {mutant and mutant.name}")
        return self._running[0]

    def _run(self, numbers: list[int], mutant: Mutant | None) -> None:
        self._forked = True
        self._tests[0].config.pluginmanager.unregister(name="terminalreporter")
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
        if mutant:
            functions, code = self._functions[str(mutant.path), mutant.first_line], mutant.code()
            (function,) = (one for one in functions if one.__code__.co_name == code.co_name)
            function.__code__ = code
        tests = [self._tests[number] for number in numbers]
        for number, test, following in zip_longest(numbers, tests, tests[1:]):
            self._running[0] = number
            # Either signal ends the process: one for an endless loop, and one for an endless wait.
            signal.setitimer(signal.ITIMER_PROF, 2 + 3 * self._seconds[number])
            signal.alarm(45)
            test.ihook.pytest_runtest_protocol(item=test, nextitem=following)
