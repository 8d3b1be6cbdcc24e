from datetime import datetime, timedelta

import click
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from pcert._cli import console, options, private_keys
from pcert._dot2 import signing
from pcert._dot2.time import to_time64
from pcert._errors import ParameterError
from pcert._storage.files import check_size, read_file, write_file
from pcert._verify.messages.headers import outliving


@click.command(
    epilog=console.examples(
        "pcert sign bsm.bin --cert demo/certs/626_0.oer --key demo/keys/626_0.pem --out bsm.oer"
    )
)
@click.argument("file", type=options.FILE)
@click.option("--cert", required=True, type=options.FILE, help="The signer's certificate.")
@click.option("--key", required=True, type=options.FILE, help="Its private key.")
@options.chain
@click.option("--psid", type=options.PSID, help="[default: the certificate's, if it has one]")
@click.option("--at", type=options.TIME, default=options.now, help="generationTime. [default: now]")
@click.option("--expires", type=options.SPAN, help="Sets expiryTime, this long after.")
@click.option("--digest", is_flag=True, help="Name the signer by its HashedId8, and omit it.")
@options.out("Where the signed message goes.")
@options.force
def sign(
    file: str,
    cert: str,
    key: str,
    chain: tuple[str, ...],
    psid: int | None,
    at: datetime,
    expires: timedelta | None,
    digest: bool,
    out: str,
    force: bool,
) -> None:
    """Sign the bytes of FILE, as they are, into an Ieee1609Dot2Data."""
    signer = private_keys.credential(cert, key, chain)
    certificate = signer.certificate
    granted = [permission.psid for permission in certificate.app_permissions]
    if psid is None and len(granted) != 1:
        raise ParameterError(f"give --psid: the certificate may sign for {granted}")
    # A test bench needs bad messages too, so these only warn.
    if psid is not None and psid not in granted:
        console.warn(f"receivers will refuse PSID {psid}: the certificate has {granted}")
    if not certificate.validity.not_before <= at < certificate.validity.not_after:
        console.warn(
            f"receivers will refuse this time: the certificate is valid {certificate.validity}"
        )
    if certificate.implicit and private_keys.verification_key(certificate, chain) is None:
        console.warn("the key was not checked: an implicit certificate needs its issuer in --chain")
    if isinstance(signer.key, RSAPrivateKey):
        console.warn(console.RSA_WARNING)
    try:
        expiry = None if expires is None else at + expires
    except OverflowError:
        raise ParameterError("--expires reaches beyond the year 9999") from None
    if expiry and (excess := outliving(to_time64(expiry), certificate)):
        console.warn(f"receivers will refuse this message: {excess}")
    message = signing.sign(
        read_file(file),
        signer,
        psid=granted[0] if psid is None else psid,
        generation_time=at,
        expiry_time=expiry,
        digest_only=digest,
    )
    write_file(out, check_size(message), force=force)
