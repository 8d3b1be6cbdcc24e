import os
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, loading, options, order_options, passphrases, role_options
from pcert._crypto.curves import curve_named
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.certificate import Credential
from pcert._dot2.regions import Region
from pcert._dot2.time import SECOND, Duration, Validity, to_time32, window
from pcert._errors import ParameterError
from pcert._render.escape import escape
from pcert._scms import messages
from pcert._scms.admission import open_signed, refusing
from pcert._scms.eca import default_validity
from pcert._scms.ee import EndEntity
from pcert._scms.ee_responses import answered_request
from pcert._scms.orders import Butterfly, Pending
from pcert._storage import device_folder as stored
from pcert._storage.device_folder import DeviceFolder
from pcert._storage.files import check_writable, is_zip, read_file, write_file
from pcert._storage.keyfiles import public_pem, read_key
from pcert.butterfly import rsa

_INIT = "pcert ee init car --id car-1"
_ENROLL = "pcert ee enroll car --pki pki --out request.oer"
_REQUEST = "pcert ee request car --pki pki --butterfly unified --implicit --out request.oer"
_DOWNLOAD = "pcert ee download car --pki pki --out download-request.oer"
_ACCEPT = "pcert ee accept car response.oer --pki pki"
_device = click.argument("folder", type=options.FOLDER, metavar="DEVICE")


@click.group(epilog=console.examples(_INIT, _ENROLL, _ACCEPT, _REQUEST, _DOWNLOAD))
def ee() -> None:
    """Act as a device (an end entity), whose keys and state lie in the folder DEVICE.

    Its --pki needs public certificates only: root.oer, ica.oer, eca.oer, ra.oer and aca.oer.
    """


@ee.command(epilog=console.examples(_INIT))
@_device
@click.option("--id", "canonical_id", help="Its canonical id.  [default: a random one]")
@click.option("--key", type=options.FILE, help="Its canonical key.  [default: a new one]")
@options.curve
@options.ask_passphrase
def init(
    folder: Path, canonical_id: str | None, key: str | None, curve: str, ask_passphrase: bool
) -> None:
    """Make a device's folder and canonical key, and print its id."""
    if (folder / stored.SETTINGS).exists():
        raise ParameterError(f"{folder} is a device's folder already")
    name = canonical_id or os.urandom(8).hex()
    if not name.isascii() or not name.isprintable():
        raise ParameterError("a canonical id is printable ASCII")
    named = curve_named(curve)
    left_by_a_kill = folder / stored.CANONICAL_KEY
    source = key or (left_by_a_kill if left_by_a_kill.exists() else None)
    raw_curve = named if options.typed_by_user("curve") else None
    private = (
        read_key(source, passphrases.for_reading, curve=raw_curve)
        if source
        else SYSTEM.private_key(named)
    )
    files: stored.Files = {
        stored.CANONICAL_KEY: private,
        stored.CANONICAL_PUBLIC_KEY: public_pem(private),
    }
    files |= stored.identity_files(name, private)
    stored.save(folder, files, passphrases.for_writing(ask_passphrase))
    console.out(name)


@ee.command(epilog=console.examples(_ENROLL, f"{_ENROLL} --successor"))
@_device
@options.pki
@options.at
@click.option("--psid", "psids", multiple=True, type=options.PSID, help="[default: all]")
@options.region
@options.curve
@options.implicit
@click.option("--start", type=options.TIME, help="[default: this period; for a successor, next]")
@click.option("--duration", type=options.DURATION, help="[default: 6y, within the ECA's]")
@click.option("--anonymous", is_flag=True, help="Send no canonical id, for an open ECA.")
@click.option("--successor", is_flag=True, help="Ask the RA for the next enrollment certificate.")
@options.out("Where the request goes.")
@options.force
def enroll(
    folder: Path,
    pki: Path,
    at: datetime,
    start: datetime | None,
    duration: Duration | None,
    anonymous: bool,
    successor: bool,
    out: str,
    force: bool,
    psids: tuple[int, ...],
    region: Region | None,
    curve: str,
    implicit: bool,
) -> None:
    """Write an enrollment request."""
    check_writable([out], force=force)
    device, directory = _open(folder), role_options.directory(pki)
    current = device.enrollment(to_time32(at)) if successor else None
    first = directory.schedule.current_start(at)
    if (
        current
        and (end := window(current.certificate.validity)[1]) < window(directory["eca"].validity)[1]
    ):
        first = end // SECOND
    usual = default_validity(to_time32(start) if start else first, directory["eca"])
    pending = EndEntity(directory).request_enrollment(
        at=at,
        psids=psids,
        validity=Validity(to_time32(start) if start else usual.start, duration or usual.duration),
        region=region,
        implicit=implicit,
        curve=curve,
        canonical=None if anonymous or current else (device.canonical_id, device.canonical_key()),
        current=current,
    )
    _send(folder, device, pending, current, out, force)


@ee.command(epilog=console.examples(_REQUEST))
@_device
@options.pki
@options.at
@click.option(
    "--butterfly",
    type=click.Choice([kind.value for kind in Butterfly]),
    default="original",
    show_default=True,
    help="none asks for one application certificate; none-encrypted hides it from the RA.",
)
@order_options.order_options
@click.option("--name", help="The name in an application certificate.")
@options.out("Where the request goes.")
@options.force
def request(
    folder: Path,
    pki: Path,
    at: datetime,
    start: datetime | None,
    out: str,
    force: bool,
    **described: Any,
) -> None:
    """Write an authorization request, for pseudonyms or for an application certificate."""
    check_writable([out], force=force)
    device, directory = _open(folder), role_options.directory(pki)
    enrollment = device.enrollment(to_time32(at))
    usual = max(directory.schedule.current_start(at), enrollment.certificate.validity.start)
    order, rsa_bits = order_options.wish(to_time32(start) if start else usual, **described)
    caterpillar = rsa.generate_caterpillar(rsa_bits) if rsa_bits else None
    pending = EndEntity(directory).request_certificates(
        enrollment, order, at=at, broken_rsa=caterpillar
    )
    _send(folder, device, pending, enrollment, out, force)


@ee.command(epilog=console.examples(_DOWNLOAD))
@_device
@options.pki
@options.at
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
    pki: Path,
    at: datetime,
    request_hash: bytes | None,
    period: int | None,
    out: str,
    force: bool,
) -> None:
    """Write a download request for the answer to an earlier request."""
    device = _open(folder)
    pending, record = device.request(request_hash)
    enrollment = device.enrollment(to_time32(at), record.enrollment)
    i = record.first_i if period is None else period
    message = EndEntity(role_options.directory(pki)).request_download(enrollment, pending, i, at=at)
    write_file(out, message, force=force)


@ee.command(epilog=console.examples(_ACCEPT, "pcert ee accept car downloads/*.zip --pki pki"))
@_device
@click.argument("files", nargs=-1, required=True, type=options.FILE, metavar="FILE...")
@role_options.party_options
@click.option(
    "--out", type=options.FOLDER, metavar="DIR", help="For certs/ and keys/.  [default: DEVICE]"
)
@options.force
def accept(
    folder: Path, files: tuple[str, ...], at: datetime, out: Path | None, force: bool, **pki: Any
) -> None:
    """Check and store an enrollment response, an acknowledgement or a download zip."""
    device, entity = _open(folder), EndEntity(role_options.directory(**pki))
    for name in files:
        answer = read_file(name)
        answer = answer if is_zip(answer) else loading.message_in(answer, name)
        with refusing():
            pending, record = device.request(answered_request(answer))
        passphrase = passphrases.for_writing(ask=False)
        if is_zip(answer):
            issued = entity.accept_download(pending, answer, at=at)
            results = stored.issued_files(issued, pending.request_hash)
            stored.save(out or folder, results, passphrase, force=force)
            outcome = f"stored {len(issued)} certificate(s) in {(out or folder) / 'certs'}"
        elif open_signed(messages.from_bytes(answer))[1] == "ecaEeCertResponse":
            enrollment = entity.accept_enrollment(pending, answer, at=at)
            stored.save(folder, stored.enrollment_files(enrollment), passphrase, force=force)
            outcome = f"enrolled as {enrollment.certificate}, {enrollment.certificate.validity}"
        else:
            first_i = entity.accept_ack(pending, answer, at=at)
            device.update(pending, record._replace(first_i=first_i))
            outcome = "acknowledged" + ("" if first_i is None else f", from period {first_i}")
        console.out(escape(f"{name}: {outcome}"))


def _open(folder: Path) -> DeviceFolder:
    return DeviceFolder(folder, passphrases.for_reading)


def _send(
    folder: Path,
    device: DeviceFolder,
    pending: Pending,
    signer: Credential | None,
    out: str,
    force: bool,
) -> None:
    """The secrets are stored before the request exists, so no answer can come without them."""
    enrollment = signer.certificate.hashed_id8 if signer else None
    record = stored.Request(device.next_number(), pending.message, pending.pdu, enrollment)
    device.canonical_key()  # its passphrase, if it has one, protects the new keys too
    stored.save(folder, stored.request_files(pending, record), passphrases.for_writing(ask=False))
    write_file(out, pending.message, force=force)
    console.note(f"request {pending.request_hash.hex()}")
