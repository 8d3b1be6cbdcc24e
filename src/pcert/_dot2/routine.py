"""The shape that nearly all traffic has, read in one step because a capture has so much of it."""

from pcert._dot2 import canonical
from pcert._dot2.certificate import Certificate, shared
from pcert._dot2.keys import SIGNATURE_CURVES
from pcert._dot2.messages import SignedMessage

Ecdsa = tuple[str, str, bytes, int, int]
"""The algorithm, the hash, the signed bytes, r and s."""

_USUAL_HEADER = frozenset({"psid", "generationTime", "generationLocation"})


def routine_parts(
    message: SignedMessage,
) -> tuple[int, int, bool, Certificate | bytes, Ecdsa] | None:
    """The PSID, the generationTime, whether it has a location, the signer and the signature.

    None unless that is all its header holds, and one signer has signed unsecured data with ECDSA.
    """
    content = message._value["content"][1]
    tbs, (form, signer) = content["tbsData"], content["signer"]
    header, payload = tbs["headerInfo"], tbs["payload"]
    if "generationTime" not in header or not _USUAL_HEADER.issuperset(header):
        return None
    if len(payload) != 1 or "data" not in payload:
        return None
    algorithm, numbers = content["signature"]
    if payload["data"]["content"][0] != "unsecuredData" or algorithm not in SIGNATURE_CURVES:
        return None
    if form == "certificate" and len(signer) == 1:
        signer = shared(signer[0])
    elif form != "digest":
        return None
    if numbers["rSig"][0] != "x-only":
        _, numbers = canonical.signature(content["signature"])
        if numbers["rSig"][0] == "fill":
            return None
    r, s = int.from_bytes(numbers["rSig"][1]), int.from_bytes(numbers["sSig"])
    # Nothing in this shape has a second form, so the bytes that came are the canonical ones.
    data = getattr(tbs, "encoded", None) or message.tbs_bytes
    signature = algorithm, content["hashId"], data, r, s
    return header["psid"], header["generationTime"], len(header) > 2, signer, signature
