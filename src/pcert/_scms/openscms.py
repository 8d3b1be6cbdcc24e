"""The findings that OpenSCMS's messages and chains are known to cause."""

from collections.abc import Sequence
from itertools import pairwise

from pcert._dot2.certificate import Certificate
from pcert._dot2dot1.roles import role_of
from pcert._verify.verdicts import Finding, subject_of


def explains(finding: Finding, chain: Sequence[Certificate]) -> bool:
    """`chain` runs from the signer, or from the certificate that is judged, upwards."""
    if finding.rule in ("request-craca", "request-key-form"):
        return True
    if len(chain) < 2 or not _roles_in_order(chain):
        return False
    match finding.rule:
        case "issuer-is-ca" | "validity-nesting":
            return True
        case "permissions-present":
            return finding.subject == subject_of(chain[0])
        case "may-request" | "message-psid":
            return role_of(chain[1]) == "eca" and not chain[0].app_permissions
    return False


def _roles_in_order(chain: Sequence[Certificate]) -> bool:
    """Its CAs have no certIssuePermissions, so only their roles keep a device from issuing."""
    for subject, issuer in pairwise(chain):
        is_device = role_of(subject) in (None, "ee")
        if role_of(issuer) not in (("eca", "aca") if is_device else ("root", "ica")):
            return False
    return True
