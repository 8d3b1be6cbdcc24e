"""The parties of the IEEE 1609.2.1 exchange. Each takes and returns bytes, and reads no clock.

A party that refuses a message raises `pcert.RefusedError`, which names the rule.
"""

from pcert._crypto.linkage import LinkageLayout
from pcert._scms.aca import AuthorizationCA
from pcert._scms.admission import Policy
from pcert._scms.crlg import CrlGenerator
from pcert._scms.directory import Directory, Identity, Schedule, create_pki
from pcert._scms.eca import EnrollmentCA
from pcert._scms.ee import EndEntity
from pcert._scms.ee_responses import Issued
from pcert._scms.la import LinkageAuthority
from pcert._scms.orders import Butterfly, Order, Pending
from pcert._scms.ra import RegistrationAuthority
from pcert._storage.database import Database

__all__ = [
    "AuthorizationCA",
    "Butterfly",
    "CrlGenerator",
    "Database",
    "Directory",
    "EndEntity",
    "EnrollmentCA",
    "Identity",
    "Issued",
    "LinkageAuthority",
    "LinkageLayout",
    "Order",
    "Pending",
    "Policy",
    "RegistrationAuthority",
    "Schedule",
    "create_pki",
]
