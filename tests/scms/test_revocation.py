from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pytest

import pcert
from pcert import Verdict, scms
from pcert._scms.records import (
    BlockedDevice,
    BlockedEnrollment,
    ChainLifetime,
    CrlCounter,
    Enrollment,
    EnrollmentTwin,
    SeedChain,
)
from tests.support.world import NOW, PERIOD, WEEK, World, order, refused, twin


def revoked(world, certificates, at=NOW):
    crls = [crl for number in (1, 2, 3, 4) for crl in world.crlg.crls(number, at=at)]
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


def mirrored(credential):
    return pcert.Credential(twin(credential.certificate), credential.key)


def forget(store, kind):
    for record in store.find(kind):
        store.remove(kind, next(iter(vars(record).values())))


def test_a_blocked_device_gets_nothing_under_the_twin_of_its_enrollment(world):
    (device,) = world.run(["car"], order(), 1, 1)
    other = mirrored(device.enrollment)
    world.ra.accept(world.ee.request_enrollment(at=NOW, current=other).message, at=NOW)
    (forwarded,) = world.ra.eca_requests(at=NOW)
    world.crlg.revoke(device.enrollment.certificate, world.stores, at=NOW)
    # Format 1 may block one form alone.
    world.stores["ra"].remove(BlockedEnrollment, other.certificate.hashed_id8)
    world.stores["eca"].remove(BlockedDevice, f"\tenrolled {other.certificate.hashed_id8.hex()}")
    for attempt in (
        lambda: world.ordered(other),
        lambda: world.succeeded(other),
        lambda: world.download(replace(device, enrollment=other), 1),
        lambda: world.eca.enroll(forwarded, at=NOW),
    ):
        with refused("blocked"):
            attempt()


def test_a_download_is_served_under_either_form(world):
    (device,) = world.run(["car"], order(), 1, 1)
    again = replace(device, enrollment=mirrored(device.enrollment), downloads={})
    world.download(again, 1)
    assert certificates(world, again) == certificates(world, device)


@pytest.mark.parametrize("named", range(7))
@pytest.mark.parametrize("format_1", [False, True])
def test_any_form_of_any_certificate_leads_to_all_that_a_device_holds(world, named, format_1):
    first, bystander = world.enrolled(), world.enrolled()
    successor = world.succeeded(mirrored(first))
    holders = first, mirrored(first), mirrored(successor), bystander
    *own, other = (world.served(world.ordered(holder))[0] for holder in holders)
    if format_1:  # it kept no twins, and took the successor to one for another device's
        forget(world.stores["ra"], EnrollmentTwin)
        (entry,) = world.stores["eca"].find(Enrollment, hashed_id8=successor.certificate.hashed_id8)
        name = f"\tenrolled {twin(first.certificate).hashed_id8.hex()}"
        world.stores["eca"].put(replace(entry, device=name))
    own += [first.certificate, successor.certificate]
    world.crlg.revoke([*own, twin(own[0]), twin(own[3])][named], world.stores, at=NOW)
    assert revoked(world, [*own, other]) == [True] * 5 + [False]
    for holder in holders[:3]:
        with refused("blocked"):
            world.ordered(holder)


def test_both_forms_of_another_ecas_enrollment_are_one_device(world):
    with closing(World()) as other:
        enrollment, known = other.enrolled(), other.directory.certificates
    theirs = {f"their {role}": known[role] for role in ("ica", "eca")}
    both = scms.Directory(world.directory.certificates | theirs, also_trusted=[known["root"]])
    world.ra = world.party(scms.RegistrationAuthority, "ra", both)
    own = [world.served(world.ordered(form))[0] for form in (enrollment, mirrored(enrollment))]
    world.crlg.revoke(own[0], world.stores, at=NOW)
    assert revoked(world, own) == [True, True]
    assert world.crlg.revoke(enrollment.certificate, world.stores, at=NOW) == {1}


def test_an_authority_is_revoked_by_its_twin(world):
    assert world.crlg.revoke(twin(world.directory["aca"]), world.stores, at=NOW) == {2}
    assert revoked(world, [world.directory["aca"]]) == [True]


@pytest.mark.parametrize("by", ["enrollment", "pseudonym"])
@pytest.mark.parametrize(
    ("validity", "spared"),
    [
        (WEEK, 4),
        (replace(WEEK, duration=pcert.Duration(4 * 168, "hours")), 1),
        (replace(WEEK, start=WEEK.start + 3 * 86400), 3),
    ],
)
def test_live_pseudonyms_of_earlier_periods_are_revoked(world, validity, spared, by):
    (device,) = world.run(["car"], order(validity=validity), 1, 6)
    own, at = certificates(world, device), NOW + timedelta(weeks=4)
    assert [c.validity.not_after <= at for c in own].count(True) == spared
    latest = [c for c in own if c.validity.not_before <= at][-1]
    world.crlg.revoke(
        latest if by == "pseudonym" else device.enrollment.certificate, world.stores, at=at
    )
    assert revoked(world, own, at) == [False] * spared + [True] * (6 - spared)


def test_the_hour_of_overlap_is_revoked_only_by_enrollment(world):
    (device,) = world.run(["car"], order(), 1, 2)
    own = certificates(world, device)
    at = own[0].validity.not_after - timedelta(seconds=1)
    world.crlg.revoke(own[1], world.stores, at=at)
    assert revoked(world, own, at) == [False, True]
    world.crlg.revoke(device.enrollment.certificate, world.stores, at=at + timedelta(seconds=1))
    assert revoked(world, own, at) == [False, True]
    world.crlg.revoke(device.enrollment.certificate, world.stores, at=at)
    assert revoked(world, own, at) == [True, True]


def listed(world, at):
    """How many devices each CRL lists, by its first period."""
    counts = {}
    for crl in world.crlg.crls(1, at=at):
        payload = pcert.decode(crl, "SecuredCrl")["content"][1]["tbsData"]["payload"]["data"]
        _, listing = pcert.decode(payload["content"][1], "CrlContents")["typeSpecific"]
        counts[listing["iRev"] - PERIOD] = repr(listing).count("linkageSeed1")
    return counts


def test_each_device_is_listed_once_from_its_earliest_live_period(world):
    fleet = [certificates(world, device) for device in world.run("abcd", order(), 1, 5)]
    for week, own in enumerate(fleet):
        world.crlg.revoke(own[week], world.stores, at=NOW)
    later = NOW + timedelta(weeks=2)
    assert listed(world, NOW) == {0: 1, 1: 1, 2: 1, 3: 1}
    assert listed(world, later) == {2: 3, 3: 1}
    assert revoked(world, fleet[0], later) == [False, False, True, True, True]
    assert revoked(world, fleet[3], later) == [False, False, False, True, True]
    assert listed(world, NOW + timedelta(weeks=5)) == {5: 0}


def test_a_chain_stored_without_its_lifetime_stays_listed_until_that_is_known(world):
    one, two = world.run("ab", order(), 1, 3)
    world.crlg.revoke(one.enrollment.certificate, world.stores, at=NOW)
    forget(world.stores["crlg"], ChainLifetime)
    forget(world.stores["crlg"], CrlCounter)
    later = NOW + timedelta(weeks=2)
    assert listed(world, later) == {0: 1}
    world.crlg.revoke(two.enrollment.certificate, world.stores, at=later)
    assert listed(world, later) == {2: 2}


@pytest.mark.parametrize(("early", "i"), [(2, PERIOD + 1), (5, PERIOD + 1), (3600, PERIOD)])
def test_a_start_just_before_the_boundary_belongs_to_the_new_period(world, early, i):
    start = scms.Schedule().start_of(PERIOD + 1) - early
    (device,) = world.run(["car"], order(validity=replace(WEEK, start=start)), 1, 2)
    own = certificates(world, device)
    assert [certificate.id.i for certificate in own] == [i, i + 1]
    world.crlg.revoke(own[1], world.stores, at=NOW)
    assert revoked(world, own) == [False, True]
