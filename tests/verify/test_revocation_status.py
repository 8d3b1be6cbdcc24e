"""Good, revoked or unknown, for each certificate of a chain."""

from dataclasses import replace
from datetime import timedelta

import pytest

import pcert
from pcert import Verdict
from pcert._dot2.revocation_list import HashListing, LinkedListing, signer_permission
from pcert._dot2.signing import sign_message
from pcert._dot2dot1.elector_lists import CompositeCrl
from tests.support.verifying import report_on, rules, verifier_of
from tools.vectors.chains import Chain, days
from tools.vectors.list_parties import Parties, add, day
from tools.vectors.lists import forged
from tools.vectors.seeded import NOW

CHAIN, P = Chain(), Parties()
OF_CAS = CHAIN.crl(series=2)
PSEUDONYM = CHAIN.issue(replace(CHAIN.leaf_builder, id=pcert.LinkageData(626, bytes(9))), CHAIN.ca)
GOOD, UNKNOWN, REVOKED = "good", "unknown", "revoked"


def statuses(report):
    assert tuple(status.certificate for status in report.revocation) == report.chain
    return [status.status for status in report.revocation]


def linked(i_rev):
    return CHAIN.crl(LinkedListing(i_rev, 0, ()))


def overdue(series):
    return CHAIN.crl(series=series, next_crl=NOW - timedelta(seconds=1))


@pytest.mark.parametrize(
    ("crls", "expected", "reason"),
    [
        ([], [UNKNOWN, UNKNOWN], "no CRL was given"),
        ([linked(626), OF_CAS], [GOOD, GOOD], ""),
        ([linked(627), OF_CAS], [UNKNOWN, GOOD], "begins at period 627"),
        ([linked(627), linked(620), OF_CAS], [GOOD, GOOD], ""),
        ([linked(626)], [GOOD, UNKNOWN], "none of the CRLs covers certificate 'ca'"),
        ([linked(626), overdue(2)], [GOOD, UNKNOWN], "series 2 CRL"),
        ([overdue(1), linked(627), OF_CAS], [UNKNOWN, GOOD], "was due for replacement"),
        ([CHAIN.crl(HashListing(1, (), delta=True)), OF_CAS], [UNKNOWN, GOOD], "no full CRL"),
    ],
)
def test_unknown_is_noted_and_can_be_refused(crls, expected, reason):
    lenient, strict = (
        report_on(CHAIN, PSEUDONYM.certificate, crls=crls, require_crl=required)
        for required in (False, True)
    )
    assert statuses(lenient) == statuses(strict) == [*expected, GOOD]
    assert (lenient.valid, bool(lenient.notes)) == (True, bool(reason))
    assert reason in " ".join(lenient.notes)
    assert rules(strict) == ({"crl-required"} if reason else set())
    assert strict.verdict is (Verdict.UNDECIDED if reason else Verdict.VALID)
    assert reason in strict.reason
    assert any("was not checked" in note for note in lenient.notes) is (not crls)


def test_a_linkage_crl_says_nothing_of_a_certificate_without_linkage_data():
    assert statuses(report_on(CHAIN, crls=[linked(1), OF_CAS])) == [UNKNOWN, GOOD, GOOD]


@pytest.mark.parametrize(("seconds", "status"), [(-1, GOOD), (0, UNKNOWN)])
def test_a_crl_from_after_a_certificates_end_may_have_dropped_it(seconds, status):
    issued = CHAIN.leaf.certificate.validity.not_after + timedelta(seconds=seconds)
    later = CHAIN.crl(issue_date=issued, next_crl=issued + timedelta(days=1))
    assert statuses(report_on(CHAIN, crls=[later]))[0] == status


def test_a_listing_and_a_doubt_show_at_their_own_certificate():
    crls = [CHAIN.crl(), CHAIN.listing(CHAIN.ca)]
    assert statuses(report_on(CHAIN, crls=crls)) == [GOOD, REVOKED, GOOD]
    damaged = CHAIN.crl()[:-1] + b"?"
    assert statuses(report_on(CHAIN, crls=[*crls, damaged])) == [UNKNOWN, REVOKED, GOOD]
    assert verifier_of(CHAIN).check_signature(CHAIN.message()).revocation == ()


def test_an_anchor_needs_no_crl_unless_one_is_meant_for_it():
    anchor = {"trust": [CHAIN.ca.certificate, CHAIN.root.certificate], "require_crl": True}
    assert report_on(CHAIN, crls=[CHAIN.crl()], **anchor).valid
    assert statuses(report_on(CHAIN, crls=[CHAIN.crl(), overdue(2)], **anchor)) == [GOOD, UNKNOWN]
    with pytest.raises(pcert.ParameterError, match="cannot be waived"):
        verifier_of(CHAIN, waive=["crl-required"])


@pytest.mark.parametrize(
    "named", [{"crl_series": 0, "craca_id": b"\0\0\1"}, {"craca_id": bytes(3)}]
)
def test_half_a_name_of_a_crl_frees_no_certificate(named):
    chain = Chain(leaf=named | {"validity": days(-1, 7)})
    assert statuses(report_on(chain, crls=[chain.crl(series=2)]))[0] == UNKNOWN


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, [GOOD, UNKNOWN, GOOD, GOOD]),
        ({"crls": [P.crl()]}, [GOOD] * 4),
        ({"crls": [P.crl(due=-1)]}, [GOOD, UNKNOWN, UNKNOWN, GOOD]),
        ({"crls": [forged(P.crl())]}, [UNKNOWN, UNKNOWN, UNKNOWN, GOOD]),
        ({"crls": [P.crl(P.aa.certificate)]}, [GOOD, REVOKED, GOOD, GOOD]),
        ({"lists": [P.ctl(0, add("aa", P.aa)), P.ctl(1)]}, [GOOD, REVOKED, GOOD, GOOD]),
    ],
)
def test_a_european_ticket_stands_or_falls_with_its_aa(given, expected):
    verifier = pcert.Verifier(
        trust=[P.tlm.certificate],
        chain=[P.aa.certificate],
        trust_lists=[P.ectl(0, add("rca", P.root)), *given.get("lists", ())],
        crls=given.get("crls", ()),
        require_crl=True,
    )
    report = verifier.check(P.message, at=day(0))
    assert (statuses(report), report.valid) == (expected, set(expected) == {GOOD})


def test_a_rule_that_an_etsi_crl_breaks_can_be_waived_but_not_its_signature():
    crl = P.crl(P.aa.certificate)
    odd = sign_message(crl.payload, crl.header.replace(expiry_time64=2**60), P.root, P.randomness)
    given = {"trust": [P.root.certificate], "chain": [P.aa.certificate]}

    def check(one, *waive):
        return pcert.Verifier(**given, crls=[one], waive=waive).check(P.message, at=day(0))

    assert rules(check(odd)) == rules(check(forged(odd), "expiry-nesting")) == {"crl-trust"}
    waived = check(odd, "expiry-nesting")
    assert (rules(waived), waived.waived[0].rule) == ({"revocation"}, "expiry-nesting")


def test_a_composite_crl_gives_every_crl_or_an_error():
    def composite(*crls):
        home = pcert.Spdu.from_bytes(P.elected(0).to_message())
        return CompositeCrl(crl=list(map(pcert.Spdu.from_bytes, crls)), home_ctl=home).to_message()

    whole = composite(OF_CAS, CHAIN.listing(CHAIN.leaf))
    assert statuses(report_on(CHAIN, crls=[whole])) == [REVOKED, GOOD, GOOD]
    with pytest.raises(pcert.InputError, match="one of the CRLs"):
        verifier_of(CHAIN, crls=[composite(OF_CAS, CHAIN.message())])


def test_only_a_crl_that_is_meant_for_a_signer_can_disqualify_it():
    rights = [signer_permission([1], is_craca=False)]
    signer = CHAIN.issue(
        replace(CHAIN.leaf_builder, crl_series=2, app_permissions=rights), CHAIN.root
    )
    crls = [CHAIN.listing(CHAIN.leaf, signer=signer), CHAIN.listing(signer, series=1)]
    assert report_on(CHAIN, crls=crls).verdict is Verdict.REVOKED


def test_a_crl_says_nothing_of_what_had_expired_when_it_was_issued():
    chain = Chain(leaf={"validity": days(-9, 2)})
    report = verifier_of(chain, crls=[chain.crl()]).check(chain.leaf.certificate, at=day(-8))
    assert (statuses(report)[0], "had expired" in report.revocation[0].reason) == (UNKNOWN, True)
