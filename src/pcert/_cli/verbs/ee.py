from datetime import datetime
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, loading, options, order_options, passphrases, role_options
from pcert._cli.verbs.ee_provision import EXAMPLE, provision
from pcert._crypto.curves import curve_named
from pcert._dot2.permissions import PsidRange
from pcert._dot2.time import to_time32
from pcert._dot2dot1.pdu import request_hash
from pcert._inputs.items import Item
from pcert._render.escape import escape
from pcert._storage.device import Accepted, DeviceFolder, usual_start
from pcert._storage.files import check_writable, write_file
from pcert._storage.keyfiles import read_key
from pcert.butterfly import rsa

_INIT = "pcert ee init car --id car-1"
_ENROLL = "pcert ee enroll car --pki pki --out request.oer"
_REQUEST = "pcert ee request car --pki pki --butterfly unified --implicit --out request.oer"
_DOWNLOAD = "pcert ee download car --pki pki --out download-request.oer"
_ACCEPT = "pcert ee accept car response.oer --pki pki"


@click.group(epilog=console.examples(EXAMPLE, _INIT, _ENROLL, _ACCEPT, _REQUEST, _DOWNLOAD))
def ee() -> None:
    """Act as a device (an end entity), whose keys and state lie in the folder DEVICE.

    Its --pki needs public certificates only: root.oer, ica.oer, eca.oer, ra.oer and aca.oer.
    """


@ee.command(epilog=console.examples(_INIT))
@role_options.device
@click.option("--id", "canonical_id", help="Its canonical id.  [default: a random one]")
@click.option("--key", type=options.FILE, help="Its canonical key.  [default: a new one]")
@options.curve
@options.ask_passphrase
def init(
    folder: Path, canonical_id: str | None, key: str | None, curve: str, ask_passphrase: bool
) -> None:
    """Make a device's folder and canonical key, and print its id."""
    raw_curve = curve_named(curve) if options.typed_by_user("curve") else None
    private = read_key(key, passphrases.for_reading, curve=raw_curve) if key else None
    passphrase = passphrases.for_writing(ask_passphrase) or passphrases.for_reading
    device = DeviceFolder.create(
        folder, canonical_id=canonical_id, key=private, curve=curve, passphrase=passphrase
    )
    console.out(device.canonical_id)


@ee.command(epilog=console.examples(_ENROLL, f"{_ENROLL} --successor"))
@role_options.device
@options.pki
@options.at
@role_options.waivers
@click.option(
    "--psid",
    "psids",
    multiple=True,
    type=options.RANGE,
    help="What the device may later request.  [default: all]",
)
@options.region
@options.curve
@options.implicit
@click.option(
    "--start",
    type=options.TIME,
    help="When it begins.  [default: this period; for a successor, next]",
)
@click.option(
    "--duration", type=options.DURATION, help="How long it lasts.  [default: 6y, within the ECA's]"
)
@click.option("--anonymous", is_flag=True, help="Send no canonical id, for an open ECA.")
@click.option("--successor", is_flag=True, help="Ask the RA for the next enrollment certificate.")
@options.out("Where the request goes.")
@options.force
def enroll(
    folder: Path,
    pki: Path,
    lenient: bool,
    waive: tuple[str, ...],
    psids: tuple[PsidRange | None, ...],
    out: str,
    force: bool,
    **described: Any,
) -> None:
    """Write an enrollment request."""
    check_writable([out], force=force)
    device = role_options.open_device(folder, pki, lenient=lenient, waive=waive)
    ranges = [] if None in psids else [entry for entry in psids if entry]
    _send(device.request_enrollment(psids=ranges, **described), out, force)


@ee.command(epilog=console.examples(_REQUEST))
@role_options.device
@options.pki
@options.at
@role_options.waivers
@role_options.request_options
@options.out("Where the request goes.")
@options.force
def request(
    folder: Path,
    pki: Path,
    at: datetime,
    lenient: bool,
    waive: tuple[str, ...],
    start: datetime | None,
    out: str,
    force: bool,
    **described: Any,
) -> None:
    """Write an authorization request, for pseudonyms or for an application certificate."""
    check_writable([out], force=force)
    device = role_options.open_device(folder, pki, lenient=lenient, waive=waive)
    first = to_time32(start) if start else usual_start(device, at)
    order, rsa_bits = order_options.parameters(first, **described)
    caterpillar = rsa.generate_caterpillar(rsa_bits) if rsa_bits else None
    _send(device.request_certificates(order, at=at, broken_rsa=caterpillar), out, force)


@ee.command(epilog=console.examples(_DOWNLOAD))
@role_options.device
@options.pki
@options.at
@role_options.waivers
@click.option(
    "--request",
    "request_hash",
    type=options.Typed("hash", options.hashed_id8),
    help="Its hash.  [default: the last request]",
)
@click.option("--period", type=click.IntRange(0, 65535), help="i.  [default: the first]")
@options.out("Where the download request goes.")
@options.force
def download(
    folder: Path,
    at: datetime,
    request_hash: bytes | None,
    period: int | None,
    out: str,
    force: bool,
    **party: Any,
) -> None:
    """Write a download request for the answer to an earlier request."""
    device = role_options.open_device(folder, **party)
    message = device.request_download(at=at, request_hash=request_hash, period=period)
    write_file(out, message, force=force)


@ee.command(epilog=console.examples(_ACCEPT, "pcert ee accept car downloads --pki pki"))
@role_options.device
@role_options.messages_in
@role_options.party_options
@click.option(
    "--out", type=options.FOLDER, metavar="DIR", help="For certs/ and keys/.  [default: DEVICE]"
)
@options.force
def accept(
    folder: Path, files: tuple[str, ...], at: datetime, out: Path | None, force: bool, **pki: Any
) -> None:
    """Check and store enrollment responses, acknowledgements and download zips."""
    device = role_options.open_device(folder, **pki)

    def store(answer: Item) -> None:
        accepted = device.accept(answer.data, at=at, out=out, force=force)
        console.out(escape(f"{answer.source}: {_outcome(accepted, (out or folder) / 'certs')}"))

    role_options.each_message(loading.answers(files), store)


def _outcome(accepted: Accepted, certs: Path) -> str:
    if enrollment := accepted.enrollment:
        return f"enrolled as {enrollment.certificate}, {enrollment.certificate.validity}"
    if accepted.issued:
        return f"stored {len(accepted.issued)} certificate(s) in {certs}"
    return "acknowledged" + (
        "" if accepted.first_i is None else f", from period {accepted.first_i}"
    )


def _send(request: bytes, out: str, force: bool) -> None:
    write_file(out, request, force=force)
    console.note(f"request {request_hash(request).hex()}")


ee.add_command(provision)
