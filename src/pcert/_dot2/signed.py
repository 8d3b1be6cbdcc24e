"""Signed data and signed certificate requests: making them, and taking them apart."""

from datetime import datetime
from typing import NamedTuple

from pcert._asn1 import KEEPING, encode
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2 import canonical, keys, signature_scheme
from pcert._dot2.certificate import Credential, value_of
from pcert._dot2.keys import PrivateKey
from pcert._dot2.time import to_time64
from pcert._errors import ConstraintError
from pcert._oer.schema import Value


class Signed(NamedTuple):
    """What the two signed forms share. Only signed data has a header."""

    hash_name: str
    tbs: Value
    signer: Value
    signature: Value
    header: Value | None
    data: bytes  # the canonical tbs, which the signature covers

    def as_sent(self) -> bytes:
        """The codec is canonical and keeps unknown extensions, so this is what was received."""
        return encode(self.tbs, "ScmsPdu" if self.header is None else "ToBeSignedData")

    def payload(self) -> bytes | None:
        """The bytes of an unsecured payload."""
        if self.header is None or "data" not in self.tbs["payload"]:
            return None
        kind, content = self.tbs["payload"]["data"]["content"]
        return content if kind == "unsecuredData" else None


def read_signed(spdu: Value) -> Signed | None:
    """None for an Ieee1609Dot2Data of another kind."""
    kind, content = spdu["content"]
    if kind == "signedData":
        tbs = content["tbsData"]
        if not tbs["payload"]:
            raise ConstraintError("the signed payload has no data, extDataHash or omitted")
        hash_name, header = content["hashId"], tbs["headerInfo"]
        data = encode(canonical.tbs_data(tbs), "ToBeSignedData")
    elif kind == "signedCertificateRequest":
        content = KEEPING.decode(content, "SignedCertificateRequest")
        hash_name, tbs, header = content["hashAlgorithmId"], content["tbsRequest"], None
        data = encode(tbs, "ScmsPdu")
    else:
        return None
    if content["signer"] == ("certificate", []):
        raise ConstraintError("the signer is an empty list of certificates")
    return Signed(hash_name, tbs, content["signer"], content["signature"], header, data)


def envelope(kind: str, content: Value) -> Value:
    return {"protocolVersion": 3, "content": (kind, content)}


def unsecured(payload: bytes) -> Value:
    return envelope("unsecuredData", payload)


def sign(
    payload: bytes,
    signer: Credential,
    *,
    psid: int,
    generation_time: datetime | None,
    expiry_time: datetime | None = None,
    digest_only: bool = False,
    randomness: Randomness = SYSTEM,
) -> bytes:
    """Returns an Ieee1609Dot2Data. With `digest_only` it names its signer, but omits it."""
    header = {"psid": psid}
    if generation_time is not None:
        header["generationTime"] = to_time64(generation_time)
    if expiry_time is not None:
        header["expiryTime"] = to_time64(expiry_time)
    value = signed_data(payload, header, signer, randomness, digest_only=digest_only)
    return encode(value, "Ieee1609Dot2Data")


def signed_data(
    payload: bytes,
    header: Value,
    signer: Credential,
    randomness: Randomness,
    *,
    digest_only: bool = False,
) -> Value:
    certificate = signer.certificate
    fields = {"payload": {"data": unsecured(payload)}, "headerInfo": header}
    tbs = KEEPING.keep(fields, "ToBeSignedData")
    data = encode(canonical.tbs_data(tbs), "ToBeSignedData")
    content = {
        "hashId": keys.hash_name(signer.key),
        "tbsData": tbs,
        "signer": ("digest", certificate.hashed_id8) if digest_only else _whole(signer),
        "signature": signature_scheme.sign(signer.key, data, certificate.canonical, randomness),
    }
    return envelope("signedData", content)


def signed_request(pdu: Value, signer: Credential | PrivateKey, randomness: Randomness) -> Value:
    """A bare key signs as `self`."""
    if isinstance(signer, Credential):
        key, identifier, certificate = signer.key, _whole(signer), signer.certificate.canonical
    else:
        key, identifier, certificate = signer, ("self", None), b""
    pdu = KEEPING.keep(pdu, "ScmsPdu")
    request = {
        "hashAlgorithmId": keys.hash_name(key),
        "tbsRequest": pdu,
        "signer": identifier,
        "signature": signature_scheme.sign(key, pdu.encoded, certificate, randomness),
    }
    return envelope("signedCertificateRequest", encode(request, "SignedCertificateRequest"))


def _whole(signer: Credential) -> Value:
    return "certificate", [value_of(signer.certificate)]
