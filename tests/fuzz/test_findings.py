"""What the fuzzer has found, and a check that its harness still runs."""

from contextlib import suppress

import pytest

import pcert
from tests.fuzz.targets import TARGETS
from tests.support.world import NOW
from tools.vectors.chains import Chain


@pytest.mark.parametrize("name", TARGETS)
def test_each_target_takes_its_seeds(name):
    target, seeds = TARGETS[name]
    accepted = 0
    for seed in list(seeds())[:40]:
        with suppress(pcert.PcertError):
            target(seed)
            accepted += 1
    assert accepted >= 10


def test_a_signer_that_is_typed_implicit_but_carries_a_key():
    chain = Chain()
    signer = chain.leaf.certificate.encoded
    message = chain.message().replace(signer, signer[:2] + b"\x01" + signer[3:])
    for known in ([], [chain.ca.certificate]):
        assert "[certificate-type]" in pcert.Verifier(chain=known).check(message, at=NOW).reason
