"""The verifier holds each IEEE 1609.2.1 message to its form and to its signer's role."""

from contextlib import closing

import pytest

import pcert
from pcert._dot2dot1.archive import read_zip
from tests.support.plain import edited, payload_of, pdu_of, signed_data, signed_request
from tests.support.world import NOW, World, order

ANY = [{"subjectPermissions": ("all", None)}]


@pytest.fixture(scope="module")
def exchange():
    with closing(World()) as world:
        yield world, *world.run(["car"], order(), 1, 1)


def rules(world, message, **options):
    return {finding.rule for finding in world.verifier(**options).check(message, at=NOW).findings}


@pytest.mark.parametrize(
    "step",
    [
        "02-eca-ee-response",
        "04-ra-ee-ack",
        "05-ra-la-request",
        "06-la-ra-response",
        "08-aca-ra-response",
        "private",
    ],
)
def test_signed_data_needs_the_role_and_the_bare_header(exchange, step):
    world, device = exchange
    private = read_zip(*device.downloads.values())["272_0"]
    message = private if step == "private" else world.messages[step][0]
    payload, signer = payload_of(message), pcert.SignedMessage.from_bytes(message).signer[0]
    (own,) = (i.credential for i in world.identities.values() if i.credential.certificate == signer)
    assert rules(world, signed_data(payload, own)) == set()
    assert rules(world, signed_data(payload, world.identities["ica"].credential)) == {"signer-role"}
    assert rules(world, signed_data(payload, own, generation_time=NOW)) == {"envelope"}
    assert rules(world, signed_data(payload, own, digest_only=True)) == {"envelope"}


def test_a_request_and_an_answer_do_not_change_places(exchange):
    world, device = exchange
    ra, ack = world.identities["ra"].credential, pdu_of(world.messages["04-ra-ee-ack"][0])
    assert rules(world, signed_request(ack, ra)) == {"envelope"}
    assert rules(world, signed_data(device.pending.pdu, ra)) == {"envelope"}
    assert rules(world, signed_data(b"another protocol", ra)) == set()
    assert rules(world, signed_request(edited(device.pending), ra)) == {"signer-role"}
    assert rules(world, signed_request(edited(device.enrolling), device.enrollment)) == {"envelope"}
    inner = pcert.decode(world.messages["04-ra-ee-ack"][0], "Ieee1609Dot2Data")
    successor = {"version": 2, "content": ("ee-ra", ("eeRaSuccessorEnrollmentCertRequest", inner))}
    assert rules(world, signed_request(successor, device.enrollment)) == {"envelope"}


@pytest.mark.parametrize(
    ("tbs", "rule"),
    [
        ({"certIssuePermissions": ANY}, "request-fields"),
        ({"certRequestPermissions": ANY}, "request-fields"),
        ({"appPermissions": []}, "request-fields"),
        ({"appPermissions": [{"psid": 256}]}, "authority-permission"),
        ({"cracaId": b"abc"}, "request-craca"),
        (
            {"verifyKeyIndicator": ("reconstructionValue", ("compressed-y-0", bytes(32)))},
            "request-key-form",
        ),
    ],
)
def test_an_authorization_request_holds_only_what_it_may(exchange, tbs, rule):
    world, device = exchange
    assert rules(world, signed_request(edited(device.pending, tbs), world.forged())) == {rule}


@pytest.mark.parametrize(
    "tbs",
    [
        {"appPermissions": [{"psid": 32}]},
        {"id": ("linkageData", {"iCert": 1, "linkage-value": bytes(9)})},
    ],
)
def test_an_enrollment_request_holds_only_what_it_may(exchange, tbs):
    world, device = exchange
    request = signed_request(edited(device.enrolling, tbs), device.canonical_key)
    keys = [device.canonical_key.public_key()]
    assert rules(world, request, signer_keys=keys) == {"request-fields"}
