"""What the parties count, date and keep, where a slip would pass unseen."""

from dataclasses import replace
from datetime import timedelta

import pytest

import pcert
from pcert import scms
from pcert._crypto import linkage
from pcert._crypto.aes import xor
from pcert._dot2.revocation_list import Crl
from pcert._dot2dot1.pdu import request_hash
from pcert._dot2dot1.roles import la_id_of
from pcert._scms.back_office import BackOffice
from pcert._scms.directory import period_starting
from pcert._scms.records import DroppedRequest, Expansion, LinkageShare, SeedChain, Slot
from pcert._scms.request_parameters import from_options
from tests.support.plain import edited
from tests.support.world import CANADA, NOW, PERIOD, US, WEEK, order, refused


def office(world):
    return BackOffice(world.ra, world.las, world.aca, world.eca, world.stores)


def test_each_pseudonym_has_the_linkage_value_of_its_place(world):
    own, layout = (
        world.served(world.ordered(world.forged(), count=2, periods=2), 2),
        world.directory.layout,
    )

    def shares(role, steps):
        la_id, (chain,) = la_id_of(world.directory[role]), world.stores[role].find(SeedChain)
        seed = linkage.advance(la_id, chain.seed, steps, layout)
        return linkage.prelinkage_values(la_id, seed, range(2), layout)

    expected = [value for i in (0, 1) for value in map(xor, shares("la1", i), shares("la2", i))]
    assert [certificate.id.value for certificate in own] == expected
    assert world.stores["ra"].find(LinkageShare) == world.stores["ra"].find(Expansion) == []


def test_the_back_office_carries_every_kind_of_request(world):
    device, current = world.ordered(world.forged(), count=3), world.enrolled()
    world.ra.accept(world.ee.request_enrollment(at=NOW, current=current).message, at=NOW)
    steps = []
    done = office(world).process(NOW, steps.append)
    assert (done.linked, done.certificates, done.successors, done.refusals) == (1, 3, 1, [])
    assert steps == [3]
    world.download(device, 1)
    assert len(world.opened(device)) == 3


@pytest.mark.parametrize(("rule", "fate"), [("psid", "dropped"), ("stale", "not-ready")])
def test_the_back_office_drops_only_what_can_never_pass(world, rule, fate):
    device = world.ordered(world.forged())
    if rule == "psid":
        world.reissue("aca", issue_permissions=[pcert.PermissionGroup((pcert.PsidRange(38),))])
    else:
        world.aca = world.party(scms.AuthorizationCA, "aca", policy=scms.Policy(max_age=-1))
    done = office(world).process(NOW, None)
    assert (done.certificates, [refusal.rule for refusal in done.refusals]) == (0, [rule])
    with refused(fate):
        world.download(device, 1)


def test_a_revoked_devices_request_is_dropped_and_makes_no_slot(world):
    enrollment = world.enrolled()
    world.ordered(enrollment)
    assert world.crlg.revoke(enrollment.certificate, world.stores, at=NOW) == {4}
    assert world.ra.la_requests(at=NOW) == world.stores["ra"].find(Slot) == []
    assert len(world.stores["ra"].find(DroppedRequest)) == 1


@pytest.mark.parametrize(("late", "series"), [(-1, {3, 4}), (0, {4})])
def test_an_application_certificate_that_has_ended_is_not_listed(world, late, series):
    enrollment = world.enrolled()
    world.served(world.ordered(enrollment, order(butterfly="none")))
    at = WEEK.not_after + timedelta(seconds=late)
    assert world.crlg.revoke(enrollment.certificate, world.stores, at=at) == series


def test_crls_are_numbered_from_zero(world):
    def listings(series):
        return [Crl.from_bytes(*world.crlg.crls(series, at=NOW)).contents.listing for _ in range(3)]

    assert [listing.serial for listing in listings(2)] == [0, 1, 2]
    assert [listing.index_within_i for listing in listings(1)] == [0, 1, 2]


@pytest.mark.parametrize(("seconds", "renewed"), [(86400, False), (86401, True)])
def test_a_request_to_the_aca_is_renewed_once_it_is_stale(world, seconds, renewed):
    world.ordered(world.forged(), order(butterfly="none"))
    first = world.ra.aca_requests(at=NOW)
    assert (world.ra.aca_requests(at=NOW + timedelta(seconds=seconds)) != first) is renewed


def test_a_download_says_to_go_on_until_the_last_period(world):
    device = world.ordered(world.forged(), periods=2)
    world.served(device, 2)
    times = [
        world.ee.next_download(device.pending, one, at=NOW) for one in device.downloads.values()
    ]
    assert times == [NOW, pcert.from_time32(scms.Schedule().start_of(PERIOD + 2))]


def test_a_short_period_allows_for_less_clock_difference():
    schedule = scms.Schedule(epoch=0, length=1000)
    assert [period_starting(schedule, start) for start in (989, 990)] == [0, 1]


def test_the_last_period_must_have_a_number(world):
    schedule = scms.Schedule(epoch=WEEK.start - 65535 * 3600, length=3600)
    world.ra = world.party(
        scms.RegistrationAuthority, "ra", replace(world.directory, schedule=schedule)
    )
    assert world.ordered(world.forged()).first_i == 65535
    with refused("requested-validity"):
        world.ordered(world.forged(), periods=2)


def test_the_usual_enrollment_ends_with_the_eca(world):
    brief = replace(WEEK, duration=pcert.Duration(1000, "hours"))
    world.reissue("eca", validity=brief)
    assert world.enrolled().certificate.validity.not_after == brief.not_after


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scheme": "rsa", "rsa_bits": 2047}, "rsa_bits must be a multiple of 8"),
        ({"scheme": "rsa", "rsa_bits": 8}, "rsa_bits must be a multiple of 8"),
        ({"scheme": "rsa", "implicit": True}, "scheme='rsa' cannot be combined with implicit$"),
        ({"scheme": "rsa", "curve": "P-256"}, "combined with curve"),
        ({"scheme": "rsa", "butterfly": "unified"}, "combined with butterfly='unified'"),
        ({"scheme": "dsa"}, "ecc or rsa"),
        ({"rsa_bits": 2048}, "needs scheme='rsa'"),
    ],
)
def test_options_that_do_not_go_together(options, words):
    with pytest.raises(pcert.ParameterError, match=words):
        from_options(WEEK.start, **options)


def test_the_usual_order():
    assert from_options(WEEK.start) == (order(), None)
    assert from_options(WEEK.start, scheme="RSA").rsa_bits == 3072
    assert from_options(WEEK.start, psids=[38]).order.permissions == (pcert.Permission(38),)


def test_a_successor_request_is_acknowledged_once(world):
    request = world.ee.request_enrollment(at=NOW, current=world.enrolled()).message
    assert world.ra.accept(request, at=NOW) == world.ra.accept(request, at=NOW + timedelta(days=2))


def test_a_request_yields_one_period_of_twenty_in_a_shuffled_order(world):
    world.ra.accept(world.ee.request_certificates(world.forged(), order(), at=NOW).message, at=NOW)
    world.link()
    slots = [
        world.stores["ra"].get(Slot, request_hash(one)) for one in world.ra.aca_requests(at=NOW)
    ]
    places = [(slot.i, slot.j) for slot in slots]
    assert places != sorted(places) == [(PERIOD, j) for j in range(20)]


def test_a_chain_with_the_seed_of_one_la_has_nothing_to_revoke(world):
    enrollment = world.enrolled()
    world.ordered(enrollment)
    world.las[1].answer(*world.ra.la_requests(at=NOW), at=NOW)
    assert world.crlg.revoke(enrollment.certificate, world.stores, at=NOW) == {4}


def test_a_device_that_is_revoked_once_leaves_the_list_as_its_pseudonyms_end(world):
    enrollment = world.enrolled()
    world.served(world.ordered(enrollment))
    world.crlg.revoke(enrollment.certificate, world.stores, at=NOW)
    (crl,) = world.crlg.crls(1, at=WEEK.not_after)
    assert Crl.from_bytes(crl).contents.listing.individuals == ()


def test_the_usual_enrollment_starts_no_sooner_than_the_eca(world):
    young = pcert.Validity(WEEK.start + 3600, pcert.Duration(2, "years"))
    world.reissue("eca", validity=young)
    assert world.enrolled().certificate.validity.start == young.start


def test_one_devices_request_is_no_replay_of_anothers(world):
    first, second = world.forged(), world.forged()
    pdu = edited(world.ee.request_certificates(first, order(), at=NOW))
    acks = {world.ra.accept(world.to_ra(pdu, holder), at=NOW) for holder in (first, second)}
    assert len(acks) == 2


def test_the_eca_takes_a_successor_request_that_the_ra_forwards_late(world):
    pending, at = world.ee.request_enrollment(at=NOW, current=world.enrolled()), NOW + timedelta(3)
    world.ra.accept(pending.message, at=NOW)
    response = world.eca.enroll(*world.ra.eca_requests(at=at), at=at)
    assert world.ee.accept_enrollment(pending, response, at=at)


def test_a_narrower_region_is_granted_as_it_was_asked_for(world):
    holder = world.forged(region=pcert.Countries(CANADA.entries + US.entries))
    (certificate,) = world.served(world.ordered(holder, order(region=US)))
    assert certificate.region == US


def test_pseudonyms_that_have_all_ended_are_not_listed(world):
    enrollment = world.enrolled()
    world.served(world.ordered(enrollment))
    assert world.crlg.revoke(enrollment.certificate, world.stores, at=WEEK.not_after) == {4}
