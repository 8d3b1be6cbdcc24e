from datetime import datetime
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, parties
from pcert._scms.la import LinkageAuthority

_EXAMPLES = console.examples("pcert la answer to-la --la 1 --pki pki --out from-la")


@click.group(epilog=_EXAMPLES)
def la() -> None:
    """Act as one of the two linkage authorities."""


@la.command(epilog=_EXAMPLES)
@parties.messages_in
@click.option("--la", "number", required=True, type=click.Choice(["1", "2"]), help="Which one.")
@parties.party_options
@parties.folder_out
def answer(files: tuple[str, ...], number: str, at: datetime, out: Path, **party: Any) -> None:
    """Answer the RA's requests with pre-linkage values, encrypted to the ACA."""
    authority = parties.authority(LinkageAuthority, f"la{number}", **party)
    parties.each_message(files, lambda request: parties.send(out, authority.answer(request, at=at)))
