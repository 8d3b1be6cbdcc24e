from datetime import datetime
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, loading, options, role_options
from pcert._cli.verbs.ra_inspect import inspect
from pcert._render.escape import escape
from pcert._storage.files import write_file

_ACCEPT = "pcert ra accept request.oer --pki pki --count 20 --out ack.oer"
_FORWARD = "pcert ra forward --to aca --pki pki --out to-aca"
_COLLECT = "pcert ra collect from-aca --pki pki"
_DROP = "pcert ra drop to-eca/refused.oer --pki pki --reason 'it asks for too much'"
_DOWNLOAD = "pcert ra download download-request.oer --pki pki --out downloads"


@click.group(epilog=console.examples(_ACCEPT, _FORWARD, _COLLECT, _DOWNLOAD))
def ra() -> None:
    """Act as the registration authority."""


@ra.command(epilog=console.examples(_ACCEPT))
@click.argument("file", type=options.FILE)
@role_options.party_options
@options.count_and_periods
@role_options.max_age
@options.out("Where the acknowledgement goes.")
@options.force
def accept(
    file: str, at: datetime, count: int, periods: int, out: str, force: bool, **party: Any
) -> None:
    """Check and acknowledge an authorization or a successor enrollment request."""
    authority = role_options.open_pki(**party).ra
    ack = authority.accept(loading.message(file), at=at, count=count, periods=periods)
    write_file(out, ack, force=force)


@ra.command(epilog=console.examples(_FORWARD))
@click.option(
    "--to", required=True, type=click.Choice(["la", "aca", "eca"]), help="Whose requests to write."
)
@options.pki
@options.at
@role_options.folder_out
def forward(to: str, pki: Path, at: datetime, out: Path) -> None:
    """Write the requests that the LAs, the ACA or the ECA have still to answer."""
    authority = role_options.open_pki(pki).ra
    ask = {
        "la": authority.la_requests,
        "aca": authority.aca_requests,
        "eca": authority.eca_requests,
    }
    requests = ask[to](at=at)
    for request in requests:
        role_options.send(out, request)
    console.note(f"wrote {len(requests)} request(s) for the {to.upper()}")
    if to == "aca" and (waiting := len(authority.la_requests(at=at))):
        console.warn(f"{waiting} device request(s) wait for both LAs; see `--to la`")


@ra.command(epilog=console.examples(_COLLECT))
@role_options.messages_in
@role_options.party_options
def collect(files: tuple[str, ...], at: datetime, **party: Any) -> None:
    """Take the answers of the LAs, the ACA or the ECA."""
    authority = role_options.open_pki(**party).ra
    role_options.each_message(
        loading.items(files), lambda item: authority.collect(item.data, at=at)
    )


@ra.command(epilog=console.examples(_DROP))
@role_options.messages_in
@options.pki
@click.option("--reason", required=True, help="What the device is told when it downloads.")
def drop(files: tuple[str, ...], pki: Path, reason: str) -> None:
    """Give up what lies behind forwarded requests that an LA, the ACA or the ECA has refused."""
    authority = role_options.open_pki(pki).ra
    role_options.each_message(loading.items(files), lambda item: authority.drop(item.data, reason))


@ra.command(epilog=console.examples(_DOWNLOAD))
@click.argument("file", type=options.FILE)
@role_options.party_options
@role_options.max_age
@click.option("--out", required=True, type=options.FOLDER, metavar="DIR", help="Where it goes.")
@options.force
def download(file: str, at: datetime, out: Path, force: bool, **party: Any) -> None:
    """Answer a download request with its file, and print that file's path."""
    authority = role_options.open_pki(**party).ra
    name, contents = authority.download(loading.message(file), at=at)
    write_file(out / name, contents, force=force)
    console.out(escape(str(out / name)))


ra.add_command(inspect)
