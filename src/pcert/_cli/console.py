"""Results go to stdout, and everything else to stderr."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from pcert._errors import DecryptionError, EncodeError, ParameterError, PcertError, RefusedError
from pcert._render.escape import escape

FAILED, USAGE, UNREADABLE = 1, 2, 3
RSA_WARNING = (
    "the RSA scheme protects neither the key nor privacy: anyone who sees these certificates "
    "can link them and recover the private key. Use it for study only"
)


def out(line: str) -> None:
    """For text that is escaped already."""
    click.echo(line)


def coloured(word: str, colour: str) -> str:
    return word if os.environ.get("NO_COLOR") else click.style(word, fg=colour)


def note(message: str) -> None:
    click.echo(escape(message), err=True)


def warn(message: str) -> None:
    click.echo(f"{coloured('warning:', 'yellow')} {escape(message)}", err=True)


def fail(error: PcertError, source: str | None = None) -> int:
    """Prints the error, and returns the exit status that it calls for."""
    message = f"{source}: {error}" if source else str(error)
    click.echo(f"{coloured('error:', 'red')} {escape(message)}", err=True)
    if isinstance(error, ParameterError | EncodeError):
        return USAGE
    return FAILED if isinstance(error, RefusedError | DecryptionError) else UNREADABLE


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal. In a log, a line for each tenth."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=total)
            yield lambda amount: bar.advance(task, amount)
        return
    done = 0

    def advance(amount: int) -> None:
        nonlocal done
        before, done = done, done + amount
        if 10 * before // total < 10 * done // total and done < total:
            note(f"{title}: {done} of {total}")

    yield advance


def examples(*lines: str) -> str:
    """An epilog that click does not rewrap."""
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)
