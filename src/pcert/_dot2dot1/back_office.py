"""pcert's own messages, for the interfaces that the standard leaves undefined."""

from collections.abc import Sequence
from datetime import datetime

from pcert._dot2.messages import Spdu
from pcert._dot2dot1.parameters import EncryptedIndividualPLV
from pcert._dot2dot1.pdu import BACK_OFFICE, ScmsMessage


class RaLaLinkageRequest(ScmsMessage, on=BACK_OFFICE):
    """`chain_id` is random, so it tells a linkage authority nothing about the device."""

    generation_time: datetime
    chain_id: bytes
    first_i: int
    last_i: int
    jmax: int


class LaRaLinkageResponse(ScmsMessage, on=BACK_OFFICE):
    """`values` go by i, and then by j."""

    generation_time: datetime
    chain_id: bytes
    values: Sequence[EncryptedIndividualPLV]


class RaEcaSuccessorRequest(ScmsMessage, on=BACK_OFFICE):
    """A device's successor request, decrypted, with the hash of what the device sent."""

    generation_time: datetime
    request_hash: bytes
    request: Spdu
