"""Makes signed messages."""

from datetime import datetime

from pcert._arguments import checked
from pcert._asn1 import KEEPING
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2 import canonical
from pcert._dot2.certificate import Credential, signing_key
from pcert._dot2.keys import PrivateKey
from pcert._dot2.messages import HeaderInfo, SignedMessage, Signer, Spdu, signer_value
from pcert._dot2.signature_scheme import Signature
from pcert._dot2.time import to_time64
from pcert._oer.schema import Value
from pcert._typed import from_value, to_value


@checked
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
    header = HeaderInfo(
        psid=psid,
        generation_time64=to_time64(generation_time) if generation_time else None,
        expiry_time64=to_time64(expiry_time) if expiry_time else None,
    )
    return sign_message(payload, header, signer, randomness, digest_only=digest_only).to_bytes()


def sign_message(
    payload: bytes | Spdu,
    header: HeaderInfo,
    signer: Credential | PrivateKey,
    randomness: Randomness,
    *,
    digest_only: bool = False,
) -> SignedMessage:
    """A bare key signs as `self`."""
    fields = {"payload": {"data": spdu_value(payload)}, "headerInfo": to_value(header)}
    tbs = KEEPING.keep(fields, "ToBeSignedData")
    data = KEEPING.encode(canonical.tbs_data(tbs), "ToBeSignedData")
    hash_name, identifier, signature = sign_as(signer, data, randomness)
    if digest_only and isinstance(signer, Credential):
        identifier = signer.certificate.hashed_id8
    content = {
        "hashId": hash_name,
        "tbsData": tbs,
        "signer": signer_value(identifier),
        "signature": to_value(signature),
    }
    return from_value(SignedMessage, envelope("signedData", content))


def sign_as(
    signer: Credential | PrivateKey, data: bytes, randomness: Randomness
) -> tuple[str, Signer, Signature]:
    """The three fields that every signed structure has beside its data."""
    key = signing_key(signer)
    identifier = (signer.certificate,) if isinstance(signer, Credential) else None
    return key.hash_name, identifier, from_value(Signature, key.sign(data, randomness))


def envelope(kind: str, content: Value) -> Value:
    return {"protocolVersion": 3, "content": (kind, content)}


def spdu_value(payload: bytes | Spdu) -> Value:
    return to_value(payload) if isinstance(payload, Spdu) else envelope("unsecuredData", payload)
