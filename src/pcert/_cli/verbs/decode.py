import json

import click

from pcert._asn1 import CODEC
from pcert._cli import console, loading
from pcert._dot2.certificate import Certificate, unchecked
from pcert._errors import LimitError, PcertError, format_path
from pcert._inputs.objects import Item
from pcert._inputs.payloads import Payload, enclosed_certificates, payloads, profile_mismatch
from pcert._oer.schema import Value
from pcert._render.escape import escape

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
    status, shown = 0, False
    for item in loading.items(files, type_name):
        try:
            if item.error:
                if form == "explain" and item.type_name and not isinstance(item.error, LimitError):
                    _explain(item, item.type_name, [])
                raise item.error
            _show(item, item.type_name or "", form, signers if signing_input else None)
            shown = True
        except PcertError as error:
            console.fail(error, item.source)
            status = console.UNREADABLE
    if shown and form in ("text", "explain"):
        console.out(_UNVERIFIED)
    raise SystemExit(status)


def _show(item: Item, type_name: str, form: str, signers: dict[bytes, Certificate] | None) -> None:
    reading = CODEC.inspect(item.data, type_name)
    nested = list(payloads(reading.value))
    for departure in reading.departures:
        console.warn(f"{item.source}: {departure}")
    for payload in nested:
        for problem in payload.problems:
            console.warn(f"{item.source}: the payload at {format_path(payload.path)}: {problem}")
    if mismatch := profile_mismatch(type_name, reading.value):
        console.warn(f"{item.source}: {mismatch}")
    steps = {} if signers is None else _signing_steps(reading.value, signers)

    if form == "json":
        from pcert._render.documents import to_document

        document = to_document(item.source, type_name, item.data, reading, nested)
        console.out(json.dumps(document | ({"signingInput": steps} if steps else {})))
    elif form in ("xer", "asn1"):
        from pcert._render.notations import in_notation

        console.out(in_notation(form, type_name, reading.value))
    else:
        if form == "explain":
            _explain(item, type_name, nested)
        else:
            from pcert._render.text import outline

            console.out("\n".join(outline(item.source, type_name, reading.value, nested)))
        for name, content in steps.items():
            console.out(f"  {name:24} {content or '(empty)'}")
        console.out("")


def _explain(item: Item, type_name: str, nested: list[Payload]) -> None:
    from pcert._render.explain import explain

    console.out(escape(f"{item.source}: {type_name}, {len(item.data)} bytes"))
    console.out("\n".join(explain(item.data, type_name, nested)))


def _signing_steps(value: Value, signers: dict[bytes, Certificate]) -> dict[str, str]:
    from pcert._render.signing_input import signing_steps
    from pcert._verify.paths import remember

    for certificate in map(unchecked, enclosed_certificates(value)):
        remember(signers, certificate.hashed_id8, certificate)
    return signing_steps(value, signers.get)
