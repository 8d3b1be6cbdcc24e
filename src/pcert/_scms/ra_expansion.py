"""Turns one device request into the RA's requests to the ACA, one for each certificate."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from typing import NamedTuple

from pcert._crypto.linkage import VALUE_SIZE
from pcert._crypto.points import Point
from pcert._crypto.randomness import Randomness
from pcert._dot2.time import Validity, end_of, to_time32
from pcert._dot2.unsigned import (
    KeyIndicator,
    LinkageData,
    ReconstructionValue,
    RsaCocoonKey,
    UnsignedCertificate,
)
from pcert._dot2dot1 import pdu
from pcert._dot2dot1.back_office import LaRaLinkageResponse
from pcert._dot2dot1.messages import EeRaCertRequest, RaAcaCertRequest
from pcert._dot2dot1.parameters import (
    CompactUnifiedParams,
    EncryptedIndividualPLV,
    LinkageInfo,
    RsaParams,
)
from pcert._scms import ra_intake
from pcert._scms.bodies import stored_body
from pcert._scms.directory import Schedule
from pcert._scms.records import WAITING, Authorization, LinkageShare, RequestKey, Slot
from pcert._scms.store import Store
from pcert.butterfly import rsa


class Outgoing(NamedTuple):
    """A request to the ACA. It has a key if it is encrypted, as it is in Europe."""

    slot: Slot
    key: RequestKey | None

    def put_in(self, store: Store) -> Slot:
        store.put(self.slot)
        if self.key:
            store.put(self.key)
        return self.slot


@dataclass(frozen=True, repr=False)
class Expander:
    for_the_aca: Callable[[RaAcaCertRequest], tuple[bytes, RequestKey | None]]
    in_the_clear: Callable[[bytes], bytes]
    decryption: ra_intake.Decryption
    schedule: Schedule
    randomness: Randomness

    def slots(
        self,
        record: Authorization,
        shares: Sequence[LinkageShare],
        portions: Sequence[Sequence[int]],
        at: datetime,
    ) -> Iterator[list[Outgoing]]:
        """The slots of each portion of periods."""
        values = [LaRaLinkageResponse.from_message(share.response).values for share in shares]
        for portion in portions:
            requests = list(self.requests(record, portion, values, at))
            yield [self._slot(record.request_hash, *entry) for entry in requests]

    def renewed(self, slot: Slot, at: datetime, max_age: float) -> Outgoing | None:
        """The same request under a new date. None while the old one is fresh."""
        request = stored_body(self.in_the_clear(slot.message), RaAcaCertRequest)
        if to_time32(at) - to_time32(request.generation_time) <= max_age:
            return None
        return self._slot(slot.authorization, slot.i, slot.j, request.replace(generation_time=at))

    def _slot(self, authorization: bytes, i: int, j: int, request: RaAcaCertRequest) -> Outgoing:
        message, key = self.for_the_aca(request)
        return Outgoing(Slot(pdu.request_hash(message), authorization, i, j, WAITING, message), key)

    def requests(
        self,
        record: Authorization,
        periods: Sequence[int],
        shares: Sequence[Sequence[EncryptedIndividualPLV]],
        at: datetime,
    ) -> Iterator[tuple[int, int, RaAcaCertRequest]]:
        """None holds the device's name, its caterpillar key, the time of its request, or j."""
        wanted, first = EeRaCertRequest.from_bytes(record.body), record.first_i

        @cache
        def contents(i: int) -> UnsignedCertificate:
            validity = shifted(wanted.tbs_cert.validity, i - first, self.schedule)
            identifier = LinkageData(i, bytes(VALUE_SIZE)) if shares else wanted.tbs_cert.id
            return wanted.tbs_cert.replace(validity=validity, id=identifier)

        common = RaAcaCertRequest(
            generation_time=at,
            type=wanted.type,
            butterfly_explicit=wanted.type == "explicit" and ra_intake.is_butterfly(wanted),
            cubk=isinstance(wanted.additional_params, CompactUnifiedParams),
            tbs_cert=wanted.tbs_cert,
        )
        for i, j, cocoon in ra_intake.cocoons(
            wanted, periods, record.count, self.decryption, self.randomness
        ):
            pair = [values[(i - first) * record.count + j] for values in shares]
            request = common.replace(
                linkage_info=LinkageInfo(enc_plv1=pair[0], enc_plv2=pair[1]) if pair else None,
                cert_enc_key=cocoon.encryption,
                tbs_cert=contents(i).replace(key=_indicator(cocoon.signing, wanted)),
            )
            yield i, j, request


def _indicator(cocoon: Point | rsa.PublicKey, wanted: EeRaCertRequest) -> KeyIndicator:
    params = wanted.additional_params
    if isinstance(cocoon, rsa.PublicKey) and isinstance(params, RsaParams):
        return RsaCocoonKey(cocoon, params.enc_beta)
    if isinstance(cocoon, Point) and wanted.type == "implicit":
        return ReconstructionValue(cocoon.to_bytes())
    return cocoon


def shifted(validity: Validity, periods: int, schedule: Schedule) -> Validity:
    return replace(validity, start=validity.start + periods * schedule.length)


def first_validity(record: Authorization) -> Validity:
    return EeRaCertRequest.from_bytes(record.body).tbs_cert.validity


def overlap(one: Authorization, other: Authorization, schedule: Schedule) -> int:
    """For how many seconds both requests yield certificates for one PSID."""
    starts, ends, psids = [], [], []
    for record in (one, other):
        tbs = EeRaCertRequest.from_bytes(record.body).tbs_cert
        starts.append(tbs.validity.start)
        ends.append(end_of(shifted(tbs.validity, record.periods - 1, schedule)))
        psids.append({permission.psid for permission in tbs.app_permissions})
    return max(0, min(ends) - max(starts)) if set.intersection(*psids) else 0
