import click

from pcert._cli import console, options
from pcert._errors import EncodeError, InputError
from pcert._render.documents import from_document, read_documents
from pcert._storage.charsets import as_text
from pcert._storage.files import read_file, write_file


@click.command(
    epilog=console.examples(
        "pcert decode --format json certificate.oer > certificate.json",
        "pcert encode certificate.json --out copy.oer",
    )
)
@click.argument("file", type=options.FILE)
@options.out("Where the OER goes. Several objects are joined.")
@options.force
def encode(file: str, out: str, force: bool) -> None:
    """Turn the JSON of `pcert decode` back into the same bytes."""
    text = as_text(read_file(file))
    try:
        if text is None:
            raise InputError("it is binary, not JSON")
        encoded = [from_document(document) for document in read_documents(text)]
        if not encoded:
            raise InputError("it is empty")
    except (InputError, EncodeError) as error:
        raise InputError(f"{file}: {error}") from None
    write_file(out, b"".join(encoded), force=force)
