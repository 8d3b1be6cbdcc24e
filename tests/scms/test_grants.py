"""What the CAs grant, and to whom: never more than a verifier accepts."""

from contextlib import closing, suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pcert
from pcert import scms
from tests.support.plain import body_in, edited, pdu_of, signed_request
from tests.support.world import ANY_REQUEST, CANADA, NOW, US, WEEK, World, order, refused

EE_ROLE = pcert.Permission(35, bytes.fromhex("8c0002"))
UPSIDE_DOWN = {
    "northWest": {"latitude": 0, "longitude": 0},
    "southEast": {"latitude": 10, "longitude": 10},
}
INVALID_REGIONS = [
    ("rectangularRegion", [UPSIDE_DOWN]),
    ("identifiedRegion", []),
    ("circularRegion", {"center": {"latitude": 900000001, "longitude": 0}, "radius": 5}),
]
ONE_BYTE = pcert.PsidRange(36, pcert.BitmapRange(b"\1", b"\xff"))


def bitmap(ssp):
    return {"appPermissions": [{"psid": 36, "ssp": ("bitmapSsp", ssp)}]}


def to_eca(world, tbs):
    pending = world.ee.request_enrollment(at=NOW)
    request = signed_request(edited(pending, tbs), pending.key)
    response = world.eca.enroll(request, at=NOW, open_to_all=True)
    return pcert.Credential(scms.EcaEeCertResponse.from_message(response).certificate, pending.key)


def to_ra(world, tbs, enrollment=None, butterfly="none"):
    enrollment = enrollment or world.forged()
    pending = world.ee.request_certificates(enrollment, order(butterfly=butterfly), at=NOW)
    pdu = edited(pending, tbs)
    world.ra.accept(world.to_ra(pdu, enrollment), at=NOW, count=1)
    return pdu


def to_aca(world, tbs):
    """As an RA that checks nothing would ask."""
    pending = world.ee.request_certificates(world.forged(), order(butterfly="none"), at=NOW)
    body = body_in(edited(pending, tbs, flags=(b"\0", 8)))
    pdu = {"version": 2, "content": ("aca-ra", ("raAcaCertRequest", body))}
    return world.aca.issue(signed_request(pdu, world.identities["ra"].credential), at=NOW)


def successor_request(world, current, tbs):
    pending = world.ee.request_enrollment(at=NOW)
    inner = pcert.decode(signed_request(edited(pending, tbs), pending.key), "Ieee1609Dot2Data")
    content = "ee-ra", ("eeRaSuccessorEnrollmentCertRequest", inner)
    return signed_request({"version": 2, "content": content}, current)


def issued_by_the_aca(response):
    plain = scms.AcaRaCertResponse.from_message(response).aca_response.message
    return scms.AcaEeCertResponse.from_message(plain.to_bytes()).certificate


@pytest.mark.parametrize("ask", [to_eca, to_ra, to_aca])
@pytest.mark.parametrize("region", INVALID_REGIONS)
def test_no_party_takes_an_invalid_region(world, ask, region):
    with refused("region-form"):
        ask(world, {"region": region})


@pytest.mark.parametrize("ask", [to_eca, to_ra, to_aca])
def test_a_ca_further_up_bounds_the_region_and_the_assurance(world, ask):
    world.reissue("ica", region=US, assurance_level=0x40)
    holder = world.forged(assurance_level=0x40)
    asking = (lambda tbs: ask(world, tbs, holder)) if ask is to_ra else lambda tbs: ask(world, tbs)
    with refused("requested-region"):
        asking({"region": ("identifiedRegion", [("countryOnly", 124)])})
    for level in (b"\x60", b"\x41"):
        with refused("assurance-level"):
            asking({"assuranceLevel": level})
    assert asking({"assuranceLevel": b"\x40"})


def test_the_ra_does_not_promise_more_assurance_than_the_aca_has(world):
    world.reissue("aca", assurance_level=0x20)
    with refused("assurance-level"):
        to_ra(world, {"assuranceLevel": b"\x40"}, world.forged(assurance_level=0x40))


@pytest.mark.parametrize("ask", [to_ra, to_aca])
def test_a_bitmap_is_no_longer_than_the_acas_range(world, ask):
    world.reissue("aca", issue_permissions=[pcert.PermissionGroup((ONE_BYTE,))])
    assert ask(world, bitmap(b"\1"))
    with refused("ssp-range"):
        ask(world, bitmap(b"\1\xff"))


def test_a_bitmap_is_no_longer_than_the_enrollments_or_the_ecas_range(world):
    holder = world.forged(request_permissions=[replace(ANY_REQUEST, ranges=(ONE_BYTE,))])
    with refused("ssp-range"):
        to_ra(world, bitmap(b"\1\xff"), holder)
    world.reissue("eca", issue_permissions=[pcert.PermissionGroup((ONE_BYTE,), enroll=True)])
    longer = "bitmapSspRange", {"sspValue": b"\1\0", "sspBitmask": b"\xff\0"}
    group = {"subjectPermissions": ("explicit", [{"psid": 36, "sspRange": longer}])}
    with refused("ssp-range"):
        to_eca(world, {"certRequestPermissions": [group]})


@pytest.mark.parametrize(
    ("held", "tbs", "rule"),
    [
        ({"request_permissions": [replace(ANY_REQUEST, ranges=(ONE_BYTE,))]}, {}, "psid"),
        (
            {"region": CANADA},
            {"region": ("identifiedRegion", [("countryOnly", 840)])},
            "requested-region",
        ),
        ({}, {"assuranceLevel": b"\x20"}, "assurance-level"),
        ({"assurance_level": 0x20}, {"assuranceLevel": b"\x40"}, "assurance-level"),
        ({"can_request_rollover": False}, {}, "rollover"),
        (
            {},
            {"validityPeriod": {"start": WEEK.start, "duration": ("years", 90)}},
            "requested-validity",
        ),
    ],
)
def test_a_successor_that_would_gain_is_forwarded_once_and_refused(world, held, tbs, rule):
    request = successor_request(world, world.forged(**{"can_request_rollover": True} | held), tbs)
    world.ra.accept(world.sealed(request), at=NOW)
    (forwarded,) = world.ra.eca_requests(at=NOW)
    with refused(rule):
        world.eca.enroll(forwarded, at=NOW)
    assert world.ra.eca_requests(at=NOW) == []


def test_a_lenient_eca_may_answer_what_the_ra_expected_it_to_refuse(world):
    current = world.forged(can_request_rollover=False)
    pending = world.ee.request_enrollment(at=NOW, current=current)
    download = world.ee.request_download(current, pending, at=NOW)
    world.ra.accept(pending.message, at=NOW)
    with refused("not-ready"):
        world.ra.download(download, at=NOW)
    (forwarded,) = world.ra.eca_requests(at=NOW)
    with pytest.raises(pcert.RefusedError, match=r"\[dropped\].*canRequestRollover"):
        world.ra.download(download, at=NOW)
    eca = world.party(scms.EnrollmentCA, "eca", policy=scms.Policy(lenient=lambda *_: None))
    world.ra.collect(eca.enroll(forwarded, at=NOW), at=NOW)
    _, response = world.ra.download(download, at=NOW)
    assert world.ee.accept_enrollment(pending, response, at=NOW).certificate.request_permissions


def test_a_successor_keeps_the_region_and_must_hold_its_key(world):
    current = world.enrolled(region=US)
    assert world.succeeded(current).certificate.region == US
    pending = world.ee.request_enrollment(at=NOW)
    inner = pcert.decode(signed_request(pdu_of(pending.message), current.key), "Ieee1609Dot2Data")
    pdu = {"version": 2, "content": ("ee-ra", ("eeRaSuccessorEnrollmentCertRequest", inner))}
    world.ra.accept(world.to_ra(pdu, current), at=NOW)
    (forwarded,) = world.ra.eca_requests(at=NOW)
    with refused("signature"):
        world.eca.enroll(forwarded, at=NOW)
    assert world.ra.eca_requests(at=NOW) == []


def test_an_enrollment_may_hold_the_role_ee(world):
    assert world.served(world.ordered(world.forged(app_permissions=[EE_ROLE])))


@pytest.mark.parametrize(
    ("issuer", "permissions"),
    [("aca", []), ("aca", [EE_ROLE]), ("eca", [pcert.Permission(32)])],
)
def test_an_application_certificate_is_no_enrollment(world, issuer, permissions):
    world.reissue(issuer, issue_permissions=[pcert.PermissionGroup(app=True, enroll=True)])
    holder = world.forged(issuer, app_permissions=permissions)
    assert world.verifier().check(holder.certificate, at=NOW).valid
    with refused("signer-role"):
        world.ordered(holder)


def test_a_trusted_device_is_not_thereby_enrolled(world):
    with closing(World()) as other:
        stranger = other.enrolled()
    directory = replace(world.directory, also_trusted=[stranger.certificate])
    world.ra = world.party(scms.RegistrationAuthority, "ra", directory)
    with refused("signer-role"):
        world.ordered(stranger)


@pytest.mark.parametrize(
    "extensions",
    [
        {"appExtensions": [{"id": 1, "content": bytes.fromhex("032a0304")}]},
        {"flags": (b"\0", 8)},
    ],
)
def test_extensions_in_a_request_are_taken_and_not_granted(world, extensions):
    to_ra(world, extensions, to_eca(world, extensions))
    (request,) = world.ra.aca_requests(at=NOW)
    for response in (world.aca.issue(request, at=NOW), to_aca(world, extensions)):
        certificate = issued_by_the_aca(response)
        assert world.verifier().check(certificate, at=NOW).valid
        assert (
            not pcert.decode(certificate.encoded, "Certificate")["toBeSigned"].keys() & extensions
        )


def test_a_device_cannot_have_an_acas_flag(world):
    with refused("request-fields"):
        to_ra(world, {"flags": (b"\x80", 8)})


degrees = st.sampled_from([0, 350000000, 400000000, 900000001])
points = st.fixed_dictionaries(
    {"latitude": degrees, "longitude": st.sampled_from([-1000000000, -990000000])}
)
contents = st.fixed_dictionaries(
    {},
    optional={
        "region": st.one_of(
            st.tuples(
                st.just("identifiedRegion"),
                st.lists(st.sampled_from([("countryOnly", 840), ("countryOnly", 124)]), max_size=2),
            ),
            st.tuples(
                st.just("rectangularRegion"),
                st.lists(
                    st.fixed_dictionaries({"northWest": points, "southEast": points}), max_size=1
                ),
            ),
            st.tuples(st.just("polygonalRegion"), st.lists(points, min_size=3, max_size=4)),
        ),
        "assuranceLevel": st.sampled_from([b"\0", b"\x20", b"\x40", b"\x43", b"\xe0"]),
        "validityPeriod": st.fixed_dictionaries(
            {
                "start": st.just(WEEK.start),
                "duration": st.sampled_from(
                    [("hours", 0), ("hours", 99), ("years", 1), ("years", 30)]
                ),
            }
        ),
        "id": st.sampled_from([("none", None), ("name", "unit"), ("binaryId", b"7")]),
    },
)
ssps = st.sampled_from([b"", b"\1", b"\2", b"\1\0"]).map(
    lambda ssp: bitmap(ssp)["appPermissions"][0]
)
permissions = st.lists(ssps | st.sampled_from([{"psid": 32}, {"psid": 35}]), min_size=1, max_size=2)


def test_whatever_the_parties_issue_the_verifier_and_lint_accept(world):
    groups = [
        pcert.PermissionGroup(ranges, 1, 1, app=True, enroll=True) for ranges in (None, (ONE_BYTE,))
    ]
    world.reissue("ica", region=US, assurance_level=0x40, issue_permissions=groups)
    holder, issued = world.forged(assurance_level=0x40), {to_eca: [], to_ra: [], to_aca: []}

    @settings(max_examples=150)
    @given(contents, permissions)
    def ask(tbs, wanted):
        with suppress(pcert.RefusedError):
            issued[to_eca].append(to_eca(world, tbs).certificate)
        tbs = tbs | {"appPermissions": wanted}
        with suppress(pcert.RefusedError):
            issued[to_aca].append(issued_by_the_aca(to_aca(world, tbs)))
        with suppress(pcert.RefusedError):
            to_ra(world, tbs, holder)

    ask()
    # What the RA has acknowledged, the ACA does not refuse.
    for request in world.ra.aca_requests(at=NOW):
        issued[to_ra].append(issued_by_the_aca(world.aca.issue(request, at=NOW)))
    verifier = world.verifier()
    for certificates in issued.values():
        assert 5 < len(certificates) < 150
        for certificate in certificates:
            assert verifier.check(certificate, at=NOW).findings == ()
            assert list(pcert.lint([certificate])) == []


@pytest.mark.parametrize("butterfly", ["original", "unified", "compact"])
def test_every_message_verifies_and_no_two_pseudonyms_share_a_mark(world, butterfly):
    devices = world.run("ab", order(butterfly=butterfly), 2, 2)
    verifier = world.verifier(signer_keys=[device.canonical_key.public_key() for device in devices])
    for step, messages in world.messages.items():
        verdicts = {verifier.check(message, at=NOW).verdict for message in messages}
        assert verdicts == {"unsigned" if "-ee-ra-" in step else "valid"}, step
    own = [entry.credential.certificate for device in devices for entry in world.opened(device)]
    assert list(pcert.lint(own)) == []
