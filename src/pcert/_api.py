"""Gathers the names that `pcert` exports."""

# ruff: noqa: F401
from pcert._asn1 import decode, encode
from pcert._crypto.randomness import Randomness
from pcert._dot2.builder import CertificateBuilder
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.encryption import decrypt, encrypt
from pcert._dot2.messages import (
    EncryptedMessage,
    GenerationLocation,
    HeaderInfo,
    SignedMessage,
    Spdu,
    UnsecuredMessage,
)
from pcert._dot2.permissions import BitmapRange, Permission, PermissionGroup, PsidRange
from pcert._dot2.recipients import Recipient
from pcert._dot2.regions import Circle, Countries, Country, Location, Polygon, Rectangles
from pcert._dot2.revocation_list import Crl
from pcert._dot2.signing import sign
from pcert._dot2.time import Duration, Validity, from_time32, from_time64, to_time32, to_time64
from pcert._dot2.unsigned import LinkageData, UnsignedCertificate
from pcert._errors import (
    ArgumentError,
    ConstraintError,
    DecodeError,
    DecryptionError,
    EncodeError,
    InputError,
    InvalidKeyError,
    LimitError,
    NonCanonicalError,
    ParameterError,
    PcertError,
    RefusedError,
    StorageError,
    UnsupportedError,
)
from pcert._etsi.lists import TrustList, TrustListEntry
from pcert._etsi.ssp import bitmap_ssp
from pcert._fleet.issuing import IssueResult, issue
from pcert._inputs.loader import LoadedObject, load
from pcert._lint.findings import LintFinding, lint
from pcert._render.conversion import convert
from pcert._render.from_text import encode_text
from pcert._storage.key_formats import convert_key
from pcert._verify.verdicts import Finding, Report, RevocationStatus, Verdict, VerificationError
from pcert._verify.verifier import Verifier
