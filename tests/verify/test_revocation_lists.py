"""Looking certificates up in each kind of CRL, and what is noted about the CRLs."""

from dataclasses import replace

import pytest

import pcert
from pcert import Verdict
from pcert._crypto import linkage
from pcert._dot2.revocation_list import (
    Crl,
    HashListing,
    LinkedEntry,
    LinkedListing,
    hash_entry,
    signer_permission,
)
from pcert._verify.revocation import listings
from pcert._verify.revocation.listings import _Records
from tests.support.verifying import report_on, verifier_of
from tools.vectors.chains import Chain
from tools.vectors.seeded import NOW
from tools.vectors.verdicts import LA_IDS, SEEDS, linkage_value

CAMP = linkage.LinkageLayout.CAMP


def pseudonym(chain, i, value, group=None):
    builder = replace(chain.leaf_builder, id=pcert.LinkageData(i, value, group))
    return chain.issue(builder, chain.ca).certificate


def individual_crl(chain, i_max=627):
    return chain.crl(LinkedListing(624, 0, (LinkedEntry(20, LA_IDS, i_max, SEEDS),)))


def group_crl(chain, i_max=627):
    return chain.crl(LinkedListing(624, 0, None, (LinkedEntry(0, LA_IDS, i_max, SEEDS),)))


@pytest.mark.parametrize("periods", [range(622, 630), range(629, 621, -1)], ids=["up", "down"])
def test_seeds_revoke_from_i_rev_to_i_max(periods):
    chain = Chain()
    individuals = verifier_of(chain, crls=[individual_crl(chain)])
    groups = verifier_of(chain, crls=[group_crl(chain)])
    for i in periods:
        value = linkage_value(max(i - 624, 0), 3, CAMP)
        expected = Verdict.REVOKED if 624 <= i <= 627 else Verdict.VALID
        assert individuals.check(pseudonym(chain, i, value), at=NOW).verdict is expected
        member = pseudonym(chain, i, bytes(9), ((3).to_bytes(4), value))
        assert groups.check(member, at=NOW).verdict is expected


def test_seeds_revoke_each_j_below_jmax():
    chain = Chain()
    verifier = verifier_of(chain, crls=[individual_crl(chain)])
    made = {j: pseudonym(chain, 626, linkage_value(2, j, CAMP)) for j in (0, 19, 20)}
    assert [j for j in made if not verifier.check(made[j], at=NOW)] == [0, 19]


def test_a_linkage_crl_is_expanded_once_for_a_period(monkeypatch):
    chain = Chain()
    verifier = verifier_of(chain, crls=[individual_crl(chain, 700), group_crl(chain, 700)])
    for number in range(2):
        for i in range(626, 632):
            value = bytes([number]) * 9
            assert verifier.check(
                pseudonym(chain, i, value, (number.to_bytes(4), value)), at=NOW
            ).valid
        monkeypatch.setattr(linkage, "prelinkage_values", None)


@pytest.mark.parametrize("j", [0, 19, 20, 256, 2**32 - 1])
def test_a_group_value_counts_only_with_its_own_j(j):
    chain = Chain()
    verifier, value = verifier_of(chain, crls=[group_crl(chain)]), linkage_value(2, j, CAMP)
    for stated, verdict in (j, Verdict.REVOKED), (j ^ 1, Verdict.VALID), (j ^ 256, Verdict.VALID):
        member = pseudonym(chain, 626, bytes(9), (stated.to_bytes(4), value))
        assert verifier.check(member, at=NOW).verdict is verdict


@pytest.mark.parametrize(("room", "expansions"), [(100, 5), (20_000, 4), (40_000, 2)])
def test_expansions_are_kept_only_while_there_is_room(monkeypatch, room, expansions):
    """A period takes about 17 kB here. Without room for one, each check expands anew."""
    monkeypatch.setattr(listings, "EXPANSION_BYTES", room)
    chain = Chain()
    verifier = verifier_of(chain, crls=[individual_crl(chain)])
    checks = [
        pseudonym(chain, i, linkage_value(i - 624, 3, CAMP)) for i in (626, 626, 627, 626, 627)
    ]
    calls, advance = [], linkage.advance
    monkeypatch.setattr(linkage, "advance", lambda *given: calls.append(given) or advance(*given))
    assert {verifier.check(one, at=NOW).verdict for one in checks} == {Verdict.REVOKED}
    assert sum((la_id, layout) == (LA_IDS[0], CAMP) for la_id, *_, layout in calls) == expansions


def test_a_crl_of_an_unknown_kind_leaves_it_undecided():
    chain = Chain()
    report = report_on(chain, crls=[chain.altered_crl(typeSpecific=("#9", b""))])
    assert (report.verdict, report.findings[0].rule) == (Verdict.UNDECIDED, "crl-kind")


def test_crls_come_typed_or_joined():
    chain = Chain()
    first, second = chain.listing(), chain.listing(chain.ca)
    for crls in [first + second], [Crl.from_bytes(first), Crl.from_bytes(second)]:
        assert report_on(chain, crls=crls) == report_on(chain, crls=[first, second])
    with pytest.raises(pcert.DecodeError):
        verifier_of(chain, crls=[first + second[:-1]])
    with pytest.raises(pcert.DecodeError):
        verifier_of(chain, crls=[b""])
    with pytest.raises(pcert.PcertError, match="not signed CrlContents"):
        verifier_of(chain, crls=[first + chain.message()])


def test_a_valid_verdict_says_what_revocation_did_not_cover():
    chain = Chain()
    delta = chain.crl(HashListing(1, (), delta=True))
    for crls, at, words in [
        ([], NOW, "no CRL was given"),
        ([chain.crl(series=2)], NOW, "none of the CRLs covers"),
        ([chain.crl(series=7)], NOW, "is not used"),
        ([chain.crl()], NOW.replace(day=9), "due for replacement"),
        ([delta, chain.crl(series=2)], NOW, "no full CRL"),
    ]:
        report = report_on(chain, at=at, crls=crls)
        assert (report.valid, words in " ".join(report.notes)) == (True, True)
    assert report_on(chain, crls=[delta, chain.crl(), chain.crl(series=2)]).notes == ()


def test_a_delta_revokes_without_its_full_crl():
    chain = Chain()
    delta = chain.crl(HashListing(1, (hash_entry(chain.leaf.certificate),), delta=True))
    assert report_on(chain, crls=[delta]).verdict is Verdict.REVOKED


def test_a_record_is_not_found_across_two_others():
    assert b"aaa" not in _Records([b"aba", b"aab"])
    assert b"aaa" in _Records([b"aba", b"aab", b"aaa"])


def test_a_crl_that_lacks_an_issuer_does_not_hold_up_another():
    chain, stranger = Chain(), Chain(root={"id": "elsewhere"})
    rights = [signer_permission([1], is_craca=False)]
    signer = chain.issue(replace(chain.leaf_builder, app_permissions=rights), chain.root)
    by_digest = pcert.sign(
        Crl.from_bytes(chain.listing(chain.leaf)).payload,
        signer,
        psid=256,
        generation_time=None,
        digest_only=True,
    )
    verifier = verifier_of(chain, crls=[by_digest, stranger.crl(signer=stranger.leaf, series=9)])
    assert verifier.check(chain.message(), at=NOW).verdict is Verdict.UNDECIDED
    verifier.check(chain.message(signer), at=NOW)
    assert verifier.check(chain.message(), at=NOW).verdict is Verdict.REVOKED
