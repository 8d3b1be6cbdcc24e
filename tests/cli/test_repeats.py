"""What holds for the options of every verb."""

import click
import pytest

from pcert._cli.main import cli


def options_of(command, path=()):
    yield from ((path, p) for p in command.params if isinstance(p, click.Option))
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from options_of(command.get_command(None, name), (*path, name))


def test_no_option_drops_one_of_two_values(run, here):
    single = [(path, o) for path, o in options_of(cli) if not (o.multiple or o.is_flag or o.count)]
    assert len(single) > 100
    for path, option in single:
        flag = option.opts[0]
        result = run(*path, flag, "1", f"{flag}=2", status=2)
        assert f"{flag} takes one value, but got '1' and '2'" in result.stderr
    assert not list(here.iterdir())


def test_one_value_may_be_given_twice(run, pseudonym):
    assert run("decode", pseudonym, "--format", "json", "--format", "json").stdout.startswith("{")


def test_choices_are_taken_in_any_case(run, here, pseudonym):
    assert run("decode", pseudonym, "--format", "JSON").stdout.startswith("{")
    run("pki", "init", "Mixed", "--linkage", "Low-Order")
    assert "low-order" in (here / "Mixed/pki.json").read_text()


@pytest.mark.parametrize("words", ["issue --out", "issue --nothing", "ee nothing", "ee"])
def test_other_mistakes_are_still_named_by_click(run, words):
    assert "takes one value" not in run(*words.split(), status=2).stderr
