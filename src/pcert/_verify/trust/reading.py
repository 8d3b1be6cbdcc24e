"""Turns what a caller gives as lists and CRLs into typed ones. Anything else is an error."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from pcert._asn1 import KEEPING
from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage, Spdu, UnsecuredMessage
from pcert._dot2.revocation_list import Crl, CrlContents, crl_in
from pcert._dot2dot1.elector_lists import CertificateChain, CompositeCrl, MultiSignedCtl
from pcert._dot2dot1.pdu import ScmsMessage, pdu_in
from pcert._errors import ArgumentError, DecodeError, InputError
from pcert._etsi.lists import CaRevocationList, Link, TrustList, holds_a_list, list_in
from pcert._typed.structure import from_value
from pcert._verify.trust.trust_paths import AnyList

_NO_CRL = "another kind of message, and not signed CrlContents"


class GivenList(NamedTuple):
    list: AnyList
    vouched: bool = False  # the user trusts it, whoever signed it
    others: tuple[Certificate, ...] = ()  # from the chain file that it came in


def read_lists(given: Iterable[bytes | Spdu | ScmsMessage], *, vouched: bool) -> list[GivenList]:
    found = []
    for item in given:
        if vouched and isinstance(item, bytes) and item[:1] != b"\3":
            raise ArgumentError("bytes in trust must be a list; use Certificate.from_bytes")
        for message in _messages(item) if isinstance(item, bytes) else [item]:
            if (one := read_list(message, vouched=vouched)) is None:
                raise InputError("what was given as a trust list is another kind of message")
            found.append(one)
    return found


def read_list(message: Spdu | ScmsMessage, *, vouched: bool = False) -> GivenList | None:
    """None for any other message."""
    if isinstance(message, SignedMessage):
        found = list_in(message)
        return GivenList(found, vouched) if isinstance(found, TrustList | Link) else None
    body = message if isinstance(message, ScmsMessage) else unsecured_body(message)
    others: tuple[Certificate, ...] = ()
    if isinstance(body, CertificateChain | CompositeCrl):
        if vouched:
            raise InputError(
                "the list in a chain file or a composite CRL is its provider's own, and no trust "
                "anchor; give it as a trust list, with the electors as anchors"
            )
        others = tuple(body.others) if isinstance(body, CertificateChain) else ()
        body = unsecured_body(body.home_ctl)
    if not isinstance(body, MultiSignedCtl):
        return None
    _ = body.contents, body.certificates  # so that damage raises here
    return GivenList(body, vouched, others)


def read_crls(given: Iterable[bytes | Spdu]) -> list[Crl | CaRevocationList]:
    """Each once, and in an order that does not depend on the caller's."""
    found = set()
    for item in given:
        for message in _messages(item) if isinstance(item, bytes) else [item]:
            if not (crls := crls_in(message)):
                raise InputError(f"what was given as a CRL is {_NO_CRL}")
            found.update(crls)
    return sorted(found, key=Spdu.to_bytes)


def crls_in(message: Spdu) -> list[Crl | CaRevocationList]:
    """The CRL that it is, those of a composite CRL, or none."""
    if not isinstance(body := unsecured_body(message), CompositeCrl):
        return [crl] if (crl := _as_crl(message)) else []
    crls = [crl for crl in map(_as_crl, body.crl) if crl]
    if len(crls) < len(body.crl):
        raise InputError(f"one of the CRLs in this composite CRL is {_NO_CRL}")
    return crls


def refuse_damaged_list(message: Spdu) -> None:
    """For a message that is no list or CRL. Under the PSID of one, reading it has raised."""
    if isinstance(message, SignedMessage) and message.payload:
        with suppress(DecodeError):
            if holds_a_list(message.payload) or CrlContents.from_bytes(message.payload):
                raise InputError(f"it holds a list or a CRL, but under the PSID {message.psid}")


def _as_crl(message: Spdu) -> Crl | CaRevocationList | None:
    found = (list_in(message) or crl_in(message)) if isinstance(message, SignedMessage) else None
    return found if isinstance(found, Crl | CaRevocationList) else None


def unsecured_body(message: Spdu) -> ScmsMessage | None:
    with suppress(DecodeError):
        if isinstance(message, UnsecuredMessage):
            return pdu_in(message).body
    return None


def _messages(joined: bytes) -> Iterator[Spdu]:
    end = 0
    while not end or end < len(joined):
        value, end = KEEPING.decode_at(joined, end, "Ieee1609Dot2Data")
        yield from_value(Spdu, value)
