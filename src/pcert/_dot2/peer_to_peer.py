"""The response in which a station sends its peers the CA certificates that they lack."""

from collections.abc import Sequence
from contextlib import suppress

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage, Spdu, UnsecuredMessage
from pcert._errors import DecodeError
from pcert._typed.fields import wire
from pcert._typed.structure import Structure

P2PCD_PSID = 136
RESPONSE_START = b"\x01\x80"


class PeerToPeerPdu(Structure, of="Ieee1609dot2Peer2PeerPDU"):
    """It needs no signature, since each certificate has its own."""

    certificates: Sequence[Certificate] = wire("content.caCerts")


def response_in(message: Spdu) -> PeerToPeerPdu | None:
    payload = message.payload if isinstance(message, SignedMessage | UnsecuredMessage) else None
    with suppress(DecodeError):
        if payload and payload.startswith(RESPONSE_START):
            return PeerToPeerPdu.from_bytes(payload)
    return None
