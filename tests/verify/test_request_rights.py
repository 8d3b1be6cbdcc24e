"""Each message under PSID 623 needs one bit of its signer's SSP."""

from dataclasses import replace

import pytest

import pcert
from tests.support.verifying import report_on, rules
from tools.vectors.chains import Chain
from tools.vectors.seeded import NOW

CHAIN = Chain()
BITS = {
    "0180": 0x80,
    "0181": 0x04,
    "0182": 0x40,
    "0183": 0x10,
    "0187": 0x20,
    "0188": 0x08,
    "0189": 0x02,
    "018d": 0x40,
    "0191": 0x10,
    "0192": 0x40,
    "0381": 0x02,
    "0382": 0x10,
}


def broken(payload, ssp, **given):
    rights = [pcert.Permission(623, ssp, bitmap=ssp is not None)]
    signer = CHAIN.issue(replace(CHAIN.leaf_builder, app_permissions=rights), CHAIN.ca)
    return rules(
        report_on(CHAIN, pcert.sign(payload, signer, psid=623, generation_time=NOW), **given)
    )


@pytest.mark.parametrize(("start", "bit"), BITS.items())
def test_only_its_own_bit_allows_a_message(start, bit):
    payload = bytes.fromhex(start) + b"anything"
    assert broken(payload, bytes([1, bit])) == set()
    for ssp in bytes([1, 0xFF ^ bit]), bytes([2, 0xFF]), b"\1", None:
        assert broken(payload, ssp) == {"message-ssp"}
    assert broken(payload, None, waive=["message-ssp"]) == set()


@pytest.mark.parametrize(("bits", "expected"), [(0x40, set()), (0x80, {"message-ssp"})])
def test_the_signature_on_a_hash_is_that_of_an_authorization_request(bits, expected):
    chain = Chain(leaf={"app_permissions": [pcert.Permission(623, bytes([1, bits]), True)]})
    message = chain.spdu({"extDataHash": ("sha256HashedData", bytes(32))}, psid=623)
    assert rules(report_on(chain, message)) == expected
