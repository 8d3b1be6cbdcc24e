"""How a device opens what the CAs send it, and derives its private keys."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._crypto import ecqv
from pcert._dot2 import keys
from pcert._dot2.certificate import Certificate, Credential, ecqv_hash
from pcert._dot2.encryption import decrypt_with_bare_key
from pcert._dot2.keys import PrivateKey
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2.unsigned import LinkageData
from pcert._dot2dot1 import download
from pcert._dot2dot1.messages import (
    AcaEeCertResponse,
    EcaEeCertResponse,
    EeRaCertRequest,
    RaEeCertAck,
    RaEeCertInfo,
)
from pcert._dot2dot1.parameters import (
    AdditionalParams,
    ButterflyParams,
    CompactUnifiedParams,
    OriginalParams,
    UnifiedParams,
)
from pcert._dot2dot1.pdu import Pdu
from pcert._errors import DecryptionError, RefusedError
from pcert._scms import ra_intake
from pcert._scms.admission import Admission
from pcert._scms.bodies import body_of, expect, stored_body, unsecured_payload
from pcert._scms.ee_checks import check_as_requested
from pcert._scms.orders import Pending, request_of
from pcert.butterfly import ecc

Answer = EcaEeCertResponse | RaEeCertAck | RaEeCertInfo


class Issued(NamedTuple):
    """A certificate with its key. i and j are None unless it came from a butterfly request."""

    i: int | None
    j: int | None
    credential: Credential


def is_butterfly(pending: Pending) -> bool:
    return isinstance(_params(pending), ButterflyParams)


def check_answers(request_hash: bytes, pending: Pending) -> None:
    if request_hash != pending.request_hash:
        found, own = request_hash.hex(), pending.request_hash.hex()
        raise RefusedError("request-hash", f"it answers request {found}, not {own}")


def answer_in(message: bytes) -> Answer:
    """What the ECA or the RA has sent a device. Nothing is verified."""
    kinds: tuple[type[Answer], ...] = EcaEeCertResponse, RaEeCertAck, RaEeCertInfo
    return body_of(Spdu.from_bytes(message), *kinds)


def answered_request(answer: bytes) -> bytes:
    """The request hash that an answer or a download claims. Nothing is verified."""
    if answer.startswith(b"PK"):
        return _claimed_request(download.unpack(answer))
    return answer_in(answer).request_hash


def _claimed_request(contents: download.Contents) -> bytes:
    if contents.info is None:
        return download.parse_name(f"{contents.name}.zip").request_hash
    return _info(contents.info).request_hash


def open_download(
    pending: Pending, archive: bytes, admission: Admission, at: datetime
) -> list[Issued]:
    request = stored_body(pending.pdu, EeRaCertRequest)
    contents, butterfly = download.unpack(archive), ra_intake.is_butterfly(request)
    check_answers(_claimed_request(contents), pending)
    if butterfly != (contents.info is not None):
        raise RefusedError("download", "an info file goes with a butterfly request, and no other")
    if contents.info is not None and _info(contents.info).current_i != contents.i:
        raise RefusedError("download", "the info file is for another period than its name says")

    # All take each step before the next, so that its code stays in the CPU's caches.
    i, places = contents.i or 0, sorted(contents.responses)
    unsealed = [_unsealed(request, j, contents.responses[j], admission, at) for j in places]
    responses = [
        _opened(pending, i, j, data) for j, (data, _) in zip(places, unsealed, strict=True)
    ]
    issuers = [
        _checked_issuer(response, signer, request, admission)
        for response, (_, signer) in zip(responses, unsealed, strict=True)
    ]
    issued = []
    for j, response, issuer in zip(places, responses, issuers, strict=True):
        found = credential(response, certified_key(pending, i, j), issuer, butterfly=butterfly)
        data = found.certificate.id
        if isinstance(data, LinkageData) and data.i != contents.i:
            raise RefusedError(
                "download", f"certificate {j} is of period {data.i}, not {contents.i}"
            )
        issued.append(Issued(contents.i, j if butterfly else None, found))
    if len({entry.credential.certificate for entry in issued}) < len(issued):
        raise RefusedError("download", "one certificate appears twice")
    return issued


def download_info(pending: Pending, archive: bytes) -> RaEeCertInfo | None:
    contents = download.unpack(archive)
    check_answers(_claimed_request(contents), pending)
    return None if contents.info is None else _info(contents.info)


def credential(
    response: EcaEeCertResponse | AcaEeCertResponse,
    key: PrivateKey,
    issuer: Certificate,
    *,
    butterfly: bool,
) -> Credential:
    """Completes `key` with the privateKeyInfo of a response whose certificate is verified."""
    certificate = response.certificate
    if isinstance(key, ec.EllipticCurvePrivateKey) and (certificate.implicit or butterfly):
        if response.private_key_info is None:
            raise RefusedError("key-mismatch", "the response has no privateKeyInfo")
        info = int.from_bytes(response.private_key_info)
        if certificate.implicit:
            key = ecqv.private_key(ecqv_hash(certificate, issuer), key, info)
        else:
            key = ecc.butterfly_private_key(key, info)
    if not keys.is_pair(certificate.public_key(issuer), key):
        raise RefusedError("key-mismatch", f"the derived private key does not match {certificate}")
    return Credential(certificate, key)


def _info(data: bytes) -> RaEeCertInfo:
    """It is signed in Europe, and unsecured in the US."""
    is_signed = isinstance(Spdu.from_bytes(data), SignedMessage)
    return stored_body(data if is_signed else unsecured_payload(data), RaEeCertInfo)


def _unsealed(
    request: EeRaCertRequest, j: int, data: bytes, admission: Admission, at: datetime
) -> tuple[bytes, Certificate | None]:
    """What lies inside the ACA's signature, and its signer, where the request calls for one."""
    params, message = request.additional_params, Spdu.from_bytes(data)
    compact = isinstance(params, CompactUnifiedParams)
    expected = "unsecuredData" if params is None else "encryptedData" if compact else "signedData"
    if message.kind != expected:
        raise RefusedError("envelope", f"response {j} is {message.kind}, not {expected}")
    if isinstance(message, SignedMessage):
        return message.payload or b"", admission.authenticate(message, at)[0]
    return data, None


def _opened(pending: Pending, i: int, j: int, data: bytes) -> AcaEeCertResponse:
    openers = response_keys(pending, i, j)
    try:
        plaintext = decrypted(Spdu.from_bytes(data), openers) if openers else data
    except DecryptionError as error:
        detail = f"response {j} does not open with the key of its place: {error}"
        raise RefusedError("decryption", detail) from None
    return expect(Pdu.from_bytes(unsecured_payload(plaintext)), AcaEeCertResponse)


def _checked_issuer(
    response: AcaEeCertResponse,
    signer: Certificate | None,
    request: EeRaCertRequest,
    admission: Admission,
) -> Certificate:
    issuer = admission.check_issued(response.certificate, "aca", signer)
    check_as_requested(response.certificate, request, admission)
    if isinstance(request.additional_params, CompactUnifiedParams):
        ra_intake.check_cubk(issuer)
    return issuer


def certified_key(pending: Pending, i: int, j: int) -> PrivateKey:
    """The private half of what the ACA was asked to certify: the cocoon key b, or a itself."""
    match params := _params(pending):
        case OriginalParams():
            return _cocoon(pending.key, params.signing_expansion, ecc.Purpose.SIGNING, i, j)
        case UnifiedParams() | CompactUnifiedParams():
            return _cocoon(pending.key, params.expansion, ecc.Purpose.SIGNING, i, j)
    return pending.key


def response_keys(pending: Pending, i: int, j: int) -> list[PrivateKey]:
    """The keys that may open the ACA's response of that place. None if it is not encrypted."""
    key, purpose = pending.encryption_key or pending.key, ecc.Purpose.ENCRYPTION
    match params := _params(pending):
        case OriginalParams():
            return [_cocoon(key, params.encryption_expansion, purpose, i, j)]
        case UnifiedParams():
            # B is the usual key. Some ACAs encrypt to A + f_e·G.
            return [certified_key(pending, i, j), _cocoon(key, params.expansion, purpose, i, j)]
        case CompactUnifiedParams():
            return [certified_key(pending, i, j)]
    return [] if params is None else [key]


def _params(pending: Pending) -> AdditionalParams | None:
    request = request_of(pending)
    return request.additional_params if isinstance(request, EeRaCertRequest) else None


def _cocoon(key: PrivateKey, expansion: bytes, purpose: ecc.Purpose, i: int, j: int) -> PrivateKey:
    return ecc.cocoon_private_key(ecc.Caterpillar(keys.as_ecc(key), expansion, purpose), i, j)


def decrypted(message: Spdu, openers: Sequence[PrivateKey]) -> bytes:
    for key in openers[:-1]:
        with suppress(DecryptionError):
            return decrypt_with_bare_key(message, key)
    return decrypt_with_bare_key(message, openers[-1])
