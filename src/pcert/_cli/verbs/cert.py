from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import click
from cryptography.hazmat.primitives.asymmetric import ec

from pcert._cli import console, key_loading, notation, options, passphrases
from pcert._cli.certificate_contents import Model, read_model, with_options
from pcert._crypto.curves import P256, Curve, curve_named, curve_of, encryption_curve
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.builder import CertificateBuilder
from pcert._dot2.certificate import Certificate
from pcert._dot2.keys import PrivateKey, as_ecc
from pcert._dot2.time import SECOND, Duration, Validity, longest_within, to_time32, window
from pcert._dot2.unsigned import key_curves, key_form, members_of
from pcert._errors import ParameterError
from pcert._lint import etsi
from pcert._scms.profiles import PROFILES, builder_for, craca_id_under
from pcert._storage.files import STANDARD_STREAM, check_writable, write_file
from pcert._storage.keyfiles import read_key, write_key
from pcert._verify.chain.nesting import chain_findings

_RANGES = "all, 32, 32:01,02, 36:bitmap:01fffc/ff0003 or CAM:emergency+rescue. Repeatable."
_EXAMPLES = console.examples(
    "pcert cert create --profile root --out root.oer",
    "pcert cert create --profile aca --issuer root.oer --issuer-key root.pem --out aca.oer",
    "pcert cert create --profile etsi-at --issuer aa.oer --issuer-key aa.key --out at.oer",
    "pcert cert create --like their-root.oer --start now --out our-root.oer",
)


class _Defaults(NamedTuple):
    """What a profile or a model says, where no option does."""

    builder: CertificateBuilder
    self_signed: bool
    curve: Curve
    encrypts: bool
    encryption_curve: Curve | None = None
    implicit: bool = False


@click.group(epilog=_EXAMPLES)
def cert() -> None:
    """Make single certificates, to build any test chain."""


@cert.command(epilog=_EXAMPLES)
@click.option("--profile", type=click.Choice(list(PROFILES)), help="The defaults.")
@click.option(
    "--like",
    type=options.FILE,
    help="Take all but the keys from this certificate, or from its JSON or XER.",
)
@options.out("Where the certificate goes. New keys go beside it, as .pem and -encryption.pem.")
@click.option("--issuer", type=options.FILE, help="The issuer's certificate.  [default: itself]")
@click.option("--issuer-key", type=options.FILE, help="The issuer's private key.")
@click.option(
    "--key", type=options.FILE, help="A key to certify, public or private. [default: new]"
)
@click.option(
    "--encryption-key",
    metavar="FILE|new|none",
    help="A key to encrypt to.  [default: as the profile has it]",
)
@options.curve
@click.option("--implicit/--explicit", default=None, help="Implicit is ECQV.  [default: explicit]")
@click.option("--name", help="The name in the certificate's id.")
@click.option(
    "--start", type=options.TIME, default=options.now, help="When it begins.  [default: now]"
)
@click.option(
    "--duration",
    type=options.DURATION,
    help="How long it lasts.  [default: the profile's, within the issuer's]",
)
@options.region
@options.permissions
@click.option("--issue", multiple=True, type=options.RANGE, help=f"What it may issue: {_RANGES}")
@click.option("--request", multiple=True, type=options.RANGE, help="What it may request, likewise.")
@click.option(
    "--chain-length",
    type=options.Typed("length", notation.parse_chain_length),
    help="Certificates below it, end entity included: 2, 1-3 or 2-.",
)
@click.option("--ee-type", type=click.Choice(["app", "enroll", "both"]), help="What it may end in.")
@click.option("--crl-series", type=click.IntRange(0, 65535), help="The CRLs that would list it.")
@click.option("--assurance-level", type=click.IntRange(0, 7), help="Sets assuranceLevel.")
@click.option("--uses-cubk", is_flag=True, help="Mark an ACA for compact unified keys.")
@options.ask_passphrase
@options.force
def create(
    profile: str | None,
    like: str | None,
    out: str,
    issuer: str | None,
    issuer_key: str | None,
    key: str | None,
    encryption_key: str | None,
    curve: str,
    implicit: bool | None,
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
    signer = key_loading.credential(issuer, issuer_key) if issuer and issuer_key else None
    parent = signer.certificate if signer else None
    if like:
        defaults = _of_model(read_model(like), start, duration, parent)
    elif profile:
        defaults = _of_profile(profile, start, duration, parent)
    else:
        raise click.UsageError("give --profile, or --like")
    implicit = defaults.implicit if implicit is None else implicit
    if not issuer and (implicit or not defaults.self_signed):
        raise click.UsageError("give --issuer: only an explicit root, TLM or elector signs itself")
    builder = with_options(defaults.builder, **contents)

    raw_curve = curve_named(curve) if options.typed_by_user("curve") else None
    new_keys: dict[str, PrivateKey] = {}
    if key and signer and not implicit:
        public = key_loading.public_key(key, raw_curve)
        builder = _with_encryption_key(builder, defaults, encryption_key, public, new_keys)
        certificate = builder.sign(public, signer)
    else:
        if not key:
            new_keys[""] = SYSTEM.private_key(raw_curve or defaults.curve)
        own = as_ecc(
            read_key(key, passphrases.for_reading, curve=raw_curve) if key else new_keys[""]
        )
        public = own.public_key()
        builder = _with_encryption_key(builder, defaults, encryption_key, public, new_keys)
        if signer and implicit:
            derived = builder.implicit(own, signer)
            certificate, new_keys[""] = derived.certificate, derived.key
        else:
            certificate = builder.sign(public, signer) if signer else builder.self_sign(own)
    if raw_curve and curve_of(public) is not raw_curve:
        raise ParameterError(f"--curve is {curve}, but --key is on {curve_of(public).name}")
    _save(certificate, new_keys, out, passphrases.for_writing(ask_passphrase), force)
    _warn(certificate, parent, is_etsi=(profile or "").startswith("etsi"))


def _of_profile(
    name: str, start: datetime, duration: Duration | None, issuer: Certificate | None
) -> _Defaults:
    profile = PROFILES[name]
    validity = _validity(to_time32(start), duration, profile.duration, issuer)
    builder = builder_for(name, validity, issuer)
    return _Defaults(builder, profile.self_signed, curve_named(profile.curve), profile.encrypts)


def _of_model(
    model: Model, start: datetime, duration: Duration | None, issuer: Certificate | None
) -> _Defaults:
    tbs = model.contents
    if options.typed_by_user("start"):
        validity = _validity(to_time32(start), duration, tbs.validity.duration, issuer)
    else:
        validity = Validity(tbs.validity.start, duration or tbs.validity.duration)
        if validity.not_after <= start:
            console.warn(f"like its model, it was valid {validity}; --start changes that")
    signing, encrypting = key_curves(tbs)
    issuer_curve = key_curves(issuer.to_be_signed)[0] if issuer else None
    return _Defaults(
        replace(CertificateBuilder.like(tbs), validity=validity),
        model.self_signed,
        signing or issuer_curve or P256,
        encrypts="encryptionKey" in members_of(tbs),
        encryption_curve=encrypting,
        implicit=key_form(tbs) == "reconstructionValue",
    )


def _validity(
    start: int, asked: Duration | None, usual: Duration, issuer: Certificate | None
) -> Validity:
    left = window(issuer.validity)[1] - start * SECOND if issuer else usual.microseconds
    return Validity(
        start, asked or (longest_within(left) if 0 < left < usual.microseconds else usual)
    )


def _with_encryption_key(
    builder: CertificateBuilder,
    defaults: _Defaults,
    wanted: str | None,
    signing: ec.EllipticCurvePublicKey,
    new_keys: dict[str, PrivateKey],
) -> CertificateBuilder:
    curve = encryption_curve(curve_of(signing))
    if curve_of(signing) is defaults.curve:
        curve = defaults.encryption_curve or curve
    wanted = wanted or ("new" if defaults.encrypts else "none")
    if wanted == "none":
        return builder
    if wanted != "new":
        return replace(builder, encryption_key=key_loading.public_key(wanted, curve))
    new_keys["-encryption"] = key = SYSTEM.private_key(curve)
    return replace(builder, encryption_key=key.public_key())


def _warn(certificate: Certificate, issuer: Certificate | None, *, is_etsi: bool) -> None:
    for finding in chain_findings([certificate, issuer] if issuer else [certificate]):
        console.warn(str(finding))
    if issuer and certificate.craca_id not in (bytes(3), craca_id_under(issuer)):
        own, usual = certificate.craca_id.hex(), craca_id_under(issuer).hex()
        console.warn(f"its cracaId is {own}, but the CRLs under this issuer are those of {usual}")
    for rule, detail in etsi.faults(certificate) if is_etsi else ():
        console.warn(f"{detail} [{rule}]")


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
