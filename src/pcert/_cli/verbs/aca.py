from datetime import datetime
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, loading, role_options

_EXAMPLES = console.examples("pcert aca issue to-aca --pki pki --out from-aca")


@click.group(epilog=_EXAMPLES)
def aca() -> None:
    """Act as the authorization CA."""


@aca.command(epilog=_EXAMPLES)
@role_options.messages_in
@role_options.party_options
@role_options.max_age
@role_options.folder_out
def issue(files: tuple[str, ...], at: datetime, out: Path, **party: Any) -> None:
    """Answer the RA's requests, with one certificate for each."""
    authority = role_options.open_pki(**party).aca
    role_options.each_message(
        loading.items(files), lambda item: role_options.send(out, authority.issue(item.data, at=at))
    )
