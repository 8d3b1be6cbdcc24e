from dataclasses import replace
from datetime import timedelta

import pytest

import pcert
from pcert import scms
from pcert._crypto.curves import P256
from pcert._crypto.randomness import SYSTEM
from tests.support.world import NOW, PERIOD, WEEK, order, refused, twin

LIMITS = [
    ({"max_requests": 1}, "max-requests"),
    ({"min_wait": 60}, "min-wait"),
    ({"max_overlap": 0}, "max-overlap"),
]


def limited_ra(world, **limits):
    return world.party(scms.RegistrationAuthority, "ra", policy=scms.Policy(**limits))


def ask(world, ra, enrollment, seconds=0, periods=1, **fields):
    at = NOW + timedelta(seconds=seconds)
    request = world.ee.request_certificates(enrollment, order(**fields), at=at).message
    ack = ra.accept(request, at=at, count=1, periods=periods)
    assert ra.accept(request, at=at) == ack  # a repeat never counts


def test_a_device_has_so_many_requests_in_seven_days(world):
    ra, device = limited_ra(world, max_requests=2), world.enrolled(psids=[32])
    with refused("psid"):
        ask(world, ra, device, permissions=[pcert.Permission(38)])
    ask(world, ra, device)
    ask(world, ra, device, 10)
    for form in (device, pcert.Credential(twin(device.certificate), device.key)):
        with refused("max-requests"):
            ask(world, ra, form, 7 * 86400 - 1)
    ask(world, ra, world.enrolled())
    ask(world, ra, device, 7 * 86400)
    with refused("max-requests"):
        ask(world, ra, device, 7 * 86400 + 9)


def test_a_device_waits_between_requests(world):
    ra, device = limited_ra(world, min_wait=60), world.enrolled()
    ask(world, ra, device)
    with refused("min-wait"):
        ask(world, ra, device, 59)
    ask(world, ra, device, 60)


def test_the_eca_limits_a_device_too(world):
    eca = world.party(scms.EnrollmentCA, "eca", policy=scms.Policy(max_requests=1))
    canonical = "car", SYSTEM.private_key(P256)
    eca.register("car", canonical[1].public_key())
    first, second = (world.ee.request_enrollment(at=NOW, canonical=canonical) for _ in range(2))
    eca.enroll(first.message, at=NOW)
    with refused("max-requests"):
        eca.enroll(second.message, at=NOW)


def test_requests_for_one_psid_overlap_only_so_much(world):
    ra, device = limited_ra(world, max_overlap=3600), world.enrolled()
    ask(world, ra, device, periods=2)
    top_up = WEEK.start + 2 * 604800
    with refused("max-overlap"):
        ask(world, ra, device, validity=replace(WEEK, start=top_up - 1))
    ask(world, ra, device, validity=replace(WEEK, start=top_up))
    ask(world, ra, device, permissions=[pcert.Permission(38)])
    ra.drop(ra.la_requests(at=NOW)[0], "no")
    ask(world, ra, device)


def test_only_served_downloads_count(world):
    ra = limited_ra(world, max_downloads=2, download_wait=5)
    device = world.request("car", order(), 1, 1)
    request = world.ee.request_download(device.enrollment, device.pending, PERIOD, at=NOW)
    with refused("not-ready"):
        ra.download(request, at=NOW)
    world.served(device)
    ra.download(request, at=NOW)
    with refused("download-wait"):
        ra.download(request, at=NOW + timedelta(seconds=4))
    ra.download(request, at=NOW + timedelta(seconds=5))
    with refused("max-downloads"):
        ra.download(request, at=NOW + timedelta(seconds=10))


@pytest.mark.parametrize(("limit", "rule"), LIMITS)
def test_a_successor_does_not_escape_the_limits(world, limit, rule):
    ra, first = limited_ra(world, **limit), world.enrolled()
    third = world.succeeded(world.succeeded(first))
    ask(world, ra, third)
    for enrollment in (first, pcert.Credential(twin(third.certificate), third.key)):
        with refused(rule):
            ask(world, ra, enrollment)
    ask(world, ra, world.enrolled())


@pytest.mark.parametrize(("limit", "rule"), LIMITS)
def test_nor_does_a_device_that_enrolls_again_with_the_same_pki(world, limit, rule):
    options = {"policy": scms.Policy(**limit), "others": {"eca": world.stores["eca"]}}
    ra, key = world.party(scms.RegistrationAuthority, "ra", **options), SYSTEM.private_key(P256)
    world.eca.register("car", key.public_key())
    ask(world, ra, world.enrolled(canonical=("car", key)))
    with refused(rule):
        ask(world, ra, world.enrolled(canonical=("car", key)))
