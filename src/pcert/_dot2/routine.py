"""The shape that nearly all traffic has, read in one step because a capture has so much of it."""

from pcert._dot2 import canonical
from pcert._dot2.certificate import Certificate, shared
from pcert._dot2.keys import SIGNATURE_CURVES
from pcert._dot2.messages import SignedMessage

Routine = tuple[int, int, Certificate | bytes, tuple[str, str], bytes, int, int]
"""The PSID, the generationTime, the signer, the algorithm and hash, the tbsData, r and s."""


def routine_parts(message: SignedMessage) -> Routine | None:
    """None unless it is unsecured data under ECDSA, with one signer, a PSID and a time alone."""
    content = message._value["content"][1]
    tbs, (form, signer), signature = content["tbsData"], content["signer"], content["signature"]
    header, payload = tbs["headerInfo"], tbs["payload"]
    if len(header) != 2 or "generationTime" not in header or signature[0] not in SIGNATURE_CURVES:
        return None
    if (
        len(payload) != 1
        or "data" not in payload
        or payload["data"]["content"][0] != "unsecuredData"
    ):
        return None
    if form == "certificate" and len(signer) == 1:
        signer = shared(signer[0])
    elif form != "digest":
        return None
    algorithm, numbers = signature
    if numbers["rSig"][0] != "x-only":
        _, numbers = canonical.signature(signature)
        if numbers["rSig"][0] == "fill":
            return None
    r, s = int.from_bytes(numbers["rSig"][1]), int.from_bytes(numbers["sSig"])
    data = getattr(tbs, "encoded", None) or message.tbs_bytes
    return (
        header["psid"],
        header["generationTime"],
        signer,
        (algorithm, content["hashId"]),
        data,
        r,
        s,
    )
