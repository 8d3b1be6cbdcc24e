"""How the RA opens a device's request, and what it demands of it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pcert._crypto.points import Point
from pcert._crypto.randomness import Randomness
from pcert._dot2 import keys
from pcert._dot2.certificate import Certificate
from pcert._dot2.encryption import decrypt_message
from pcert._dot2.keys import PrivateKey
from pcert._dot2.messages import EncryptedMessage, Spdu
from pcert._dot2.recipients import Recipient
from pcert._dot2.unsigned import LinkageData
from pcert._dot2dot1.messages import EeRaCertRequest
from pcert._dot2dot1.parameters import (
    ButterflyParams,
    CompactUnifiedParams,
    EncryptionKeyParams,
    OriginalParams,
    RsaParams,
    UnifiedParams,
)
from pcert._errors import RefusedError
from pcert._scms import rsa_flow, tbs_rules
from pcert._scms.admission import Admission, Sender
from pcert.butterfly import ecc, rsa

Decryption = tuple[Recipient, PrivateKey]
EccParams = OriginalParams | UnifiedParams | CompactUnifiedParams


class Cocoon(NamedTuple):
    """The key to certify, and the key under which the ACA must answer, if any."""

    signing: Point | rsa.PublicKey
    encryption: Point | rsa.PublicKey | None


def decrypted(request: bytes, decryption: Decryption) -> Spdu:
    message = Spdu.from_bytes(request)
    if not isinstance(message, EncryptedMessage):
        raise RefusedError("unencrypted", f"it is {message.kind}, not encrypted to the RA")
    return Spdu.from_bytes(decrypt_message(message, *decryption))


def is_butterfly(request: EeRaCertRequest) -> bool:
    return isinstance(request.additional_params, ButterflyParams)


def approve(
    request: EeRaCertRequest,
    device: Sender,
    decryption: Decryption,
    admission: Admission,
    issuers: Sequence[Certificate] = (),
) -> EeRaCertRequest:
    """Checks a request against its enrollment certificate, and returns it normalised.

    `issuers` is the ACA's chain.
    """
    tbs = tbs_rules.check_form(request, admission)
    tbs = tbs_rules.within_enrollment(tbs, device.chain, issuers, admission)
    key = tbs_rules.requested_key(tbs)
    request = request.replace(tbs_cert=tbs.replace(craca_id=bytes(3), crl_series=0, key=key))

    params = request.additional_params
    if is_butterfly(request) and tbs.encryption_key is not None:
        raise RefusedError("request-fields", "one encryptionKey would link all the certificates")
    if not is_butterfly(request) and isinstance(tbs.id, LinkageData):
        raise RefusedError("request-fields", "linkageData needs a butterfly request")
    if isinstance(key, rsa.PublicKey) != isinstance(params, RsaParams):
        raise RefusedError("request-fields", "an RSA key and RSA parameters go together")
    # Each key is read now, so that whatever is acknowledged can be expanded.
    if isinstance(key, rsa.PublicKey) and isinstance(params, RsaParams):
        if request.type != "explicit":
            raise RefusedError("request-fields", "an RSA certificate cannot be implicit")
        rsa_flow.open_expansion(params.enc_alpha, key, decryption)
    elif isinstance(params, EccParams):
        signing, encryption = _caterpillars(keys.as_point(key), params)
        keys.algorithm_name(keys.ENCRYPTION_CURVES, (encryption or signing).point.curve, "encrypts")
    elif isinstance(params, EncryptionKeyParams):
        keys.as_point(params.encryption_key)
    return request


def check_cubk(aca: Certificate) -> None:
    if not aca.uses_cubk:
        detail = f"compact unified keys need an ACA with usesCubk, which {aca} lacks"
        raise RefusedError("cubk", f"{detail}; `pcert pki init --compact` makes one")


def check_aca_serves(request: EeRaCertRequest, aca: Certificate) -> None:
    if isinstance(request.additional_params, CompactUnifiedParams):
        check_cubk(aca)
    if request.type == "implicit":
        key = tbs_rules.requested_key(request.tbs_cert)
        tbs_rules.check_implicit_curve(keys.as_point(key).curve, aca)


def cocoons(
    request: EeRaCertRequest,
    periods: Sequence[int],
    count: int,
    decryption: Decryption,
    randomness: Randomness,
) -> Iterator[tuple[int, int, Cocoon]]:
    """Expands an approved request: (i, j, keys) for every certificate."""
    key, params = tbs_rules.requested_key(request.tbs_cert), request.additional_params
    if isinstance(key, rsa.PublicKey) and isinstance(params, RsaParams):
        alpha = rsa_flow.open_expansion(params.enc_alpha, key, decryption)
        for i in periods:
            made = rsa.cocoon_keys(key, alpha, count, r=rsa_flow.multipliers(count, randomness))
            yield from ((i, j, Cocoon(cocoon, cocoon)) for j, cocoon in enumerate(made))
    elif isinstance(params, EccParams):
        signing, encryption = _caterpillars(keys.as_point(key), params)
        compact = isinstance(params, CompactUnifiedParams)  # its ACA encrypts to B unasked
        for i in periods:
            b = ecc.cocoon_keys(signing, i, range(count))
            q = ecc.cocoon_keys(encryption, i, range(count)) if encryption else b
            yield from ((i, j, Cocoon(b[j], None if compact else q[j])) for j in range(count))
    elif isinstance(params, EncryptionKeyParams):
        yield periods[0], 0, Cocoon(keys.as_point(key), keys.as_point(params.encryption_key))
    else:
        yield periods[0], 0, Cocoon(keys.as_point(key), None)


def _caterpillars(
    a: Point, params: EccParams
) -> tuple[ecc.PublicCaterpillar, ecc.PublicCaterpillar | None]:
    if isinstance(params, OriginalParams):
        e = keys.as_point(params.encryption_key)
        encryption = ecc.PublicCaterpillar(e, params.encryption_expansion, ecc.Purpose.ENCRYPTION)
        return ecc.PublicCaterpillar(a, params.signing_expansion), encryption
    return ecc.PublicCaterpillar(a, params.expansion), None
