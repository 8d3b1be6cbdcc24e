from collections import defaultdict
from dataclasses import replace

import pytest

import pcert
from pcert._bench.workloads import published_caterpillar
from pcert._crypto import linkage
from pcert._dot2.keys import as_point
from pcert._dot2dot1.pdu import request_hash
from pcert._scms.records import Issuance, SeedChain, Slot
from pcert._storage.database import _KINDS
from tests.support.plain import body_in, pdu_of
from tests.support.world import NOW, WEEK, order


def test_the_aca_learns_nothing_of_the_device_or_of_j(world):
    devices = world.run([f"vehicle-{n}" for n in range(3)], order(), 4, 1)
    received = world.messages["07-ra-aca-request"]
    for device in devices:
        params = pcert.decode(device.pending.pdu, "ScmsPdu")["content"][1][1]["additionalParams"][1]
        keys = device.pending.key, device.pending.encryption_key, device.enrollment.key
        marks = [as_point(key.public_key()).x.to_bytes(32) for key in keys]
        marks += [device.name.encode(), device.enrollment.certificate.hashed_id8]
        marks += [device.pending.request_hash, params["signingExpansion"][1]]
        assert not any(mark in request for mark in marks for request in received)

    # Apart from keys and ciphertexts, all requests are one and the same.
    remainders = set()
    for request in received:
        body = body_in(pdu_of(request))
        tbs = {k: v for k, v in body["tbsCert"].items() if k != "verifyKeyIndicator"}
        shares = [
            share["encPlv"]["content"][1]["recipients"] for share in body["linkageInfo"].values()
        ]
        ids = [recipients[0][1]["recipientId"] for recipients in shares]
        rest = {k: v for k, v in body.items() if k not in ("certEncKey", "linkageInfo", "tbsCert")}
        remainders.add(repr((len(request), tbs, ids, rest)))
    assert len(remainders) == 1


def test_the_ra_shuffles_across_devices(world):
    world.run(["a", "b", "c"], order(), 20, 1)
    hashes = map(request_hash, world.messages["07-ra-aca-request"])
    slots = [world.stores["ra"].get(Slot, one) for one in hashes]
    assert len({slot.authorization for slot in slots[:20]}) > 1
    own = [slot.j for slot in slots if slot.authorization == slots[0].authorization]
    assert own != sorted(own)


@pytest.mark.parametrize("butterfly", ["original", "unified", "compact", "rsa"])
def test_the_ra_sees_no_pseudonym_and_no_linkage_value(world, butterfly):
    make_rsa = (lambda: published_caterpillar(1024)) if butterfly == "rsa" else None
    wanted = order(butterfly="original" if make_rsa else butterfly)
    (device,) = world.run(["car"], wanted, 3, 1, make_rsa)
    seen = b"".join(message for step in world.messages.values() for message in step)
    rows = (row for kind in _KINDS.values() for row in world.stores["ra"].find(kind))
    seen += b"".join(cell for row in rows for cell in vars(row).values() if type(cell) is bytes)
    seen += b"".join(device.downloads.values())
    for _, _, credential in world.opened(device):
        assert credential.certificate.id.value not in seen
        assert credential.certificate.encoded[-32:] not in seen
    (chain,) = world.stores["la1"].find(SeedChain)
    shares = linkage.prelinkage_values(b"\0\1", chain.seed, range(3), world.directory.layout)
    assert not any(secret in seen for secret in (chain.seed, *shares))


@pytest.mark.parametrize(("batches_apart", "weeks_apart", "most"), [(1, 0, 15), (0, 1, 2)])
def test_the_acas_records_do_not_split_into_single_devices_weeks(
    world, batches_apart, weeks_apart, most
):
    """The ACA can group by batch and period. Alone are only weeks that nobody else waited for."""
    groups = defaultdict(list)
    for batch in range(8):
        for n in [n for n in range(3) if n * batches_apart == batch]:
            validity = replace(WEEK, start=WEEK.start + n * weeks_apart * 7 * 86400)
            world.request(f"car {n}", order(validity=validity), 4, 20)
            world.link()
        for request in world.ra.aca_requests(at=NOW, limit=40):
            slot = world.stores["ra"].get(Slot, request_hash(request))
            groups[batch, slot.i].append(slot.authorization)
            world.ra.collect(world.aca.issue(request, at=NOW), at=NOW)
    assert len(world.stores["aca"].find(Issuance)) == 240
    assert sum(group == group[:1] * 4 for group in groups.values()) <= most  # of 60 weeks
