"""The options that describe certificates to request, shared by `issue` and `ee request`."""

from collections.abc import Sequence
from typing import NamedTuple

import click

from pcert._cli import console, options
from pcert._dot2.permissions import Permission
from pcert._dot2.regions import Region
from pcert._dot2.time import Duration, Validity
from pcert._errors import ParameterError
from pcert._limits import MAX_RSA_BITS, MIN_RSA_BITS
from pcert._scms.orders import Butterfly, Order
from pcert._scms.profiles import BSM_PSID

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
        default=3072,
        show_default=True,
    ),
    options.permissions,
    options.region,
    click.option(
        "--start",
        type=options.TIME,
        help="When the first certificates begin.  [default: the start of the current period]",
    ),
    click.option("--duration", type=options.DURATION, default="169h", show_default=True),
)


class Wish(NamedTuple):
    order: Order
    rsa_bits: int | None


def wish(
    start: int,
    *,
    scheme: str,
    butterfly: str,
    implicit: bool,
    curve: str,
    rsa_bits: int,
    psids: Sequence[Sequence[Permission]],
    region: Region | None,
    duration: Duration,
    name: str | None = None,
) -> Wish:
    if scheme == "rsa":
        conflicts = options.typed_by_user("implicit", "curve")
        conflicts += [f"--butterfly {butterfly}"] * (butterfly != Butterfly.ORIGINAL)
        if conflicts:
            raise ParameterError(f"--scheme rsa cannot be combined with {conflicts[0]}")
        if rsa_bits % 8:
            raise ParameterError(f"--rsa-bits must be a multiple of 8, not {rsa_bits}")
        console.warn(console.RSA_WARNING)
        if rsa_bits > _QUICK_RSA_BITS:
            console.note(f"making a {rsa_bits}-bit key and its primes can take minutes")
    elif options.typed_by_user("rsa_bits"):
        raise ParameterError("--rsa-bits needs --scheme rsa")
    order = Order(
        validity=Validity(start, duration),
        permissions=options.flattened(psids) or (Permission(BSM_PSID),),
        region=region,
        butterfly=Butterfly(butterfly),
        implicit=implicit,
        curve=curve,
        name=name,
    )
    return Wish(order, rsa_bits if scheme == "rsa" else None)
