from datetime import datetime
from pathlib import Path

import click

from pcert._cli import console, loading, options, role_options
from pcert._cli.verbs.crl import write_crls
from pcert._scms.directory import ETSI
from pcert._storage.files import check_writable

_NO_CRL_FOR_STATIONS = "the EA now refuses its station, whose tickets stay valid until they end"


@click.command(
    epilog=console.examples("pcert revoke demo/certs/626_0.oer --pki demo/pki --out crl.oer")
)
@click.argument("files", nargs=-1, required=True, type=options.FILE, metavar="CERT...")
@options.pki
@options.at
@click.option(
    "--out", type=options.FILE, metavar="FILE", help="Also write the CRL that covers CERT."
)
@options.force
def revoke(files: tuple[str, ...], pki: Path, at: datetime, out: str | None, force: bool) -> None:
    """Revoke the device behind a certificate, or an authority.

    The device loses all its certificates that are live when that one starts, and all later ones,
    and its further requests are refused. Its earlier pseudonyms stay unlinkable. A European PKI
    only refuses the station, since its CRL lists nothing but authorities.
    """
    check_writable([out] if out else [], force=force)
    certificates = [loading.certificate(name) for name in files]
    folder = role_options.open_pki(pki)
    for certificate in certificates:
        series = sorted(folder.revoke(certificate, at=at))
        effect = f"`pcert crl` has new entries for series {series}"
        if folder.directory.profile == ETSI:
            effect = "the root's CRL now lists it" if series else _NO_CRL_FOR_STATIONS
        console.note(f"revoked {certificate}; {effect}")
    if out:
        own = sorted({certificate.crl_series for certificate in certificates})
        write_crls([crl for number in own for crl in folder.crls(number, at=at)], out, force)
