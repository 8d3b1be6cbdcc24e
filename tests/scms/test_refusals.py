"""Each party against messages that it must refuse, and the rule that it must name."""

from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pytest

import pcert
from pcert import scms
from pcert._bench.workloads import published_caterpillar
from pcert._crypto.curves import P256
from pcert._crypto.randomness import SYSTEM
from pcert._dot2dot1.archive import read_zip, write_zip
from pcert._dot2dot1.pdu import Pdu
from tests.support.plain import body_in, edited, payload_of, pdu_of, signed_data, signed_request
from tests.support.world import CANADA, NOW, PERIOD, US, WEEK, World, order, refused

OFF_CURVE = "ecdsaNistP256", ("compressed-y-0", (1).to_bytes(32))


def flipped(data):
    return data[:-1] + bytes([data[-1] ^ 1])


def test_eca_enrolls_only_the_registered_key(world):
    key, other = SYSTEM.private_key(P256), SYSTEM.private_key(P256)
    request = world.ee.request_enrollment(at=NOW, canonical=("car", key)).message
    for unknown in (request, world.ee.request_enrollment(at=NOW).message):
        with refused("unregistered"):
            world.eca.enroll(unknown, at=NOW)
    world.eca.register("car", key.public_key())
    with pytest.raises(pcert.ParameterError, match="another key"):
        world.eca.register("car", other.public_key())
    impostor = world.ee.request_enrollment(at=NOW, canonical=("car", other)).message
    for forged in (impostor, flipped(request)):
        with refused("signature"):
            world.eca.enroll(forged, at=NOW, open_to_all=True)
    assert world.eca.enroll(request, at=NOW)


def test_eca_sees_through_a_reshaped_signature(world):
    request = world.ee.request_enrollment(at=NOW).message
    world.eca.enroll(request, at=NOW, open_to_all=True)
    reshaped = request[:-32] + (P256.order - int.from_bytes(request[-32:])).to_bytes(32)
    with refused("replay"):
        world.eca.enroll(reshaped, at=NOW, open_to_all=True)


@pytest.mark.parametrize(
    ("tbs", "rule"),
    [
        ({"appPermissions": [{"psid": 32}]}, "request-fields"),
        ({"certIssuePermissions": [{"subjectPermissions": ("all", None)}]}, "request-fields"),
        (
            {"validityPeriod": {"start": WEEK.start, "duration": ("years", 90)}},
            "requested-validity",
        ),
        ({"crlSeries": 4}, "request-craca"),
        ({"verifyKeyIndicator": ("verificationKey", OFF_CURVE)}, "public-key"),
    ],
)
def test_eca_refuses_over_reach(world, tbs, rule):
    pending = world.ee.request_enrollment(at=NOW)
    request = signed_request(edited(pending, tbs), pending.key)
    with refused(rule):
        world.eca.enroll(request, at=NOW, open_to_all=True)


@pytest.mark.parametrize(("hours", "rule"), [(25, "stale"), (-1, "future-time")])
def test_requests_must_be_fresh(world, hours, rule):
    at, enrollment = NOW + timedelta(hours=hours), world.enrolled()
    with refused(rule):
        world.eca.enroll(world.ee.request_enrollment(at=NOW).message, at=at, open_to_all=True)
    with refused(rule):
        world.ra.accept(world.ee.request_certificates(enrollment, order(), at=NOW).message, at=at)
    device = world.request("car", order(), 1, 1)
    with refused(rule):
        world.las[0].answer(world.ra.la_requests(at=NOW)[0], at=at)
    world.link()
    with refused(rule):
        world.aca.issue(world.ra.aca_requests(at=NOW)[0], at=at)
    with refused(rule):
        world.ra.download(
            world.ee.request_download(device.enrollment, device.pending, PERIOD, at=NOW), at=at
        )


def test_ra_refuses_tampered_replayed_and_plain_requests(world):
    enrollment = world.enrolled()
    pending = world.ee.request_certificates(enrollment, order(), at=NOW)
    inner = signed_request(edited(pending), enrollment)
    with refused("decryption"):
        world.ra.accept(flipped(pending.message), at=NOW)
    with refused("parsing"):
        world.ra.accept(pending.message[:-1], at=NOW)
    with refused("signature"):
        world.ra.accept(world.sealed(flipped(inner)), at=NOW)
    with refused("unencrypted"):
        world.ra.accept(inner, at=NOW)
    world.ra.accept(pending.message, at=NOW)
    with refused("replay"):
        world.ra.accept(world.sealed(inner), at=NOW)


def test_ra_refuses_an_expired_or_foreign_enrollment(world):
    brief = world.enrolled(validity=pcert.Validity(WEEK.start, pcert.Duration(1, "hours")))
    with refused("validity"):
        world.ra.accept(world.ee.request_certificates(brief, order(), at=NOW).message, at=NOW)
    with closing(World()) as other, refused("issuer-known"):
        world.ra.accept(
            world.ee.request_certificates(other.enrolled(), order(), at=NOW).message, at=NOW
        )


@pytest.mark.parametrize(
    ("fields", "rule"),
    [
        ({"permissions": [pcert.Permission(38)]}, "psid"),
        ({"region": CANADA}, "requested-region"),
        ({"region": pcert.Circle(pcert.Location(0, 0), 5)}, "requested-region"),
        ({"validity": replace(WEEK, duration=pcert.Duration(7, "years"))}, "requested-validity"),
        ({"permissions": [pcert.Permission(35, bytes.fromhex("8b0002"))]}, "authority-permission"),
        ({"permissions": [pcert.Permission(256)]}, "authority-permission"),
        ({"curve": "brainpoolP256r1", "implicit": True}, "implicit-curve"),
    ],
)
def test_ra_refuses_over_reach(world, fields, rule):
    enrollment = world.enrolled(psids=[32, 35, 256], region=US)
    with refused(rule):
        world.ra.accept(
            world.ee.request_certificates(enrollment, order(**fields), at=NOW).message, at=NOW
        )


def test_ra_refuses_periods_beyond_the_enrollment(world):
    pending = world.ee.request_certificates(world.enrolled(), order(), at=NOW)
    with refused("requested-validity"):
        world.ra.accept(pending.message, at=NOW, count=1, periods=400)


@pytest.mark.parametrize(
    ("tbs", "fields", "rule"),
    [
        ({"verifyKeyIndicator": ("verificationKey", OFF_CURVE)}, {}, "public-key"),
        ({"certIssuePermissions": [{"subjectPermissions": ("all", None)}]}, {}, "request-fields"),
        ({"assuranceLevel": b"\xe0"}, {}, "assurance-level"),
        ({}, {"additionalParams": ("#9", b"")}, "unsupported"),
        ({}, {"additionalParams": ("unified", ("#1", b""))}, "unsupported"),
    ],
)
def test_ra_refuses_bad_contents(world, tbs, fields, rule):
    enrollment = world.enrolled()
    pdu = edited(world.ee.request_certificates(enrollment, order(), at=NOW), tbs, **fields)
    with refused(rule):
        world.ra.accept(world.to_ra(pdu, enrollment), at=NOW)


def test_each_message_needs_its_signers_role(world):
    device = world.request("car", order(), 1, 1)
    la_request = world.ra.la_requests(at=NOW)[0]
    world.link()
    aca_request = world.ra.aca_requests(at=NOW)[0]
    ra, eca = (world.identities[role].credential for role in ("ra", "eca"))

    def signed_by_eca(message):
        payload = payload_of(message)
        return signed_data(payload, eca)

    with refused("signer-role"):
        world.ra.accept(world.to_ra(edited(device.pending), ra), at=NOW)
    pdu = pdu_of(aca_request)
    with refused("signer-role"):
        world.aca.issue(signed_request(pdu, device.enrollment), at=NOW)
    with refused("signer-role"):
        world.las[0].answer(signed_by_eca(la_request), at=NOW)
    with refused("signer-role"):
        world.ra.collect(signed_by_eca(world.aca.issue(aca_request, at=NOW)), at=NOW)
    with refused("signer-role"):
        world.ee.accept_ack(
            device.pending, signed_by_eca(world.messages["04-ra-ee-ack"][0]), at=NOW
        )
    with refused("message-type"):
        world.aca.issue(la_request, at=NOW)


def test_the_envelope_must_be_the_standards(world):
    device = world.request("car", order(), 1, 1)
    payload = payload_of(world.messages["04-ra-ee-ack"][0])
    ra = world.identities["ra"].credential
    for spdu in (
        signed_data(payload, ra, generation_time=NOW),
        signed_data(payload, ra, digest_only=True),
    ):
        with refused("envelope"):
            world.ee.accept_ack(device.pending, spdu, at=NOW)


def test_aca_refuses_what_would_harm_a_device(world):
    world.request("car", order(), 1, 1)
    world.link()
    (request,) = world.ra.aca_requests(at=NOW)
    body, ra = body_in(pdu_of(request)), world.identities["ra"].credential
    one_share = dict.fromkeys(body["linkageInfo"], body["linkageInfo"]["encPlv1"])
    off_curve = body["tbsCert"] | {"verifyKeyIndicator": ("verificationKey", OFF_CURVE)}
    for changed, rule in [
        ({k: v for k, v in body.items() if k != "certEncKey"}, "unencrypted"),
        (body | {"linkageInfo": one_share}, "linkage-values"),
        (body | {"flags": (b"\xc0", 8)}, "cubk"),
        (body | {"tbsCert": off_curve}, "public-key"),
    ]:
        forged = signed_request(
            {"version": 2, "content": ("aca-ra", ("raAcaCertRequest", changed))}, ra
        )
        with refused(rule):
            world.aca.issue(forged, at=NOW)
    with refused("signature"):
        world.aca.issue(flipped(request), at=NOW)


def test_a_swapped_response_is_refused(world):
    one, two = world.run(["one", "two"], order(), 2, 1)
    with refused("request-hash"):
        world.ee.accept_enrollment(one.enrolling, world.messages["02-eca-ee-response"][1], at=NOW)
    with refused("request-hash"):
        world.ee.accept_ack(one.pending, world.messages["04-ra-ee-ack"][1], at=NOW)
    own, other = (read_zip(*device.downloads.values()) for device in (one, two))
    for entries, rule in [
        (other, "request-hash"),
        (own | {"272_1": other["272_1"]}, "decryption"),
        (own | {"272_0": own["272_1"], "272_1": own["272_0"]}, "decryption"),
        (own | {"272_1": flipped(own["272_1"])}, "signature"),
        (own | {"272_1": payload_of(own["272_1"])}, "envelope"),
    ]:
        with refused(rule):
            world.ee.accept_download(one.pending, write_zip(entries.items()), at=NOW)


@pytest.mark.parametrize("implicit", [False, True])
def test_a_key_that_does_not_match_is_never_returned(world, implicit):
    (device,) = world.run(["car"], order(butterfly="none", implicit=implicit), 1, 1)
    wrong = replace(device.pending, key=SYSTEM.private_key(P256))
    with refused("key-mismatch"):
        world.ee.accept_download(wrong, *device.downloads.values(), at=NOW)


def test_a_download_is_for_its_own_device_and_periods(world):
    one, two = world.run(["one", "two"], order(), 1, 1)
    for enrollment, i in [(two.enrollment, PERIOD), (one.enrollment, PERIOD + 1)]:
        with refused("unknown-file"):
            world.ra.download(world.ee.request_download(enrollment, one.pending, i, at=NOW), at=NOW)


def test_an_rsa_expansion_value_is_bounded(world):
    caterpillar = published_caterpillar(1024)
    huge = replace(caterpillar, alpha=caterpillar.alpha << 4096)
    with refused("rsa-size"):
        world.request("car", order(), 1, 1, lambda: huge)


def test_an_rsa_download_cannot_repeat_a_certificate_or_change_its_period(world):
    """One key opens every RSA response, so decryption alone would not notice."""
    (device,) = world.run(["car"], order(), 2, 2, lambda: published_caterpillar(1024))
    first, second = map(read_zip, device.downloads.values())
    for response in (first["272_0"], second["273_1"]):
        with refused("download"):
            entries = first | {"272_1": response}
            world.ee.accept_download(device.pending, write_zip(entries.items()), at=NOW)


def test_a_device_encrypts_only_to_a_real_ra(world):
    known = world.directory.certificates | {"ra": world.directory["aca"]}
    with refused("signer-role"):
        scms.EndEntity(scms.Directory(known)).request_certificates(
            world.enrolled(), order(), at=NOW
        )


def test_an_ee_type_that_is_not_defined_is_not_certified(world):
    pending = world.ee.request_enrollment(at=NOW)
    value = pcert.decode(pending.pdu, "ScmsPdu")
    value["content"][1][1]["tbsCert"]["certRequestPermissions"][0]["eeType"] = b"\xa0", 8
    asked = Pdu.from_bytes(pcert.encode(value, "ScmsPdu")).body
    with refused("ee-type"):
        world.eca.enroll(asked.sign(pending.key), at=NOW, open_to_all=True)
