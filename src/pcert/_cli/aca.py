from datetime import datetime
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, parties
from pcert._scms.aca import AuthorizationCA

_EXAMPLES = console.examples("pcert aca issue to-aca --pki pki --out from-aca")


@click.group(epilog=_EXAMPLES)
def aca() -> None:
    """Act as the authorization CA."""


@aca.command(epilog=_EXAMPLES)
@parties.messages_in
@parties.party_options
@parties.policy_options
@parties.folder_out
def issue(files: tuple[str, ...], at: datetime, out: Path, **party: Any) -> None:
    """Answer the RA's requests, with one certificate for each."""
    authority = parties.authority(AuthorizationCA, "aca", **party)
    parties.each_message(files, lambda request: parties.send(out, authority.issue(request, at=at)))
