from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, options, passphrases, role_options
from pcert._crypto.linkage import LinkageLayout
from pcert._dot2.regions import Region
from pcert._dot2.time import SECOND, format_time32, window
from pcert._render.escape import escape
from pcert._scms.directory import ETSI, US, Schedule, periods_end, schedule_for
from pcert._storage.pki import PkiFolder

_EXAMPLES = console.examples(
    "pcert pki init pki",
    "pcert pki init pki --compact --region US",
    "pcert pki init eu --profile etsi",
)


_PROCESS = "pcert pki process --pki pki"


@click.group(epilog=console.examples("pcert pki init pki", _PROCESS))
def pki() -> None:
    """Make a test PKI, and run its back office."""


@pki.command(epilog=_EXAMPLES)
@click.argument("folder", type=options.FOLDER, metavar="DIR")
@options.profile
@options.curve
@options.region
@click.option("--start", type=options.TIME, help="When it begins.  [default: one period ago]")
@click.option(
    "--years",
    type=click.IntRange(1, 100),
    default=20,
    show_default=True,
    help="How long the PKI lasts.",
)
@click.option("--compact", is_flag=True, help="Make an ACA for compact unified keys (usesCubk).")
@options.linkage
@click.option(
    "--period-epoch",
    type=options.EPOCH,
    help="Period 0.  [default: 2015-01-06T09:00Z, or later]",
)
@click.option(
    "--period-length",
    type=options.SECONDS,
    default="1w",
    show_default=True,
    help="There are only 65,536 periods, so short ones count from the PKI's start.",
)
@options.ask_passphrase
def init(
    folder: Path,
    profile: str | None,
    curve: str,
    region: Region | None,
    start: datetime | None,
    years: int,
    compact: bool,
    linkage: str | None,
    period_epoch: int | None,
    period_length: int,
    ask_passphrase: bool,
) -> None:
    """Make a root, an intermediate, an ECA, an RA, an ACA, two LAs and a CRL generator.

    A European PKI has a trust list manager, a root, an EA and an AA. The certificates lie at the
    top of DIR, and each role has a folder for its own keys and state.
    """
    if profile == ETSI and linkage:
        raise click.UsageError("--profile etsi cannot be combined with --linkage")
    start = start or options.now() - timedelta(seconds=min(period_length, 366 * 24 * 3600))
    if period_epoch is None:
        schedule = schedule_for(period_length, start, years)
    else:
        schedule = Schedule(period_epoch, period_length)
    made = PkiFolder.create(
        folder,
        start,
        curve=curve,
        years=years,
        region=region,
        compact=compact,
        schedule=schedule,
        layout=LinkageLayout(linkage or LinkageLayout.CAMP),
        passphrase=passphrases.for_writing(ask_passphrase),
        profile=profile or US,
    )
    console.out(escape(f"Made a PKI in {folder}, under {made.directory['root']}."))
    if (end := periods_end(schedule)) * SECOND < window(made.directory["aca"].validity)[1]:
        console.warn(f"its periods run out {format_time32(end)}, and nothing is issued for later")


@pki.command(epilog=console.examples(_PROCESS))
@role_options.party_options
def process(at: datetime, **party: Any) -> None:
    """Run all that waits for the linkage authorities, the ACA and the ECA.

    A request that one of them refuses is dropped, and its download then gives the reason.
    """
    done = role_options.open_pki(**party).process(at=at)
    for refusal in {str(refusal): refusal for refusal in done.refusals}.values():
        console.fail(refusal)
    console.out(
        f"Linked {done.linked} request(s), and issued {done.certificates} certificate(s) "
        f"and {done.successors} successor enrollment(s)."
    )
    raise SystemExit(console.FAILED if done.refusals else 0)
