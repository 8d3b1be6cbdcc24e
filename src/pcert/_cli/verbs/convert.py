import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import click

from pcert._asn1 import CODEC
from pcert._cli import console, loading, options
from pcert._errors import InputError, ParameterError
from pcert._inputs.items import Item
from pcert._inputs.sources import is_folder
from pcert._render.conversion import CONVERSIONS, PARTS, Converter, Output
from pcert._storage.files import STANDARD_STREAM, write_file, write_stream


@click.command(
    epilog=console.examples(
        "pcert convert certificate.oer --to hex --out -",
        "pcert convert drive.pcapng --only certificates --to oer --out certificates/",
        "pcert convert messages.log --to pcap --out messages.pcap",
    )
)
@click.argument("files", nargs=-1, required=True, type=options.FILE, metavar="FILE...")
@click.option("--to", required=True, type=click.Choice(CONVERSIONS), help="The form to write.")
@click.option(
    "--only",
    type=click.Choice(PARTS),
    help="Each certificate once, named by its HashedId8, or the bytes that were signed.",
)
@click.option("--type", "type_name", metavar="NAME", help="An ASN.1 type.  [default: detected]")
@click.option(
    "--out",
    required=True,
    type=options.FILE,
    metavar="FILE|DIR",
    help="One file for all, or a folder for a file each. A new name with no extension is a folder.",
)
@options.force
def convert(
    files: tuple[str, ...], to: str, only: str | None, type_name: str | None, out: str, force: bool
) -> None:
    """Write the objects of any input as OER, hex, base64 or a capture. Verifies nothing."""
    converter = Converter(to, only)
    if to in ("oer", "pcap"):
        console.refuse_terminal(out)
    _refuse_to_replace(files, out)
    failures = 0

    def sound(items: Iterable[Item]) -> Iterator[Item]:
        nonlocal failures
        for item in items:
            if item.error:
                console.fail(item.error, item.source)
                failures += 1
            else:
                yield item

    type_name = None if type_name is None else CODEC.schema.spelt(type_name)
    chunks = converter.chunks(sound(loading.items(files, type_name)))
    if first := next(chunks, None):
        _write(chain([first], chunks), out, to != "pcap" and _is_meant_as_folder(out), force)
    for reason, count in converter.left_out.items():
        console.warn(f"left out {count} object(s) that {reason}")
    if not first:
        raise InputError(f"nothing was written: the input holds no {only or 'object to convert'}")
    if out != STANDARD_STREAM:
        console.note(f"wrote {converter.written} object(s) to {out}")
    raise SystemExit(console.UNREADABLE if failures else 0)


def _refuse_to_replace(files: Iterable[str], out: str) -> None:
    """Whatever is not converted would be lost."""
    for name in set(files) - {STANDARD_STREAM}:
        with suppress(OSError):
            if Path(out).is_file() and Path(out).samefile(name):
                raise ParameterError(f"{out} is an input too; write to another file")


def _is_meant_as_folder(out: str) -> bool:
    if out == STANDARD_STREAM or os.path.lexists(out):
        return is_folder(out)
    return out.endswith(("/", os.sep)) or not Path(out).suffix


def _write(chunks: Iterable[Output], out: str, in_folder: bool, force: bool) -> None:
    if not in_folder:
        write_stream(out, (chunk.data for chunk in chunks), force=force)
        return
    for name, data in chunks:
        write_file(Path(out, name), data, force=force, durable=False)
