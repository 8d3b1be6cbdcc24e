"""Turns what a caller gives as lists into typed ones, and finds the certificates in them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage, Spdu, UnsecuredMessage
from pcert._dot2dot1.elector_lists import CertificateChain, CompositeCrl, MultiSignedCtl
from pcert._dot2dot1.pdu import ScmsMessage, pdu_in
from pcert._errors import DecodeError, InputError
from pcert._etsi.lists import CaRevocationList, Link, TrustList, TrustListEntry, list_in
from pcert._verify.trust_lists.etsi_rules import commands_of
from pcert._verify.trust_lists.grants import AnyList


def read_list(
    item: bytes | Spdu | ScmsMessage, *, vouched: bool
) -> tuple[AnyList, tuple[Certificate, ...]] | None:
    """A list, and the other certificates of its chain file. None for any other message."""
    message = Spdu.from_bytes(item) if isinstance(item, bytes) else item
    if isinstance(message, SignedMessage):
        found = list_in(message)
        return (found, ()) if isinstance(found, TrustList | Link) else None
    body = message if isinstance(message, ScmsMessage) else _body(message)
    others: tuple[Certificate, ...] = ()
    if isinstance(body, CertificateChain | CompositeCrl):
        if vouched:
            raise InputError(
                "the list in a chain file or a composite CRL is its provider's own, and no trust "
                "anchor; give it as a trust list, with the electors as anchors"
            )
        others = tuple(body.others) if isinstance(body, CertificateChain) else ()
        body = _body(body.home_ctl)
    return (body, others) if isinstance(body, MultiSignedCtl) else None


def read_lists(
    vouched: Iterable[bytes | Spdu | ScmsMessage], offered: Iterable[bytes | Spdu | ScmsMessage]
) -> tuple[dict[AnyList, bool], list[Certificate]]:
    """Each list once, in a fixed order, with whether it is vouched for; and other certificates."""
    lists: dict[AnyList, bool] = {}
    loose: list[Certificate] = []
    for sure, group in ((False, offered), (True, vouched)):
        for item in group:
            if (found := read_list(item, vouched=sure)) is None:
                raise InputError("what was given as a trust list is another kind of message")
            lists[found[0]] = sure
            loose += found[1]
    return dict(sorted(lists.items(), key=lambda pair: pair[0].to_bytes())), loose


def read_crl(message: SignedMessage) -> CaRevocationList:
    found = list_in(message)
    if not isinstance(found, CaRevocationList):
        raise InputError("what was given as a CRL is another kind of message")
    return found


def elector_list_in(message: Spdu) -> MultiSignedCtl | None:
    return body if isinstance(body := _body(message), MultiSignedCtl) else None


def carried(lists: Iterable[AnyList | CaRevocationList]) -> Iterator[Certificate]:
    """Their entries and their signers."""
    for one in lists:
        yield from one.certificates if isinstance(one, MultiSignedCtl) else ()
        for part in signed_parts(one):
            yield from part.signer if isinstance(part.signer, tuple) else ()
        for command in commands_of(one) if isinstance(one, TrustList) else ():
            if isinstance(command, TrustListEntry):
                yield from filter(None, (command.certificate, command.successor_to))


def signed_parts(one: Spdu | ScmsMessage) -> list[SignedMessage]:
    parts = one.signatures if isinstance(one, MultiSignedCtl) else [one]
    parts = [one, one.inner] if isinstance(one, Link) else parts
    return [part for part in parts if isinstance(part, SignedMessage)]


def _body(message: Spdu) -> ScmsMessage | None:
    with suppress(DecodeError):
        if isinstance(message, UnsecuredMessage):
            return pdu_in(message).body
    return None
