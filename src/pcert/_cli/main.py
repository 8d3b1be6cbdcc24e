"""The entry point. A verb's module is imported only when that verb runs."""

import io
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import click

import pcert
from pcert._cli import console
from pcert._cli.repeated_options import refuse_repeats
from pcert._errors import PcertError, StorageError

VERBS = (
    *("issue", "decode", "encode", "convert", "verify", "lint", "sign", "encrypt", "decrypt"),
    *("cert", "key", "pki", "ee", "eca", "ra", "la", "aca", "revoke", "crl", "serve"),
    *("trust-list", "vectors", "bench", "completion"),
)
_CLOSED_PIPE, _INTERRUPTED = 141, 130


class _Verbs(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(VERBS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in VERBS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f"pcert._cli.verbs.{name}"), name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, words = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            refuse_repeats(command, ctx, words)
        return name, command, words

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except PcertError as error:
            ctx.exit(console.fail(error))
        except BrokenPipeError:
            # Python flushes stdout once more at exit, and would complain there.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(_CLOSED_PIPE)
        except OSError as error:
            ctx.exit(console.fail(StorageError(error.strerror or str(error)), error.filename))
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)


@click.group(
    "pcert",
    cls=_Verbs,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 100,
        "token_normalize_func": str.lower,  # choices in any case
    },
    epilog=console.examples(
        "pcert issue --out demo",
        "pcert decode demo/certs",
        "pcert verify demo/certs --trust demo/pki/root.oer --chain demo/pki",
    ),
)
@click.version_option(pcert.__version__, message="pcert %(version)s")
def cli() -> None:
    """Issue, decode, verify and explain IEEE 1609.2 (V2X) certificates.

    A FILE may be binary, hex, a hex dump, base64, a download zip, a capture or a folder; `-` is
    standard input or output. Exit status: 0 done, 1 a check failed, 2 wrong usage, 3 input that
    cannot be read.
    """


def main() -> None:
    # A service may be started without these, and Python then leaves them None.
    for name, mode in (("stdin", "r"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open(mode, encoding="utf-8"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    cli(prog_name="pcert")
