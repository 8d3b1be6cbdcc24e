"""How a device opens what the CAs send it, and derives its private keys."""

from contextlib import suppress
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._crypto import ecqv
from pcert._dot2 import keys
from pcert._dot2.certificate import Certificate, Credential, LinkageData, ecqv_hash, unchecked
from pcert._dot2.encrypted import open_with_bare_key
from pcert._dot2.keys import PrivateKey
from pcert._dot2.signed import read_signed
from pcert._dot2dot1 import download
from pcert._errors import DecryptionError, RefusedError
from pcert._oer.schema import Value
from pcert._scms import messages
from pcert._scms.admission import Admission, open_signed
from pcert._scms.orders import Pending, request_of
from pcert._scms.ra_intake import BUTTERFLY_KINDS, check_cubk, expansion_key, params_of
from pcert.butterfly import ecc

_ENVELOPES = {"none": "unsecuredData", "compactUnified": "encryptedData"}


class Issued(NamedTuple):
    """A certificate with its key. i and j are None unless it came from a butterfly request."""

    i: int | None
    j: int | None
    credential: Credential


def is_butterfly(pending: Pending) -> bool:
    name, body = request_of(pending)
    return name == "eeRaCertRequest" and params_of(body)[0] in BUTTERFLY_KINDS


def check_answers(body: Value, pending: Pending) -> None:
    if body["requestHash"] != pending.request_hash:
        found, own = body["requestHash"].hex(), pending.request_hash.hex()
        raise RefusedError("request-hash", f"it answers request {found}, not {own}")


def answered_request(answer: bytes) -> bytes:
    """The request hash that an answer or a download claims. Nothing is verified."""
    if not answer.startswith(b"PK"):
        _, name, body = open_signed(messages.from_bytes(answer))
        expected = "ecaEeCertResponse", "raEeCertAck", "raEeCertInfo"
        return bytes(messages.expect((name, body), *expected)["requestHash"])
    return _claimed_request(download.unpack(answer))


def _claimed_request(contents: download.Contents) -> bytes:
    if contents.info is None:
        return download.parse_name(f"{contents.name}.zip").request_hash
    return bytes(_info(contents.info)["requestHash"])


def open_download(pending: Pending, archive: bytes, admission: Admission, now: int) -> list[Issued]:
    request = messages.expect(request_of(pending), "eeRaCertRequest")
    contents, butterfly = download.unpack(archive), is_butterfly(pending)
    check_answers({"requestHash": _claimed_request(contents)}, pending)
    if butterfly != (contents.info is not None):
        raise RefusedError("download", "an info file goes with a butterfly request, and no other")
    if contents.info is not None and _info(contents.info)["currentI"] != contents.i:
        raise RefusedError("download", "the info file is for another period than its name says")

    issued = []
    for j, response in sorted(contents.responses.items()):
        try:
            found = _open_response(pending, request, contents.i or 0, j, response, admission, now)
        except DecryptionError as error:
            detail = f"response {j} does not open with the key of its place: {error}"
            raise RefusedError("decryption", detail) from None
        data = found.certificate.id
        if isinstance(data, LinkageData) and data.i != contents.i:
            raise RefusedError(
                "download", f"certificate {j} is of period {data.i}, not {contents.i}"
            )
        issued.append(Issued(contents.i, j if butterfly else None, found))
    if len({entry.credential.certificate for entry in issued}) < len(issued):
        raise RefusedError("download", "one certificate appears twice")
    return issued


def credential(
    body: Value,
    key: PrivateKey,
    admission: Admission,
    role: str,
    signer: Certificate | None,
    *,
    butterfly: bool,
) -> Credential:
    """Verifies a response's certificate, and completes `key` with its privateKeyInfo."""
    certificate = unchecked(body["certificate"])
    issuer = admission.check_issued(certificate, role)
    if signer is not None and signer.canonical != issuer.canonical:
        raise RefusedError("signer-role", f"{signer} signed the response, but {issuer} issued")
    if isinstance(key, ec.EllipticCurvePrivateKey) and (certificate.implicit or butterfly):
        if "privateKeyInfo" not in body:
            raise RefusedError("key-mismatch", "the response has no privateKeyInfo")
        info = int.from_bytes(body["privateKeyInfo"])
        if certificate.implicit:
            key = ecqv.private_key(ecqv_hash(certificate, issuer), key, info)
        else:
            key = ecc.butterfly_private_key(key, info)
    if not keys.is_pair(certificate.public_key(issuer), key):
        raise RefusedError("key-mismatch", f"the derived private key does not match {certificate}")
    return Credential(certificate, key)


def _info(data: bytes) -> Value:
    payload = messages.read_unsecured(messages.from_bytes(data))
    return messages.expect(messages.read_payload(payload), "raEeCertInfo")


def _open_response(
    pending: Pending,
    request: Value,
    i: int,
    j: int,
    response: bytes,
    admission: Admission,
    now: int,
) -> Credential:
    kind, params = params_of(request)
    spdu, signer = messages.from_bytes(response), None
    expected = _ENVELOPES.get(kind, "signedData")
    if spdu["content"][0] != expected:
        raise RefusedError("envelope", f"response {j} is {spdu['content'][0]}, not {expected}")
    if signed := read_signed(spdu):
        signer = admission.authenticate(signed, now, "aca")[0]
        spdu = messages.from_bytes(signed.payload() or b"")
    key, openers = _keys(pending, kind, params, i, j)
    if openers:
        spdu = messages.from_bytes(_decrypt(spdu, openers))
    payload = messages.read_payload(messages.read_unsecured(spdu))
    body = messages.expect(payload, "acaEeCertResponse")
    found = credential(body, key, admission, "aca", signer, butterfly=kind in BUTTERFLY_KINDS)
    if kind == "compactUnified":
        check_cubk(kind, admission.check_issued(found.certificate, "aca"))
    return found


def _keys(
    pending: Pending, kind: str, params: Value, i: int, j: int
) -> tuple[PrivateKey, list[PrivateKey]]:
    """The private key that was sent for certifying, and those that may open the response."""

    def cocoon(key: PrivateKey | None, expansion: Value, purpose: ecc.Purpose) -> PrivateKey:
        caterpillar = ecc.Caterpillar(
            keys.as_ecc(key or pending.key), expansion_key(expansion), purpose
        )
        return ecc.cocoon_private_key(caterpillar, i, j)

    if kind == "original":
        b = cocoon(pending.key, params["signingExpansion"], ecc.Purpose.SIGNING)
        q = cocoon(pending.encryption_key, params["encryptionExpansion"], ecc.Purpose.ENCRYPTION)
        return b, [q]
    if kind == "unified":
        # Sources disagree on whether the response is encrypted to A + f_e·G or to B.
        b = cocoon(pending.key, params, ecc.Purpose.SIGNING)
        return b, [cocoon(pending.key, params, ecc.Purpose.ENCRYPTION), b]
    if kind == "compactUnified":
        b = cocoon(pending.key, params, ecc.Purpose.SIGNING)
        return b, [b]
    return pending.key, [] if kind == "none" else [pending.encryption_key or pending.key]


def _decrypt(spdu: Value, openers: list[PrivateKey]) -> bytes:
    for key in openers[:-1]:
        with suppress(DecryptionError):
            return open_with_bare_key(spdu, key)
    return open_with_bare_key(spdu, openers[-1])
