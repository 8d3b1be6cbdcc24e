from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import click

from pcert._cli import console, list_loading, loading, options, passphrases, role_options
from pcert._errors import ParameterError
from pcert._http import extra
from pcert._http.clock import Clock
from pcert._http.server.settings import MOST_DOWNLOADS, MOST_REQUESTS, stamped
from pcert._scms.directory import ETSI
from pcert._scms.faults import FAULTS
from pcert._scms.ra import check_quantity
from pcert._storage.pki import PkiFolder
from pcert._storage.pki_files import choose_profile

_EXAMPLES = console.examples(
    "pcert serve --pki pki --open",
    "pcert serve --pki eu --profile etsi --open",
    "pcert serve --pki pki --port 8443 --tls-cert server.pem --tls-key server.key --periods 4",
)
_PAUSE = options.Typed(
    "duration", lambda text: 0 if text in ("0", "0s") else options.SECONDS.convert(text, None, None)
)
_FAULTS = "\n".join(f"  {name}: {meaning}" for name, meaning in FAULTS.items())
_KEYS = "this process holds every authority's keys, so it could link a device to its pseudonyms"


@click.command(epilog=f"\b\nFaults:\n{_FAULTS}\n\n{_EXAMPLES}")
@options.pki
@options.profile
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8609, show_default=True, help="0: a free one."
)
@click.option(
    "--public-url", metavar="URL", help="What a European PKI's lists name.  [default: its address]"
)
@click.option("--open", "open_to_all", is_flag=True, help="Enroll unregistered devices too.")
@click.option("--tls-cert", type=options.FILE, help="An X.509 certificate chain, in PEM.")
@click.option("--tls-key", type=options.FILE, help="Its private key, in PEM.")
@click.option("--insecure", is_flag=True, help="Allow plain HTTP on an address beyond loopback.")
@click.option(
    "--record", type=options.FOLDER, metavar="DIR", help="Keep each request and answer there."
)
@click.option(
    "--fault",
    type=click.Choice(list(FAULTS)),
    metavar="NAME",
    help="Make one kind of answer wrong, to test a client. They are listed below.",
)
@options.count_and_periods
@click.option(
    "--max-requests",
    type=click.IntRange(1),
    default=MOST_REQUESTS,
    show_default=True,
    help="Of one device in seven days.",
)
@click.option("--min-wait", type=_PAUSE, default="0s", help="Between them.  [default: 0s]")
@click.option("--max-overlap", type=_PAUSE, help="Of their validities.  [default: no limit]")
@click.option(
    "--max-downloads",
    type=click.IntRange(1),
    default=MOST_DOWNLOADS,
    show_default=True,
    help="Of one device in seven days.",
)
@click.option("--download-wait", type=_PAUSE, default="0s", help="Between them.  [default: 0s]")
@role_options.policy_options
@role_options.trust
@role_options.crl
@role_options.clock
def serve(
    pki: Path,
    profile: str | None,
    host: str,
    port: int,
    public_url: str | None,
    open_to_all: bool,
    tls_cert: str | None,
    tls_key: str | None,
    insecure: bool,
    record: Path | None,
    fault: str | None,
    count: int,
    periods: int,
    lenient: bool,
    waive: tuple[str, ...],
    trust: tuple[str, ...],
    crl: tuple[str, ...],
    at: datetime | None,
    **limits: Any,
) -> None:
    """Serve a US or a European PKI over HTTP. It is made if the folder is absent.

    This is a server for tests: it holds every authority's keys. The role commands work beside it.
    """
    if not extra.is_installed(*extra.SERVER):
        raise ParameterError(f"pcert serve {extra.ADVICE}")
    from pcert._http.server import app, connections, etsi_routes

    if (tls_cert is None) != (tls_key is None):
        raise click.UsageError("--tls-cert and --tls-key go together")
    address = connections.resolve(host, port)
    if not (address.is_loopback or tls_cert or insecure):
        advice = "give --tls-cert and --tls-key, or --insecure for plain HTTP"
        raise click.UsageError(f"{host} is not a loopback address: {advice}")
    check_quantity(count, periods)
    is_new = not pki.exists() or not any(pki.iterdir())
    profile = choose_profile(profile, None if is_new else pki)
    if profile == ETSI and address.is_unspecified and not public_url:
        raise click.UsageError(f"the lists cannot name {host} as an address; give --public-url")
    if public_url:
        etsi_routes.checked_public_url(public_url, profile)
    policy = replace(role_options.policy(lenient, waive), **limits)
    anchors, crls = loading.certificates(trust, bare=True), list_loading.crls(crl)
    tls = None
    if tls_cert and tls_key:
        tls = connections.tls_context(tls_cert, tls_key, passphrases.for_reading)
    with connections.listen(address) as listener:
        clock = Clock.starting(at)
        name = f"[{host.strip('[]')}]" if ":" in host else host
        url = f"{'https' if tls else 'http'}://{name}:{listener.getsockname()[1]}"
        if is_new:
            start, passphrase = clock.now() - timedelta(weeks=1), passphrases.for_writing(ask=False)
            PkiFolder.create(pki, start, passphrase=passphrase, profile=profile).close()
        application = app.application(
            pki,
            open_to_all=open_to_all,
            count=count,
            periods=periods,
            policy=policy,
            trust=anchors,
            crls=crls,
            passphrase=passphrases.for_reading,
            record=record,
            at=at,
            log=_log,
            fault=fault,
            public_url=(public_url or url) if profile == ETSI else None,
        )

        def ready() -> None:
            console.out(f"listening on {url}")
            if is_new:
                anchor = pki / ("tlm.oer" if profile == ETSI else "root.oer")
                console.note(f"made a PKI in {pki}; devices need {anchor} as --trust")
            console.warn(f"{_KEYS}. Use it for tests only")
            if not (address.is_loopback or tls):
                console.warn("without TLS, others on the network see who asks and when")

        connections.run(application, listener, tls, lambda line: stamped(_log, clock, line), ready)


def _log(line: str) -> None:
    """A log that nobody reads any more is no reason to stop serving."""
    with suppress(OSError):
        click.echo(line, err=True)
