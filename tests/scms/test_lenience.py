"""A lenient party lets the departures of OpenSCMS through, and nothing else."""

from dataclasses import replace

import pytest

import pcert
from pcert import scms
from pcert._dot2.certificate import both_forms
from pcert._scms.records import BlockedDevice
from tests.support.plain import edited, signed_request
from tests.support.world import NOW, WEEK, order, refused

LENIENT = scms.Policy(lenient=lambda rule, detail: None)


@pytest.fixture
def lenient(world):
    world.ra = world.party(scms.RegistrationAuthority, "ra", policy=LENIENT)
    return world


def test_it_takes_no_bad_signature_and_no_other_psid(lenient):
    holder = lenient.enrolled(psids=[38])
    with refused("psid"):
        lenient.ordered(holder)
    pending = lenient.ee.request_certificates(
        holder, order(permissions=[pcert.Permission(38)]), at=NOW
    )
    request = signed_request(edited(pending), holder)
    with refused("signature"):
        lenient.ra.accept(lenient.sealed(request[:-1] + bytes([request[-1] ^ 1])), at=NOW)


def test_a_certificate_with_permissions_of_another_kind_may_request_nothing(lenient):
    role = pcert.Permission(35, bytes.fromhex("8c0002"))
    with refused("may-request"):
        lenient.ordered(lenient.forged(request_permissions=(), app_permissions=[role]))


def test_a_repeated_psid_is_granted_once(lenient):
    holder = lenient.forged()
    pending = lenient.ee.request_certificates(holder, order(butterfly="none"), at=NOW)
    twice = [{"psid": 32, "ssp": ("opaque", ssp)} for ssp in (b"first", b"second")]
    lenient.ra.accept(lenient.to_ra(edited(pending, {"appPermissions": twice}), holder), at=NOW)
    asked = scms.RaAcaCertRequest.from_message(*lenient.ra.aca_requests(at=NOW))
    assert list(asked.tbs_cert.app_permissions) == [pcert.Permission(32, b"first")]


@pytest.mark.parametrize("form", [0, 1])
def test_a_blocked_enrollment_of_another_eca_gets_no_successor(world, form):
    current = world.forged(can_request_rollover=True)
    name = both_forms(current.certificate)[form].hashed_id8.hex()
    world.stores["eca"].put(BlockedDevice(f"\tenrolled {name}"))
    world.eca = world.party(scms.EnrollmentCA, "eca", policy=LENIENT)
    with refused("blocked"):
        world.succeeded(current)


def test_a_lenient_eca_takes_the_requests_of_openscms(world):
    heard, pending = [], world.ee.request_enrollment(at=NOW)
    policy = scms.Policy(lenient=lambda rule, _: heard.append(rule))
    asked = scms.EeEcaCertRequest.from_message(pending.pdu)
    tbs = asked.tbs_cert.replace(
        crl_series=1,
        request_permissions=(),
        validity=replace(WEEK, duration=pcert.Duration(0, "hours")),
    )
    eca = world.party(scms.EnrollmentCA, "eca", policy=policy)
    answer = eca.enroll(asked.replace(tbs_cert=tbs).sign(pending.key), at=NOW, open_to_all=True)
    assert heard == ["request-craca", "permissions-present", "requested-validity"]
    assert world.verifier().check(scms.EcaEeCertResponse.from_message(answer).certificate, at=NOW)
