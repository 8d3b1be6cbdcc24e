"""What a successor request encloses, and who counts as enrolled under a lone anchor."""

from contextlib import closing

import pytest

import pcert
from pcert._dot2dot1.roles import role_permission
from tests.support.plain import edited, signed_request
from tests.support.verifying import rules
from tests.support.world import NOW, World, order


@pytest.fixture(scope="module")
def world():
    with closing(World()) as made:
        yield made


def successor(world, enclosed):
    inner = pcert.decode(enclosed, "Ieee1609Dot2Data")
    content = "ee-ra", ("eeRaSuccessorEnrollmentCertRequest", inner)
    return signed_request({"version": 2, "content": content}, world.forged())


def test_the_enclosed_request_is_held_to_its_own_form(world):
    pending, verifier = world.ee.request_enrollment(at=NOW), world.verifier()
    greedy = signed_request(edited(pending, {"appPermissions": [{"psid": 32}]}), pending.key)
    for enclosed, broken in [
        (pending.message, set()),
        (greedy, {"request-fields"}),
        (pcert.UnsecuredMessage(payload=b"").to_bytes(), {"envelope"}),
    ]:
        assert rules(verifier.check(successor(world, enclosed), at=NOW)) == broken


def test_a_request_signs_no_detached_payload(world):
    request = world.ee.request_enrollment(at=NOW).message
    assert rules(world.verifier().check_signature(request, detached=b"")) == {"detached-payload"}


@pytest.mark.parametrize(("issuer", "is_enrolled"), [("eca", True), ("aca", False)])
def test_an_anchor_that_is_no_eca_enrolls_nobody(world, issuer, is_enrolled):
    holder = world.forged(issuer)
    pending = world.ee.request_certificates(holder, order(), at=NOW)
    verifier = pcert.Verifier(trust=[world.directory[issuer]])
    found = rules(verifier.check(signed_request(edited(pending), holder), at=NOW))
    assert ("signer-role" not in found) is is_enrolled


def test_a_request_may_ask_for_the_role_ee_and_needs_a_certificate_to_sign_it(world):
    holder = world.forged()
    wanted = order(permissions=[role_permission("ee")])
    pdu = edited(world.ee.request_certificates(holder, wanted, at=NOW))
    assert world.verifier().check(signed_request(pdu, holder), at=NOW).valid
    assert "envelope" in rules(world.verifier().check(signed_request(pdu, holder.key), at=NOW))
