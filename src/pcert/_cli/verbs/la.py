from datetime import datetime
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, loading, role_options

_EXAMPLES = console.examples("pcert la answer to-la --la 1 --pki pki --out from-la")


@click.group(epilog=_EXAMPLES)
def la() -> None:
    """Act as one of the two linkage authorities."""


@la.command(epilog=_EXAMPLES)
@role_options.messages_in
@click.option("--la", "number", required=True, type=click.Choice(["1", "2"]), help="Which one.")
@role_options.party_options
@role_options.folder_out
def answer(files: tuple[str, ...], number: str, at: datetime, out: Path, **party: Any) -> None:
    """Answer the RA's requests with pre-linkage values, encrypted to the ACA."""
    authority = role_options.open_pki(**party).la(int(number))
    role_options.each_message(
        loading.items(files),
        lambda item: role_options.send(out, authority.answer(item.data, at=at)),
    )
