from collections.abc import Iterable, Iterator

import click

from pcert._asn1 import CODEC, KEEPING
from pcert._cli import console, loading
from pcert._errors import PcertError
from pcert._inputs.items import Item
from pcert._render.formats import FORMATS, writer
from pcert._render.shown import Shown, show, warnings

_UNVERIFIED = "Decoded only: pcert verified nothing here. `pcert verify` does that."
_FILE = click.Path(readable=False, allow_dash=True)


@click.command(
    epilog=console.examples(
        "pcert decode certificate.oer",
        "pcert decode --format explain message.hex",
        "pcert decode --format json capture.pcapng",
        "pcert decode --format html message.oer > message.html",
        "pcert decode --signing-input message.oer --chain signer.oer",
    )
)
@click.argument("files", nargs=-1, required=True, type=_FILE, metavar="FILE...")
@click.option("--type", "type_name", metavar="NAME", help="An ASN.1 type.  [default: detected]")
@click.option(
    "--format",
    "form",
    type=click.Choice(FORMATS, case_sensitive=False),
    default="text",
    show_default=True,
    help="explain and html show the bytes beside their fields; asn1 is value notation.",
)
@click.option("--signing-input", is_flag=True, help="Also show what is hashed and signed.")
@click.option(
    "--chain", multiple=True, type=_FILE, metavar="FILE|DIR", help="Signers, for --signing-input."
)
def decode(
    files: tuple[str, ...],
    type_name: str | None,
    form: str,
    signing_input: bool,
    chain: tuple[str, ...],
) -> None:
    """Show what certificates and messages hold. Verifies nothing."""
    type_name = None if type_name is None else CODEC.schema.spelt(type_name)
    if signing_input and form in ("xer", "asn1"):
        raise click.UsageError(f"--signing-input cannot be combined with --format {form}")
    signers = loading.certificates(chain)
    run = _Run()
    objects = run.read(loading.items(files, type_name))
    if signing_input:
        from pcert._render.signing_input import with_steps

        objects = with_steps(objects, signers)
    if form == "html":
        from pcert._render.decode_page import decode_page

        console.out(decode_page(objects))
    else:
        run.print(objects, form)
    raise SystemExit(run.status)


class _Run:
    def __init__(self) -> None:
        self.status = 0

    def read(self, items: Iterable[Item]) -> Iterator[Shown]:
        """What is wrong with an item is said after it has been printed."""
        for item in items:
            name = item.type_name or ""
            if item.error:
                yield Shown(item.source, name, item.data, error=item.error)
                self._fail(item.error, item.source)
                continue
            reading = item.reading or KEEPING.inspect(item.data, name)
            shown = show(item.source, name, item.data, reading, None)
            for warning in warnings(shown):
                console.warn(f"{item.source}: {warning}")
            yield shown

    def print(self, objects: Iterable[Shown], form: str) -> None:
        write, decoded = writer(form), False
        for shown in objects:
            try:
                if text := write(shown):
                    console.out(text)
                    decoded = decoded or not shown.error
            except PcertError as error:
                self._fail(error, shown.source)
        if decoded and form in ("text", "explain"):
            console.out(_UNVERIFIED)

    def _fail(self, error: PcertError, source: str) -> None:
        console.fail(error, source)
        self.status = console.UNREADABLE
