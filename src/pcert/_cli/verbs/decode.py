import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import click

from pcert._asn1 import CODEC
from pcert._cli import console, loading
from pcert._errors import DecryptionError, InputError, PcertError
from pcert._inputs.items import Item
from pcert._inputs.sources import read_items
from pcert._render.shown import Shown, has_fields, show_item, warnings
from pcert._storage.files import is_rereadable

_UNVERIFIED = "Decoded only: pcert verified nothing here. `pcert verify` does that."
FORMATS = ("text", "json", "explain", "html", "xer", "asn1")
_FRAMES_AT_ONCE = 200
_FILE = click.Path(readable=False, allow_dash=True)


@click.command(
    epilog=console.examples(
        "pcert decode certificate.oer",
        "pcert decode --format explain message.hex",
        "pcert decode --format json capture.pcapng",
        "pcert decode --format html message.oer > message.html",
        "pcert decode --signing-input message.oer --chain signer.oer",
        "pcert decode demo/messages --pki demo",
        "pcert decode request.oer response.oer --key ea.key --cert ea.oer",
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
@click.option(
    "--key",
    multiple=True,
    type=click.Path(readable=False),
    metavar="FILE",
    help="A private key or an AES key, to open what is encrypted.",
)
@click.option("--cert", multiple=True, type=_FILE, metavar="FILE", help="A --key's certificate.")
@click.option(
    "--pki",
    multiple=True,
    type=click.Path(file_okay=False, readable=False, path_type=Path),
    metavar="DIR",
    help="Decrypt with the keys of a PKI, a device, or the output of `pcert issue`.",
)
def decode(
    files: tuple[str, ...],
    type_name: str | None,
    form: str,
    signing_input: bool,
    chain: tuple[str, ...],
    key: tuple[str, ...],
    cert: tuple[str, ...],
    pki: tuple[Path, ...],
) -> None:
    """Show what certificates and messages hold. Verifies nothing."""
    type_name = None if type_name is None else CODEC.schema.spelt(type_name)
    if signing_input and form in ("xer", "asn1"):
        raise click.UsageError(f"--signing-input cannot be combined with --format {form}")
    if cert and not key:
        raise click.UsageError("--cert needs --key")
    if "-" in key:
        raise click.UsageError("a key is read from a file, not from standard input")
    signers = loading.certificates(chain)
    live = not all(map(is_rereadable, files))
    items: Iterable[Item] = loading.items(files, type_name)
    show: Callable[[Item], Shown] = show_item
    if (key or pki) and live:
        items = list(items)
        show = _decrypting(key, cert, pki, partial(iter, items))
    elif key or pki:
        show = _decrypting(key, cert, pki, partial(read_items, files, type_name))
    with loading.Repeats() as repeats:
        run = _Run(repeats, form, live=live)
        objects = run.shown(items, show)
        if signing_input:
            from pcert._render.signing_input import with_steps

            objects = with_steps(objects, signers)
        run.print(objects)
    raise SystemExit(run.status)


def _decrypting(
    keys: Iterable[str],
    certificates: Iterable[str],
    folders: Iterable[Path],
    read: Callable[[], Iterable[Item]],
) -> Callable[[Item], Shown]:
    from pcert._cli import passphrases
    from pcert._render.decryption import decrypted, learn_recipients
    from pcert._scms.keyring import Keyring
    from pcert._storage.decryption_keys import add_folder, add_key_file

    keyring = Keyring()
    for name in keys:
        add_key_file(keyring, name, passphrases.for_reading)
    for name in certificates:
        certificate = loading.certificate(name)
        if not keyring.match_key_in(certificate) and certificate.encryption_key:
            raise InputError(f"no --key is the encryption key of certificate {certificate}")
    for folder in folders:
        add_folder(keyring, folder, passphrases.for_reading)
    learn_recipients(keyring, lambda: map(show_item, read()))
    return lambda item: decrypted(show_item(item), keyring)


class _Run:
    """Prints objects, and what is wrong with them."""

    def __init__(self, repeats: loading.Repeats, form: str, *, live: bool) -> None:
        self.status = 0
        self._form = form
        self._repeats = repeats
        self._live = live
        self._waiting: list[str] = []

    def shown(self, items: Iterable[Item], show: Callable[[Item], Shown]) -> Iterator[Shown]:
        for item in items:
            shown = show(item)
            for warning in warnings_in(self._form, shown):
                if self._repeats.is_new(item.origin, warning):
                    self._flush()
                    console.warn(f"{item.source}: {warning}")
            yield shown
            # The frames of a stored capture come too quickly to write each one by itself.
            if self._live or item.frame is None or len(self._waiting) >= _FRAMES_AT_ONCE:
                self._flush()
            for error in [shown.error] if shown.error else shown.undecryptable:
                self._fail(error, item.source)

    def print(self, objects: Iterable[Shown]) -> None:
        if self._form == "html":
            from pcert._render.decode_page import decode_page

            console.out(decode_page(objects))
            return
        write, decoded = writer(self._form), False
        for shown in objects:
            try:
                if text := write(shown):
                    self._waiting.append(text)
                    decoded = decoded or not shown.error
            except PcertError as error:
                self._fail(error, shown.source)
        if decoded and self._form in ("text", "explain"):
            self._waiting.append(_UNVERIFIED)
        self._flush()

    def _flush(self) -> None:
        if self._waiting:
            console.out("\n".join(self._waiting))
            self._waiting.clear()

    def _fail(self, error: PcertError, source: str) -> None:
        self._flush()
        console.fail(error, source)
        status = console.FAILED if isinstance(error, DecryptionError) else console.UNREADABLE
        self.status = max(self.status, status)


def writer(form: str) -> Callable[[Shown], str]:
    """For all but `html`, which is one page. It returns "" where the format has nothing to show."""
    write: Callable[[Shown], str]
    if form == "explain":
        from pcert._render.explain import explained

        def write(shown: Shown) -> str:
            return explained(shown) if shown.error else _with_steps(explained, shown)

        return lambda shown: write(shown) if has_fields(shown) else ""
    if form == "text":
        from pcert._render.text import as_text

        write = partial(_with_steps, as_text)
    elif form == "json":
        from pcert._render.documents import as_document

        def write(shown: Shown) -> str:
            return json.dumps(as_document(shown))
    else:
        from pcert._render.notations import in_notation

        write = partial(in_notation, form)
    return lambda shown: "" if shown.error else write(shown)


def warnings_in(form: str, shown: Shown) -> Iterator[str]:
    yield from warnings(shown)
    if form in ("xer", "asn1") and not shown.error:
        from pcert._render.notations import losses

        yield from losses(shown)


def _with_steps(write: Callable[[Shown], str], shown: Shown) -> str:
    text = write(shown) + "\n"
    for name, content in shown.steps.items():
        text += f"  {name:24} {content or '(empty)'}\n"
    return text
