import click

from pcert._cli import console, key_loading, loading, options, passphrases
from pcert._crypto.curves import curve_named
from pcert._dot2 import encryption
from pcert._dot2.keys import PrivateKey, public_half
from pcert._dot2.messages import Spdu
from pcert._dot2.recipients import Recipient, recipient_with_hash
from pcert._errors import ParameterError
from pcert._storage.files import write_file
from pcert._storage.keyfiles import read_key, read_symmetric_key


@click.command(
    epilog=console.examples(
        "pcert decrypt note.oer --cert demo/pki/ra.oer --key demo/pki/ra/encryption.pem --out -",
        "pcert decrypt sealed.oer --cert demo/certs/626_0.oer --key demo/keys/626_0.pem --out -",
    )
)
@click.argument("file", type=options.FILE)
@click.option("--key", type=options.FILE, help="The recipient's private key.")
@click.option("--cert", type=options.FILE, help="The recipient's certificate.")
@click.option("--message", type=options.FILE, help="The signed data that carried the public key.")
@click.option("--cert-hash", metavar="HEX", help="The whole hash of a certificate not at hand.")
@click.option("--secret", type=options.FILE, help="An AES key, in place of all of the above.")
@click.option("--curve", type=options.CURVE, help="The curve of a raw key without a certificate.")
@options.out("Where the payload goes. A signed one stays whole, for `pcert verify`.")
@options.force
def decrypt(
    file: str,
    key: str | None,
    cert: str | None,
    message: str | None,
    cert_hash: str | None,
    secret: str | None,
    curve: str | None,
    out: str,
    force: bool,
) -> None:
    """Open an encrypted Ieee1609Dot2Data."""
    given = options.typed_by_user("cert", "message", "cert_hash", "secret")
    if len(given) > 1:
        raise click.UsageError(f"{given[0]} cannot be combined with {given[1]}")
    data, private = loading.message(file), None
    if secret:
        recipient = Recipient.from_symmetric_key(read_symmetric_key(secret))
    elif not key:
        raise click.UsageError("give --key or --secret")
    elif cert:
        recipient, private = _holder(cert, key)
    else:
        raw_curve = curve_named(curve) if curve else None
        private = read_key(key, passphrases.for_reading, curve=raw_curve)
        if message:
            recipient = Recipient.from_signed_data(loading.message(message))
        elif cert_hash:
            recipient = recipient_with_hash(_hash(cert_hash), private)
        else:
            recipient = _bare(data, private)
    write_file(out, encryption.decrypt(data, recipient, private), force=force, private=True)


def _holder(cert: str, key: str) -> tuple[Recipient, PrivateKey]:
    certificate = loading.certificate(cert)
    own = certificate.encryption_key or key_loading.verification_key(certificate, ())
    private = key_loading.matching_key(key, [own] if own else [], f"certificate {certificate}")
    if certificate.encryption_key:
        return Recipient.from_certificate(certificate), private
    return Recipient.from_public_key(own or public_half(private)), private


def _bare(data: bytes, key: PrivateKey) -> Recipient:
    sole = encryption.sole_bare_recipient(Spdu.from_bytes(data), key)
    return sole or Recipient.from_public_key(public_half(key))


def _hash(text: str) -> bytes:
    try:
        digest = bytes.fromhex(text)
    except ValueError:
        digest = b""
    if len(digest) not in (32, 48):
        raise ParameterError("--cert-hash takes the 32 or 48 bytes of a hash, in hex")
    return digest
