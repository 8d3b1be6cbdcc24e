from datetime import datetime
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, key_loading, loading, options, role_options
from pcert._crypto.curves import curve_named
from pcert._errors import InputError
from pcert._inputs.items import Item
from pcert._scms.directory import ETSI
from pcert._storage.files import STANDARD_STREAM, write_file

_REGISTER = "pcert eca register --pki pki --id car-1 --key car/canonical.pub"
_ENROLL = "pcert eca enroll request.oer --pki pki --out response.oer"


@click.group(epilog=console.examples(_REGISTER, _ENROLL))
def eca() -> None:
    """Act as the enrollment CA."""


@eca.command(epilog=console.examples(_REGISTER))
@options.pki
@click.option("--id", "canonical_id", required=True, help="The device's canonical id.")
@click.option("--key", required=True, type=options.FILE, help="Its canonical public key.")
@click.option("--curve", type=options.CURVE, help="The curve of a raw key.")
def register(pki: Path, canonical_id: str, key: str, curve: str | None) -> None:
    """Admit a device, so that it can enroll with the ECA, or with a European PKI's EA."""
    public = key_loading.public_key(key, curve_named(curve) if curve else None)
    folder = role_options.open_pki(pki)
    (folder.ea if folder.directory.profile == ETSI else folder.eca).register(canonical_id, public)


@eca.command(epilog=console.examples(_ENROLL))
@click.argument("file", nargs=-1, required=True, type=options.FILE, metavar="FILE|DIR...")
@role_options.party_options
@click.option("--open", "open_to_all", is_flag=True, help="Enroll unregistered devices too.")
@role_options.max_age
@options.out("Where the response goes. For several requests, a folder.")
@options.force
def enroll(
    file: tuple[str, ...], at: datetime, open_to_all: bool, out: str, force: bool, **party: Any
) -> None:
    """Answer enrollment requests, and successor requests that the RA has forwarded."""
    authority, requests = role_options.open_pki(**party).eca, list(loading.items(file))
    if not requests:
        raise InputError(f"{file[0]}: it holds no request")
    in_folder = out != STANDARD_STREAM and (len(requests) > 1 or Path(out).is_dir())

    def answer(request: Item) -> None:
        response = authority.enroll(request.data, at=at, open_to_all=open_to_all)
        if in_folder:
            role_options.send(Path(out), response)
        else:
            write_file(out, response, force=force)

    role_options.each_message(requests, answer)
