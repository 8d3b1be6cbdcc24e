"""Whose key must sign an enrollment request, and when that gives trust."""

import pytest

import pcert
from pcert import PermissionGroup, Verdict
from pcert._crypto.curves import P256
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.builder import unsigned
from pcert._dot2.messages import Spdu
from pcert._dot2dot1.messages import EeEcaCertRequest, EeRaSuccessorEnrollmentCertRequest
from pcert._dot2dot1.roles import role_permission
from tests.support.verifying import report_on
from tools.vectors.chains import Chain, days
from tools.vectors.seeded import NOW

KEYS = {name: SYSTEM.private_key(P256) for name in ("requested", "canonical", "other")}
ENROLLED = {"app_permissions": [], "request_permissions": [PermissionGroup(None, 0)]}


def enrollment_request(signer, named):
    wanted = pcert.CertificateBuilder(validity=days(0, 1), **ENROLLED)
    tbs, name = unsigned(wanted, KEYS["requested"].public_key()), "unit 7" if named else None
    return EeEcaCertRequest(generation_time=NOW, tbs_cert=tbs, canonical_id=name).sign(KEYS[signer])


def public(names):
    return [KEYS[name].public_key() for name in names]


@pytest.mark.parametrize(
    ("named", "signer", "given", "verdict", "signature_alone"),
    [
        (True, "canonical", ["other", "canonical"], Verdict.VALID, Verdict.VALID),
        (True, "canonical", [], Verdict.UNDECIDED, Verdict.UNDECIDED),
        (True, "requested", [], Verdict.UNDECIDED, Verdict.UNDECIDED),
        (True, "requested", ["canonical"], Verdict.BAD_SIGNATURE, Verdict.BAD_SIGNATURE),
        (False, "requested", [], Verdict.UNTRUSTED_ROOT, Verdict.VALID),
        (False, "requested", ["other"], Verdict.UNTRUSTED_ROOT, Verdict.VALID),
        (False, "requested", ["requested"], Verdict.VALID, Verdict.VALID),
        (False, "other", ["other"], Verdict.BAD_SIGNATURE, Verdict.BAD_SIGNATURE),
    ],
)
def test_an_enrollment_request(named, signer, given, verdict, signature_alone):
    data = enrollment_request(signer, named)
    verifier = pcert.Verifier(signer_keys=public(given))
    assert verifier.check(data, at=NOW).verdict is verdict
    assert verifier.check_signature(data).verdict is signature_alone


@pytest.mark.parametrize(
    ("named", "signer", "given", "verdict"),
    [
        (False, "requested", [], Verdict.VALID),
        (False, "other", [], Verdict.BAD_SIGNATURE),
        (True, "requested", [], Verdict.VALID),
        (True, "canonical", [], Verdict.UNDECIDED),
        (True, "canonical", ["canonical"], Verdict.VALID),
        (True, "other", ["canonical"], Verdict.BAD_SIGNATURE),
    ],
)
def test_the_request_inside_a_successor_request(named, signer, given, verdict):
    eca = {"issue_permissions": [PermissionGroup(enroll=True)]}
    chain = Chain(ca=eca | {"app_permissions": [role_permission("eca")]}, leaf=ENROLLED)
    enclosed = Spdu.from_bytes(enrollment_request(signer, named))
    data = EeRaSuccessorEnrollmentCertRequest(request=enclosed).sign(chain.leaf)
    assert report_on(chain, data, signer_keys=public(given)).verdict is verdict
