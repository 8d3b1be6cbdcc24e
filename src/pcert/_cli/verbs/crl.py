from datetime import datetime, timedelta
from pathlib import Path

import click

from pcert._cli import console, loading, options, private_keys, role_options
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.crl import hash_entry, hash_list, sign_crl, signer_rights
from pcert._dot2.time import to_time32
from pcert._dot2dot1.roles import ALL_SERIES, PSEUDONYM_SERIES
from pcert._errors import ParameterError
from pcert._scms.crlg import CrlGenerator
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
@click.option("--valid-for", type=options.SECONDS, default="1w", show_default=True)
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
        if series not in ALL_SERIES:
            raise ParameterError(f"a PKI's CRL generator signs the series {list(ALL_SERIES)}")
        generator = role_options.authority(CrlGenerator, "crlg", pki)
        write_crls(generator.crls(series, at=at, valid_for=lifetime), out, force)
        return
    if pki or not (signer and key):
        raise click.UsageError("give either --pki, or --signer with --key and any --list")

    credential = private_keys.credential(signer, key)
    if (rights := signer_rights(credential.certificate)) is None:
        raise ParameterError(f"{signer} may not sign CRLs: it has no CrlSsp")
    craca_id, _ = rights
    revoked = loading.certificates(listed, bare=True)
    for certificate in revoked:
        own = certificate.crl_series, certificate.craca_id.hex()
        if own != (series, craca_id[-3:].hex()):
            covering = "series {} under cracaId {}"
            raise ParameterError(
                f"certificate {certificate} is of {covering.format(*own)}, "
                f"but this CRL is {covering.format(series, craca_id[-3:].hex())}"
            )
    signed = sign_crl(
        hash_list(0, set(map(hash_entry, revoked))),
        credential,
        craca_id=craca_id,
        series=series,
        issued=to_time32(at),
        next_crl=to_time32(at + lifetime),
        randomness=SYSTEM,
    )
    write_crls([signed], out, force)


def write_crls(crls: list[bytes], out: str, force: bool) -> None:
    if len(crls) > 1:
        console.note(f"{out} holds {len(crls)} CRLs, joined: one for each series and first period")
    write_file(out, b"".join(map(check_size, crls)), force=force)
