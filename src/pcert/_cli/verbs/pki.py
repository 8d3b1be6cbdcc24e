from datetime import datetime, timedelta
from pathlib import Path

import click

from pcert._cli import console, options, passphrases
from pcert._crypto.linkage import LinkageLayout
from pcert._dot2.regions import Region
from pcert._dot2.time import to_time32
from pcert._render.escape import escape
from pcert._scms.directory import Schedule, create_pki
from pcert._storage.pki_folder import write_pki

_EXAMPLES = console.examples("pcert pki init pki", "pcert pki init pki --compact --region US")


@click.group(epilog=_EXAMPLES)
def pki() -> None:
    """Make a test PKI."""


@pki.command(epilog=_EXAMPLES)
@click.argument("folder", type=options.FOLDER, metavar="DIR")
@options.curve
@options.region
@click.option("--start", type=options.TIME, help="[default: one period ago]")
@click.option("--years", type=click.IntRange(1, 100), default=20, show_default=True)
@click.option("--compact", is_flag=True, help="Make an ACA for compact unified keys (usesCubk).")
@options.linkage
@click.option("--period-epoch", type=options.TIME, help="Period 0.  [default: 2015-01-06T09:00Z]")
@click.option("--period-length", type=options.SECONDS, default="1w", show_default=True)
@options.ask_passphrase
def init(
    folder: Path,
    curve: str,
    region: Region | None,
    start: datetime | None,
    years: int,
    compact: bool,
    linkage: str | None,
    period_epoch: datetime | None,
    period_length: int,
    ask_passphrase: bool,
) -> None:
    """Make a root, an intermediate, an ECA, an RA, an ACA, two LAs and a CRL generator.

    Their certificates lie at the top of DIR. Each has a folder for its own keys and state.
    """
    epoch = to_time32(period_epoch) if period_epoch else Schedule().epoch
    schedule = Schedule(epoch, period_length)
    start = start or options.now() - timedelta(seconds=min(period_length, 366 * 24 * 3600))
    identities = create_pki(start, curve=curve, years=years, region=region, compact=compact)
    layout = LinkageLayout(linkage or LinkageLayout.CAMP)
    write_pki(folder, identities, schedule, layout, passphrases.for_writing(ask_passphrase))
    console.out(
        escape(f"Made a PKI in {folder}, under {identities['root'].credential.certificate}.")
    )
