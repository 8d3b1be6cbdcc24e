"""What a verifier remembers from one message to the next, and that it is bounded."""

import gc
from dataclasses import replace

import pytest

import pcert
from pcert import Verdict, _recent
from tests.support.verifying import verifier_of
from tools.vectors.chains import Chain
from tools.vectors.seeded import NOW

ROOM = 8


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setattr(_recent, "REMEMBERED", ROOM)


def with_its_ca(chain):
    """A message that answers a peer's request for the CA."""
    answer = pcert.decode(chain.ca.certificate.encoded, "Certificate")
    return chain.message(requestedCertificate=answer)


def test_a_ca_is_learnt_from_requested_certificate():
    chain = Chain()
    verifier = verifier_of(chain, chain=[])
    assert verifier.check(chain.message(), at=NOW).missing == chain.ca.certificate.hashed_id8
    report = verifier.verify(with_its_ca(chain), at=NOW)
    assert (len(report.chain), report.missing) == (3, None)
    assert verifier.check(chain.message(), at=NOW).valid


def test_an_active_signer_and_a_heard_ca_outlast_the_crowd(small):
    chain = Chain()
    verifier, short = verifier_of(chain, chain=[]), chain.message(digest=True)
    verifier.verify(with_its_ca(chain), at=NOW)
    stranger = Chain(root={"id": "elsewhere"})
    for _ in range(3 * ROOM):
        verifier.check(stranger.message(stranger.implicit()), at=NOW)
        assert verifier.check(short, at=NOW).valid
    assert verifier.check(chain.message(chain.implicit()), at=NOW).valid


def test_a_silent_signer_is_forgotten_unless_it_was_given(small):
    chain = Chain()
    heard = verifier_of(chain)
    given = verifier_of(chain, chain=[chain.ca.certificate, chain.leaf.certificate])
    for verifier in (heard, given):
        verifier.verify(chain.message(), at=NOW)
        for _ in range(ROOM):
            verifier.verify(chain.message(chain.implicit()), at=NOW)
    report = heard.check(chain.message(digest=True), at=NOW)
    assert (report.verdict, report.missing) == (
        Verdict.MISSING_ISSUER,
        chain.leaf.certificate.hashed_id8,
    )
    assert given.check(chain.message(digest=True), at=NOW).valid


def reachable(root):
    """How many values hang from an object, apart from code."""
    seen, waiting = {}, [root]
    while waiting:
        value = waiting.pop()
        if id(value) not in seen and not callable(value) and not isinstance(value, int):
            seen[id(value)] = value
            waiting += gc.get_referents(value)
    return len(seen)


def test_an_endless_stream_takes_bounded_memory(small):
    chain = Chain()
    verifier, sizes = verifier_of(chain, crls=[chain.crl()]), []
    authority = replace(chain.leaf_builder, issue_permissions=[pcert.PermissionGroup()])
    for _ in range(2):
        for _ in range(4 * ROOM):
            for signer in chain.implicit(), chain.issue(authority, chain.ca):
                verifier.check(message := chain.message(signer), at=NOW)
                verifier.check_signature(message)
        sizes.append(reachable(verifier))
    assert sizes[1] - sizes[0] < ROOM


def test_only_a_good_signature_proves_an_implicit_certificate():
    chain = Chain()
    holder, verifier = chain.implicit(), verifier_of(chain)
    forged = chain.message(pcert.Credential(holder.certificate, chain.leaf.key))
    assert verifier.check(forged, at=NOW).verdict is Verdict.BAD_SIGNATURE
    assert verifier.check(holder.certificate, at=NOW).verdict is Verdict.UNPROVEN
    verifier.verify(chain.message(holder), at=NOW)
    assert verifier.check(holder.certificate, at=NOW).valid


def test_a_heard_ca_that_is_silent_outlasts_a_crowd_of_vehicles(small):
    chain, stranger = Chain(), Chain(root={"id": "elsewhere"})
    verifier = verifier_of(chain, chain=[])
    verifier.verify(with_its_ca(chain), at=NOW)
    for _ in range(ROOM + 1):
        verifier.check(stranger.message(stranger.implicit()), at=NOW)
    assert verifier.check(chain.message(chain.implicit()), at=NOW).valid


def test_a_cache_holds_exactly_its_capacity():
    cache = _recent.Recent(3)
    for key in "abbc":
        cache.put(key, key)
    assert list(map(cache.get, "abc")) == list("abc")
    cache.put("d", "d", weight=2)
    assert list(map(cache.get, "abcd")) == [None, None, "c", "d"]


def test_the_search_for_a_signers_mistake_ends_only_if_it_finds_none():
    chain = Chain()
    verifier, mistaken = verifier_of(chain), chain.signed_over_uncompressed_key()
    damaged = chain.leaf.certificate.encoded[:-2]

    def is_named(form_of_r):
        report = verifier.check(mistaken[:-65] + form_of_r + mistaken[-64:], at=NOW)
        assert report.verdict is Verdict.BAD_SIGNATURE
        return "known producer mistake" in report.reason

    for number in range(31):
        verifier.check(damaged + number.to_bytes(2), at=NOW)
    assert [is_named(form) for form in (b"\x80", b"\x82")] == [True, True]
    verifier.check(damaged + b"\xff\xff", at=NOW)
    assert not is_named(b"\x83")
