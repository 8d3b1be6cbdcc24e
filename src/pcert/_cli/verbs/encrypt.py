import click

from pcert._cli import console, key_loading, loading, options
from pcert._dot2 import encryption
from pcert._dot2.recipients import Recipient
from pcert._errors import ParameterError
from pcert._storage.files import check_size, read_file, write_file
from pcert._storage.keyfiles import read_symmetric_key
from pcert.butterfly import rsa


@click.command(
    epilog=console.examples(
        "pcert encrypt note.txt --to demo/pki/ra.oer --out note.oer",
        "pcert encrypt --spdu signed.oer --to demo/certs/626_0.oer --out sealed.oer",
    )
)
@click.argument("file", type=options.FILE)
@click.option("--to", multiple=True, type=options.FILE, help="A certificate.")
@click.option("--to-message", multiple=True, type=options.FILE, help="Signed data with a key.")
@click.option("--to-key", multiple=True, type=options.FILE, help="A bare public key.")
@click.option("--to-secret", multiple=True, type=options.FILE, help="An AES key that wraps a key.")
@click.option("--psk", type=options.FILE, help="An AES key that encrypts the data itself.")
@options.chain
@click.option("--spdu", is_flag=True, help="FILE is an Ieee1609Dot2Data, such as a signed one.")
@options.out("Where the encrypted message goes.")
@options.force
def encrypt(
    file: str,
    to: tuple[str, ...],
    to_message: tuple[str, ...],
    to_key: tuple[str, ...],
    to_secret: tuple[str, ...],
    psk: str | None,
    chain: tuple[str, ...],
    spdu: bool,
    out: str,
    force: bool,
) -> None:
    """Encrypt the bytes of FILE into an Ieee1609Dot2Data.

    A pseudonym has no encryption key, so its verification key serves as a bare public key.
    """
    recipients = [
        *(_holder(name, chain) for name in to),
        *(Recipient.from_signed_data(loading.message(name)) for name in to_message),
        *(Recipient.from_public_key(key_loading.public_key(name)) for name in to_key),
        *(Recipient.from_symmetric_key(read_symmetric_key(name)) for name in to_secret),
    ]
    if psk:
        recipients.append(Recipient.from_symmetric_key(read_symmetric_key(psk), direct=True))
    if not recipients:
        raise click.UsageError("give --to, --to-message, --to-key, --to-secret or --psk")
    payload = loading.message(file) if spdu else check_size(read_file(file))
    write_file(out, check_size(encryption.encrypt(payload, recipients, is_spdu=spdu)), force=force)


def _holder(name: str, chain: tuple[str, ...]) -> Recipient:
    certificate = loading.certificate(name)
    if certificate.encryption_key:
        return Recipient.from_certificate(certificate)
    key = key_loading.verification_key(certificate, chain)
    if key is None:
        raise ParameterError(f"{name} is implicit; give its issuer with --chain")
    if isinstance(key, rsa.PublicKey):
        console.warn(console.RSA_WARNING)
    else:
        console.warn(f"{name} has no encryption key; encrypting to its verification key")
    return Recipient.from_public_key(key)
