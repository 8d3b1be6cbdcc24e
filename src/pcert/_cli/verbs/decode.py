import json

import click

from pcert._asn1 import CODEC, KEEPING
from pcert._cli import console, loading
from pcert._dot2.certificate import Certificate, unchecked
from pcert._errors import LimitError, PcertError
from pcert._inputs.payloads import enclosed_certificates
from pcert._oer.schema import Value
from pcert._render.shown import Shown, show, warnings

_UNVERIFIED = "Decoded only: pcert verified nothing here. `pcert verify` does that."
_FILE = click.Path(readable=False, allow_dash=True)


@click.command(
    epilog=console.examples(
        "pcert decode certificate.oer",
        "pcert decode --format explain message.hex",
        "pcert decode --format json capture.pcapng",
        "pcert decode --signing-input message.oer --chain signer.oer",
    )
)
@click.argument("files", nargs=-1, required=True, type=_FILE, metavar="FILE...")
@click.option("--type", "type_name", metavar="NAME", help="An ASN.1 type.  [default: detected]")
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "explain", "xer", "asn1"]),
    default="text",
    show_default=True,
    help="explain shows the bytes beside their fields; asn1 is value notation.",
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
    signers = {certificate.hashed_id8: certificate for certificate in loading.certificates(chain)}
    status, decoded = 0, False
    for item in loading.items(files, type_name):
        try:
            if item.error:
                if form == "explain" and item.type_name and not isinstance(item.error, LimitError):
                    console.out(_written(Shown(item.source, item.type_name, item.data), form))
                raise item.error
            name = item.type_name or ""
            shown = show(item.source, name, item.data, KEEPING.inspect(item.data, name), None)
            if signing_input:
                shown = shown._replace(steps=_signing_steps(shown.value, signers))
            for warning in warnings(shown):
                console.warn(f"{item.source}: {warning}")
            console.out(_written(shown, form))
            decoded = True
        except PcertError as error:
            console.fail(error, item.source)
            status = console.UNREADABLE
    if decoded and form in ("text", "explain"):
        console.out(_UNVERIFIED)
    raise SystemExit(status)


def _written(shown: Shown, form: str) -> str:
    if form == "json":
        from pcert._render.documents import as_document

        return json.dumps(as_document(shown))
    if form in ("xer", "asn1"):
        from pcert._render.notations import in_notation

        return in_notation(form, shown)
    from pcert._render.explain import explained
    from pcert._render.text import as_text

    text = explained(shown) if form == "explain" else as_text(shown)
    steps = [f"  {name:24} {content or '(empty)'}" for name, content in shown.steps.items()]
    return "\n".join([text, *steps, ""]) if shown.value is not None else text


def _signing_steps(value: Value, signers: dict[bytes, Certificate]) -> dict[str, str]:
    from pcert._render.signing_input import signing_steps
    from pcert._verify.paths import remember

    for certificate in map(unchecked, enclosed_certificates(value)):
        remember(signers, certificate.hashed_id8, certificate)
    return signing_steps(value, signers.get)
