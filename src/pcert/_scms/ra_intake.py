"""How the RA opens a device's request, and what it demands of it."""

from collections.abc import Iterator
from typing import NamedTuple

from pcert._crypto.curves import P256
from pcert._crypto.points import Point
from pcert._crypto.randomness import Randomness
from pcert._dot2 import keys
from pcert._dot2.certificate import Certificate
from pcert._dot2.encrypted import open_encrypted
from pcert._dot2.keys import PrivateKey
from pcert._dot2.recipients import Recipient
from pcert._errors import RefusedError
from pcert._oer.schema import Value
from pcert._scms import messages, rsa_flow, tbs_rules
from pcert._scms.admission import DEVICE, Admission, Received
from pcert.butterfly import ecc, rsa

Decryption = tuple[Recipient, PrivateKey]
BUTTERFLY_KINDS = ("original", "unified", "compactUnified", "rsaButterfly")


class Cocoon(NamedTuple):
    """The key to certify, and the key under which the ACA must answer, if any."""

    signing: Point | rsa.PublicKey
    encryption: Point | rsa.PublicKey | None


def open_request(
    request: bytes, decryption: Decryption, admission: Admission, now: int, *names: str
) -> tuple[Received, Value]:
    """Returns the authenticated request, and its decrypted form."""
    spdu = messages.from_bytes(request)
    if spdu["content"][0] != "encryptedData":
        raise RefusedError("unencrypted", f"it is {spdu['content'][0]}, not encrypted to the RA")
    inner = messages.from_bytes(open_encrypted(spdu, *decryption))
    return admission.receive(inner, now, dict.fromkeys(names, DEVICE)), inner


def params_of(body: Value) -> tuple[str, Value]:
    kind, params = body.get("additionalParams", ("none", None))
    return kind, params


def approve(received: Received, decryption: Decryption, admission: Admission) -> Value:
    """Checks an EeRaCertRequest against its enrollment certificate, and returns it normalised."""
    body, enrollment = received.body, received.signer
    tbs = tbs_rules.check_form(body, "appPermissions", admission)
    tbs_rules.app_permissions(tbs)
    tbs_rules.check_region(tbs, received.chain)
    if tbs.get("assuranceLevel", b"\0")[0] >> 5 > (enrollment.assurance_level or 0) >> 5:
        raise RefusedError("assurance-level", f"it asks for more assurance than {enrollment} has")
    key = tbs_rules.requested_key(tbs, P256, admission)
    tbs = tbs_rules.inheriting_region(tbs, enrollment) | {
        "cracaId": bytes(3),
        "crlSeries": 0,
        "verifyKeyIndicator": ("verificationKey", keys.verification_key_value(key)),
    }
    body = body | {"tbsCert": tbs}

    kind, params = params_of(body)
    if kind in BUTTERFLY_KINDS and "encryptionKey" in tbs:
        raise RefusedError("request-fields", "one encryptionKey would link all the certificates")
    if kind not in BUTTERFLY_KINDS and tbs["id"][0] == "linkageData":
        raise RefusedError("request-fields", "linkageData needs a butterfly request")
    if isinstance(key, rsa.PublicKey) != (kind == "rsaButterfly"):
        raise RefusedError("request-fields", "an RSA key and RSA parameters go together")
    if isinstance(key, rsa.PublicKey):
        if body["type"] != "explicit":
            raise RefusedError("request-fields", "an RSA certificate cannot be implicit")
        rsa_flow.open_expansion(params["encAlpha"], key, decryption)
    elif kind in BUTTERFLY_KINDS:
        signing, encryption = _caterpillars(keys.as_point(key), kind, params)
        keys.encryption_key_value((encryption or signing).point)
    elif kind == "encryptionKey":
        keys.as_point(keys.read_encryption_key(params))
    elif kind != "none":
        raise RefusedError("unsupported", f"additionalParams has the unknown form {kind}")
    return body


def check_cubk(kind: str, aca: Certificate) -> None:
    if kind == "compactUnified" and not aca.uses_cubk:
        detail = f"compact unified keys need an ACA with usesCubk, which {aca} lacks"
        raise RefusedError("cubk", f"{detail}; `pcert pki init --compact` makes one")


def check_aca_serves(body: Value, aca: Certificate) -> None:
    check_cubk(params_of(body)[0], aca)
    if body["type"] == "implicit":
        key = keys.read_verification_key(body["tbsCert"]["verifyKeyIndicator"][1])
        tbs_rules.check_implicit_curve(keys.as_point(key).curve, aca)


def cocoons(
    body: Value, periods: range, count: int, decryption: Decryption, randomness: Randomness
) -> Iterator[tuple[int, int, Cocoon]]:
    """Expands an approved request: (i, j, keys) for every certificate."""
    key = keys.read_verification_key(body["tbsCert"]["verifyKeyIndicator"][1])
    kind, params = params_of(body)
    if isinstance(key, rsa.PublicKey):
        alpha = rsa_flow.open_expansion(params["encAlpha"], key, decryption)
        for i in periods:
            made = rsa.cocoon_keys(key, alpha, count, r=rsa_flow.multipliers(count, randomness))
            yield from ((i, j, Cocoon(cocoon, cocoon)) for j, cocoon in enumerate(made))
    elif kind in BUTTERFLY_KINDS:
        signing, encryption = _caterpillars(keys.as_point(key), kind, params)
        for i in periods:
            b = ecc.cocoon_keys(signing, i, range(count))
            q = ecc.cocoon_keys(encryption, i, range(count)) if encryption else None
            yield from ((i, j, Cocoon(b[j], q[j] if q else None)) for j in range(count))
    else:
        response_key = keys.as_point(keys.read_encryption_key(params)) if params else None
        yield periods[0], 0, Cocoon(keys.as_point(key), response_key)


def _caterpillars(
    point: Point, kind: str, params: Value
) -> tuple[ecc.PublicCaterpillar, ecc.PublicCaterpillar | None]:
    if kind == "original":
        signing = ecc.PublicCaterpillar(point, expansion_key(params["signingExpansion"]))
        point = keys.as_point(keys.read_encryption_key(params["encryptionKey"]))
        key = expansion_key(params["encryptionExpansion"])
    else:
        signing = ecc.PublicCaterpillar(point, key := expansion_key(params))
    if kind == "compactUnified":
        return signing, None
    return signing, ecc.PublicCaterpillar(point, key, ecc.Purpose.ENCRYPTION)


def expansion_key(expansion: Value) -> bytes:
    if expansion[0] != "aes128":
        raise RefusedError("unsupported", f"the expansion function {expansion[0]} is unknown")
    return bytes(expansion[1])
