"""The parties of the IEEE 1609.2.1 exchange. Each takes and returns bytes, and reads no clock.

A party that refuses a message raises `pcert.RefusedError`, which names the rule.
"""

from pcert._crypto.linkage import LinkageLayout
from pcert._dot2.unsigned import ReconstructionValue, RsaCocoonKey
from pcert._dot2dot1.elector_lists import (
    CertificateChain,
    CertificateManagementInfoStatus,
    CompositeCrl,
    CrlInfoStatus,
    CtlInfoStatus,
    FullIeeeTbsCtl,
    MaInfoStatus,
    MultiSignedCtl,
    ToBeSignedCtlSignature,
)
from pcert._dot2dot1.messages import (
    AcaEeCertResponse,
    AcaRaCertResponse,
    EcaEeCertResponse,
    EeEcaCertRequest,
    EeRaCertRequest,
    EeRaDownloadRequest,
    EeRaSuccessorEnrollmentCertRequest,
    RaAcaCertRequest,
    RaEeCertAck,
    RaEeCertInfo,
)
from pcert._dot2dot1.parameters import (
    AcaResponse,
    CompactUnifiedParams,
    EncryptedIndividualPLV,
    EncryptionKeyParams,
    LinkageInfo,
    OriginalParams,
    RsaParams,
    UnifiedParams,
)
from pcert._scms.aca import AuthorizationCA
from pcert._scms.admission import Policy
from pcert._scms.back_office import Processed
from pcert._scms.crlg import CrlGenerator
from pcert._scms.directory import Directory, Identity, Schedule, create_pki
from pcert._scms.eca import EnrollmentCA
from pcert._scms.ee import EndEntity
from pcert._scms.ee_responses import Issued
from pcert._scms.la import LinkageAuthority
from pcert._scms.orders import Butterfly, Order, Pending
from pcert._scms.ra import RegistrationAuthority
from pcert._storage.database import Database
from pcert._storage.device import Accepted, DeviceFolder
from pcert._storage.pki import PkiFolder

__all__ = [
    "AcaEeCertResponse",
    "AcaRaCertResponse",
    "AcaResponse",
    "Accepted",
    "AuthorizationCA",
    "Butterfly",
    "CertificateChain",
    "CertificateManagementInfoStatus",
    "CompactUnifiedParams",
    "CompositeCrl",
    "CrlGenerator",
    "CrlInfoStatus",
    "CtlInfoStatus",
    "Database",
    "DeviceFolder",
    "Directory",
    "EcaEeCertResponse",
    "EeEcaCertRequest",
    "EeRaCertRequest",
    "EeRaDownloadRequest",
    "EeRaSuccessorEnrollmentCertRequest",
    "EncryptedIndividualPLV",
    "EncryptionKeyParams",
    "EndEntity",
    "EnrollmentCA",
    "FullIeeeTbsCtl",
    "Identity",
    "Issued",
    "LinkageAuthority",
    "LinkageInfo",
    "LinkageLayout",
    "MaInfoStatus",
    "MultiSignedCtl",
    "Order",
    "OriginalParams",
    "Pending",
    "PkiFolder",
    "Policy",
    "Processed",
    "RaAcaCertRequest",
    "RaEeCertAck",
    "RaEeCertInfo",
    "ReconstructionValue",
    "RegistrationAuthority",
    "RsaCocoonKey",
    "RsaParams",
    "Schedule",
    "ToBeSignedCtlSignature",
    "UnifiedParams",
    "create_pki",
]
