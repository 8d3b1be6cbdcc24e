"""The rules at the top of `trust/state.py`, and random histories that must keep to them."""

from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcert
from pcert import Verdict
from pcert._dot2.messages import HeaderInfo, SignedMessage
from pcert._dot2.signing import sign_message
from tools.vectors.chains import days
from tools.vectors.list_parties import Parties, add, day
from tools.vectors.lists import forged

P = Parties()
OLD, NEW, STRANGER = P.tlm, P.new_tlm("next"), P.new_tlm("stranger")
OTHER_ROOT, OTHER_AA = P.new_root("other"), P.new_aa("other aa")
ROOT, AA = add("rca", P.root), add("aa", P.aa)
HANDOVER = P.ectl(7, ROOT, add("tlm", OLD), add("tlm", NEW), made=-30)
SIDEWAYS = {"expiry_time64": 1}  # before it was made, which breaks a rule for any message


def held(*holders):
    return [holder.certificate for holder in holders]


def gone(holder):
    return holder.certificate.hashed_id8


def report(*lists, trust=(OLD,), chain=(P.aa,), data=P.message, at=0, **more):
    verifier = pcert.Verifier(trust=held(*trust), chain=held(*chain), trust_lists=lists, **more)
    return verifier.check(data, at=day(at))


def rules(*lists, **given):
    (broken,) = {
        frozenset(f.rule for f in report(*o, **given).findings) for o in permutations(lists)
    }
    return {rule.removeprefix("trust-list-") for rule in broken}


def notes(*lists, **given):
    found = report(*lists, **given)
    assert found.valid, found.reason
    return " ".join(found.notes)


def resigned(signed, signer, **changes):
    return sign_message(signed.payload, signed.header.replace(**changes), signer, P.randomness)


@pytest.mark.parametrize("trust", [(OLD,), (OLD, NEW)])
@pytest.mark.parametrize("number", [0, 7, 8, 9, 200])
@pytest.mark.parametrize("handover", [HANDOVER, P.link(OLD, NEW)], ids=["list", "link"])
def test_a_removed_tlm_neither_brings_a_root_back_nor_drops_one(handover, number, trust):
    without, holding = (P.ectl(8, *e, add("tlm", NEW), signer=NEW) for e in ([], [ROOT]))
    for tlms in [], [add("tlm", OLD)], [add("tlm", OLD), add("tlm", NEW)]:
        back = report(handover, without, P.ectl(number, ROOT, *tlms, made=-5), trust=trust)
        assert back.verdict is Verdict.UNTRUSTED_ROOT
        dropping = P.ectl(number, *tlms, made=-5)
        assert "no longer a TLM" in notes(handover, holding, dropping, trust=trust)
    assert rules(handover, holding, data=dropping, trust=trust) == {"signer"}


def test_a_delta_removes_a_tlm_too():
    removing = P.ectl(8, gone(OLD), gone(P.root), full=False, signer=NEW)
    assert rules(HANDOVER, removing, P.ectl(9, ROOT, made=-5)) == {"removed"}
    assert rules(HANDOVER, removing, P.ectl(9, ROOT, full=False, made=-5)) == {"removed"}


def test_a_removed_tlm_links_to_nobody():
    taking_over, late = P.ectl(8, add("tlm", NEW), signer=NEW), P.link(OLD, STRANGER)
    own = P.ectl(9, ROOT, signer=STRANGER, made=-5)
    assert rules(HANDOVER, taking_over, late, own) == {"removed"}


def test_a_tlm_that_is_still_listed_may_sign_again():
    both = P.ectl(8, ROOT, add("tlm", OLD), signer=NEW)
    assert rules(HANDOVER, both, P.ectl(9, made=-5)) == {"removed"}


def test_an_anchor_that_another_names_keeps_no_list_of_its_own():
    own = P.ectl(0, ROOT, signer=NEW, made=-30)
    assert rules(own, P.ectl(1, add("tlm", NEW)), trust=(OLD, NEW)) == {"trust-anchor"}
    assert rules(own, P.ectl(1, gone(NEW), full=False), trust=(OLD, NEW)) == {"trust-anchor"}


def test_lists_of_one_second_take_turns_by_number():
    lists = P.ectl(7, ROOT, add("tlm", NEW)), P.ectl(8, signer=NEW), P.ectl(9, ROOT)
    assert rules(*lists) == {"removed"}


def test_leaving_out_the_date_gains_a_removed_tlm_nothing():
    undated = resigned(P.ectl(9, ROOT), OLD, generation_time64=None)
    assert rules(HANDOVER, P.ectl(8, signer=NEW), undated) == {"removed"}


def test_tlms_that_removed_each_other_still_agree_on_a_root():
    own = P.ectl(8, ROOT, add("rca", OTHER_ROOT), add("tlm", STRANGER), signer=NEW, made=-20)
    deletion, third = (
        P.ectl(8, gone(NEW), full=False, made=-12),
        P.ectl(0, *own.entries[:2], signer=STRANGER),
    )
    for more in [], [third]:
        assert rules(HANDOVER, own, deletion, *more) == set()
        assert rules(HANDOVER, own, deletion, *more, data=OTHER_ROOT.certificate) == {"conflict"}
    by_a_stranger = P.ectl(8, gone(NEW), full=False, signer=P.new_tlm("nobody"))
    assert rules(HANDOVER, own, by_a_stranger, data=OTHER_ROOT.certificate) == set()


def test_an_anchor_without_the_right_displaces_no_list():
    by_root = P.ectl(9, gone(OLD), full=False, signer=OTHER_ROOT, made=-5)
    assert "not used" in notes(P.ectl(0, ROOT), by_root, trust=(OLD, OTHER_ROOT))


def test_the_newest_list_replaces_the_older_though_it_breaks_a_message_rule():
    old = P.ectl(0, ROOT)
    assert {"removed", "expiry-order"} <= rules(old, resigned(P.ectl(1), OLD, **SIDEWAYS))
    assert "expiry-order" in rules(old, resigned(P.ectl(1, ROOT), OLD, **SIDEWAYS))
    assert "generation-time" in rules(old, P.ectl(1, ROOT, made=-300))
    withdrawing = resigned(P.ctl(1), P.root, **SIDEWAYS)
    assert "removed" in rules(P.ctl(0, AA), withdrawing, trust=(P.root,))


def test_the_electors_newest_list_replaces_the_older_though_its_votes_break_a_rule():
    ctl, header = P.elected(1, roots=[]), HeaderInfo(psid=35, generation_time64=1)
    votes = zip(ctl.signatures, P.electors, strict=True)
    odd = [sign_message(vote.payload, header, elector, P.randomness) for vote, elector in votes]
    assert rules(P.elected(0), ctl.replace(signatures=odd), trust=P.electors) == {"removed"}


def test_a_faulty_copy_that_anyone_can_make_spoils_nothing():
    sound = P.ectl(0, ROOT)
    copy = SignedMessage.from_bytes(sound.to_bytes()).replace(signer=held(OLD, STRANGER))
    assert rules(copy) == {"signer-chain"}
    assert rules(sound, copy) == set()
    assert pcert.Verifier(trust=[copy], trust_lists=[sound]).check(P.root.certificate, at=day(0))
    ctl = P.elected(0)
    padded = [v.replace(signer=[*v.signer, OLD.certificate]) for v in ctl.signatures]
    assert rules(ctl, ctl.replace(signatures=padded), trust=P.electors) == set()


def test_a_deletion_counts_beside_a_command_of_an_unknown_form():
    delta = P.ctl(1, b"\7" + bytes(7), gone(P.aa), full=False)
    odd = sign_message(
        delta.payload.replace(b"\x81\x80\7", b"\x81\x85\7"), delta.header, P.root, P.randomness
    )
    assert rules(P.ctl(0, AA), odd, trust=(P.root,)) == {"removed", "unknown-extension"}


@pytest.mark.parametrize(
    ("ctl", "note"),
    [
        (forged(P.ctl(0, AA)), "not used"),
        (P.ctl(0, AA, due=-1), "was due for replacement"),
        (P.ctl(0, AA, made=1), "left out"),
        (P.ctl(1, AA, full=False), "has a fault"),
    ],
    ids=["forged", "overdue", "later", "after a gap"],
)
def test_a_roots_list_spoils_no_chain_that_is_valid_without_it(ctl, note):
    assert note in notes(ctl, trust=(P.root,))
    assert not report(ctl, trust=(P.root,), chain=())
    for order in permutations([P.message, P.aa.certificate]):
        verifier = pcert.Verifier(trust=held(P.root), trust_lists=[ctl])
        assert all(found.valid for _, found in verifier.check_all(order, at=day(0)))


@pytest.mark.parametrize("chain", [(), (P.aa,)])
@pytest.mark.parametrize("trust", [(P.root,), (P.root, P.aa)])
def test_no_source_of_a_ca_hides_a_conflict(trust, chain):
    lists = P.ctl(3, AA), P.ctl(3, add("aa", OTHER_AA))
    assert rules(*lists, trust=trust, chain=chain) == {"conflict"}
    assert rules(*lists, trust=trust, chain=chain, data=P.root.certificate) == set()
    settled = P.ctl(4, gone(P.aa), full=False), P.ctl(5, AA, full=False)
    assert rules(*lists, *settled, trust=trust, chain=chain) == set()


def test_a_later_list_that_was_left_out_is_noted():
    lists = P.ectl(0, ROOT, made=-45), P.ectl(1, made=-5)
    verifier = pcert.Verifier(trust=held(OLD), chain=held(P.aa), trust_lists=lists)
    ((_, backdated),) = verifier.check_all([P.message], at="generation")
    assert backdated.valid
    assert [note[:6] for note in backdated.notes if "left out" in note] == ["ECTL 1"]
    assert "left out" not in notes(lists[0], P.ectl(1, ROOT, made=0))


def test_a_link_names_its_signers_by_digest():
    twice = P.link(OTHER_ROOT, P.root, by_tlm=False).countersign(P.root, at=day(-20))
    assert (twice.inner.signer, twice.signer) == (gone(OTHER_ROOT), gone(P.root))
    given = {"trust": (OTHER_ROOT,), "chain": (P.root,)}
    assert rules(data=twice, **given) == set()
    assert rules(data=twice, trust=(OLD,), chain=(P.root, OTHER_ROOT)) == {"signer"}
    spoilt = P.link(OTHER_ROOT, P.root, by_tlm=False).from_bytes(forged(twice.inner))
    assert "signature" in rules(
        data=spoilt.countersign(P.root, at=day(-20)), trust=(OTHER_ROOT, P.root)
    )
    for order in permutations([P.message, *held(P.aa, P.root)]):
        verifier = pcert.Verifier(trust=held(OTHER_ROOT), trust_lists=[twice])
        assert all(found.valid for _, found in verifier.check_all(order, at=day(0)))


def test_the_end_of_a_signer_on_the_path_is_noticed_between_two_checks():
    brief = P.new_elector("brief", validity=days(-20, 21))
    verifier = pcert.Verifier(trust=held(brief), trust_lists=[P.elected(0, [brief])])
    assert [verifier.check(P.root.certificate, at=day(at)).valid for at in (0, 2)] == [True, False]


def _history():
    """Sound lists of every kind. Any few of them make a history, with gaps and conflicts."""
    tlms = add("tlm", OLD), add("tlm", NEW)
    lists = [HANDOVER, P.link(OLD, NEW), P.ectl(7, *tlms, made=-29), P.ectl(6, ROOT, made=-35)]
    for signer, made in (OLD, -21), (NEW, -18), (OLD, -8), (NEW, -6), (NEW, 3):
        for number, entries in (8, [ROOT, *tlms]), (8, tlms[1:]), (9, [ROOT, tlms[1]]):
            lists.append(P.ectl(number, *entries, signer=signer, made=made))
        for deleted in P.root, OLD, NEW:
            lists.append(P.ectl(8, gone(deleted), full=False, signer=signer, made=made))
    for number in range(3):
        dates = {"made": -20 + 11 * number, "due": -15 + 20 * number}
        lists += P.ctl(number, AA, **dates), P.ctl(number, **dates)
        lists += [P.ctl(number, one, full=False, **dates) for one in (AA, gone(P.aa))]
    return lists


HISTORIES = st.lists(st.sampled_from(_history()), max_size=6, unique=True)
CRLS = st.lists(
    st.sampled_from([P.crl(), P.crl(due=-1), P.crl(*held(P.aa)), P.crl(*held(OTHER_AA))]),
    max_size=2,
)
UNUSABLE = [
    *(forged(one) for one in (P.ectl(10), P.ectl(10, ROOT), P.ctl(3), P.ctl(1, AA), HANDOVER)),
    forged(P.link(OLD, STRANGER)),
    P.ectl(10, ROOT, add("tlm", OLD), signer=STRANGER, made=-1),
    P.ectl(8, gone(OLD), gone(NEW), gone(P.root), full=False, signer=STRANGER, made=-19),
    P.link(STRANGER, NEW),
    P.ctl(3, gone(P.aa), full=False, signer=OTHER_ROOT),
    P.ectl(10, signer=P.root, made=-1),
]
SOUND = [P.ectl(5, ROOT, made=-40)]  # so that many histories end in `valid`


@given(HISTORIES, CRLS, st.data())
def test_no_order_changes_a_report(lists, crls, data):
    shuffled = [data.draw(st.permutations(given)) for given in (SOUND + lists, crls)]
    assert report(*SOUND, *lists, crls=crls) == report(*shuffled[0], crls=shuffled[1])


@given(HISTORIES, CRLS, st.permutations([P.message, *held(P.aa, P.root)]))
def test_the_source_of_a_certificate_changes_no_verdict(lists, crls, inputs):
    expected = report(*SOUND, *lists, crls=crls, chain=(P.aa, P.root))
    verifier = pcert.Verifier(trust=held(OLD), trust_lists=SOUND + lists, crls=crls)
    found = dict(verifier.check_all(inputs, at=day(0)))[P.message]
    assert found.findings == expected.findings


@given(HISTORIES, CRLS, st.lists(st.sampled_from(UNUSABLE), min_size=1, max_size=3))
def test_an_unusable_list_changes_no_verdict(lists, crls, unusable):
    without = report(*SOUND, *lists, crls=crls)
    assert report(*SOUND, *lists, *unusable, crls=crls).verdict is without.verdict


@given(HISTORIES, st.data())
def test_damage_never_silently_loses_a_deletion(lists, data):
    deleting = [P.ectl(10, gone(P.root), full=False), P.ctl(3, gone(P.aa), full=False)]
    damaged = bytearray(data.draw(st.sampled_from([*deleting, P.crl(*held(P.aa))])).to_bytes())
    is_crl = damaged[damaged.index(1, 6) + 1] == 0x84
    bit = data.draw(st.integers(0, 8 * len(damaged) - 1))
    damaged[bit // 8] ^= 1 << bit % 8
    before = report(*SOUND, *lists)
    try:
        more = {"crls": [bytes(damaged)]} if is_crl else {}
        after = report(*SOUND, *lists, *[bytes(damaged)] * (not is_crl), **more)
    except pcert.PcertError:
        return
    is_harmless = after.trust_lists != before.trust_lists  # a bit outside the signed form
    assert not after.valid or is_harmless or set(after.notes) - set(before.notes)


def test_a_tlm_that_leaves_itself_off_its_list_goes_on_signing():
    assert (
        rules(P.ectl(0, add("tlm", OLD), made=-12), P.ectl(1, made=-11), P.ectl(2, ROOT)) == set()
    )
    assert rules(HANDOVER, P.ectl(8, signer=NEW), data=NEW.certificate) == set()


def test_the_soundest_of_several_paths_counts():
    overdue = P.ectl(7, add("tlm", NEW), made=-30, due=-25)
    assert rules(overdue, P.link(OLD, NEW), P.ectl(0, ROOT, signer=NEW)) == set()
    lists = P.ectl(0, ROOT, due=-1), P.ectl(0, ROOT, signer=STRANGER)
    assert rules(*lists, trust=(OLD, STRANGER)) == set()


def test_the_link_of_a_root_makes_no_tlm():
    link, own = P.link(OTHER_ROOT, NEW, by_tlm=False), P.ectl(0, ROOT, signer=NEW)
    assert rules(link, own, trust=(OTHER_ROOT,)) == {"signer"}
    assert "not used" not in notes(link, trust=(OTHER_ROOT, P.root))


def test_a_list_counts_from_the_instant_of_its_date():
    assert rules(P.ectl(0, ROOT), P.ectl(1, made=0)) == {"removed"}
    assert rules(P.ectl(2, made=-1), data=P.ectl(1, made=0)) == {"sequence"}
    sudden = P.new_tlm("sudden", validity=days(0, 9))
    assert rules(P.ectl(0, ROOT, signer=sudden, made=0), trust=(sudden,)) == set()


def test_a_delta_after_a_lapse_follows_on_and_a_full_list_outranks_its_delta():
    lapsed = P.ectl(4, made=-30, due=-20)
    assert rules(lapsed, P.ectl(5, ROOT, full=False)) == set()
    assert rules(lapsed, P.ectl(4, ROOT, full=False)) == {"removed"}
    assert rules(P.ectl(1, ROOT, made=-11), P.ectl(1, ROOT, full=False)) == set()


def test_a_list_as_the_object_is_not_blamed_for_others():
    own, others = P.ectl(1), [forged(P.ectl(2)), P.ectl(5, signer=STRANGER), P.ectl(1, full=False)]
    assert rules(*others, data=own, trust=(OLD, STRANGER)) == set()


def test_vouching_for_a_roots_list_extends_to_its_next():
    verifier = pcert.Verifier(trust=[P.ctl(0)], trust_lists=[P.ctl(1, AA, full=False)])
    assert verifier.check(P.message, at=day(0)).valid


def test_an_overdue_list_does_not_spoil_the_signature_of_a_ca_on_it():
    message = pcert.sign(b"", P.aa, psid=36, generation_time=day(0), digest_only=True)
    assert rules(P.ctl(0, AA, due=-1), trust=(P.root,), chain=(), data=message) == {"message-psid"}


def test_a_forged_or_a_strangers_vote_displaces_no_list():
    ctl = P.elected(1, roots=[])
    spoilt = ctl.replace(signatures=[pcert.Spdu.from_bytes(forged(v)) for v in ctl.signatures])
    assert rules(P.elected(0), spoilt, trust=P.electors) == set()
    by_root = P.elected(0, [OTHER_ROOT], roots=[])
    assert rules(by_root, P.elected(1), trust=(*P.electors, OTHER_ROOT), quorum=1) == set()


def test_only_an_elector_of_both_rival_lists_signs_the_next():
    a, b, _ = P.electors
    rivals = P.elected(0, electors=held(a), quorum=1), P.elected(0, electors=held(a, b), quorum=1)
    assert rules(*rivals, P.elected(1, [b], roots=[]), trust=P.electors) == set()
    assert rules(*rivals, P.elected(1, [a], roots=[]), trust=P.electors) == {"removed"}


def test_a_list_that_the_anchors_signed_or_the_user_vouches_for_leans_on_no_other():
    first, second = P.elected(0), P.elected(1)
    assert report(first, second, trust=P.electors).trust_lists == (second,)
    vouched = pcert.Verifier(trust=[*held(*P.electors), P.elected(0, P.electors[:1])])
    assert vouched.check(P.root.certificate, at=day(0)).valid


def with_header(signed, signer, **fields):
    return sign_message(signed.payload, signed.header.replace(**fields), signer, P.randomness)


def test_a_faulty_link_or_list_does_not_hide_a_sound_one():
    link = P.link(P.root, OTHER_ROOT, by_tlm=False)
    third = P.new_root("third")
    lists = with_header(link, P.root, **SIDEWAYS), link, P.link(OTHER_ROOT, third, by_tlm=False)
    given = {"trust": (P.root,), "chain": (OTHER_ROOT,), "data": third.certificate}
    assert rules(*lists, **given) == set()
    assert "expiry-order" in rules(lists[0], lists[2], **given)
    overdue = P.ectl(0, ROOT, due=-1), P.ectl(0, ROOT, signer=STRANGER, due=-1)
    odd = with_header(overdue[1], STRANGER, **SIDEWAYS)
    assert rules(overdue[0], odd, trust=(OLD, STRANGER)) == {"current"}


def test_a_signer_that_is_no_elector_does_not_make_a_list_count():
    by_tlm = P.elected(1, [OLD], roots=[], quorum=1)
    assert rules(P.elected(0, quorum=1), by_tlm, trust=(*P.electors, OLD), quorum=1) == set()
