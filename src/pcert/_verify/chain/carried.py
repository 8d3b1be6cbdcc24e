"""The certificates that travel in a message, a peer-to-peer response or a list."""

from collections.abc import Iterator

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage, Spdu, UnsecuredMessage
from pcert._dot2.peer_to_peer import P2PCD_PSID, PeerToPeerPdu, response_in
from pcert._dot2dot1.elector_lists import CertificateChain, CompositeCrl, MultiSignedCtl
from pcert._dot2dot1.pdu import ScmsMessage, pdu_in, signed_part
from pcert._errors import ConstraintError, DecodeError, UnsupportedError
from pcert._etsi import psids
from pcert._etsi.lists import Link, TrustList, list_in, listed_certificates

Carrier = Certificate | Spdu | ScmsMessage | PeerToPeerPdu


def carried_by(carrier: Carrier) -> list[Certificate]:
    """Up to where it cannot be read. The rules say what is wrong with it."""
    found: list[Certificate] = []
    try:
        found.extend(_within(carrier))
    except (DecodeError, ConstraintError, UnsupportedError):
        return found
    return found


def _within(carrier: Carrier) -> Iterator[Certificate]:
    if isinstance(carrier, SignedMessage):
        yield from _signers(carrier)
        if answer := carrier.header.requested_certificate:
            yield answer
        if carrier.header.psid in (P2PCD_PSID, psids.CTL):
            yield from _in_payload(carrier)
    elif isinstance(carrier, Certificate):
        yield carrier
    elif isinstance(carrier, UnsecuredMessage):
        if body := response_in(carrier) or pdu_in(carrier).body:
            yield from _within(body)
    elif isinstance(carrier, Spdu):
        yield from _signers(carrier)
    elif isinstance(carrier, PeerToPeerPdu):
        yield from carrier.certificates
    elif isinstance(carrier, MultiSignedCtl):
        yield from carrier.certificates
        for signature in carrier.signatures:
            yield from _signers(signature)
    elif isinstance(carrier, CertificateChain | CompositeCrl):
        yield from carrier.others if isinstance(carrier, CertificateChain) else ()
        if isinstance(home := pdu_in(carrier.home_ctl).body, MultiSignedCtl):
            yield from _within(home)


def _in_payload(message: SignedMessage) -> Iterator[Certificate]:
    found = response_in(message) or list_in(message)
    if isinstance(found, PeerToPeerPdu):
        yield from found.certificates
    elif isinstance(found, TrustList):
        yield from listed_certificates(found)
        yield from filter(None, (entry.successor_to for entry in found.entries))
    elif isinstance(found, Link):
        yield from _signers(found.inner)


def _signers(message: Spdu) -> tuple[Certificate, ...]:
    signed = signed_part(message)
    return signed.signer if signed and isinstance(signed.signer, tuple) else ()
