"""The options that describe certificates to request, shared by `issue` and `ee request`."""

from collections.abc import Sequence
from typing import Any

import click

from pcert._cli import console, options
from pcert._dot2.permissions import Permission
from pcert._dot2.time import Duration
from pcert._limits import MAX_RSA_BITS, MIN_RSA_BITS
from pcert._scms import request_parameters

_QUICK_RSA_BITS = 4096

order_options = options.together(
    click.option(
        "--scheme",
        type=click.Choice(["ecc", "rsa"]),
        default="ecc",
        show_default=True,
        help="rsa is broken, and is here for study.",
    ),
    options.implicit,
    options.curve,
    click.option(
        "--rsa-bits",
        type=click.IntRange(MIN_RSA_BITS, MAX_RSA_BITS),
        default=request_parameters.USUAL_RSA_BITS,
        show_default=True,
        help="The size of the modulus, under --scheme rsa.",
    ),
    options.permissions,
    options.region,
    click.option(
        "--start",
        type=options.TIME,
        help="When the first certificates begin.  [default: the start of the current period]",
    ),
    click.option(
        "--duration",
        type=options.DURATION,
        help="How long each lasts.  [default: 169h, or 168h in Europe]",
    ),
)


def as_flag(name: str, value: str | None) -> str:
    flag = f"--{name.replace('_', '-')}"
    return flag if value is None else f"{flag} {value}"


def parameters(
    start: int,
    *,
    curve: str,
    rsa_bits: int,
    psids: Sequence[Sequence[Permission]],
    duration: Duration | None,
    **rest: Any,
) -> request_parameters.RequestParameters:
    found = request_parameters.from_options(
        start,
        as_flag,
        curve=curve if options.typed_by_user("curve") else None,
        rsa_bits=rsa_bits if options.typed_by_user("rsa_bits") else None,
        psids=options.flattened(psids),
        duration=duration or request_parameters.USUAL_DURATION,
        **rest,
    )
    if found.rsa_bits:
        console.warn(console.RSA_WARNING)
        if found.rsa_bits > _QUICK_RSA_BITS:
            console.note(f"making a {found.rsa_bits}-bit key and its primes can take minutes")
    return found
