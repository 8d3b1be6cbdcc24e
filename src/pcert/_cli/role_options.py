"""The options of the verbs that play a role: they open its folder, and move its messages."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NoReturn

import click

from pcert._cli import console, list_loading, loading, options, order_options, passphrases
from pcert._dot2dot1.pdu import request_hash
from pcert._errors import InputError, PcertError
from pcert._inputs.items import Item
from pcert._scms.admission import Policy
from pcert._scms.orders import Butterfly
from pcert._storage.device import DeviceFolder
from pcert._storage.files import write_file
from pcert._storage.pki import PkiFolder

trust = click.option(
    "--trust", multiple=True, type=options.FILE, metavar="FILE|DIR", help="More trust anchors."
)
waivers = options.together(
    click.option(
        "--lenient", is_flag=True, help="Accept OpenSCMS's known departures, and list them."
    ),
    click.option(
        "--waive", multiple=True, metavar="RULE", help="Let a broken rule through, and say so."
    ),
)
max_age = click.option(
    "--max-age",
    type=options.SECONDS,
    default="24h",
    show_default=True,
    help="The age past which a request is stale.",
)
policy_options = options.together(waivers, max_age)
crl = click.option("--crl", multiple=True, type=options.FILE, help="CRLs to hold signers against.")
party_options = options.together(options.pki, options.at, trust, crl, waivers)
clock = click.option("--at", type=options.TIME, help="Where the clock starts.  [default: now]")
device = click.argument("folder", type=options.FOLDER, metavar="DEVICE")
request_options = options.together(
    click.option(
        "--butterfly",
        type=click.Choice([kind.value for kind in Butterfly]),
        default="original",
        show_default=True,
        help="none asks for one application certificate; none-encrypted hides it from the RA.",
    ),
    order_options.order_options,
    click.option("--name", help="The name in an application certificate."),
)
messages_in = click.argument(
    "files", nargs=-1, required=True, type=options.FILE, metavar="FILE|DIR..."
)
folder_out = click.option(
    "--out", required=True, type=options.FOLDER, metavar="DIR", help="A file for each message."
)


def policy(
    lenient: bool = False, waive: Iterable[str] = (), max_age: float = Policy.max_age
) -> Policy:
    def report(rule: str, detail: str) -> None:
        console.warn(f"let through [{rule}]: {detail}")

    heard = report if lenient else None
    return Policy(max_age=max_age, lenient=heard, waive=tuple(waive), on_waiver=report)


def open_pki(
    pki: Path, trust: Iterable[str] = (), crl: Iterable[str] = (), **rules: Any
) -> PkiFolder:
    """It closes when the command ends."""
    folder = PkiFolder(
        pki,
        passphrase=passphrases.for_reading,
        policy=policy(**rules),
        trust=loading.certificates(trust, bare=True),
        crls=list_loading.crls(crl),
    )
    return click.get_current_context().with_resource(folder)


def open_device(
    folder: Path, pki: Path, trust: Iterable[str] = (), crl: Iterable[str] = (), **rules: Any
) -> DeviceFolder:
    passphrase = passphrases.for_writing(ask=False) or passphrases.for_reading
    directory = open_pki(pki, trust, crl).directory
    return DeviceFolder(folder, directory, passphrase=passphrase, policy=policy(**rules))


def each_message(items: Iterable[Item], handle: Callable[[Item], object]) -> NoReturn:
    """One refusal does not stop the rest. Exits with the worst status."""
    status = done = 0
    for item in items:
        try:
            if item.error:
                raise InputError(str(item.error))
            handle(item)
            done += 1
        except PcertError as error:
            status = max(status, console.fail(error, item.source))
    console.note(f"took {done} message(s)")
    raise SystemExit(status)


def send(folder: Path, message: bytes) -> None:
    """Named by its own hash, so that neither names nor their order tell anything."""
    write_file(folder / f"{request_hash(message).hex()}.oer", message)
