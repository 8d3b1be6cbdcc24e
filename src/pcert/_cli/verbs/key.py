import click

from pcert._cli import console, options, passphrases
from pcert._crypto.curves import curve_named
from pcert._storage.files import write_file
from pcert._storage.key_formats import BARE_FORMS, KEY_FORMS, converted
from pcert._storage.keyfiles import key_in


@click.command(
    epilog=console.examples(
        "pcert key ticket.pem --to raw --out ticket.vkey",
        "pcert key ticket.vkey --curve P-256 --to pem --out ticket.pem",
        "pcert key ticket.pem --public --to hex --out -",
    )
)
@click.argument("file", type=options.FILE)
@click.option(
    "--to",
    required=True,
    type=click.Choice(KEY_FORMS),
    help="raw and hex are the private scalar, or the compressed point.",
)
@click.option("--public", is_flag=True, help="Write the public key alone.")
@click.option("--curve", type=options.CURVE, help=f"For a raw or hex FILE: {options.CURVES}")
@options.ask_passphrase
@options.out("Where the key goes. Only its owner can read a private one.")
@options.force
def key(
    file: str, to: str, public: bool, curve: str | None, ask_passphrase: bool, out: str, force: bool
) -> None:
    """Convert a private or public key between PEM, DER, raw bytes and hex."""
    if ask_passphrase and (public or to in BARE_FORMS):
        raise click.UsageError("only a private key in PEM or DER can have a passphrase")
    if to in ("der", "raw"):
        console.refuse_terminal(out)

    def new_passphrase() -> bytes | None:
        passphrase = passphrases.for_writing(ask_passphrase)
        if passphrase and to in BARE_FORMS:
            console.warn(f"the {to} form has no passphrase, so the key is written in the clear")
        return passphrase

    with key_in(file) as data:
        named = curve_named(curve) if curve else None
        result = converted(data, to, public, named, passphrases.for_reading, new_passphrase)
    if not result.is_private and not public:
        console.note(f"{file} holds a public key only")
    write_file(out, result.data, force=force, private=result.is_private)
