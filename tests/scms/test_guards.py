"""What the authorities refuse of one another, and the edges of their limits."""

from dataclasses import replace
from datetime import timedelta

import pytest

import pcert
from pcert import scms
from pcert._bench.workloads import published_caterpillar
from pcert._crypto.curves import P256, P384
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.encryption import encrypt_message
from pcert._dot2.unsigned import RsaCocoonKey
from pcert._dot2dot1.back_office import LaRaLinkageResponse, RaLaLinkageRequest
from pcert._dot2dot1.messages import AcaRaCertResponse, EeRaCertRequest, RaAcaCertRequest
from pcert._dot2dot1.roles import la_id_of, role_permission
from pcert._limits import MAX_RSA_BITS, MIN_RSA_BITS
from pcert._scms import rsa_flow
from pcert._scms.la import MOST_CERTIFICATES, shared_recipient
from pcert._scms.ra import check_quantity
from pcert.butterfly import rsa
from tests.support.plain import edited
from tests.support.world import ANY_REQUEST, CANADA, NOW, PERIOD, US, WEEK, order, refused

KEY = SYSTEM.private_key(P256).public_key()
LINKED = pcert.LinkageData(0, bytes(9))
NORTH_AMERICA = pcert.Countries(CANADA.entries + US.entries)


def signed_by(world, role, body):
    return body.sign(world.identities[role].credential)


def ask_the_ra(world, wanted, tbs=None, broken_rsa=None, **fields):
    enrollment = world.forged()
    pending = world.ee.request_certificates(enrollment, wanted, at=NOW, broken_rsa=broken_rsa)
    body = EeRaCertRequest.from_message(pending.pdu)
    body = body.replace(tbs_cert=body.tbs_cert.replace(**tbs or {}), **fields)
    return world.ra.accept(world.sealed(body.sign(enrollment)), at=NOW, count=1)


def for_the_aca(world, **fields):
    world.ordered(world.forged(), order(**fields))
    world.link()
    (request,) = world.ra.aca_requests(at=NOW)
    return RaAcaCertRequest.from_message(request)


def for_an_la(world):
    world.ordered(world.forged(), count=2)
    (request,) = world.ra.la_requests(at=NOW)
    return RaLaLinkageRequest.from_message(request)


@pytest.mark.parametrize(
    ("butterfly", "tbs", "rule"),
    [
        ("original", {"encryption_key": KEY}, "request-fields"),
        ("none", {"id": LINKED}, "request-fields"),
        ("none", {"app_permissions": [pcert.Permission(32)] * 2}, "repeated-psid"),
        ("none", {"app_permissions": list(map(pcert.Permission, range(300, 900)))}, "limit"),
        (
            "none",
            {"validity": replace(WEEK, duration=pcert.Duration(0, "hours"))},
            "requested-validity",
        ),
    ],
)
def test_the_ra_refuses_contents_that_do_not_fit(world, butterfly, tbs, rule):
    with refused(rule):
        ask_the_ra(world, order(butterfly=butterfly), tbs)


def test_an_application_certificate_may_have_an_encryption_key(world):
    assert ask_the_ra(world, order(butterfly="none"), {"encryption_key": KEY})


def test_rsa_keys_and_parameters_go_together_and_are_explicit(world):
    caterpillar = published_caterpillar(1024)
    for change in {"tbs": {"key": KEY}}, {"type": "implicit"}:
        with refused("request-fields"):
            ask_the_ra(world, order(), broken_rsa=caterpillar, **change)
    for wanted in order(implicit=True), order(butterfly="unified"):
        with pytest.raises(pcert.ParameterError, match="RSA scheme has no"):
            ask_the_ra(world, wanted, broken_rsa=caterpillar)


@pytest.mark.parametrize(
    ("modulus", "number", "exponent", "taken"),
    [
        (MIN_RSA_BITS - 1, 1024, 17, False),
        (MIN_RSA_BITS, MIN_RSA_BITS, 17, True),
        (MAX_RSA_BITS, MAX_RSA_BITS, 17, True),
        (MAX_RSA_BITS + 1, MAX_RSA_BITS + 1, 17, False),
        (1024, 1023, 17, False),
        (1024, 2048 + 64, 2048 + 256, True),
        (1024, 2048 + 65, 17, False),
        (1024, 1024, 2048 + 257, False),
    ],
)
def test_the_sizes_of_an_rsa_request_in_bits(world, modulus, number, exponent, taken):
    key = rsa.PublicKey(modulus=2**modulus - 1, exponent=2**exponent - 1)

    def opened(value):
        sealed = rsa_flow.seal_expansion(value, world.directory["ra"], SYSTEM)
        return rsa_flow.open_expansion(sealed, key, world.identities["ra"].decryption())

    if taken:
        assert opened(2**number - 2) == 2**number - 2
    with refused("rsa-size"):
        opened(2**number - (1 if taken else 2))  # no multiple of φ is odd


def test_the_ra_promises_only_what_the_aca_can_issue(world):
    world.reissue("aca", uses_cubk=False, validity=replace(WEEK, start=WEEK.start + 1))
    with refused("requested-validity"):
        world.ordered(world.forged())
    world.reissue("aca", validity=WEEK)
    with refused("requested-validity"):
        world.ordered(world.forged(), periods=2)
    with refused("cubk"):
        world.ordered(world.forged(), order(butterfly="compact"))
    with refused("cubk"):
        params = scms.CompactUnifiedParams(expansion=bytes(16))
        ask_the_ra(world, order(butterfly="unified"), additional_params=params)
    assert world.ordered(world.forged()).first_i == PERIOD


@pytest.mark.parametrize(
    ("count", "periods", "taken"),
    [
        (1, 1, True),
        (255, 1, True),
        (1, MOST_CERTIFICATES, True),
        (0, 1, False),
        (-1, -1, False),
        (256, 1, False),
        (1, 0, False),
        (2, MOST_CERTIFICATES // 2 + 1, False),
    ],
)
def test_how_many_certificates_a_request_may_yield(world, count, periods, taken):
    if taken:
        assert check_quantity(count, periods) is None
        return
    with pytest.raises(pcert.ParameterError, match="1 to"):
        world.ordered(world.forged(), count=count, periods=periods)


@pytest.mark.parametrize(
    ("seconds", "rule"), [(-301, "future-time"), (-300, None), (86400, None), (86401, "stale")]
)
def test_the_edges_of_freshness(world, seconds, rule):
    request, at = world.ee.request_enrollment(at=NOW).message, NOW + timedelta(seconds=seconds)
    if rule is None:
        assert world.eca.enroll(request, at=at, open_to_all=True)
        return
    with refused(rule):
        world.eca.enroll(request, at=at, open_to_all=True)


def test_a_successor_request_must_be_fresh_at_the_ra(world):
    request = world.ee.request_enrollment(at=NOW, current=world.enrolled()).message
    with refused("stale"):
        world.ra.accept(request, at=NOW + timedelta(days=2))


@pytest.mark.parametrize("name", ["", "vöhicle", "\tkey 02"])
def test_a_canonical_id_is_printable_ascii(world, name):
    with pytest.raises(pcert.ParameterError, match="printable ASCII"):
        world.eca.register(name, KEY)


def test_the_eca_makes_no_implicit_certificate_on_another_curve(world):
    with refused("implicit-curve"):
        world.enrolled(implicit=True, curve="brainpoolP256r1")


def test_an_la_gives_a_chain_one_span_of_bounded_size(world):
    asked, la = for_an_la(world), world.las[0]
    for span in {"last_i": PERIOD - 1}, {"last_i": PERIOD + MOST_CERTIFICATES // 2}:
        with refused("limit"):
            la.answer(signed_by(world, "ra", asked.replace(**span)), at=NOW)
    la.answer(signed_by(world, "ra", asked), at=NOW)
    for span in {"last_i": PERIOD + 1}, {"first_i": PERIOD - 1}, {"jmax": 3}:
        with refused("replay"):
            la.answer(signed_by(world, "ra", asked.replace(**span)), at=NOW)


def test_the_ra_takes_only_the_linkage_values_that_it_asked_for(world):
    request = signed_by(world, "ra", for_an_la(world))
    own, other = (LaRaLinkageResponse.from_message(la.answer(request, at=NOW)) for la in world.las)
    for answer, rule in [
        (own.replace(chain_id=bytes(16)), "request-hash"),
        (own.replace(values=own.values[:1]), "linkage-values"),
        (other, "linkage-values"),
    ]:
        with refused(rule):
            world.ra.collect(signed_by(world, "la1", answer), at=NOW)
    stranger = world.forged(
        "ica",
        validity=WEEK,
        request_permissions=(),
        app_permissions=[role_permission("la", laId=9)],
    )
    with refused("request-hash"):
        world.ra.collect(own.sign(stranger), at=NOW)


def test_the_ra_keeps_the_first_certificate_for_a_request_of_its_own(world):
    device = world.ordered(world.forged(), order(butterfly="none"))
    world.served(device)
    first = dict(device.downloads)
    answer = AcaRaCertResponse.from_message(world.messages["08-aca-ra-response"][0])
    with refused("request-hash"):
        world.ra.collect(signed_by(world, "aca", answer.replace(request_hash=bytes(8))), at=NOW)
    other = answer.aca_response._replace(message=pcert.UnsecuredMessage(payload=b"other"))
    world.ra.collect(signed_by(world, "aca", answer.replace(aca_response=other)), at=NOW)
    world.download(device, 1)
    assert device.downloads == first


@pytest.mark.parametrize(
    ("wanted", "change", "rule"),
    [
        ({"implicit": True}, {"butterfly_explicit": True}, "request-fields"),
        ({}, {"linkage_info": None}, "request-fields"),
        ({}, {"type": "implicit", "butterfly_explicit": False}, "request-key-form"),
        ({"implicit": True}, {"type": "explicit"}, "request-key-form"),
    ],
)
def test_the_aca_refuses_parts_that_do_not_fit(world, wanted, change, rule):
    asked = for_the_aca(world, **wanted).replace(**change)
    with refused(rule):
        world.aca.issue(signed_by(world, "ra", asked), at=NOW)


def test_an_aca_without_the_flag_serves_no_compact_keys(world):
    asked = for_the_aca(world, butterfly="compact")
    world.reissue("aca", uses_cubk=False)
    with refused("cubk"):
        world.aca.issue(signed_by(world, "ra", asked), at=NOW)


@pytest.mark.parametrize(("field", "role"), [("enc_plv1", "la1"), ("enc_plv2", "la2")])
def test_a_pre_linkage_value_has_nine_bytes(world, field, role):
    asked, la_id = for_the_aca(world), la_id_of(world.directory[role])
    aca = shared_recipient(world.identities[role], world.directory["aca"], la_id)
    short = getattr(asked.linkage_info, field).replace(
        enc_plv=encrypt_message(bytes(8), [aca], SYSTEM)
    )
    asked = asked.replace(linkage_info=asked.linkage_info.replace(**{field: short}))
    with refused("linkage-values"):
        world.aca.issue(signed_by(world, "ra", asked), at=NOW)


@pytest.mark.parametrize(
    "name", ["max_requests", "min_wait", "max_overlap", "max_downloads", "download_wait"]
)
def test_a_limit_is_not_negative(name):
    assert getattr(scms.Policy(**{name: 0}), name) == 0
    with pytest.raises(pcert.ParameterError, match=name):
        scms.Policy(**{name: -1})


def test_the_edges_of_a_schedule():
    schedule = scms.Schedule(epoch=1, length=1)
    assert [schedule.period_of(time) for time in (1, 65536)] == [0, 65535]
    assert scms.Schedule(epoch=0).start_of(0) == 0
    for wrong in (
        lambda: schedule.period_of(0),
        lambda: schedule.period_of(65537),
        lambda: scms.Schedule(epoch=-1),
        lambda: scms.Schedule(length=0),
    ):
        with pytest.raises(pcert.ParameterError):
            wrong()


def test_a_party_says_what_it_lacks(world):
    ra, aca = world.identities["ra"], world.identities["aca"]
    with pytest.raises(pcert.InvalidKeyError, match="is missing"):
        scms.Identity(ra.credential).decryption()
    with pytest.raises(pcert.InvalidKeyError, match="is not the one"):
        scms.Identity(ra.credential, aca.encryption_key)
    with pytest.raises(pcert.InputError, match="no eca certificate"):
        scms.EndEntity(scms.Directory({})).request_enrollment(at=NOW)
    with pytest.raises(pcert.ParameterError, match="lacks the state of eca"):
        world.crlg.revoke(world.forged().certificate, {}, at=NOW)


@pytest.mark.parametrize(("aca", "granted"), [(None, US), (NORTH_AMERICA, US), (US, None)])
def test_naming_no_region_does_not_escape_the_one_that_an_enrollment_inherits(world, aca, granted):
    world.reissue("eca", region=US)
    world.reissue("aca", region=aca)
    (certificate,) = world.served(world.ordered(world.forged()))
    assert certificate.region == granted


def test_a_successor_from_a_wider_eca_keeps_the_region_that_was_inherited(world):
    world.reissue("eca", region=US)
    current, former = world.enrolled(), world.directory["eca"]
    assert world.succeeded(current).certificate.region is None
    world.reissue("eca", region=None)
    both = scms.Directory(world.directory.certificates | {"former": former})
    world.ra = world.party(scms.RegistrationAuthority, "ra", both)
    world.eca = world.party(scms.EnrollmentCA, "eca", both)
    assert world.succeeded(current).certificate.region == US


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"request_permissions": [ANY_REQUEST] * 2}, "repeated-all"),
        ({"key": RsaCocoonKey(rsa.PublicKey(2**1024 - 1, 17), b"beta")}, "unsupported"),
    ],
)
def test_the_eca_issues_nothing_that_is_malformed(world, change, rule):
    pending = world.ee.request_enrollment(at=NOW)
    asked = scms.EeEcaCertRequest.from_message(pending.pdu)
    request = asked.replace(tbs_cert=asked.tbs_cert.replace(**change)).sign(pending.key)
    with refused(rule):
        world.eca.enroll(request, at=NOW, open_to_all=True)


def test_the_ra_reads_every_key_before_it_acknowledges(world):
    holder, point = world.forged(), ("eciesNistP256", ("compressed-y-0", (1).to_bytes(32)))
    key = {"supportedSymmAlg": "aes128Ccm", "publicKey": point}
    pending = world.ee.request_certificates(holder, order(butterfly="none"), at=NOW)
    for change in {"tbs": {"encryptionKey": key}}, {"additionalParams": ("encryptionKey", key)}:
        with refused("public-key"):
            world.ra.accept(world.to_ra(edited(pending, **change), holder), at=NOW)
    with refused("unsupported"):
        large = SYSTEM.private_key(P384).public_key()
        ask_the_ra(world, order(butterfly="unified"), {"key": large})


def test_a_party_takes_no_unsigned_message(world):
    with refused("message-type"):
        world.aca.issue(pcert.UnsecuredMessage(payload=b"").to_bytes(), at=NOW)


def test_the_root_is_not_revoked(world):
    with refused("unknown-certificate"):
        world.crlg.revoke(world.directory["root"], world.stores, at=NOW)


def test_a_pseudonym_cannot_pose_as_an_authority_under_its_own_psid(world):
    enrollment = world.enrolled()
    world.served(device := world.ordered(enrollment))
    (pseudonym,) = world.opened(device)
    pending = world.ee.request_certificates(enrollment, order(), at=NOW)
    ack = scms.RaEeCertAck(
        generation_time=NOW, request_hash=pending.request_hash, first_i=1, next_dl_time=NOW
    )
    forged = pcert.sign(ack.to_pdu(), pseudonym.credential, psid=32, generation_time=NOW)
    with refused("envelope"):
        world.ee.accept_ack(pending, forged, at=NOW)
