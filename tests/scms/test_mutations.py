"""A sender with a valid key can sign anything. A party must answer it or refuse it."""

import random
from contextlib import closing, suppress

import pytest

import pcert
from pcert._bench.workloads import published_caterpillar
from tests.support.plain import pdu_of, signed_request
from tests.support.world import NOW, World, order

MUTANTS = 150


def mutants(pdu, seed):
    generator, found = random.Random(seed), 0
    while found < MUTANTS:
        data = bytearray(pdu)
        for _ in range(generator.randint(1, 2)):
            position = generator.randrange(len(data))
            data[position] = generator.choice(
                [data[position] ^ 1 << generator.randrange(8), 0, 0x81]
            )
        with suppress(pcert.DecodeError):
            yield pcert.decode(data, "ScmsPdu")
            found += 1


def refusals(handle, pdus):
    rules = set()
    for pdu in pdus:
        try:
            handle(pdu)
        except pcert.RefusedError as error:
            rules.add(error.rule)
    return rules


@pytest.mark.parametrize("variant", ["original", "compact", "none-encrypted", "rsa"])
@pytest.mark.parametrize("implicit", [False, True])
def test_only_refusals_escape(variant, implicit):
    make_rsa = (lambda: published_caterpillar(1024)) if variant == "rsa" else None
    wanted = order() if make_rsa else order(butterfly=variant, implicit=implicit)
    with closing(World(compact=True)) as world:
        (device,) = world.run(["car"], wanted, 1, 1, make_rsa)
        to_aca = pcert.encode(pdu_of(world.messages["07-ra-aca-request"][0]), "ScmsPdu")

        ra = world.identities["ra"].credential
        for pdu, handle in [
            (
                device.enrolling.pdu,
                lambda p: world.eca.enroll(signed_request(p, device.canonical_key), at=NOW),
            ),
            (
                device.pending.pdu,
                lambda p: world.ra.accept(world.to_ra(p, device.enrollment), at=NOW, count=1),
            ),
            (to_aca, lambda p: world.aca.issue(signed_request(p, ra), at=NOW)),
        ]:
            assert len(refusals(handle, mutants(pdu, implicit))) > 2
        # Whatever the RA has acknowledged, it can expand.
        world.link()
        assert world.ra.aca_requests(at=NOW)
