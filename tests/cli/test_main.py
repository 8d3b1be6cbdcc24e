import json
import subprocess
import sys
from xml.etree import ElementTree

import click
import pytest

import pcert
from pcert._bench.study import measure
from pcert._cli import console
from pcert._cli.main import cli, main


def command_paths(command=cli, path=()):
    yield path
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from command_paths(command.get_command(None, name), (*path, name))


@pytest.mark.parametrize("path", list(command_paths()), ids=" ".join)
def test_every_help_has_an_example(run, path):
    assert " ".join(["pcert", *path]) in run(*path, "--help").stdout.split("Examples:")[1]


def test_version(run):
    assert run("--version").stdout == f"pcert {pcert.__version__}\n"


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_a_completion_script(run, shell):
    assert f"_PCERT_COMPLETE={shell}_complete" in run("completion", shell).stdout


def test_completion_offers_verbs_and_files(run):
    for words, offered in [("pcert ver", "plain,verify"), ("pcert decode x", "file,x")]:
        asking = {
            "_PCERT_COMPLETE": "bash_complete",
            "COMP_WORDS": words,
            "COMP_CWORD": str(words.count(" ")),
        }
        assert run(env=asking).stdout.strip() == offered


def test_no_color(monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert "\x1b" in console.coloured("valid", "green")
    monkeypatch.setenv("NO_COLOR", "1")
    assert console.coloured("valid", "green") == "valid"


def test_decode_imports_neither_the_compiler_nor_the_parties(pseudonym):
    command = [sys.executable, "-X", "importtime", "-m", "pcert", "decode", pseudonym]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "pcert._oer.read" in imported
    assert not [name for name in ("asn1tools", "rich", "dpkt", "sqlite3") if name in imported]


def test_bench_writes_its_table_json_and_chart(run, here):
    result = run(
        "bench",
        "--strength",
        80,
        "--strength",
        128,
        "--runs",
        2,
        "--json",
        "r.json",
        "--svg",
        "r.svg",
    )
    results = json.loads((here / "r.json").read_text())
    assert [row["paperRatio"] for row in results["experiments"][4:]] == [4178, 2234, 3625, 2067]
    for row in results["experiments"] + results["operations"]:
        assert row["ratio"] == row["ecc"]["mean"] / row["rsa"]["mean"]
    assert len(results["operations"]) == 10
    assert results["certificateBytes"][1]["ecc"] == 144
    assert len(ElementTree.parse(here / "r.svg").findall("{*}circle")) == 2 + 2 * 8 + 2
    assert "4178" in result.stdout


def test_a_measurement_drops_its_warm_up_run():
    calls = []
    assert measure(lambda: calls.append(1), runs=5, seconds=3600).runs == 5 == len(calls) - 1


@pytest.mark.parametrize(
    ("stream", "words", "status"),
    [
        ("stdin", "verify - --pki pki", 3),
        ("stdout", "encrypt pki/root.oer --to pki/ra.oer --out -", 3),
        ("stderr", "verify pki/root.oer --pki pki", 0),
    ],
)
def test_a_standard_stream_may_be_closed(issued, monkeypatch, stream, words, status):
    monkeypatch.chdir(issued)
    monkeypatch.setattr(sys, "argv", ["pcert", *words.split()])
    monkeypatch.setattr(sys, stream, None)
    with pytest.raises(SystemExit) as ended:
        main()
    assert ended.value.code == status
    if stand_in := getattr(sys, stream):
        stand_in.close()
