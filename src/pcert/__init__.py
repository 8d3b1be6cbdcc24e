"""IEEE 1609.2 (V2X) certificates: issue, decode, verify and explain.

The public API is what `__all__` lists here, in `pcert.scms`, in `pcert.http` and in the two modules
of `pcert.butterfly`. A name is imported on first use, which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING

# ruff: noqa: F403, F405

__version__ = "0.3.0"

__all__ = [
    "ArgumentError",
    "BitmapRange",
    "Certificate",
    "CertificateBuilder",
    "Circle",
    "ConstraintError",
    "Countries",
    "Country",
    "Credential",
    "Crl",
    "DecodeError",
    "DecryptionError",
    "Duration",
    "EncodeError",
    "EncryptedMessage",
    "Finding",
    "GenerationLocation",
    "HeaderInfo",
    "InputError",
    "InvalidKeyError",
    "IssueResult",
    "LimitError",
    "LinkageData",
    "LintFinding",
    "LoadedObject",
    "Location",
    "NonCanonicalError",
    "ParameterError",
    "PcertError",
    "Permission",
    "PermissionGroup",
    "Polygon",
    "PsidRange",
    "Randomness",
    "Recipient",
    "Rectangles",
    "RefusedError",
    "Report",
    "RevocationStatus",
    "SignedMessage",
    "Spdu",
    "StorageError",
    "TrustList",
    "TrustListEntry",
    "UnsecuredMessage",
    "UnsignedCertificate",
    "UnsupportedError",
    "Validity",
    "Verdict",
    "VerificationError",
    "Verifier",
    "bitmap_ssp",
    "convert",
    "convert_key",
    "decode",
    "decrypt",
    "encode",
    "encode_text",
    "encrypt",
    "from_time32",
    "from_time64",
    "issue",
    "lint",
    "load",
    "sign",
    "to_time32",
    "to_time64",
]

if TYPE_CHECKING:
    from pcert._api import *
else:

    def __getattr__(name: str) -> object:
        if name == "scms":
            return import_module("pcert.scms")
        if name not in __all__:
            raise AttributeError(f"module 'pcert' has no attribute {name!r}")
        globals()[name] = getattr(import_module("pcert._api"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
