"""The parties of IEEE 1609.2.1 and of ETSI TS 102 941. Each takes and returns bytes.

None reads a clock. One that refuses a message raises `pcert.RefusedError`, naming the rule.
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
from pcert._etsi.messages import (
    AuthorizationValidationRequest,
    AuthorizationValidationResponse,
    CertificateSubjectAttributes,
    InnerAtRequest,
    InnerAtResponse,
    InnerEcRequest,
    InnerEcRequestSignedForPop,
    InnerEcResponse,
    PublicKeys,
    SharedAtRequest,
)
from pcert._scms.aca import AuthorizationCA
from pcert._scms.admission import Policy
from pcert._scms.back_office import Processed
from pcert._scms.crlg import CrlGenerator
from pcert._scms.directory import Directory, Identity, Schedule, create_pki
from pcert._scms.eca import EnrollmentCA
from pcert._scms.ee import EndEntity
from pcert._scms.ee_responses import Issued
from pcert._scms.etsi.aa import AuthorizationAuthority
from pcert._scms.etsi.codes import ResponseCodeError
from pcert._scms.etsi.ea import EnrolmentAuthority
from pcert._scms.etsi.station import Station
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
    "AuthorizationAuthority",
    "AuthorizationCA",
    "AuthorizationValidationRequest",
    "AuthorizationValidationResponse",
    "Butterfly",
    "CertificateChain",
    "CertificateManagementInfoStatus",
    "CertificateSubjectAttributes",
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
    "EnrolmentAuthority",
    "FullIeeeTbsCtl",
    "Identity",
    "InnerAtRequest",
    "InnerAtResponse",
    "InnerEcRequest",
    "InnerEcRequestSignedForPop",
    "InnerEcResponse",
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
    "PublicKeys",
    "RaAcaCertRequest",
    "RaEeCertAck",
    "RaEeCertInfo",
    "ReconstructionValue",
    "RegistrationAuthority",
    "ResponseCodeError",
    "RsaCocoonKey",
    "RsaParams",
    "Schedule",
    "SharedAtRequest",
    "Station",
    "ToBeSignedCtlSignature",
    "UnifiedParams",
    "create_pki",
]
