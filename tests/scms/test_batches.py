"""Many messages at once get what each would get alone, or else none gets anything."""

from datetime import timedelta

import pytest

from pcert import scms
from pcert._scms.aca import issue_all
from pcert._scms.ra import collect_all
from pcert._scms.records import ANSWERED, Issuance, Slot
from tests.support.world import NOW, order, refused

LATER = NOW + timedelta(days=2)


@pytest.fixture
def device(world):
    device = world.request("car", order(), 3, 1)
    world.link()
    return device


def sealed(answer):
    return scms.AcaRaCertResponse.from_message(answer).aca_response


def with_bad_signature(message):
    return message[:-1] + bytes([message[-1] ^ 1])


def test_repeated_and_new_requests_are_each_answered_in_their_place(world, device):
    requests = world.ra.aca_requests(at=NOW)
    earlier = world.aca.issue(requests[1], at=NOW)
    answers = issue_all(world.aca, requests, NOW)
    assert answers[1] == earlier
    assert answers == [world.aca.issue(request, at=NOW) for request in requests]
    collect_all(world.ra, answers, NOW)
    world.download(device, 1)
    assert len(world.opened(device)) == len(world.stores["aca"].find(Issuance)) == 3


def test_renewed_requests_get_no_second_certificates(world, device):
    first = issue_all(world.aca, world.ra.aca_requests(at=NOW), NOW)
    again = issue_all(world.aca, world.ra.aca_requests(at=LATER), LATER)
    assert set(map(sealed, again)) == set(map(sealed, first))
    assert not set(again) & set(first)


@pytest.mark.parametrize("renewed", [False, True])
def test_a_batch_cannot_get_two_certificates_for_one_request(world, device, renewed):
    requests = world.ra.aca_requests(at=NOW)
    twice = world.ra.aca_requests(at=LATER if renewed else NOW)[0]
    with refused("replay"):
        issue_all(world.aca, [*requests, twice], LATER if renewed else NOW)
    assert not world.stores["aca"].find(Issuance)


def test_every_request_of_a_batch_is_verified(world, device):
    *sound, last = world.ra.aca_requests(at=NOW)
    with refused("signature"):
        issue_all(world.aca, [*sound, with_bad_signature(last)], NOW)
    with refused("parsing"):
        issue_all(world.aca, [*sound, last[:-1]], NOW)
    assert not world.stores["aca"].find(Issuance)


def test_every_answer_of_a_batch_is_verified(world, device):
    *sound, last = issue_all(world.aca, world.ra.aca_requests(at=NOW), NOW)
    with refused("signature"):
        collect_all(world.ra, [*sound, with_bad_signature(last)], NOW)
    assert not world.stores["ra"].find(Slot, answered=ANSWERED)
