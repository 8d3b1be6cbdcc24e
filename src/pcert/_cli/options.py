"""Options that several verbs share."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import click

from pcert._cli import notation, notation_region, notation_time
from pcert._crypto.curves import certificate_curve
from pcert._dot2.permissions import Permission
from pcert._dot2.regions import Region
from pcert._errors import ParameterError

_Command = TypeVar("_Command", bound=Callable[..., Any])


class Typed(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """A value that one of the functions in the `notation` modules reads."""

    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ParameterError as error:
            self.fail(str(error), param, ctx)


def hashed_id8(text: str) -> bytes:
    if not re.fullmatch(r"[0-9a-fA-F]{16}", text):
        raise ParameterError(f"{text!r} is not 16 hex digits")
    return bytes.fromhex(text)


TIME = Typed("time", notation_time.parse_time)
EPOCH = Typed("time", notation_time.parse_epoch)
DURATION = Typed("duration", notation_time.parse_duration)
SECONDS = Typed("duration", notation_time.parse_seconds)
SPAN = Typed("duration", notation_time.parse_span)
PERMISSION = Typed("psid", notation.parse_permission)
RANGE = Typed("range", notation.parse_psid_range)
CURVE = Typed("curve", lambda text: certificate_curve(text).name)
FILE = click.Path(readable=False, allow_dash=True)
FOLDER = click.Path(file_okay=False, readable=False, path_type=Path)
CURVES = "P-256, P-384, brainpoolP256r1 or brainpoolP384r1."


def now() -> datetime:
    return datetime.now(UTC)


def flattened(lists: Sequence[Sequence[Permission]]) -> tuple[Permission, ...]:
    return tuple(permission for entries in lists for permission in entries)


def together(*options: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def apply(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def typed_by_user(*names: str) -> list[str]:
    """The flags, among these parameters, that were not left at their defaults."""
    context = click.get_current_context()
    default = click.core.ParameterSource.DEFAULT
    given = (p for p in context.command.params if p.name in names)
    return [p.opts[0] for p in given if context.get_parameter_source(p.name or "") is not default]


def _one_region(_: click.Context, __: click.Parameter, given: Sequence[Region]) -> Region | None:
    try:
        return notation_region.join_regions(given)
    except ParameterError as error:
        raise click.BadParameter(str(error)) from None


def out(what: str) -> Callable[[_Command], _Command]:
    return click.option("--out", required=True, type=FILE, metavar="FILE", help=what)


force = click.option("--force", is_flag=True, help="Replace files that exist.")
at = click.option("--at", type=TIME, default=now, help="The time to act at.  [default: now]")
pki = click.option("--pki", required=True, type=FOLDER, metavar="DIR", help="The PKI folder.")
chain = click.option(
    "--chain", multiple=True, type=FILE, metavar="FILE|DIR", help="More certificates, untrusted."
)
curve = click.option("--curve", type=CURVE, default="P-256", show_default=True, help=CURVES)
implicit = click.option("--implicit", is_flag=True, help="Implicit (ECQV), not explicit.")
region = click.option(
    "--region",
    multiple=True,
    type=Typed("region", notation_region.parse_region),
    callback=_one_region,
    help="US, Canada, 840, EU, US:6+32, US:6/37, circle:LAT,LON,METRES, rect:N,W,S,E or "
    "polygon:LAT,LON;... Repeatable for countries and for rectangles.",
)
permissions = click.option(
    "--psid",
    "psids",
    multiple=True,
    type=Typed("psid", notation.parse_permissions),
    metavar="PSID[:SSP]",
    help="32, 0x20 or BSM; 32:01ff with an opaque SSP; 36:bitmap:01fffc; CAM:emergency+rescue. "
    "Repeatable.",
)
ask_passphrase = click.option(
    "--ask-passphrase",
    is_flag=True,
    help="Prompt for a passphrase for new keys. PCERT_PASSPHRASE gives one without a prompt.",
)
count_and_periods = together(
    click.option(
        "--count", type=click.IntRange(1, 255), default=20, show_default=True, help="Per period."
    ),
    click.option(
        "--periods", type=click.IntRange(1), default=1, show_default=True, help="Periods (weeks)."
    ),
)
linkage = click.option(
    "--linkage",
    type=click.Choice(["camp", "low-order"]),
    help="The byte layout of linkage values.  [default: camp]",
)
profile = click.option(
    "--profile",
    type=click.Choice(["us", "etsi"], case_sensitive=False),
    help="IEEE 1609.2.1, or ETSI TS 102 941.  [default: that of the PKI's folder, or else us]",
)
