"""The page of commands, which is the help of each."""

import click

from pcert._cli.main import cli

_HEAD = """# Commands

This page has the `--help` of every command. [Formats](formats.md#option-values) says how to write
the values of options. `make reference` writes this page from the source."""


def contexts(command=cli, name="pcert", parent=None):
    context = click.Context(command, parent, name, terminal_width=100, **command.context_settings)
    yield context
    if isinstance(command, click.Group):
        for verb in command.list_commands(context):
            yield from contexts(command.get_command(context, verb), verb, context)


def page():
    parts = [_HEAD]
    for context in contexts():
        path = " ".join(word for word in context.command_path.split() if word.islower())
        parts += [f"## {path}", f"```text\n{context.get_help()}\n```"]
    return "\n\n".join(parts) + "\n"
