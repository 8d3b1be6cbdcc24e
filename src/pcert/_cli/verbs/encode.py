import click

from pcert._cli import console, options
from pcert._errors import InputError
from pcert._render.from_text import encode_text
from pcert._storage.charsets import as_text
from pcert._storage.files import read_file, write_file


@click.command(
    epilog=console.examples(
        "pcert decode --format json certificate.oer > certificate.json",
        "pcert encode certificate.json --out copy.oer",
        "pcert encode from-asn1c.xer --out message.oer",
    )
)
@click.argument("file", type=options.FILE)
@options.out("Where the OER goes. Several objects are joined.")
@options.force
def encode(file: str, out: str, force: bool) -> None:
    """Turn XER, or the JSON of `pcert decode`, into OER."""
    text = as_text(read_file(file))
    try:
        if text is None:
            raise InputError("it is binary, not JSON or XER")
        encoded = encode_text(text)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    write_file(out, b"".join(encoded), force=force)
