from datetime import datetime
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, keying, loading, options, parties
from pcert._crypto.points import Point
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.recipients import Recipient
from pcert._dot2.time import to_time32
from pcert._render.escape import escape
from pcert._scms import ra_intake
from pcert._scms.directory import Directory, Schedule
from pcert._scms.gate import Gate, refusing
from pcert._scms.ra import RegistrationAuthority
from pcert._storage.files import write_file
from pcert.butterfly import rsa

_ACCEPT = "pcert ra accept request.oer --pki pki --count 20 --out ack.oer"
_FORWARD = "pcert ra forward --to aca --pki pki --out to-aca"
_COLLECT = "pcert ra collect from-aca --pki pki"
_DOWNLOAD = "pcert ra download download-request.oer --pki pki --out downloads"
_INSPECT = "pcert ra inspect request.oer --cert ra.oer --key ra.key --trust eca.oer --lenient"


@click.group(epilog=console.examples(_ACCEPT, _FORWARD, _COLLECT, _DOWNLOAD))
def ra() -> None:
    """Act as the registration authority."""


@ra.command(epilog=console.examples(_ACCEPT))
@click.argument("file", type=options.FILE)
@parties.party_options
@options.count_and_periods
@parties.policy_options
@options.out("Where the acknowledgement goes.")
@options.force
def accept(
    file: str, at: datetime, count: int, periods: int, out: str, force: bool, **party: Any
) -> None:
    """Check and acknowledge an authorization or a successor enrollment request."""
    authority = parties.authority(RegistrationAuthority, "ra", **party)
    ack = authority.accept(loading.message(file), at=at, count=count, periods=periods)
    write_file(out, ack, force=force)


@ra.command(epilog=console.examples(_FORWARD))
@click.option("--to", required=True, type=click.Choice(["la", "aca", "eca"]))
@options.pki
@options.at
@parties.folder_out
def forward(to: str, pki: Path, at: datetime, out: Path) -> None:
    """Write the requests that the LAs, the ACA or the ECA have still to answer."""
    authority = parties.authority(RegistrationAuthority, "ra", pki)
    ask = {
        "la": authority.la_requests,
        "aca": authority.aca_requests,
        "eca": authority.eca_requests,
    }
    requests = ask[to](at=at)
    for request in requests:
        parties.send(out, request)
    console.note(f"wrote {len(requests)} request(s) for the {to.upper()}")
    if to == "aca" and (waiting := len(authority.la_requests(at=at))):
        console.warn(f"{waiting} device request(s) wait for both LAs; see `--to la`")


@ra.command(epilog=console.examples(_COLLECT))
@parties.messages_in
@parties.party_options
def collect(files: tuple[str, ...], at: datetime, **party: Any) -> None:
    """Take the answers of the LAs, the ACA or the ECA."""
    authority = parties.authority(RegistrationAuthority, "ra", **party)
    parties.each_message(files, lambda response: authority.collect(response, at=at))


@ra.command(epilog=console.examples(_DOWNLOAD))
@click.argument("file", type=options.FILE)
@parties.party_options
@parties.policy_options
@click.option("--out", required=True, type=options.FOLDER, metavar="DIR", help="Where it goes.")
@options.force
def download(file: str, at: datetime, out: Path, force: bool, **party: Any) -> None:
    """Answer a download request with its file, and print that file's path."""
    authority = parties.authority(RegistrationAuthority, "ra", **party)
    name, contents = authority.download(loading.message(file), at=at)
    write_file(out / name, contents, force=force)
    console.out(escape(str(out / name)))


@ra.command(epilog=console.examples(_INSPECT))
@click.argument("file", type=options.FILE)
@click.option("--cert", required=True, type=options.FILE, help="The RA's certificate.")
@click.option("--key", required=True, type=options.FILE, help="The RA's encryption key.")
@parties.trust
@options.chain
@options.at
@parties.policy_options
@click.option("--period", type=click.IntRange(0, 65535), help="i.  [default: by the US weeks]")
@click.option("--count", type=click.IntRange(1, 255), default=20, show_default=True)
def inspect(
    file: str,
    cert: str,
    key: str,
    trust: tuple[str, ...],
    chain: tuple[str, ...],
    at: datetime,
    period: int | None,
    count: int,
    **rules: Any,
) -> None:
    """Decrypt, check and expand a request with any RA's key. Needs no PKI, and stores nothing."""
    certificate, now = loading.certificate(cert), to_time32(at)
    recipient = Recipient.from_certificate(certificate)
    owners = [certificate.encryption_key] if certificate.encryption_key else []
    decryption = recipient, keying.matching_key(key, owners, f"certificate {certificate}")
    known = {member.hashed_id8.hex(): member for member in loading.certificates(chain)}
    anchors = loading.certificates(trust, bare=True)
    gate = Gate(Directory(known, also_trusted=anchors), parties.policy(**rules))
    request = loading.message(file)
    with refusing():
        received, _ = ra_intake.open_request(request, decryption, gate, now, "eeRaCertRequest")
        gate.check_fresh(received.body, now)
        body = ra_intake.approve(received, decryption, gate)
    kind, start = ra_intake.params_of(body)[0], body["tbsCert"]["validityPeriod"]["start"]
    console.out(
        escape(f"accepted: {body['type']}, additionalParams {kind}, from {received.signer}")
    )
    if kind in ra_intake.BUTTERFLY_KINDS:
        first = Schedule().period_of(start) if period is None else period
        for i, j, keys in ra_intake.cocoons(
            body, range(first, first + 1), count, decryption, SYSTEM
        ):
            console.out(f"{i} {j} {' '.join(_shown(cocoon) for cocoon in keys if cocoon)}")


def _shown(key: Point | rsa.PublicKey) -> str:
    # J would reveal the private key, so only its size is shown.
    return key.to_bytes().hex() if isinstance(key, Point) else repr(key)
