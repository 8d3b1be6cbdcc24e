from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, options, order_options, passphrases
from pcert._fleet import run
from pcert._fleet.issuing import describe
from pcert._processes import usual_jobs
from pcert._render.escape import escape
from pcert._storage.pki_files import choose_profile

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
        "pcert issue --out tickets --profile etsi",
        "pcert issue --out fleet --devices 1000 --periods 4 --jobs 8",
    )
)
@click.option("--out", required=True, type=options.FOLDER, metavar="DIR", help="Where it all goes.")
@click.option(
    "--pki",
    type=options.FOLDER,
    metavar="DIR",
    help="An existing PKI.  [default: a new one, in DIR/pki]",
)
@options.profile
@options.count_and_periods
@click.option(
    "--butterfly",
    type=click.Choice(["original", "unified", "compact"]),
    default="original",
    show_default=True,
    help="The variant of butterfly keys.",
)
@order_options.order_options
@options.linkage
@click.option(
    "--devices", type=click.IntRange(1), default=1, show_default=True, help="The size of the fleet."
)
@click.option("--jobs", type=click.IntRange(1), help="Processes.  [default: the cores, up to 8]")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler: tls://, or on loopback.")
@options.ask_passphrase
@click.option("--force", is_flag=True, help="Replace an earlier run in DIR, and the PKI it made.")
def issue(
    out: Path, jobs: int | None, scheduler: str | None, ask_passphrase: bool, **given: Any
) -> None:
    """Issue pseudonym certificates or European tickets, by running every party in turn.

    One device gets DIR/certs and DIR/keys. Many get a folder each under DIR/devices, with its
    download zips. After a kill, the same command resumes.
    """
    given["profile"] = profile = choose_profile(given["profile"], given["pki"])
    described = {name: given.pop(name) for name in _OF_THE_ORDER}
    parameters = order_options.parameters(0, profile=profile, **described)
    workers = jobs if jobs or scheduler else usual_jobs()
    wanted = describe(
        parameters, order_options.as_flag, jobs=workers, scheduler=scheduler or None, **given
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
        _, validity, kept, moved_to = run.into_folder(wanted, out, caller)
    if moved_to:
        console.warn(f"the earlier run has no list of its files, so it was moved to {moved_to}")
    if kept:
        console.warn(f"kept {len(kept)} file(s) that are not the run's own, such as {kept[0]}")
    where = out / "certs" if job.devices == 1 else f"download zips under {out / 'devices'}"
    console.out(escape(f"Issued {total} certificate(s) in {where}, the first valid {validity}."))
