from datetime import datetime
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, loading, options, passphrases, role_options
from pcert._crypto.curves import curve_named
from pcert._scms.eca import EnrollmentCA
from pcert._storage.files import write_file
from pcert._storage.keyfiles import read_public_key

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
    """Admit a device, so that it can enroll."""
    public = read_public_key(key, passphrases.for_reading, curve_named(curve) if curve else None)
    role_options.authority(EnrollmentCA, "eca", pki).register(canonical_id, public)


@eca.command(epilog=console.examples(_ENROLL))
@click.argument("file", type=options.FILE)
@role_options.party_options
@click.option("--open", "open_to_all", is_flag=True, help="Enroll unregistered devices too.")
@role_options.policy_options
@options.out("Where the response goes.")
@options.force
def enroll(file: str, at: datetime, open_to_all: bool, out: str, force: bool, **party: Any) -> None:
    """Answer an enrollment request, or a successor request that the RA has forwarded."""
    authority = role_options.authority(EnrollmentCA, "eca", **party)
    response = authority.enroll(loading.message(file), at=at, open_to_all=open_to_all)
    write_file(out, response, force=force)
