"""The right that each request and response of ETSI TS 102 941 asks of its signer."""

from enum import IntFlag

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage
from pcert._etsi import psids
from pcert._etsi.ssp import management_bits, ssp_words


class Right(IntFlag):
    """The bits of the SSP under PSID 623 (table B.5)."""

    ENROLMENT_REQUEST = 0x80
    AUTHORIZATION_REQUEST = 0x40
    VALIDATION_REQUEST = 0x20
    AUTHORIZATION_RESPONSE = 0x10
    VALIDATION_RESPONSE = 0x08
    ENROLMENT_RESPONSE = 0x04
    CA_REQUEST = 0x02


OF_STATIONS = Right.ENROLMENT_REQUEST | Right.AUTHORIZATION_REQUEST

# By a payload's first two bytes, so that damage further on does not free a message of its rule.
# The table gives no bit to the two butterfly messages that an EA signs.
_RIGHTS = {
    b"\x01\x80": Right.ENROLMENT_REQUEST,
    b"\x01\x81": Right.ENROLMENT_RESPONSE,
    b"\x01\x82": Right.AUTHORIZATION_REQUEST,
    b"\x01\x83": Right.AUTHORIZATION_RESPONSE,
    b"\x01\x87": Right.VALIDATION_REQUEST,
    b"\x01\x88": Right.VALIDATION_RESPONSE,
    b"\x01\x89": Right.CA_REQUEST,
    b"\x01\x8d": Right.AUTHORIZATION_REQUEST,  # for butterfly tickets
    b"\x01\x91": Right.AUTHORIZATION_RESPONSE,  # with a butterfly ticket
    b"\x01\x92": Right.AUTHORIZATION_REQUEST,  # to download them
    b"\x03\x81": Right.CA_REQUEST,  # signed once more, by the CA's old key
    b"\x03\x82": Right.AUTHORIZATION_RESPONSE,  # a butterfly ticket, encrypted to the station
}


def missing_right(message: SignedMessage, signer: Certificate) -> str | None:
    """For a message under PSID 623: in words, the right that it needs and the signer lacks."""
    if message.data is None:  # only the ecSignature of an authorization request signs a hash
        needed: Right | None = Right.AUTHORIZATION_REQUEST
    else:
        payload = message.data.to_bytes() if message.payload is None else message.payload
        needed = _RIGHTS.get(payload[:2])
    if needed is None or management_bits(signer, psids.REQUEST) & needed:
        return None
    return "".join(ssp_words(psids.REQUEST, bytes([1, needed])) or ())
