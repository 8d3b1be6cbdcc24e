"""Turns the options of a command, or the arguments of a call, into an order."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from pcert._crypto.curves import certificate_curve
from pcert._dot2.permissions import Permission
from pcert._dot2.regions import Region
from pcert._dot2.time import Duration, Validity
from pcert._errors import ParameterError
from pcert._limits import MAX_RSA_BITS, MIN_RSA_BITS
from pcert._scms.directory import ETSI, US
from pcert._scms.orders import Order, check_european
from pcert._scms.profiles import BSM_PSID, PROFILES

USUAL_RSA_BITS = 3072
USUAL_DURATION = Duration(169, "hours")  # this very object stands for the default of a profile

Spelling: TypeAlias = Callable[[str, str | None], str]
"""Writes an option's name, and perhaps its value, as the user would have."""


class RequestParameters(NamedTuple):
    order: Order
    rsa_bits: int | None  # None for elliptic curves


def as_argument(name: str, value: str | None) -> str:
    return name if value is None else f"{name}={value!r}"


def from_options(
    start: int,
    spell: Spelling = as_argument,
    *,
    scheme: str = "ecc",
    butterfly: str = "original",
    implicit: bool = False,
    curve: str | None = None,
    rsa_bits: int | None = None,
    psids: Iterable[int | Permission] = (),
    region: Region | None = None,
    duration: Duration = USUAL_DURATION,
    name: str | None = None,
    profile: str = US,
) -> RequestParameters:
    """`curve` and `rsa_bits` are None unless the user gave them, since each suits one scheme."""
    scheme, butterfly = scheme.lower(), butterfly.lower()
    if scheme == "rsa":
        for option, value, given in [
            ("implicit", None, implicit),
            ("curve", None, curve is not None),
            ("butterfly", butterfly, butterfly != "original"),
        ]:
            if given:
                raise conflict(spell("scheme", "rsa"), spell(option, value))
        rsa_bits = USUAL_RSA_BITS if rsa_bits is None else rsa_bits
        if rsa_bits % 8 or not MIN_RSA_BITS <= rsa_bits <= MAX_RSA_BITS:
            sizes = f"a multiple of 8 from {MIN_RSA_BITS} to {MAX_RSA_BITS}"
            raise ParameterError(f"{spell('rsa_bits', None)} must be {sizes}, not {rsa_bits}")
    elif scheme != "ecc":
        raise ParameterError(f"{spell('scheme', None)} is ecc or rsa, not {scheme!r}")
    elif rsa_bits is not None:
        raise ParameterError(f"{spell('rsa_bits', None)} needs {spell('scheme', 'rsa')}")
    permissions = tuple(p if isinstance(p, Permission) else Permission(p) for p in psids)
    if profile == ETSI:
        permissions = permissions or PROFILES["etsi-at"].app
        duration = PROFILES["etsi-at"].duration if duration is USUAL_DURATION else duration
    order = Order(
        validity=Validity(start, duration),
        permissions=permissions or (Permission(BSM_PSID),),
        region=region,
        butterfly=butterfly,  # type: ignore[arg-type]  # an Order checks and converts it
        implicit=bool(implicit),
        curve=certificate_curve("P-256" if curve is None else curve).name,
        name=name,
    )
    if profile == ETSI:
        check_european(order, is_rsa=rsa_bits is not None)
    return RequestParameters(order, rsa_bits)


def conflict(first: str, second: str) -> ParameterError:
    return ParameterError(f"{first} cannot be combined with {second}")


def warn_of_rsa() -> None:
    """The warning points at the line that called the library."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("pcert."):
        level, frame = level + 1, frame.f_back
    warnings.warn(
        "the RSA scheme is broken: its certificates can be linked, and give away their private "
        "key. Use it for study only",
        stacklevel=level,
    )
