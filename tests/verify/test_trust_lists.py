"""ETSI lists as trust: how a forged, overdue, rolled-back or reordered one could gain it."""

from itertools import permutations

import pytest

import pcert
from pcert import Verdict
from pcert._crypto.curves import P384
from pcert._dot2.messages import HeaderInfo
from pcert._dot2.signing import sign_message
from pcert._etsi.lists import TrustListEntry
from pcert._render.verdicts import chain_names
from pcert._vectors.certificates import verdict as list_verdict
from tools.vectors.chains import Chain, days
from tools.vectors.list_parties import URL, Parties, add, day, lister
from tools.vectors.lists import defects, forged, twin

P = Parties()
ROOT, AA = add("rca", P.root), add("aa", P.aa)
TLM = P.tlm.certificate
NEXT_TLM, OTHER_ROOT = P.new_tlm("next"), P.new_root("other")


def check(*lists, trust=(TLM,), chain=(P.aa.certificate,), data=P.message, at=0, **more):
    verifier = pcert.Verifier(trust=trust, chain=chain, trust_lists=lists, **more)
    return verifier.check(data, at=day(at))


def rules(*lists, **given):
    """The rules that are broken, which must not depend on the order of the lists."""
    found = {frozenset(f.rule for f in check(*o, **given).findings) for o in permutations(lists)}
    (broken,) = found
    return {rule.removeprefix("trust-list-") for rule in broken}


def under_root(*lists, **given):
    return rules(*lists, **{"trust": [P.root.certificate], "chain": ()} | given)


def gone(holder):
    return holder.certificate.hashed_id8


def resigned(signed, signer, *, psid=624, edit=lambda payload: payload, **how):
    header = HeaderInfo(psid=psid, generation_time64=signed.header.generation_time64)
    return sign_message(edit(signed.payload), header, signer, P.randomness, **how).to_bytes()


def test_the_chain_goes_on_to_the_lists_and_their_signer():
    ectl, ctl = P.ectl(4, ROOT), P.ctl(9, AA)
    report = check(ectl.to_bytes(), ctl, chain=())
    assert report.valid
    assert report.chain == tuple(h.certificate for h in (P.ticket, P.aa, P.root, P.tlm))
    assert report.trust_lists == (ctl, ectl)
    names = [name.split(" (")[0] for name in chain_names(report)[1:]]
    assert names == ["'aa'", "CTL 9", "'root'", "ECTL 4", "'tlm'"]


def test_a_root_that_is_not_listed_gets_no_trust():
    chain = [P.aa.certificate, P.root.certificate]
    assert rules(P.ectl(0, add("rca", OTHER_ROOT)), chain=chain) == {"trust-anchor"}
    successor = TrustListEntry("rca", OTHER_ROOT.certificate, successor_to=P.root.certificate)
    assert rules(P.ectl(0, successor)) == {"trust-anchor"}
    assert rules(P.ectl(0, add("tlm", P.root))) == {"trust-anchor"}


@pytest.mark.parametrize("vouch", [False, True])
def test_no_single_bit_change_gives_trust(vouch):
    data = P.ectl(0, ROOT, signer=P.new_root("small tlm", app_permissions=[lister(0xC8)]))
    signer, data = data.signer[0], data.to_bytes()

    def trusts(candidate):
        given = {"trust": [candidate]} if vouch else {"trust": [signer], "trust_lists": [candidate]}
        try:
            return pcert.Verifier(**given).check(P.root.certificate, at=day(0)).valid
        except pcert.PcertError:
            return False

    assert trusts(data)
    # Every byte that the list's signature covers. The two modes share the bits between them.
    for bit in range(vouch, 8 * data.index(signer.encoded), 2):
        changed = bytearray(data)
        changed[bit // 8] ^= 1 << bit % 8
        assert not trusts(bytes(changed)), bit


def test_a_forged_list_neither_gives_trust_nor_displaces_a_true_one():
    assert check(forged(P.ectl(0, ROOT))).verdict is Verdict.BAD_SIGNATURE
    assert rules(P.ectl(0, ROOT, signer=NEXT_TLM)) == {"signer"}
    assert rules(P.ectl(0, ROOT, add("tlm", NEXT_TLM), signer=NEXT_TLM)) == {"signer"}
    assert rules(P.ectl(1), P.ectl(0, ROOT), forged(P.ectl(2, ROOT))) == {"removed"}
    report = check(P.ectl(0, ROOT), forged(P.ectl(1)))
    assert report.valid
    assert any("ECTL 1" in note and "not used" in note for note in report.notes)


def test_a_list_counts_from_its_date_until_its_next_update():
    ectl = P.ectl(0, ROOT)
    verifier = pcert.Verifier(trust=[TLM], chain=[P.aa.certificate], trust_lists=[ectl])
    second = 1 / 86400
    times = 0, 10, 10 + second, -10, -10 - second, 0
    verdicts = [verifier.check(P.message, at=day(at)).verdict.value for at in times]
    assert verdicts == ["valid", "valid", "expired", "valid", "not yet valid", "valid"]
    assert check(ectl, at=11, waive=["trust-list-current"]).waived[0].rule == "trust-list-current"


def test_the_signer_must_still_be_valid():
    brief = P.new_tlm("brief", validity=days(-20, 21))
    given = P.ectl(0, ROOT, signer=brief)
    assert rules(given, trust=[brief.certificate]) == set()
    assert rules(given, trust=[brief.certificate], at=2) == {"validity"}


def test_a_vouched_list_is_still_checked():
    ectl = P.ectl(0, ROOT)
    assert rules(trust=[ectl]) == set()
    assert rules(trust=[ectl], at=11) == {"current"}
    assert rules(trust=[forged(ectl)]) == {"signature"}
    assert rules(P.ectl(1, gone(P.root), full=False), trust=[ectl]) == {"removed"}
    assert rules(P.ectl(1, ROOT), trust=[forged(P.ectl(0))]) == {"signer"}


def test_vouching_for_a_roots_list_trusts_only_the_cas_on_it():
    assert rules(trust=[P.ctl(0, AA)], chain=()) == set()
    assert rules(trust=[P.ctl(0, AA)], at=11) == {"current"}
    assert rules(trust=[P.ctl(0, add("aa", P.new_aa("another")))]) == {"trust-anchor"}
    assert rules(P.ctl(0, AA), trust=()) == {"trust-anchor"}


def test_deltas_apply_in_any_order_on_a_base_that_may_be_overdue():
    base = P.ectl(254, add("rca", OTHER_ROOT), made=-30, due=-20)
    deltas = P.ectl(255, URL, full=False, made=-21, due=-9), P.ectl(0, ROOT, full=False)
    assert rules(base, *deltas) == set()
    assert rules(base, *deltas, data=OTHER_ROOT.certificate) == set()


@pytest.mark.parametrize("identifier", [gone(P.root), twin(P.root).hashed_id8])
def test_a_deletion_holds_under_either_name(identifier):
    assert rules(P.ectl(0, ROOT), P.ectl(1, identifier, full=False)) == {"removed"}


def test_commands_apply_in_their_order():
    assert rules(P.ectl(0, ROOT), P.ectl(1, gone(P.root), ROOT, full=False)) == set()
    assert rules(P.ectl(0), P.ectl(1, ROOT, gone(P.root), full=False)) == {"removed"}


def test_a_gap_may_hide_a_deletion():
    assert rules(P.ectl(0, ROOT), P.ectl(2, full=False)) == {"sequence"}
    assert rules(P.ectl(1, ROOT, full=False)) == {"sequence"}
    assert rules(P.ectl(0, ROOT), P.ectl(2, full=False), P.ectl(3, full=False)) == {"sequence"}
    assert rules(P.ectl(0), P.ectl(2, full=False), P.ectl(3, ROOT)) == set()
    deleting = P.ectl(0, ROOT), P.ectl(2, gone(P.root), full=False)
    assert rules(*deleting, waive=["trust-list-sequence"]) == {"removed"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"sequence": 4}, {"sequence": 5}),
        ({"sequence": 255}, {"sequence": 0}),
        ({"sequence": 3}, {"sequence": 200, "made": -5}),
        ({"sequence": 4, "made": -1}, {"sequence": 5}),  # the old one, signed afresh
        ({"sequence": 4, "due": 50}, {"sequence": 5, "due": -1}),  # the new one is overdue
        ({"sequence": 90, "made": -30, "due": -20}, {"sequence": 2}),  # long after, it has wrapped
    ],
)
def test_an_older_list_cannot_bring_a_root_back(old, new):
    old, new = dict(old), dict(new)
    assert rules(P.ectl(old.pop("sequence"), ROOT, **old), P.ectl(new.pop("sequence"), **new)) == {
        "removed"
    }


def test_a_faulty_list_still_replaces_the_one_before():
    assert rules(P.ectl(0, ROOT), P.ectl(1, ROOT, AA)) == {"form", "permissions"}
    # The tag of the deletion's alternative becomes that of an unknown extension.
    delta = P.ectl(1, b"\7" + bytes(7), full=False)
    unknown = resigned(delta, P.tlm, edit=lambda p: p.replace(b"\x81\x80\7", b"\x81\x85\7"))
    assert rules(P.ectl(0, ROOT), unknown) == {"unknown-extension"}


def test_each_time_has_its_own_list():
    lists = P.ectl(0, ROOT), P.ectl(1, made=5, due=20)
    assert (rules(*lists, at=4), rules(*lists, at=6)) == (set(), {"removed"})


def test_two_lists_with_one_number_must_agree():
    assert rules(P.ectl(0, ROOT), P.ectl(0, made=-11)) == {"conflict"}
    assert rules(P.ectl(1, ROOT), P.ectl(1, gone(P.root), full=False)) == {"conflict"}
    assert rules(P.ectl(0, ROOT), P.ectl(0), P.ectl(1, full=False)) == {"conflict"}
    assert rules(P.ectl(1, ROOT), P.ectl(1, ROOT, full=False)) == set()


def test_the_twin_of_a_signer_or_of_a_signature_starts_no_second_series():
    mirrored = pcert.Credential(twin(P.tlm), P.tlm.key)
    assert rules(P.ectl(0, ROOT, signer=mirrored), P.ectl(1)) == {"removed"}
    data = P.ectl(0, ROOT).to_bytes()
    order = P384.order
    copy = data[:-48] + (order - int.from_bytes(data[-48:])).to_bytes(48)
    assert rules(data, copy) == set()
    assert rules(copy, P.ectl(1)) == {"removed"}


def test_who_may_list_what():
    no_roots = P.new_tlm("weak", app_permissions=[lister(0x88)])
    assert rules(P.ectl(0, ROOT, signer=no_roots), trust=[no_roots.certificate]) == {"permissions"}
    by_root = P.ectl(0, ROOT, signer=OTHER_ROOT)
    assert rules(by_root, trust=[OTHER_ROOT.certificate]) == {"permissions"}
    assert rules(P.ectl(0, ROOT, gone(P.aa))) == {"form"}
    smuggled = P.ctl(0, ROOT, signer=OTHER_ROOT)
    assert rules(smuggled, trust=[OTHER_ROOT.certificate]) == {"trust-anchor"}


def test_a_listed_root_cannot_make_itself_a_tlm():
    proud = P.new_root("proud", app_permissions=[lister(0xF8)])
    ectl, own = P.ectl(0, add("rca", proud)), P.ectl(1, ROOT, signer=proud)
    assert rules(ectl, own) == {"signer"}
    assert rules(ectl, data=own.to_bytes()) == {"signer"}


def test_a_signer_may_be_named_by_its_digest():
    assert rules(resigned(P.ectl(0, ROOT), P.tlm, digest_only=True)) == set()
    assert rules(resigned(P.ectl(0, ROOT), NEXT_TLM, digest_only=True)) == {"signer-known"}


def test_other_messages_are_refused_as_lists():
    for other in (P.message, P.crl().to_bytes(), resigned(P.ectl(0, ROOT), P.tlm, psid=622)):
        with pytest.raises(pcert.PcertError):
            check(other)


def test_a_roots_list_brings_its_cas_and_can_withdraw_them():
    assert under_root(P.ctl(0, AA)) == set()
    assert under_root(P.ctl(0, AA), at=11) == {"current"}
    assert under_root(forged(P.ctl(0, AA))) == {"signature"}
    assert under_root(P.ctl(0, AA, signer=OTHER_ROOT)) == {"signer"}
    assert under_root(P.ctl(0, AA), at=11, chain=[P.aa.certificate]) == set()
    for chain in ((), [P.aa.certificate]):
        assert under_root(P.ctl(0, AA), P.ctl(1, gone(P.aa), full=False), chain=chain) == {
            "removed"
        }
        assert under_root(P.ctl(0, AA), P.ctl(1), chain=chain) == {"removed"}
    assert under_root(P.ctl(0, AA), P.ctl(1), data=twin(P.aa)) == {"removed"}
    assert under_root(P.ctl(0, AA), P.ctl(1, gone(P.aa), full=False, signer=OTHER_ROOT)) == set()


HANDOVER = P.ectl(7, ROOT, add("tlm", P.tlm), add("tlm", NEXT_TLM), made=-30, due=-5)


@pytest.mark.parametrize("trust", [[TLM], [TLM, NEXT_TLM.certificate]])
def test_a_tlm_hands_over_to_the_next(trust):
    for sequence in (0, 8):
        assert rules(HANDOVER, P.ectl(sequence, ROOT, signer=NEXT_TLM), trust=trust) == set()
        assert rules(HANDOVER, P.ectl(sequence, signer=NEXT_TLM), trust=trust, at=-6) == {"removed"}
    assert rules(HANDOVER, P.ectl(8, full=False, signer=NEXT_TLM), trust=trust) == set()


def test_a_list_that_was_already_overdue_hands_nothing_over():
    assert rules(HANDOVER, P.ectl(8, ROOT, signer=NEXT_TLM, made=-4)) == {"current"}


def test_a_deleted_tlm_signs_nothing_however_it_dates_its_list():
    deletion = P.ectl(8, gone(NEXT_TLM), gone(P.root), full=False)
    for made, broken in (-20, "conflict"), (-1, "removed"):
        full = P.ectl(9, ROOT, add("rca", OTHER_ROOT), signer=NEXT_TLM, made=made)
        delta = P.ectl(8, gone(P.tlm), ROOT, full=False, signer=NEXT_TLM, made=made)
        for own in full, delta:
            assert rules(HANDOVER, deletion, own) == {broken}
            assert rules(HANDOVER, deletion, own, P.link(P.tlm, NEXT_TLM)) == {broken}
        assert not check(HANDOVER, deletion, full, data=OTHER_ROOT.certificate)


def test_a_former_tlms_list_does_not_outrank_its_successors():
    old = P.ectl(6, ROOT, made=-30)
    new = P.ectl(0, add("tlm", P.tlm), add("tlm", NEXT_TLM), signer=NEXT_TLM)
    assert rules(old, new, trust=[NEXT_TLM.certificate]) == {"signer"}


def test_unrelated_tlms_keep_their_own_lists():
    lists = P.ectl(0, ROOT), P.ectl(5, signer=NEXT_TLM, made=-1)
    assert rules(*lists, trust=[TLM, NEXT_TLM.certificate]) == set()


def test_a_link_passes_trust_to_the_next_tlm():
    ectl, link, third = P.ectl(0, ROOT, signer=NEXT_TLM), P.link(P.tlm, NEXT_TLM), P.new_tlm("3")
    assert check(link, ectl).chain[-2:] == (NEXT_TLM.certificate, TLM)
    twice_over = link, P.link(NEXT_TLM, third), P.ectl(0, ROOT, signer=third)
    assert rules(*twice_over, chain=[P.aa.certificate, NEXT_TLM.certificate]) == set()
    assert rules(link, P.ectl(3, ROOT, made=-15), P.ectl(0, signer=NEXT_TLM)) == {"removed"}
    assert rules(forged(link), ectl) == {"signer"}
    assert rules(P.link(P.tlm, third), ectl) == {"signer"}
    assert rules(P.link(third, NEXT_TLM), P.link(NEXT_TLM, third), ectl) == {"signer"}
    by_root = P.link(OTHER_ROOT, NEXT_TLM)
    assert rules(by_root, ectl, trust=[OTHER_ROOT.certificate]) == {"signer"}
    assert rules(data=by_root, trust=[OTHER_ROOT.certificate]) == {"permissions"}


def test_a_web_of_links_that_reaches_no_anchor_ends():
    strangers = [P.new_root(f"stranger {number}") for number in range(11)]
    web = [P.link(old, new, by_tlm=False) for old, new in permutations([P.root, *strangers], 2)]
    known = [holder.certificate for holder in (P.aa, P.root, *strangers)]
    assert {finding.rule for finding in check(*web, chain=known).findings} == {"trust-list-signer"}


def test_a_link_passes_an_anchors_trust_to_the_next_root():
    link = P.link(OTHER_ROOT, P.root, by_tlm=False)
    twice, old = link.countersign(P.root, at=day(-20)), [OTHER_ROOT.certificate]
    both = [P.aa.certificate, P.root.certificate]
    assert rules(link, trust=old, chain=both) == rules(twice, trust=old, chain=both) == set()
    assert rules(link.countersign(OTHER_ROOT, at=day(-20)), trust=old, chain=both) == {"form"}
    assert rules(forged(twice), trust=old, chain=both) == {"signature"}
    assert rules(twice, P.ectl(0, add("rca", OTHER_ROOT)), chain=both) == {"signer"}
    assert rules(twice, trust=old, chain=both, crls=[P.crl(*old, signer=OTHER_ROOT)]) == {
        "revocation"
    }
    assert rules(P.link(P.tlm, P.root), chain=both) == {"trust-anchor"}


@pytest.mark.parametrize("listed", [P.aa.certificate, twin(P.aa), P.root.certificate, twin(P.root)])
def test_an_etsi_crl_revokes_a_ca_or_the_root_under_either_name(listed):
    crls = [P.crl(listed, due=-1).to_bytes(), P.crl()]
    assert rules(P.ectl(0, ROOT), crls=crls) == {"revocation"}
    assert rules(trust=[P.aa.certificate, P.root.certificate], crls=crls) == {"revocation"}


def test_an_etsi_crl_counts_only_from_the_chains_own_root():
    ectl, aa = P.ectl(0, ROOT, add("rca", OTHER_ROOT)), P.aa.certificate
    assert check(ectl, crls=[P.crl()]).notes == ()
    assert "was due" in check(ectl, crls=[P.crl(due=-1)]).notes[0]
    foreign = check(ectl, crls=[P.crl(aa, signer=OTHER_ROOT)])
    assert foreign.valid
    assert "not used" in foreign.notes[0]
    assert rules(ectl, crls=[forged(P.crl())]) == {"crl-trust"}
    by_digest = resigned(P.crl(aa), P.root, psid=622, digest_only=True)
    assert rules(ectl, crls=[by_digest]) == {"revocation"}
    assert rules(trust=[aa], crls=[P.crl(aa)]) == {"revocation"}


def test_an_ieee_crl_counts_under_a_root_that_a_later_list_brings():
    chain = Chain()
    ectl = P.ectl(0, add("rca", chain.root), made=-0.1)
    given = {"data": chain.leaf.certificate, "chain": [chain.ca.certificate]}
    assert rules(ectl, crls=[chain.crl()], **given) == set()
    assert rules(ectl, crls=[chain.listing(chain.leaf)], **given) == {"revocation"}


def test_a_list_as_the_object():
    ectl, ctl = P.ectl(3, ROOT), P.ctl(0, AA)
    assert rules(data=ectl) == rules(ectl, data=ctl) == rules(ectl, data=P.crl()) == set()
    assert rules(data=ectl, trust=[ectl]) == rules(data=ctl, trust=[ctl]) == set()
    assert rules(data=P.ectl(4, full=False)) == rules(data=P.link(P.tlm, NEXT_TLM)) == set()
    assert rules(data=ectl, at=11) == {"current"}
    assert rules(data=ctl) == {"trust-anchor"}
    assert rules(P.ectl(4), data=ectl) == {"sequence"}
    assert rules(data=P.ectl(3, ROOT, gone(P.aa))) == {"form"}
    assert rules(ectl, data=P.crl(due=-1)) == {"crl-current"}
    assert rules(data=resigned(ectl, P.tlm, edit=lambda payload: payload[:-1])) == {"encoding"}


@pytest.mark.parametrize("defect", list(defects()), ids=lambda defect: defect.name)
def test_each_vector_gets_its_stated_verdict(defect):
    found = list_verdict(defect.given)
    assert found["verdict"] == defect.verdict
    assert defect.rule in found["rules"] if defect.rule else not found["rules"]
