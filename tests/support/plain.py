"""Messages of the exchange as plain values, so that a test can break what the classes keep."""

import pcert
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.messages import RequestMessage, Spdu
from pcert._dot2.signing import sign_as
from pcert._dot2dot1.pdu import Pdu, SignedCertificateRequest, pdu_in


def pdu_of(message):
    return pcert.decode(pdu_in(Spdu.from_bytes(message)).to_bytes(), "ScmsPdu")


def body_in(pdu):
    return pdu["content"][1][1]


def edited(pending, tbs=None, **fields):
    pdu = pcert.decode(pending.pdu, "ScmsPdu")
    body_in(pdu)["tbsCert"] |= tbs or {}
    body_in(pdu).update(fields)
    return pdu


def signed_request(pdu, signer):
    data = pcert.encode(pdu, "ScmsPdu")
    hash_name, identifier, signature = sign_as(signer, data, SYSTEM)
    request = SignedCertificateRequest(
        hash_name=hash_name, pdu=Pdu.from_bytes(data), signer=identifier, signature=signature
    )
    return RequestMessage(content=request.to_bytes()).to_bytes()


def payload_of(message):
    return Spdu.from_bytes(message).payload


def signed_data(payload, signer, **options):
    return pcert.sign(payload, signer, **{"psid": 35, "generation_time": None} | options)
