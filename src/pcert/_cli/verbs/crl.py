from datetime import datetime, timedelta
from pathlib import Path

import click

from pcert._cli import console, key_loading, loading, options, role_options
from pcert._dot2.revocation_list import Crl
from pcert._dot2dot1.roles import PSEUDONYM_SERIES
from pcert._storage.files import check_size, check_writable, write_file

_LONGEST = 100 * 366 * 24 * 3600


@click.command(
    epilog=console.examples(
        "pcert crl --pki demo/pki --series 1 --out crl.oer",
        "pcert crl --signer root.oer --key root.pem --series 2 --list aca.oer --out crl.oer",
    )
)
@click.option(
    "--pki", type=options.FOLDER, metavar="DIR", help="List what `pcert revoke` recorded."
)
@click.option("--signer", type=options.FILE, help="In place of --pki: a CRL signer's certificate.")
@click.option("--key", type=options.FILE, help="The signer's private key.")
@click.option("--list", "listed", multiple=True, type=options.FILE, help="A certificate to list.")
@click.option(
    "--series",
    type=click.IntRange(0, 65535),
    default=PSEUDONYM_SERIES,
    show_default=True,
    help="1 pseudonyms, 2 components, 3 applications, 4 enrollments, 256 issued by the root.",
)
@options.at
@click.option(
    "--valid-for", type=options.SECONDS, default="1w", show_default=True, help="Until nextCrl."
)
@options.out("Where the CRL goes.")
@options.force
def crl(
    pki: Path | None,
    signer: str | None,
    key: str | None,
    listed: tuple[str, ...],
    series: int,
    at: datetime,
    valid_for: int,
    out: str,
    force: bool,
) -> None:
    """Write a signed CRL: by linkage seeds for a PKI's pseudonyms, otherwise by hash."""
    check_writable([out], force=force)
    lifetime = timedelta(seconds=min(valid_for, _LONGEST))
    if pki and not (signer or key or listed):
        crls = role_options.open_pki(pki).crls(series, at=at, valid_for=lifetime)
    elif signer and key and not pki:
        credential = key_loading.credential(signer, key)
        revoked = loading.certificates(listed, bare=True)
        crls = [Crl.issue(revoked, credential, series=series, at=at, valid_for=lifetime).to_bytes()]
    else:
        raise click.UsageError("give either --pki, or --signer with --key and any --list")
    write_crls(crls, out, force)


def write_crls(crls: list[bytes], out: str, force: bool) -> None:
    if len(crls) > 1:
        console.note(f"{out} holds {len(crls)} CRLs, joined: one for each series and first period")
    write_file(out, b"".join(map(check_size, crls)), force=force)
