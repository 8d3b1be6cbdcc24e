"""The RA's work in progress: portions, repeats, kills, and requests that cannot be finished."""

from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta

import pytest

import pcert
from pcert import scms
from pcert._dot2dot1.pdu import request_hash
from pcert._scms import ra_queue
from pcert._scms.admission import is_final
from pcert._scms.records import Authorization, Issuance, Slot
from tests.support.world import NOW, PERIOD, order, refused

LATER = NOW + timedelta(days=2)


def answer(world, requests, at=NOW):
    for request in requests:
        world.ra.collect(world.aca.issue(request, at=at), at=at)


def distinct_certificates(world):
    return len({entry.hashed_id10 for entry in world.stores["aca"].find(Issuance)})


def test_a_linkage_request_gets_the_same_bytes_again(world):
    world.request("car", order(), 2, 1)
    (request,), (again,) = world.ra.la_requests(at=NOW), world.ra.la_requests(at=LATER)
    first = world.las[0].answer(request, at=NOW)
    assert world.las[0].answer(request, at=LATER) == world.las[0].answer(again, at=LATER) == first


def test_a_download_is_the_same_whenever_it_is_asked_for(world):
    (device,) = world.run(["car"], order(), 1, 2)
    for i, served in enumerate(device.downloads.items(), PERIOD):
        request = world.ee.request_download(device.enrollment, device.pending, i, at=LATER)
        assert world.ra.download(request, at=LATER) == served


@pytest.mark.parametrize("butterfly", ["original", "none"])
def test_a_renewed_request_gets_no_second_certificate(world, butterfly):
    device = world.request("car", order(butterfly=butterfly), 1, 1)
    world.link()
    (lost,) = world.ra.aca_requests(at=NOW)
    world.aca.issue(lost, at=NOW)
    (renewed,) = world.ra.aca_requests(at=LATER)
    assert renewed != lost
    assert world.aca.issue(renewed, at=LATER) == world.aca.issue(renewed, at=LATER)
    answer(world, [renewed], LATER)
    assert distinct_certificates(world) == 1
    world.aca.issue(lost, at=LATER)
    world.download(device, 1)
    (issued,) = world.opened(device)
    assert world.crlg.revoke(issued.credential.certificate, world.stores, at=NOW) > {4}


def test_a_limit_bounds_the_batch_and_mixes_devices(world):
    devices = [world.request("big", order(), 2, 12), world.request("small", order(), 2, 3)]
    world.link()
    batch = world.ra.aca_requests(at=NOW, limit=4)
    slots = world.stores["ra"].find(Slot)
    assert sorted(Counter(slot.authorization for slot in slots).values()) == [2, 2]
    while batch:
        assert len(batch) <= 4
        answer(world, batch)
        batch = world.ra.aca_requests(at=NOW, limit=4)
    world.download(devices[0], 12)
    own = [entry.credential.certificate for entry in world.opened(devices[0])]
    assert (len(own), distinct_certificates(world)) == (24, 30)
    world.crlg.revoke(own[0], world.stores, at=NOW)
    verifier = world.verifier(crls=world.crlg.crls(1, at=NOW))
    assert {verifier.check(c, at=c.validity.not_before).verdict for c in own} == {"revoked"}


def test_a_full_batch_of_one_device_still_takes_in_another(world):
    world.request("big", order(), 60, 1)
    world.request("small", order(butterfly="none"), 1, 1)
    world.link()
    for _ in range(3):
        batch = world.ra.aca_requests(at=NOW, limit=2)
        slots = [world.stores["ra"].get(Slot, request_hash(request)) for request in batch]
        assert len({slot.authorization for slot in slots}) == len(slots) == 2
    with pytest.raises(pcert.ParameterError, match="limit"):
        world.ra.aca_requests(at=NOW, limit=0)


@pytest.mark.parametrize("interruption", ["kill", "rival"])
def test_an_interrupted_expansion_makes_each_slot_once(world, monkeypatch, interruption):
    device, store = world.request("car", order(), 2, 3), world.stores["ra"]
    world.link()
    usual, begun = store.transaction, []

    @contextmanager
    def interrupted():
        begun.append(len(store.find(Slot)))
        if len(begun) == 2 and interruption == "rival":
            world.party(scms.RegistrationAuthority, "ra").aca_requests(at=NOW)
        with usual():
            yield
            if len(begun) == 2 and interruption == "kill":
                raise KeyboardInterrupt

    monkeypatch.setattr(ra_queue, "_PORTION", 2)
    monkeypatch.setattr(store, "transaction", interrupted)
    if interruption == "kill":
        with pytest.raises(KeyboardInterrupt):
            world.ra.aca_requests(at=NOW)
    else:
        world.ra.aca_requests(at=NOW)
    assert begun[:2] == [0, 2]
    assert len(world.served(device, 3)) == distinct_certificates(world) == 6


def test_a_request_that_an_la_refuses_is_dropped(world):
    device, other = (world.request(name, order(), 1, 1) for name in "ab")
    world.ra.drop(world.ra.la_requests(at=NOW)[0], pcert.RefusedError("limit", "too many"))
    assert len(world.ra.la_requests(at=NOW)) == 1
    assert len(world.served(other)) == distinct_certificates(world) == 1
    with pytest.raises(pcert.RefusedError, match=r"\[dropped\].*\[limit\]: too many"):
        world.download(device, 1)


@pytest.mark.parametrize("kind", [Authorization, Slot])
def test_a_damaged_record_does_not_hold_up_the_others(world, kind):
    device, other = (world.request(name, order(butterfly="none"), 1, 1) for name in "ab")
    if kind is Slot:
        world.ra.aca_requests(at=NOW)
    record = world.stores["ra"].find(kind)[0]
    world.stores["ra"].put(replace(record, **{"message" if kind is Slot else "body": b"\3"}))
    assert len(world.served(other)) == 1
    with pytest.raises(pcert.RefusedError, match=r"\[dropped\].*\[parsing\]"):
        world.download(device, 1)


def test_a_dropped_request_keeps_its_complete_periods(world):
    device = world.request("car", order(), 1, 3)
    world.link()
    answer(world, world.ra.aca_requests(at=NOW, limit=1))
    (second,) = world.ra.aca_requests(at=NOW, limit=1)
    world.ra.drop(second, "the ACA says no")
    assert world.ra.aca_requests(at=NOW) == world.ra.aca_requests(at=LATER) == []
    with pytest.raises(pcert.RefusedError, match=r"\[dropped\].*the ACA says no"):
        world.download(device, 2)
    assert len(world.opened(device)) == 1


@pytest.mark.parametrize("how", ["told", "silence", "revoked"])
def test_a_successor_request_is_not_forwarded_for_ever(world, how):
    current = world.enrolled()
    pending, at = world.ee.request_enrollment(at=NOW, current=current), NOW + timedelta(days=7)
    world.ra.accept(pending.message, at=NOW)
    (forwarded,) = world.ra.eca_requests(at=at)
    if how == "told":
        world.ra.drop(forwarded, "the ECA says no")
    elif how == "revoked":
        world.crlg.revoke(current.certificate, world.stores, at=NOW)
    else:
        at += timedelta(seconds=1)
    assert world.ra.eca_requests(at=at) == []
    with refused("blocked" if how == "revoked" else "dropped"):
        world.ra.download(world.ee.request_download(current, pending, at=at), at=at)


def test_a_revoked_devices_slots_are_not_sent_again(world):
    device = world.request("car", order(butterfly="none"), 1, 1)
    assert world.ra.aca_requests(at=NOW)
    world.crlg.revoke(device.enrollment.certificate, world.stores, at=NOW)
    assert world.ra.aca_requests(at=NOW) == []


def test_only_the_ras_own_requests_can_be_dropped(world):
    world.request("car", order(butterfly="none"), 1, 1)
    (request,) = world.ra.aca_requests(at=NOW)
    with refused("request-hash"):
        world.ra.drop(request[:-1] + bytes([request[-1] ^ 1]), "no")
    with refused("message-type"):
        world.ra.drop(world.messages["04-ra-ee-ack"][0], "no")


def test_a_wrong_clock_is_no_reason_to_drop():
    assert not is_final(pcert.RefusedError("stale", ""))
    assert is_final(pcert.RefusedError("psid", ""))
