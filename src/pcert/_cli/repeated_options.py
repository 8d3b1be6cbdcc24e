"""click keeps the last value of an option that is given twice, and drops the other unseen."""

from copy import copy

import click


def refuse_repeats(command: click.Command, parent: click.Context, words: list[str]) -> None:
    """Refuses two values for an option that takes one, in this command or in one below it."""
    context = click.Context(command, parent, command.name, resilient_parsing=True)
    single = [
        option
        for option in command.params
        if isinstance(option, click.Option)
        and not (option.multiple or option.is_flag or option.count)
    ]
    probe = copy(command)
    probe.params = [_collecting(p) if p in single else p for p in command.params]
    values, rest, _ = probe.make_parser(context).parse_args(list(words))
    for option in single:
        found = values.get(option.name or "")
        given = list(dict.fromkeys(found)) if isinstance(found, list) else []
        if len(given) > 1:
            message = f"{option.opts[0]} takes one value, but got {given[0]!r} and {given[1]!r}"
            raise click.UsageError(message, context)
    if isinstance(command, click.Group) and rest:
        _, below, rest = command.resolve_command(context, rest)
        if below:
            refuse_repeats(below, context, rest)


def _collecting(option: click.Parameter) -> click.Parameter:
    twin = copy(option)
    twin.multiple = True
    return twin
