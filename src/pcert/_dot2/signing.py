"""Makes signed messages."""

from datetime import datetime

from pcert._arguments import checked
from pcert._asn1 import KEEPING
from pcert._crypto.hashing import digest
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2 import canonical
from pcert._dot2.certificate import Credential, signing_key
from pcert._dot2.keys import PrivateKey
from pcert._dot2.messages import (
    HashedData,
    HeaderInfo,
    SignedMessage,
    Signer,
    Spdu,
    hashed_data_value,
    signer_value,
)
from pcert._dot2.signature_scheme import Signature
from pcert._dot2.time import to_time64
from pcert._errors import ParameterError
from pcert._oer.schema import Value
from pcert._typed.structure import from_value, to_value


@checked
def sign(
    payload: bytes,
    signer: Credential | PrivateKey,
    *,
    psid: int,
    generation_time: datetime | None,
    expiry_time: datetime | None = None,
    digest_only: bool = False,
    randomness: Randomness = SYSTEM,
    header: HeaderInfo | None = None,
    detached: bool = False,
) -> bytes:
    """Returns an Ieee1609Dot2Data. With `digest_only` it names its signer, but omits it.

    A bare key signs as `self`. `header` gives any other fields, and the times that are None here.
    A `detached` message holds the hash of the payload, in place of the payload.
    """
    times = {"generation_time64": generation_time, "expiry_time64": expiry_time}
    stated = {name: to_time64(time) for name, time in times.items() if time}
    if header and header.psid != psid:
        raise ParameterError(f"psid is {psid}, but that of the header is {header.psid}")
    if digest_only and not isinstance(signer, Credential):
        raise ParameterError("a message that is signed by `self` has no certificate to name")
    header = (header or HeaderInfo(psid=psid)).replace(**stated)
    name = signing_key(signer).hash_name
    content = HashedData(name, digest(name, payload)) if detached else payload
    return sign_message(content, header, signer, randomness, digest_only=digest_only).to_bytes()


def sign_message(
    payload: bytes | Spdu | HashedData,
    header: HeaderInfo,
    signer: Credential | PrivateKey,
    randomness: Randomness,
    *,
    digest_only: bool = False,
) -> SignedMessage:
    """A bare key signs as `self`."""
    fields = {"payload": _payload_value(payload), "headerInfo": to_value(header)}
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


def _payload_value(payload: bytes | Spdu | HashedData) -> Value:
    if isinstance(payload, HashedData):
        return {"extDataHash": hashed_data_value(payload)}
    return {"data": spdu_value(payload)}
