from datetime import datetime
from typing import Any

import click

from pcert._cli import console, key_loading, loading, options, role_options
from pcert._crypto.points import Point
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.recipients import Recipient
from pcert._dot2dot1 import parameters
from pcert._dot2dot1.messages import EeRaCertRequest
from pcert._render.escape import escape
from pcert._scms import ra_intake
from pcert._scms.admission import Admission, refusing
from pcert._scms.directory import Directory, Schedule, period_starting
from pcert.butterfly import rsa

_KINDS: dict[type, str] = {
    type(None): "none",
    parameters.OriginalParams: "original",
    parameters.UnifiedParams: "unified",
    parameters.CompactUnifiedParams: "compactUnified",
    parameters.EncryptionKeyParams: "encryptionKey",
    parameters.RsaParams: "rsaButterfly",
}
_INSPECT = "pcert ra inspect request.oer --cert ra.oer --key ra.key --trust eca.oer --lenient"


@click.command(epilog=console.examples(_INSPECT))
@click.argument("file", type=options.FILE)
@click.option("--cert", required=True, type=options.FILE, help="The RA's certificate.")
@click.option("--key", required=True, type=options.FILE, help="The RA's encryption key.")
@role_options.trust
@options.chain
@options.at
@role_options.policy_options
@click.option("--period", type=click.IntRange(0, 65535), help="i.  [default: by the US weeks]")
@click.option(
    "--count",
    type=click.IntRange(1, 255),
    default=20,
    show_default=True,
    help="Cocoon keys to expand.",
)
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
    certificate = loading.certificate(cert)
    recipient = Recipient.from_certificate(certificate)
    owners = [certificate.encryption_key] if certificate.encryption_key else []
    decryption = recipient, key_loading.matching_key(key, owners, f"certificate {certificate}")
    known = {member.hashed_id8.hex(): member for member in loading.certificates(chain)}
    anchors = loading.certificates(trust, bare=True)
    admission = Admission(Directory(known, also_trusted=anchors), role_options.policy(**rules))
    request = loading.message(file)
    with refusing():
        message = ra_intake.decrypted(request, decryption)
        asked, device = admission.receive(message, at, EeRaCertRequest)
        admission.check_fresh(asked.generation_time, at)
        body = ra_intake.approve(asked, device, decryption, admission)
    kind, start = _KINDS[type(body.additional_params)], body.tbs_cert.validity.start
    console.out(
        escape(f"accepted: {body.type}, additionalParams {kind}, from {device.certificate}")
    )
    if ra_intake.is_butterfly(body):
        first = period_starting(Schedule(), start) if period is None else period
        for i, j, keys in ra_intake.cocoons(
            body, range(first, first + 1), count, decryption, SYSTEM
        ):
            console.out(f"{i} {j} {' '.join(_shown(cocoon) for cocoon in keys if cocoon)}")


def _shown(key: Point | rsa.PublicKey) -> str:
    # J would reveal the private key, so only its size is shown.
    return key.to_bytes().hex() if isinstance(key, Point) else repr(key)
