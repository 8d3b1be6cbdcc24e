"""Results go to stdout, and everything else to stderr."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pcert._errors import DecryptionError, EncodeError, ParameterError, PcertError, RefusedError
from pcert._render.escape import escape

if TYPE_CHECKING:
    from rich.progress import Progress

MOMENT = 0.7  # seconds of reading before a bar appears
_REDRAW = 0.1
FAILED, USAGE, UNREADABLE = 1, 2, 3
RSA_WARNING = (
    "the RSA scheme protects neither the key nor privacy: anyone who sees these certificates "
    "can link them and recover the private key. Use it for study only"
)

_bars: "list[Progress]" = []  # the one that `reading` shows, if any


def out(line: str) -> None:
    """For text that is escaped already."""
    _echo(line)


def coloured(word: str, colour: str) -> str:
    return word if os.environ.get("NO_COLOR") else click.style(word, fg=colour)


def note(message: str) -> None:
    _echo(escape(message), err=True)


def warn(message: str) -> None:
    _echo(f"{coloured('warning:', 'yellow')} {escape(message)}", err=True)


def fail(error: PcertError, source: str | None = None) -> int:
    """Prints the error, and returns the exit status that it calls for."""
    message = f"{source}: {error}" if source else str(error)
    _echo(f"{coloured('error:', 'red')} {escape(message)}", err=True)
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


@contextmanager
def reading(title: str, size: Callable[[], int | None]) -> Iterator[Callable[[int], None] | None]:
    """A bar of bytes, only on a terminal, and only once the work has taken more than a moment."""
    if not sys.stderr.isatty():
        yield None
        return
    done, due = 0, time.monotonic() + MOMENT

    def advance(amount: int) -> None:
        nonlocal done, due
        done += amount
        if time.monotonic() >= due:
            if not _bars:
                _bars.append(_byte_bar(title, size()))
            _bars[0].update(_bars[0].task_ids[0], completed=done, refresh=True)
            due = time.monotonic() + _REDRAW

    try:
        yield advance
    finally:
        while _bars:
            _bars.pop().stop()


def _byte_bar(title: str, total: int | None) -> "Progress":
    from rich.console import Console
    from rich.progress import DownloadColumn, Progress

    bar = Progress(
        *Progress.get_default_columns(),
        DownloadColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task(title, total=total)
    bar.start()
    return bar


def _echo(text: str, *, err: bool = False) -> None:
    """Text for the terminal goes above the bar."""
    covered = _bars if _bars and (err or (sys.stdout and sys.stdout.isatty())) else []
    for bar in covered:
        bar.stop()
    click.echo(text, err=err)
    for bar in covered:
        bar.start()


def refuse_terminal(name: str) -> None:
    """For binary output, which would garble one. A device such as /dev/tty counts too."""
    if name == "-":
        is_terminal = bool(sys.stdout and sys.stdout.isatty())
    elif is_terminal := Path(name).is_char_device():
        with Path(name).open("ab") as device:
            is_terminal = device.isatty()
    if is_terminal:
        raise ParameterError("binary does not go to a terminal; name a file, or use a text form")


def examples(*lines: str) -> str:
    """An epilog that click does not rewrap."""
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)
