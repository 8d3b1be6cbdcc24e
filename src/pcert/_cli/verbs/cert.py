from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import click
from cryptography.hazmat.primitives.asymmetric import ec

from pcert._cli import console, notation, options, passphrases, private_keys
from pcert._crypto.curves import curve_named, curve_of, encryption_curve
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.builder import CertificateBuilder
from pcert._dot2.certificate import Certificate
from pcert._dot2.keys import PrivateKey, as_ecc
from pcert._dot2.permissions import Permission, PermissionGroup, PsidRange
from pcert._dot2.regions import Region
from pcert._dot2.time import SECOND, Duration, Validity, longest_within, to_time32, window
from pcert._errors import ParameterError
from pcert._lint import etsi
from pcert._scms.profiles import PROFILES, builder_for
from pcert._storage.files import STANDARD_STREAM, check_writable, write_file
from pcert._storage.keyfiles import read_key, read_public_key, write_key
from pcert._verify.chain.nesting import chain_findings

_RANGE = options.Typed("range", notation.parse_psid_range)
_RANGES = "all, 32, 32:01,02 or 36:bitmap:01fffc/ff0003. Repeatable."
_ROLE_PSIDS = (35, 256, 622, 623, 624)
_EXAMPLES = console.examples(
    "pcert cert create --profile root --out root.oer",
    "pcert cert create --profile aca --issuer root.oer --issuer-key root.pem --out aca.oer",
    "pcert cert create --profile etsi-at --issuer aa.oer --issuer-key aa.key --out at.oer",
)


@click.group(epilog=_EXAMPLES)
def cert() -> None:
    """Make single certificates, to build any test chain."""


@cert.command(epilog=_EXAMPLES)
@click.option("--profile", required=True, type=click.Choice(list(PROFILES)), help="The defaults.")
@options.out("Where the certificate goes. New keys go beside it, as .pem and -encryption.pem.")
@click.option("--issuer", type=options.FILE, help="The issuer's certificate.  [default: itself]")
@click.option("--issuer-key", type=options.FILE, help="The issuer's private key.")
@click.option(
    "--key", type=options.FILE, help="A key to certify, public or private. [default: new]"
)
@click.option("--encryption-key", metavar="FILE|new|none", help="[default: as the profile has it]")
@options.curve
@options.implicit
@click.option("--name", help="The name in the certificate's id.")
@click.option("--start", type=options.TIME, default=options.now, help="[default: now]")
@click.option(
    "--duration", type=options.DURATION, help="[default: the profile's, within the issuer's]"
)
@options.region
@options.permissions
@click.option("--issue", multiple=True, type=_RANGE, help=f"What it may issue: {_RANGES}")
@click.option("--request", multiple=True, type=_RANGE, help="What it may request, in that form.")
@click.option(
    "--chain-length",
    type=options.Typed("length", notation.parse_chain_length),
    help="Certificates below it, end entity included: 2, 1-3 or 2-.",
)
@click.option("--ee-type", type=click.Choice(["app", "enroll", "both"]), help="What it may end in.")
@click.option("--crl-series", type=click.IntRange(0, 65535))
@click.option("--assurance-level", type=click.IntRange(0, 7))
@click.option("--uses-cubk", is_flag=True, help="Mark an ACA for compact unified keys.")
@options.ask_passphrase
@options.force
def create(
    profile: str,
    out: str,
    issuer: str | None,
    issuer_key: str | None,
    key: str | None,
    encryption_key: str | None,
    curve: str,
    implicit: bool,
    start: datetime,
    duration: Duration | None,
    ask_passphrase: bool,
    force: bool,
    **contents: Any,
) -> None:
    """Make a root, CA or end-entity certificate, in the US or the ETSI TS 103 097 style.

    One that exceeds its issuer or breaks a rule is made all the same, with a warning. An elector
    is on P-384 unless --curve says otherwise.
    """
    if bool(issuer) != bool(issuer_key):
        raise click.UsageError("--issuer and --issuer-key go together")
    if not issuer and (implicit or not PROFILES[profile].self_signed):
        raise click.UsageError("give --issuer: only an explicit root, TLM or elector signs itself")
    signer = private_keys.credential(issuer, issuer_key) if issuer and issuer_key else None
    parent = signer.certificate if signer else None
    validity = _validity(to_time32(start), duration, PROFILES[profile].duration, parent)
    builder = _with_contents(builder_for(profile, validity, parent), **contents)

    raw_curve = curve_named(curve) if options.typed_by_user("curve") else None
    new_keys: dict[str, PrivateKey] = {}
    if key and signer and not implicit:
        public = read_public_key(key, passphrases.for_reading, raw_curve)
        builder = _with_encryption_key(builder, profile, encryption_key, public, new_keys)
        certificate = builder.sign(public, signer)
    else:
        if not key:
            new_keys[""] = SYSTEM.private_key(raw_curve or curve_named(PROFILES[profile].curve))
        own = as_ecc(
            read_key(key, passphrases.for_reading, curve=raw_curve) if key else new_keys[""]
        )
        public = own.public_key()
        builder = _with_encryption_key(builder, profile, encryption_key, public, new_keys)
        if signer and implicit:
            derived = builder.implicit(own, signer)
            certificate, new_keys[""] = derived.certificate, derived.key
        else:
            certificate = builder.sign(public, signer) if signer else builder.self_sign(own)
    if raw_curve and curve_of(public) is not raw_curve:
        raise ParameterError(f"--curve is {curve}, but --key is on {curve_of(public).name}")
    _save(certificate, new_keys, out, passphrases.for_writing(ask_passphrase), force)
    for finding in chain_findings([certificate, parent] if parent else [certificate]):
        console.warn(str(finding))
    for fault in etsi.faults(certificate) if profile.startswith("etsi") else ():
        console.warn(f"{fault[1]} [{fault[0]}]")


def _validity(
    start: int, asked: Duration | None, usual: Duration, issuer: Certificate | None
) -> Validity:
    left = window(issuer.validity)[1] - start * SECOND if issuer else usual.microseconds
    return Validity(
        start, asked or (longest_within(left) if 0 < left < usual.microseconds else usual)
    )


def _with_encryption_key(
    builder: CertificateBuilder,
    profile: str,
    wanted: str | None,
    signing: ec.EllipticCurvePublicKey,
    new_keys: dict[str, PrivateKey],
) -> CertificateBuilder:
    curve = encryption_curve(curve_of(signing))
    wanted = wanted or ("new" if PROFILES[profile].encrypts else "none")
    if wanted == "none":
        return builder
    if wanted != "new":
        return replace(
            builder, encryption_key=read_public_key(wanted, passphrases.for_reading, curve)
        )
    new_keys["-encryption"] = key = SYSTEM.private_key(curve)
    return replace(builder, encryption_key=key.public_key())


def _with_contents(
    builder: CertificateBuilder,
    *,
    name: str | None,
    region: Region | None,
    psids: Sequence[Sequence[Permission]],
    issue: Sequence[PsidRange | None],
    request: Sequence[PsidRange | None],
    chain_length: tuple[int, int] | None,
    ee_type: str | None,
    crl_series: int | None,
    assurance_level: int | None,
    uses_cubk: bool,
) -> CertificateBuilder:
    issuing = _groups(issue, builder.issue_permissions, PermissionGroup())
    if (chain_length or ee_type) and not issuing:
        raise ParameterError("--chain-length and --ee-type need a CA profile, or --issue")
    if chain_length:
        low, span = chain_length
        issuing = [replace(g, min_chain_length=low, chain_length_range=span) for g in issuing]
    if ee_type:
        issuing = [replace(g, app=ee_type != "enroll", enroll=ee_type != "app") for g in issuing]
    # An authority keeps the permissions that state its role.
    added = options.flattened(psids)
    replaced = {permission.psid for permission in added}
    kept = [p for p in builder.app_permissions if p.psid not in replaced]
    kept = [p for p in kept if not added or p.psid in _ROLE_PSIDS]
    return replace(
        builder,
        id=builder.id if name is None else name,
        region=region,
        app_permissions=[*kept, *added],
        issue_permissions=issuing,
        request_permissions=_groups(request, builder.request_permissions, PermissionGroup(None, 0)),
        crl_series=builder.crl_series if crl_series is None else crl_series,
        assurance_level=None if assurance_level is None else assurance_level << 5,
        uses_cubk=uses_cubk,
    )


def _groups(
    ranges: Sequence[PsidRange | None], usual: Sequence[PermissionGroup], blank: PermissionGroup
) -> Sequence[PermissionGroup]:
    if not ranges:
        return usual
    model, named = usual[0] if usual else blank, tuple(entry for entry in ranges if entry)
    contents = [None] * (None in ranges) + [named] * bool(named)
    return [replace(model, ranges=content) for content in contents]


def _save(
    certificate: Certificate,
    new_keys: dict[str, PrivateKey],
    out: str,
    passphrase: bytes | None,
    force: bool,
) -> None:
    if new_keys and (out == STANDARD_STREAM or not Path(out).name or Path(out).suffix == ".pem"):
        raise ParameterError("new keys go beside --out, so it must be a file, and not a .pem")
    paths = {Path(out).with_name(f"{Path(out).stem}{end}.pem"): k for end, k in new_keys.items()}
    check_writable([out, *paths], force=force)
    for path, key in paths.items():
        write_key(path, key, passphrase, force=force)
    write_file(out, certificate.encoded, force=force)
    console.note(f"made certificate {certificate}: {', '.join(map(str, [out, *paths]))}")
