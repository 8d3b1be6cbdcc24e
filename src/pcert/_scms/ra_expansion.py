"""Turns one device request into the RA's requests to the ACA, one for each certificate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pcert._asn1 import decode
from pcert._crypto.linkage import VALUE_SIZE
from pcert._crypto.randomness import Randomness
from pcert._dot2 import keys
from pcert._dot2.signed import signed_request
from pcert._dot2.time import SECOND, Validity, read_validity, window
from pcert._oer.schema import Value
from pcert._scms import messages, ra_intake
from pcert._scms.admission import open_signed
from pcert._scms.directory import Identity, Schedule
from pcert._scms.ra_intake import Decryption
from pcert._scms.records import Authorization, LinkageShare, Slot
from pcert.butterfly import rsa


@dataclass(frozen=True, repr=False)
class Expander:
    identity: Identity
    schedule: Schedule
    randomness: Randomness

    def slots(
        self,
        request: Authorization,
        shares: Sequence[LinkageShare],
        portions: list[range],
        now: int,
    ) -> Iterator[list[Slot]]:
        """The slots of each portion. Its periods are counted from the request's first."""
        values = [messages.read_payload(share.response)[1]["values"] for share in shares]
        decryption = self.identity.decryption()
        for portion in portions:
            bodies = _bodies(
                request, portion, values, self.schedule, decryption, now, self.randomness
            )
            yield [self._slot(request.request_hash, *entry) for entry in bodies]

    def renewed(self, slot: Slot, now: int, max_age: int) -> Slot | None:
        """The same request under a new date. None while the old one is fresh."""
        _, _, body = open_signed(messages.from_bytes(slot.message))
        if now - body["generationTime"] <= max_age:
            return None
        return self._slot(slot.authorization, slot.i, slot.j, body | {"generationTime": now})

    def _slot(self, authorization: bytes, i: int, j: int, body: Value) -> Slot:
        pdu = messages.pdu("raAcaCertRequest", body)
        request = messages.to_bytes(signed_request(pdu, self.identity.credential, self.randomness))
        return Slot(messages.request_hash(request), authorization, i, j, 0, request)


def _bodies(
    authorization: Authorization,
    portion: range,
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
    periods = range(first + portion.start, first + portion.stop)
    expanded = ra_intake.cocoons(request, periods, count, decryption, randomness)
    for index, (i, j, (signing, encryption)) in enumerate(expanded, portion.start * count):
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


def overlap(one: Authorization, other: Authorization, schedule: Schedule) -> int:
    """For how many seconds both requests yield certificates for one PSID."""
    starts, ends, psids = [], [], []
    for request in (one, other):
        validity = first_validity(request)
        starts.append(validity.start)
        ends.append(end_of(validity) + (request.periods - 1) * schedule.length)
        tbs = decode(request.body, "EeRaCertRequest")["tbsCert"]
        psids.append({entry["psid"] for entry in tbs["appPermissions"]})
    return max(0, min(ends) - max(starts)) if psids[0] & psids[1] else 0
