from collections.abc import Iterator
from datetime import datetime, timedelta

import click
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from pcert._cli import console, key_loading, notation_region, options, passphrases
from pcert._crypto.curves import curve_named
from pcert._dot2 import signing
from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import GenerationLocation, HeaderInfo, SignedMessage
from pcert._dot2.permissions import Permission
from pcert._dot2.time import to_time64
from pcert._errors import ParameterError
from pcert._etsi import psids
from pcert._etsi.ssp import ssp_words
from pcert._lint import etsi
from pcert._storage.files import check_size, read_file, write_file
from pcert._storage.keyfiles import read_key
from pcert._verify.messages.headers import outliving


@click.command(
    epilog=console.examples(
        "pcert sign bsm.bin --cert demo/certs/626_0.oer --key demo/keys/626_0.pem --out bsm.oer",
        "pcert sign denm.bin --cert at.oer --key at.pem --psid DENM --location 48.1,11.5 --out -",
    )
)
@click.argument("file", type=options.FILE)
@click.option("--cert", type=options.FILE, help="The signer's certificate.")
@click.option("--key", required=True, type=options.FILE, help="Its private key.")
@options.chain
@click.option(
    "--psid",
    type=options.PERMISSION,
    help="The application.  [default: the certificate's, if it has one]",
)
@click.option("--at", type=options.TIME, default=options.now, help="generationTime. [default: now]")
@click.option("--expires", type=options.SPAN, help="Sets expiryTime, this long after.")
@click.option(
    "--location",
    type=options.Typed("location", notation_region.parse_place),
    metavar="LAT,LON[,METRES]",
    help="Sets generationLocation.",
)
@click.option("--pdu-functional-type", type=click.IntRange(0, 255), help="1 is a TLS handshake.")
@click.option("--detached", is_flag=True, help="Carry the hash of FILE, and not its bytes.")
@click.option("--digest", is_flag=True, help="Name the signer by its HashedId8, and omit it.")
@click.option("--self", "as_self", is_flag=True, help="Sign as `self`, with no certificate.")
@click.option("--curve", type=options.CURVE, help="The curve of a raw key that has no --cert.")
@options.out("Where the signed message goes.")
@options.force
def sign(
    file: str,
    cert: str | None,
    key: str,
    chain: tuple[str, ...],
    psid: Permission | None,
    at: datetime,
    expires: timedelta | None,
    location: GenerationLocation | None,
    pdu_functional_type: int | None,
    detached: bool,
    digest: bool,
    as_self: bool,
    curve: str | None,
    out: str,
    force: bool,
) -> None:
    """Sign the bytes of FILE, as they are, into an Ieee1609Dot2Data.

    A test bench needs bad messages too, so one that receivers will refuse gets only a warning.
    """
    if not cert and not as_self:
        raise click.UsageError("give --cert, or --self to sign with a bare key")
    holder = key_loading.credential(cert, key, chain) if cert else None
    named = curve_named(curve) if curve else None
    private_key = holder.key if holder else read_key(key, passphrases.for_reading, curve=named)
    wanted = psid or _only_permission(holder.certificate if holder else None)
    try:
        expiry = None if expires is None else at + expires
    except OverflowError:
        raise ParameterError("--expires reaches beyond the year 9999") from None
    message = signing.sign(
        read_file(file),
        holder if holder and not as_self else private_key,
        psid=wanted.psid,
        generation_time=at,
        expiry_time=expiry,
        digest_only=digest,
        header=HeaderInfo(
            psid=wanted.psid, generation_location=location, pdu_functional_type=pdu_functional_type
        ),
        detached=detached,
    )
    write_file(out, check_size(message), force=force)
    if holder and not as_self:
        for warning in _refusals(holder.certificate, wanted, at, expiry):
            console.warn(f"receivers will refuse {warning}")
    if holder and key_loading.verification_key(holder.certificate, chain) is None:
        console.warn("the key was not checked: an implicit certificate needs its issuer in --chain")
    if isinstance(private_key, RSAPrivateKey):
        console.warn(console.RSA_WARNING)
    if wanted.psid in psids.ALL:
        for rule, detail in etsi.faults(SignedMessage.from_bytes(message)):
            console.warn(f"{detail} [{rule}]")


def _only_permission(certificate: Certificate | None) -> Permission:
    if certificate is None:
        raise ParameterError("give --psid")
    granted = [permission.psid for permission in certificate.app_permissions]
    if len(granted) != 1:
        raise ParameterError(f"give --psid: the certificate may sign for {granted}")
    return Permission(granted[0])


def _refusals(
    certificate: Certificate, wanted: Permission, at: datetime, expiry: datetime | None
) -> Iterator[str]:
    granted = {permission.psid: permission for permission in certificate.app_permissions}
    if wanted.psid not in granted:
        yield f"PSID {wanted.psid}: the certificate has {list(granted)}"
    elif lacking := _words(wanted) - _words(granted[wanted.psid]):
        yield f"{', '.join(sorted(lacking))}: the certificate has {granted[wanted.psid]}"
    if not certificate.validity.not_before <= at < certificate.validity.not_after:
        yield f"this time: the certificate is valid {certificate.validity}"
    if expiry and (excess := outliving(to_time64(expiry), certificate)):
        yield f"this message: {excess}"


def _words(permission: Permission) -> set[str]:
    """A message holds no SSP, so bits that were typed can only be held against the certificate."""
    return set(ssp_words(permission.psid, permission.ssp or b"") or ())
