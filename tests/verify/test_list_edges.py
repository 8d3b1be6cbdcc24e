"""The edges of the rules for trust lists: numbers that wrap, odd signers, and what is noted."""

import pytest

import pcert
from pcert import Verdict
from pcert._dot2.messages import HeaderInfo, SignedMessage, UnsecuredMessage
from pcert._dot2.signing import sign_message
from pcert._etsi.lists import TrustListEntry
from pcert._verify.verifier import evidence_of
from tools.vectors.chains import Chain, days
from tools.vectors.list_parties import URL, Parties, add, day, lister
from tools.vectors.lists import forged

P = Parties()
A, B, C = P.electors
D, E = P.new_elector("d"), P.new_elector("e")
ROOT, AA = add("rca", P.root), add("aa", P.aa)


def held(*holders):
    return [holder.certificate for holder in holders]


def check(*lists, trust=None, data=P.message, at=0, **more):
    trust = held(P.tlm, A, B, C) if trust is None else trust
    verifier = pcert.Verifier(trust=trust, chain=held(P.aa), trust_lists=lists, **more)
    return verifier.check(data, at=day(at))


def rules(*lists, **given):
    return {found.rule.removeprefix("trust-list-") for found in check(*lists, **given).findings}


def resigned(signed, signer, digest_only=False, **changes):
    header = signed.header.replace(**changes)
    return sign_message(signed.payload, header, signer, P.randomness, digest_only=digest_only)


@pytest.mark.parametrize(
    ("number", "dates", "other", "broken"),
    [
        (200, {"made": -15}, 71, {"removed"}),  # 127 ahead
        (200, {"made": -15}, 72, set()),  # 128 behind
        (5, {"made": -30, "due": -20}, 5, {"removed"}),  # a whole turn later
        (5, {"made": -30, "due": -10}, 5, {"conflict"}),
        (3, {}, 200, set()),  # of one date, so the nearer way counts
    ],
)
def test_which_of_two_lists_is_the_later(number, dates, other, broken):
    assert rules(P.ectl(number, ROOT, **dates), P.ectl(other)) == broken


def test_a_list_may_hold_a_distribution_centre():
    centre = TrustListEntry("dc", None, URL, serves=(P.root.certificate.hashed_id8,))
    assert rules(P.ectl(0, centre, ROOT)) == set()
    assert rules(P.ectl(0, ROOT, centre), P.ectl(1, centre)) == {"removed"}
    assert rules(forged(P.ectl(0, centre, ROOT))) == {"signature"}


def test_even_an_empty_list_needs_the_right_to_its_kind():
    for bits, broken in (0x08, {"permissions"}), (0x38, {"permissions"}), (0x88, set()):
        signer = P.new_tlm("weak", app_permissions=[lister(bits)])
        assert rules(data=P.ectl(0, signer=signer), trust=held(signer)) == broken


def test_only_a_self_signed_certificate_signs_a_list():
    chain = Chain(leaf={"app_permissions": [lister(0xC8)], "validity": days(-20, 40)})
    assert "signer" in rules(P.ectl(0, ROOT, signer=chain.leaf), trust=held(chain.leaf))


def test_what_is_waived_of_a_list_is_reported():
    tlm = P.new_tlm("late", validity=days(-5, 100))
    given, waive = P.ectl(0, ROOT, signer=tlm), ["validity", "generation-time"]
    assert not check(given, trust=held(tlm))
    report = check(given, trust=held(tlm), waive=waive)
    assert (report.valid, {found.rule for found in report.waived}) == (True, set(waive))


def test_a_lists_own_expiry_time_ends_it_early():
    given = resigned(P.ectl(0, ROOT), P.tlm, expiry_time64=pcert.to_time32(day(1)) * 10**6)
    assert (rules(given), rules(given, at=2)) == (set(), {"current"})


def test_a_link_from_an_unknown_signer_passes_nothing_on():
    old, new = P.new_tlm("old"), P.new_tlm("new")
    link = P.link(old, new)
    assert rules(link, P.ectl(0, ROOT, signer=new)) == {"signer"}
    assert rules(P.ectl(0, ROOT, signer=new), trust=[link]) == {"signer"}
    assert rules(P.ectl(0, ROOT, signer=new), trust=[resigned(link, old)]) == set()


def test_the_signature_of_a_list_alone_needs_no_time():
    verifier = pcert.Verifier(trust_lists=[P.ectl(1)])
    assert verifier.check_signature(P.ectl(0, ROOT, due=-1)).valid
    assert not verifier.check_signature(forged(P.ectl(0)))


def test_the_newest_etsi_crl_says_whether_one_is_overdue():
    ectl, crls = P.ectl(0, ROOT), [P.crl(due=-1), P.crl(due=2)]
    for given in crls, crls[::-1]:
        assert check(ectl, crls=given, at=2).notes == ()
        assert "was due" in check(ectl, crls=given, at=3).notes[0]
    with pytest.raises(pcert.InputError, match="another kind"):
        check(crls=[ectl])


def test_a_damaged_etsi_crl_leaves_the_root_itself_undecided():
    report = check(P.ectl(0, ROOT), data=P.root.certificate, crls=[forged(P.crl())])
    assert report.verdict is Verdict.UNDECIDED


def awaits_certificates(verifier):
    return bool(evidence_of(verifier).awaited())


def test_an_anchor_awaits_its_issuer_only_where_that_could_revoke_it():
    anchor, root = held(P.aa), held(P.root)
    assert not awaits_certificates(pcert.Verifier(trust=anchor))
    for given in {"crls": [Chain().crl()]}, {"trust_lists": [P.ectl(0)]}:
        assert awaits_certificates(pcert.Verifier(trust=anchor, **given))
        assert not awaits_certificates(pcert.Verifier(trust=anchor, chain=root, **given))


def test_a_vote_must_carry_its_electors_certificate():
    ctl = P.elected(0)
    vote = SignedMessage.from_bytes(ctl.signatures[0].to_bytes())
    for odd in resigned(vote, A, digest_only=True), UnsecuredMessage(payload=b"yes"):
        spoilt = ctl.replace(signatures=[odd, *ctl.signatures[1:]])
        assert rules(spoilt) == {"quorum"}
        assert rules(trust=[spoilt]) == {"form"}
        assert not pcert.Verifier().check_signature(spoilt.to_message())


def test_a_vote_is_signed_under_psid_35():
    rights = [*A.certificate.app_permissions, pcert.Permission(36)]
    elector = P.new_elector("wide", app_permissions=rights)
    ctl = P.elected(0, [elector])
    vote = sign_message(ctl.signatures[0].payload, HeaderInfo(psid=36), elector, P.randomness)
    assert rules(ctl.replace(signatures=[vote]), trust=held(elector)) == {"form", "quorum"}


def test_the_signatures_alone_do_not_ask_for_an_electors_role():
    assert pcert.Verifier().check_signature(P.elected(0, [P.tlm]).to_message()).valid


@pytest.mark.parametrize(
    ("validity", "broken"), [(days(-5, 100), set()), (days(-50, 30), {"validity", "quorum"})]
)
def test_an_elector_may_begin_after_the_lists_date_and_not_end_before(validity, broken):
    elector = P.new_elector("other", validity=validity)
    assert rules(P.elected(0, [elector]), trust=held(elector)) == broken


def test_a_vouched_list_without_a_quorum_needs_all_its_electors_for_the_next():
    first = P.elected(0)
    assert rules(P.elected(1, [A, B], roots=[]), trust=[first]) == set()
    assert rules(P.elected(1, roots=[]), trust=[first]) == {"removed"}
    assert rules(P.elected(1, [A, B], roots=[]), trust=[first], quorum=2) == {"removed"}


def test_a_list_that_states_no_quorum_leaves_it_as_it_was():
    lists = P.elected(0, quorum=1), P.elected(1, [A])
    assert rules(*lists, P.elected(2, [B], roots=[])) == {"removed"}
    assert rules(P.elected(0), P.elected(1, [A, B], roots=[])) == set()


def test_a_list_as_the_object_is_judged_by_the_electors_before_it():
    first = P.elected(0, electors=held(D, E), quorum=2)
    assert rules(first, data=first.to_message()) == set()
    assert rules(first, data=P.elected(1, [D, E]).to_message()) == set()
    assert rules(first, data=P.elected(1).to_message()) == {"quorum"}
    verifier = pcert.Verifier(trust=held(A, B, C))
    assert not verifier.check(first.to_message(), at=day(0), detached=b"payload")


@pytest.mark.parametrize(("made", "broken"), [(-5, set()), (-4, {"current"})])
def test_a_tlms_first_list_says_whether_it_took_over_in_time(made, broken):
    new = P.new_tlm("next")
    handover = P.ectl(7, add("tlm", new), made=-30, due=-5)
    own = P.ectl(8, signer=new, made=made), P.ectl(9, ROOT, signer=new, made=-1)
    assert rules(handover, *own) == broken


def test_a_list_whose_signer_is_unknown_replaces_nothing():
    stranger = P.new_tlm("stranger")
    unknown = resigned(P.ectl(9, signer=stranger), stranger, digest_only=True)
    assert rules(P.ectl(0, ROOT), unknown) == set()


def test_one_vote_is_enough_for_a_vouched_list():
    assert rules(trust=[P.elected(0, [A])]) == set()


def test_an_electors_signature_on_anything_else_is_no_vote():
    other = sign_message(b"anything", HeaderInfo(psid=35), A, P.randomness)
    assert rules(P.elected(0).replace(signatures=[other]), quorum=1) == {"signature", "quorum"}


def test_a_strangers_signature_spoils_no_vote_after_it():
    assert rules(P.elected(0, [D, A], quorum=1), quorum=1) == set()


def test_of_two_lists_with_one_number_the_higher_quorum_holds():
    rivals = P.elected(0, quorum=1), P.elected(0, quorum=3)
    assert rules(*rivals, P.elected(1, [A, B], roots=[])) == set()


def test_a_lists_signer_counts_until_just_before_its_end():
    brief = P.new_tlm("brief", validity=days(-20, 21))
    assert rules(P.ectl(0, ROOT, signer=brief), trust=held(brief), at=1) == {"validity"}


def test_a_root_withdraws_a_ca_that_no_given_list_has_held():
    deletion = P.ctl(1, P.aa.certificate.hashed_id8, full=False)
    assert rules(P.ctl(0), deletion, trust=held(P.root)) == {"removed"}


def test_a_roots_crl_reaches_a_trusted_ca_without_the_root():
    by_digest = resigned(P.crl(P.aa.certificate), P.root, digest_only=True)
    assert rules(trust=held(P.aa), crls=[by_digest]) == {"crl-trust"}


def test_a_former_tlms_list_has_been_replaced():
    new = P.new_tlm("next")
    handover = P.ectl(7, add("tlm", new), made=-15)
    assert rules(handover, data=handover) == set()
    assert rules(handover, P.ectl(0, signer=new), data=handover) == {"sequence"}


def test_a_listed_tlm_can_link_to_the_next():
    second, third = P.new_tlm("second"), P.new_tlm("third")
    lists = (
        P.ectl(0, add("tlm", second), made=-30),
        P.ectl(1, add("tlm", second), signer=second, made=-25),
    )
    assert rules(*lists, P.link(second, third), P.ectl(2, ROOT, signer=third)) == set()


def test_a_damaged_etsi_crl_hides_no_sound_one():
    for due in 5, 15:  # CRLs are taken in the order of their bytes
        crls = [forged(P.crl(P.aa.certificate, due=due)), P.crl(P.aa.certificate)]
        assert check(trust=held(P.root), crls=crls).verdict is Verdict.REVOKED
