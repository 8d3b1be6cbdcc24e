import compileall
import gc
import json
import os
import signal
from collections import Counter
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import pcert
from pcert._cli.main import cli
from tests.support.needs import need

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    # The commands that tests start would inherit an ignored Ctrl-C from a background job.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if not hasattr(config, "workerinput"):
        # Under PYTHONDONTWRITEBYTECODE, each of those commands would compile the package anew.
        compileall.compile_dir(Path(pcert.__file__).parent, quiet=2)


def pytest_collection_finish():
    gc.freeze()  # or else every full collection walks all the collected tests


def _run(*arguments, status=0, stdin=None, env=None):
    """Runs the command line in this process. Any exception but an exit fails the test."""
    words = [str(argument) for argument in arguments]
    environment = {"PCERT_PASSPHRASE": None} | (env or {})
    result = CliRunner().invoke(cli, words, input=stdin, env=environment, catch_exceptions=False)
    assert status is None or result.exit_code == status, result.output[-2000:]
    return result


@pytest.fixture(scope="session")
def run():
    return _run


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def corpus():
    folder = os.environ.get("PCERT_CORPUS")
    need(folder, "PCERT_CORPUS does not name the folder of third-party data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def manifest(corpus):
    return json.loads((corpus / "manifest.json").read_text())


@pytest.fixture(scope="session")
def corpus_objects(corpus):
    """Each object that pcert finds in the corpus, once."""
    found = {item.data: item for item in pcert.load(corpus, on_error=lambda _: None)}
    assert len(found) > 150
    return list(found.values())


@pytest.fixture(scope="session")
def issued(tmp_path_factory):
    """The default output of `pcert issue`. Tests only read it."""
    folder = tmp_path_factory.mktemp("ecc")
    _run("issue", "--out", folder)
    return folder


@pytest.fixture(scope="session")
def issued_rsa(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rsa")
    _run("issue", "--out", folder, "--scheme", "rsa", "--rsa-bits", 1024, "--count", 3)
    return folder


@pytest.fixture(scope="session")
def pseudonym(issued):
    return min((issued / "certs").iterdir())


def pytest_terminal_summary(terminalreporter):
    """One line for each reason to skip, in place of one for each test."""
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", ()))
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"{count} {reason[0].lower()}{reason[1:]}")
