from contextlib import closing
from dataclasses import replace

import pytest

import pcert
from pcert import Verdict, scms
from pcert._scms.records import SeedChain
from tests.support.world import NOW, PERIOD, World, order


def revoked(world, certificates, series=(1, 2, 3, 4)):
    crls = [crl for number in series for crl in world.crlg.crls(number, at=NOW)]
    verifier = world.verifier(crls=crls)
    verdicts = [verifier.check(c.encoded, at=c.validity.not_before).verdict for c in certificates]
    assert set(verdicts) <= {Verdict.VALID, Verdict.REVOKED}
    return [verdict is Verdict.REVOKED for verdict in verdicts]


def certificates(world, device):
    return [entry.credential.certificate for entry in world.opened(device)]


@pytest.mark.parametrize("layout", scms.LinkageLayout)
def test_a_device_is_revoked_from_one_period_on_and_alone(layout):
    with closing(World(layout)) as world:
        own, other = (
            certificates(world, device) for device in world.run(["a", "b"], order(), 3, 3)
        )
        assert world.crlg.revoke(own[4], world.stores, at=NOW) == {1, 4}
        assert revoked(world, own) == [False] * 3 + [True] * 6
        assert revoked(world, other) == [False] * 9
        (crl,) = world.crlg.crls(1, at=NOW)
        assert world.verifier().verify(crl, at=NOW)
        earlier_seeds = [c.seed for la in ("la1", "la2") for c in world.stores[la].find(SeedChain)]
        assert not any(seed in crl for seed in earlier_seeds)


def test_devices_revoked_at_different_periods_each_keep_their_past(world):
    first, second = (certificates(world, device) for device in world.run(["a", "b"], order(), 1, 3))
    for certificate in (first[1], second[2], first[2]):
        world.crlg.revoke(certificate, world.stores, at=NOW)
    assert revoked(world, first + second) == [False, True, True, False, False, True]
    world.crlg.revoke(second[0], world.stores, at=NOW)
    assert revoked(world, second) == [True] * 3


def test_revocation_reaches_every_request_and_blocks_further_ones(world):
    device = world.request("car", order(), 1, 1)
    again = world.ee.request_enrollment(at=NOW, canonical=("car", device.canonical_key))
    second = world.ee.accept_enrollment(again, world.eca.enroll(again.message, at=NOW), at=NOW)
    holders = [device]
    for butterfly, first_i in [("unified", PERIOD), ("none", None)]:
        pending = world.ee.request_certificates(second, order(butterfly=butterfly), at=NOW)
        world.ra.accept(pending.message, at=NOW, count=1)
        holders.append(
            replace(device, enrollment=second, pending=pending, first_i=first_i, downloads={})
        )
    world.link()
    world.certify()
    for holder in holders:
        world.download(holder, 1)
    everything = [certificates(world, holder)[0] for holder in holders]

    assert world.crlg.revoke(everything[0], world.stores, at=NOW) == {1, 3, 4}
    assert revoked(world, [*everything, second.certificate]) == [True] * 4
    third = world.ee.request_enrollment(at=NOW, canonical=("car", device.canonical_key))
    for attempt in (
        lambda: world.ra.accept(
            world.ee.request_certificates(second, order(), at=NOW).message, at=NOW
        ),
        lambda: world.ra.accept(
            world.ee.request_enrollment(at=NOW, current=second).message, at=NOW
        ),
        lambda: world.download(device, 1),
        lambda: world.eca.enroll(third.message, at=NOW),
    ):
        with pytest.raises(pcert.RefusedError, match="blocked"):
            attempt()


def test_a_blocked_devices_waiting_request_is_not_expanded(world):
    device = world.request("car", order(), 1, 1)
    world.link()
    world.crlg.revoke(device.enrollment.certificate, world.stores, at=NOW)
    assert world.ra.aca_requests(at=NOW) == []


def test_a_revoked_aca_takes_its_certificates_with_it(world):
    (device,) = world.run(["car"], order(), 1, 1)
    assert world.crlg.revoke(world.directory["aca"], world.stores, at=NOW) == {2}
    assert revoked(world, certificates(world, device)) == [True]
    informed = scms.EndEntity(replace(world.directory, crls=world.crlg.crls(2, at=NOW)))
    with pytest.raises(pcert.RefusedError, match="revocation"):
        informed.accept_download(device.pending, *device.downloads.values(), at=NOW)


def test_a_stranger_cannot_be_revoked(world):
    with (
        closing(World()) as other,
        pytest.raises(pcert.RefusedError, match="not issued by this PKI"),
    ):
        world.crlg.revoke(other.directory["aca"], world.stores, at=NOW)
