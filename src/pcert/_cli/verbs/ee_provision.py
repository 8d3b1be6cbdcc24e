import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import click

from pcert._cli import (
    console,
    list_loading,
    loading,
    options,
    order_options,
    passphrases,
    role_options,
)
from pcert._dot2.time import format_time64, to_time64
from pcert._errors import ParameterError
from pcert._http import extra
from pcert._render.escape import escape

EXAMPLE = "pcert ee provision car --url http://127.0.0.1:8609 --trust pki/root.oer"


@click.command(epilog=console.examples(EXAMPLE, f"{EXAMPLE} --periods 4 --implicit"))
@role_options.device
@click.option("--url", required=True, metavar="URL", help="The RA, or a European CPOC.")
@click.option("--eca-url", metavar="URL", help="The ECA.  [default: --url]")
@click.option(
    "--trust",
    required=True,
    multiple=True,
    type=options.FILE,
    metavar="FILE|DIR",
    help="The root that the server's chain must lead to, or a European trust list manager.",
)
@click.option("--tls-ca", type=options.FILE, help="X.509 CAs for TLS.  [default: the system's]")
@click.option(
    "--ctl-series",
    type=options.Typed("hex", options.hashed_id8),
    help="The series of the chain file.  [default: the server's]",
)
@role_options.crl
@role_options.waivers
@role_options.request_options
@click.option(
    "--periods",
    type=click.IntRange(1, 1000),
    default=1,
    show_default=True,
    help="Hold certificates for at least this many periods.",
)
@click.option(
    "--count",
    type=click.IntRange(1, 255),
    help="European tickets for each period, under --butterfly none.  [default: 20]",
)
@click.option("--anonymous", is_flag=True, help="Never send the canonical id.")
@click.option(
    "--timeout", type=options.SPAN, default="10s", show_default=True, help="For each answer."
)
@click.option(
    "--retries",
    type=click.IntRange(0),
    default=4,
    show_default=True,
    help="After a lost answer, or a server that is busy.",
)
@click.option(
    "--wait", type=options.SPAN, default="5min", show_default=True, help="For each download."
)
@role_options.clock
@options.ask_passphrase
@click.option("--force", is_flag=True, help="Move damaged files aside, and fetch what they held.")
def provision(
    folder: Path,
    url: str,
    eca_url: str | None,
    trust: tuple[str, ...],
    tls_ca: str | None,
    ctl_series: bytes | None,
    crl: tuple[str, ...],
    lenient: bool,
    waive: tuple[str, ...],
    start: datetime | None,
    periods: int,
    count: int | None,
    anonymous: bool,
    timeout: timedelta,
    retries: int,
    wait: timedelta,
    at: datetime | None,
    ask_passphrase: bool,
    force: bool,
    **described: Any,
) -> None:
    """Enroll, request, download and store, over IEEE 1609.2.1 or ETSI TS 102 941.

    What you trust tells it which. It makes DEVICE if that is absent. Run again, it resumes, tops
    up, and renews an enrollment that is about to end.
    """
    if not extra.is_installed(*extra.CLIENT):
        raise ParameterError(f"pcert ee provision {extra.ADVICE}")
    from pcert._http.client.client import Client
    from pcert._http.client.etsi_lists import profile_of

    anchors = loading.certificates(trust, bare=True)
    order, rsa_bits = order_options.parameters(0, profile=profile_of(anchors), **described)
    described.update(psids=order.permissions, rsa_bits=rsa_bits, duration=order.validity.duration)
    described.update(curve=None if rsa_bits else order.curve)
    client = Client(
        url,
        trust=anchors,
        eca_url=eca_url,
        tls_ca=tls_ca,
        ctl_series=ctl_series,
        crls=list_loading.crls(crl),
        policy=role_options.policy(lenient, waive),
        timeout=timeout.total_seconds(),
        retries=retries,
    )
    passphrase = passphrases.for_writing(ask_passphrase) or passphrases.for_reading
    with _bar() as progress, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the RSA scheme")  # it has been said
        done = client.provision(
            folder,
            **described,
            start=start,
            periods=periods,
            count=count,
            anonymous=anonymous,
            wait=wait.total_seconds(),
            force=force,
            passphrase=passphrase,
            at=at,
            progress=progress,
            warn=console.warn,
        )
    until = f"; they last until {format_time64(to_time64(done.until))}" if done.until else ""
    stored = f"stored {done.stored}" if done.stored else "needs no new"
    console.out(escape(f"{folder}: enrolled as {done.enrollment}, {done.enrollment.validity}"))
    console.out(escape(f"{folder}: {stored} certificate(s) in {folder / 'certs'}{until}"))


@contextmanager
def _bar() -> Iterator[Callable[[str, int, int], None]]:
    """On a terminal, a bar of periods. In a log, a line for each step."""
    if not sys.stderr.isatty():
        yield lambda step, *_: console.note(step)
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn

    columns = SpinnerColumn(), BarColumn(), MofNCompleteColumn()
    title = TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, title, console=Console(stderr=True), transient=True)
    task = bar.add_task("")

    def show(step: str, done: int, expected: int) -> None:
        bar.update(task, description=escape(step), completed=done, total=expected)
        bar.start()

    try:
        yield show
    finally:
        bar.stop()
