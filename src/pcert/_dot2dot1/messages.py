"""The requests and responses of IEEE 1609.2.1, under their ASN.1 names, in the order of their use.

EE is the end entity (a device), ECA the enrollment CA, RA the registration authority, and ACA the
authorization CA. `type` is "explicit" or "implicit".
"""

from collections.abc import Sequence
from datetime import datetime

from pcert._crypto.points import Point
from pcert._dot2.certificate import Certificate
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import Spdu
from pcert._dot2.unsigned import UnsignedCertificate
from pcert._dot2dot1.parameters import AcaResponse, AdditionalParams, LinkageInfo
from pcert._dot2dot1.pdu import ScmsMessage
from pcert._typed.fields import wire


class EeEcaCertRequest(ScmsMessage, on="eca-ee", request=True):
    """A device asks to be enrolled. With a `canonical_id`, its canonical key signs."""

    generation_time: datetime
    type: str = "explicit"
    tbs_cert: UnsignedCertificate
    canonical_id: str | None = None


class EcaEeCertResponse(ScmsMessage, on="eca-ee"):
    """The enrollment certificate. For an implicit one, `private_key_info` is ECQV's r."""

    generation_time: datetime
    request_hash: bytes
    eca_cert_chain: Sequence[Certificate]
    certificate: Certificate
    private_key_info: bytes | None = None


class EeRaSuccessorEnrollmentCertRequest(
    ScmsMessage, on="ee-ra", of="EeEcaCertRequestSpdu", request=True
):
    """A device asks for its next enrollment. `request` is a whole, self-signed EeEcaCertRequest."""

    request: Spdu = wire("")


class EeRaCertRequest(ScmsMessage, on="ee-ra", request=True):
    """A device asks for certificates. With butterfly parameters, its key is the caterpillar key."""

    generation_time: datetime
    type: str = "explicit"
    tbs_cert: UnsignedCertificate
    additional_params: AdditionalParams | None = None


class RaEeCertAck(ScmsMessage, on="ee-ra"):
    """The RA has taken a request. `first_i` is the first period of a butterfly request."""

    generation_time: datetime
    request_hash: bytes
    first_i: int | None = None
    next_dl_time: datetime


class RaAcaCertRequest(ScmsMessage, on="aca-ra", request=True):
    """The RA asks for one certificate, on a cocoon key, and does not say for whom."""

    generation_time: datetime
    type: str = "explicit"
    butterfly_explicit: bool = wire("flags.butterflyExplicit", default=False)
    cubk: bool = wire("flags.cubk", default=False)
    linkage_info: LinkageInfo | None = None
    cert_enc_key: PublicKey | Point | None = None
    tbs_cert: UnsignedCertificate


class AcaEeCertResponse(ScmsMessage, on="aca-ee"):
    """One certificate for a device. `private_key_info` is c if it is explicit, and r if not."""

    generation_time: datetime
    certificate: Certificate
    private_key_info: bytes | None = None


class AcaRaCertResponse(ScmsMessage, on="aca-ra"):
    """The ACA hands the RA an AcaEeCertResponse, which is usually encrypted to the device."""

    generation_time: datetime
    request_hash: bytes
    aca_response: AcaResponse


class EeRaDownloadRequest(ScmsMessage, on="ee-ra"):
    """A device asks for the file that answers one of its requests."""

    generation_time: datetime
    filename: str


class RaEeCertInfo(ScmsMessage, on="ee-ra"):
    """Heads a download, and acknowledges a successor request."""

    generation_time: datetime
    current_i: int
    request_hash: bytes
    next_dl_time: datetime
    acpc_tree_id: bytes | None = None
