from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, options, order_options, passphrases
from pcert._fleet import run
from pcert._fleet.issuing import describe
from pcert._render.escape import escape

_OF_THE_ORDER = (
    "scheme",
    "butterfly",
    "implicit",
    "curve",
    "rsa_bits",
    "psids",
    "region",
    "duration",
)


@click.command(
    epilog=console.examples(
        "pcert issue --out demo",
        "pcert issue --out week --psid 0x20 --psid 38 --region US --start 2027-01-05T09:00Z",
        "pcert issue --out fleet --devices 1000 --periods 4 --jobs 8",
    )
)
@click.option("--out", required=True, type=options.FOLDER, metavar="DIR", help="Where it all goes.")
@click.option("--pki", type=options.FOLDER, metavar="DIR", help="[default: a new one, in DIR/pki]")
@options.count_and_periods
@click.option(
    "--butterfly",
    type=click.Choice(["original", "unified", "compact"]),
    default="original",
    show_default=True,
)
@order_options.order_options
@options.linkage
@click.option("--devices", type=click.IntRange(1), default=1, show_default=True)
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True, help="Processes.")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler: tls://, or on loopback.")
@options.ask_passphrase
@click.option("--force", is_flag=True, help="Replace an earlier run in DIR, and the PKI it made.")
def issue(out: Path, jobs: int, scheduler: str | None, ask_passphrase: bool, **given: Any) -> None:
    """Issue pseudonym certificates, by running every party in turn.

    One device gets DIR/certs and DIR/keys. Many get a folder each under DIR/devices, with its
    download zips. After a kill, the same command resumes.
    """
    wish = order_options.wish(0, **{name: given.pop(name) for name in _OF_THE_ORDER})
    workers = jobs if options.typed_by_user("jobs") else None
    wanted = describe(
        wish, order_options.as_flag, jobs=workers, scheduler=scheduler or None, **given
    )
    job = wanted.job
    total = job.devices * job.periods * job.count
    with ExitStack() as stack:
        caller = run.Caller(
            clock=options.now,
            passphrase=passphrases.for_reading,
            new_passphrase=partial(passphrases.for_writing, ask_passphrase),
            progress=lambda: stack.enter_context(console.progress("certificates", total)),
        )
        _, validity, kept = run.into_folder(wanted, out, caller)
    if kept:
        console.warn(f"kept {len(kept)} file(s) that are not the run's own, such as {kept[0]}")
    where = out / "certs" if job.devices == 1 else f"download zips under {out / 'devices'}"
    console.out(escape(f"Issued {total} certificate(s) in {where}, the first valid {validity}."))
