"""What a device asks for, and what it must keep until the answer comes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from pcert._arguments import checked
from pcert._crypto.curves import certificate_curve
from pcert._dot2.keys import PrivateKey
from pcert._dot2.permissions import Permission
from pcert._dot2.regions import Region
from pcert._dot2.time import Validity
from pcert._dot2dot1.pdu import ScmsMessage, request_hash
from pcert._errors import ParameterError
from pcert._scms.bodies import request_in
from pcert._scms.profiles import BSM_PSID


class Butterfly(StrEnum):
    """How keys are expanded. The last two ask for one application certificate instead."""

    ORIGINAL = "original"
    UNIFIED = "unified"
    COMPACT = "compact"
    NONE = "none"
    NONE_ENCRYPTED = "none-encrypted"

    @property
    def expands(self) -> bool:
        """Whether one request yields many certificates."""
        return self not in (Butterfly.NONE, Butterfly.NONE_ENCRYPTED)


@checked
@dataclass(frozen=True, kw_only=True)
class Order:
    """`validity` is that of the first period's certificates."""

    validity: Validity
    permissions: Sequence[Permission] = (Permission(BSM_PSID),)
    region: Region | None = None
    butterfly: Butterfly = Butterfly.ORIGINAL
    implicit: bool = False
    curve: str = "P-256"
    name: str | None = None  # for an application certificate

    def __post_init__(self) -> None:
        if self.butterfly not in list(Butterfly):
            raise ParameterError(f"{self.butterfly!r} is none of {', '.join(Butterfly)}")
        object.__setattr__(self, "butterfly", Butterfly(self.butterfly))
        curve = certificate_curve(self.curve)
        unified = self.butterfly in (Butterfly.UNIFIED, Butterfly.COMPACT)
        if curve.size != 32 and (self.implicit or unified):
            wanted = "implicit certificates" if self.implicit else f"{self.butterfly} keys"
            raise ParameterError(f"{wanted} need a 256-bit curve, not {curve.name}")
        if self.name is not None and self.butterfly.expands:
            raise ParameterError(
                "a name would link the pseudonyms; it needs a non-butterfly request"
            )
        psids = [permission.psid for permission in self.permissions]
        if not psids or len(set(psids)) < len(psids):
            raise ParameterError(f"give each PSID once, and at least one; these are {psids}")


def check_european(order: Order, *, is_rsa: bool) -> None:
    for what, is_asked in {
        "the RSA scheme": is_rsa,
        "implicit certificates": order.implicit,
        "a name in a ticket": order.name is not None,
        f"{order.butterfly} keys": order.butterfly in (Butterfly.COMPACT, Butterfly.NONE_ENCRYPTED),
    }.items():
        if is_asked:
            raise ParameterError(f"the European profile does not have {what}")


@checked
@dataclass(frozen=True)
class Pending:
    """A request to send, with the secrets that open its answer."""

    message: bytes
    pdu: bytes = field(repr=False)  # the request in the clear, with its expansion keys
    key: PrivateKey = field(repr=False)
    encryption_key: PrivateKey | None = field(default=None, repr=False)
    aes_key: bytes | None = field(default=None, repr=False)  # of a European request and its answer

    @property
    def request_hash(self) -> bytes:
        """The 8 bytes by which answers and downloads name the request."""
        return request_hash(self.message)

    @cached_property
    def _request(self) -> ScmsMessage | None:
        return request_in(self.pdu)


def request_of(pending: Pending) -> ScmsMessage | None:
    return pending._request
