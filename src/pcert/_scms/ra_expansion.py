"""Turns one device request into the RA's requests to the ACA, one for each certificate."""

from collections.abc import Iterator, Sequence

from pcert._asn1 import decode
from pcert._crypto.linkage import VALUE_SIZE
from pcert._crypto.randomness import Randomness
from pcert._dot2 import keys
from pcert._dot2.time import SECOND, Validity, read_validity, window
from pcert._oer.schema import Value
from pcert._scms import messages, ra_intake
from pcert._scms.directory import Schedule
from pcert._scms.ra_intake import Decryption
from pcert._scms.records import Authorization
from pcert.butterfly import rsa


def aca_request_bodies(
    authorization: Authorization,
    shares: Sequence[list[Value]],
    schedule: Schedule,
    decryption: Decryption,
    now: int,
    randomness: Randomness,
) -> Iterator[tuple[int, int, Value]]:
    """No body holds the device's name, its caterpillar key, the time of its request, or j."""
    request = decode(authorization.body, "EeRaCertRequest")
    kind, params = ra_intake.params_of(request)
    template, explicit = request["tbsCert"], request["type"] == "explicit"
    flags = messages.CUBK if kind == "compactUnified" else 0
    if explicit and kind in ra_intake.BUTTERFLY_KINDS:
        flags |= messages.BUTTERFLY_EXPLICIT

    first, count = authorization.first_i, authorization.count
    periods = range(first, first + authorization.periods)
    expanded = ra_intake.cocoons(request, periods, count, decryption, randomness)
    for index, (i, j, (signing, encryption)) in enumerate(expanded):
        if isinstance(signing, rsa.PublicKey):
            cocoon = {"key": keys.rsa_key_value(signing), "encBeta": params["encBeta"]}
            indicator = "rsaCocoonKey", cocoon
        elif explicit:
            indicator = "verificationKey", keys.verification_key_value(signing)
        else:
            indicator = "reconstructionValue", keys.point_value(signing)
        validity = template["validityPeriod"]
        start = validity["start"] + (i - first) * schedule.length
        tbs = template | {
            "validityPeriod": validity | {"start": start},
            "verifyKeyIndicator": indicator,
        }
        linkage_info = None
        if shares:
            tbs["id"] = "linkageData", {"iCert": i, "linkage-value": bytes(VALUE_SIZE)}
            linkage_info = {"encPlv1": shares[0][index], "encPlv2": shares[1][index]}
        body = messages.body(
            now,
            type=request["type"],
            flags=(bytes([flags]), 8),
            linkageInfo=linkage_info,
            certEncKey=encryption and keys.encryption_key_value(encryption),
            tbsCert=tbs,
        )
        yield i, j, body


def first_validity(authorization: Authorization) -> Validity:
    request = decode(authorization.body, "EeRaCertRequest")
    return read_validity(request["tbsCert"]["validityPeriod"])


def end_of(validity: Validity) -> int:
    """The first Time32 at which it has ended."""
    return -(-window(validity)[1] // SECOND)
