"""The electors' lists as trust."""

from dataclasses import replace
from itertools import permutations

import pytest

import pcert
from pcert._dot2.certificate import both_forms
from pcert._dot2.messages import Spdu
from pcert._dot2dot1.elector_lists import CertificateChain, CompositeCrl
from pcert._dot2dot1.roles import role_permission
from pcert._render.verdicts import chain_names
from tools.vectors.chains import days
from tools.vectors.list_parties import Parties, day

P = Parties()
A, B, C = P.electors
D, E = P.new_elector("d"), P.new_elector("e")
ROOT = P.root.certificate


def certificates(*holders):
    return [holder.certificate for holder in holders]


def check(*lists, trust=None, chain=None, data=P.message, at=0, quorum=2):
    verifier = pcert.Verifier(
        trust=certificates(A, B, C) if trust is None else trust,
        chain=certificates(P.aa) if chain is None else chain,
        trust_lists=lists,
        quorum=quorum,
    )
    return verifier.check(data, at=day(at))


def rules(*lists, **given):
    (broken,) = {
        frozenset(f.rule for f in check(*o, **given).findings) for o in permutations(lists)
    }
    return {rule.removeprefix("trust-list-") for rule in broken}


def test_a_quorum_makes_the_approved_roots_anchors():
    ctl = P.elected(0, [A, C])
    report = check(ctl.to_message())
    assert (report.valid, report.trust_lists) == (True, (ctl,))
    assert list(report.chain[2:]) == certificates(P.root, A, C)
    assert chain_names(report)[3:] == [str(ctl), f"{A.certificate}, {C.certificate}"]


def test_the_first_quorum_is_the_users_and_by_default_everyone():
    assert rules(P.elected(0, [A], quorum=1)) == {"quorum"}
    assert rules(P.elected(0, [A, B], quorum=1), quorum=None) == {"quorum"}
    assert rules(P.elected(0), quorum=None) == set()
    assert rules(P.elected(0), trust=[], quorum=None) == {"quorum"}
    with pytest.raises(pcert.ParameterError, match="at least 1"):
        check(P.elected(0), quorum=0)


def test_one_key_is_one_vote():
    twin = pcert.Credential(both_forms(A.certificate)[1], A.key)
    builder = pcert.CertificateBuilder(
        validity=days(-50, 100), app_permissions=[role_permission("elector")]
    )
    renamed = pcert.Credential(replace(builder, id="again").self_sign(A.key), A.key)
    for second in (A, twin, renamed):
        assert rules(P.elected(0, [A, second]), trust=certificates(A, B, second)) == {"quorum"}


def test_only_a_trusted_elector_votes():
    assert rules(P.elected(0, [A, D], electors=certificates(A, D))) == {"quorum"}
    assert rules(P.elected(0, [A, P.tlm]), trust=certificates(A, P.tlm)) == {
        "quorum",
        "signer-role",
        "message-psid",
    }


def test_a_signature_counts_for_its_own_list_alone():
    ctl = P.elected(1, [A])
    for other in (P.elected(0, [B]), P.elected(1, [B], roots=[])):
        mixed = ctl.replace(signatures=[*ctl.signatures, *other.signatures])
        assert rules(mixed) == {"signature", "quorum"}
    assert rules(ctl.replace(signatures=[*ctl.signatures, *P.elected(1, [B]).signatures])) == set()


def test_no_single_bit_change_gives_trust():
    ctl = P.elected(0, [A], electors=[])
    assert check(ctl, quorum=1).valid
    for bit in range(8 * len(ctl.tbs_ctl)):
        changed = bytearray(ctl.tbs_ctl)
        changed[bit // 8] ^= 1 << bit % 8
        try:
            assert not check(ctl.replace(tbs_ctl=bytes(changed)), quorum=1).valid, bit
        except pcert.DecodeError:
            continue


def test_a_root_that_is_only_carried_gets_no_trust():
    smuggled = P.elected(0, roots=[]).replace(unsigned=P.elected(0).unsigned)
    assert rules(smuggled) == {"trust-anchor"}
    assert rules(P.elected(0, removed_roots=[ROOT])) == {"removed"}
    assert rules(P.elected(0).replace(unsigned=b"\1\0"), chain=certificates(P.aa, P.root)) == set()


def test_each_list_sets_the_electors_and_the_quorum_of_the_next():
    first = P.elected(0, [A, B], roots=[], electors=certificates(C, D, E), quorum=3)
    assert rules(first, P.elected(1, [C, D, E])) == set()
    assert rules(first, P.elected(1, [C, D])) == {"quorum"}
    assert rules(first, P.elected(1, [A, B, C])) == {"quorum"}
    assert rules(first, data=D.certificate) == set()
    removing = P.elected(0, roots=[], removed_electors=certificates(A))
    assert rules(removing, P.elected(1, [A, B])) == {"quorum"}
    assert rules(removing, P.elected(1, [B, C])) == set()


def test_a_quorum_of_nobody_is_refused():
    assert rules(P.elected(0, quorum=0)) == {"form"}
    assert "quorum" in rules(P.elected(0, roots=[], quorum=0), P.elected(1, [D]))


def test_the_newest_list_in_effect_decides():
    assert rules(P.elected(0), P.elected(1, roots=[])) == {"removed"}
    assert rules(P.elected(0), P.elected(1, [D, E], roots=[])) == set()
    assert rules(P.elected(0), P.elected(0, roots=[])) == {"conflict"}
    later = P.elected(0), P.elected(1, roots=[], effective_date=day(5))
    assert (rules(*later, at=4), rules(*later, at=6)) == (set(), {"removed"})
    assert rules(P.elected(0, effective_date=day(5))) == {"current"}


def test_an_electors_expiry_undoes_no_removal():
    brief = P.new_elector("brief", validity=days(-20, 15))
    electors = certificates(A, B, brief)
    first = P.elected(0, [A, B, brief], electors=electors)
    assert rules(first, trust=electors) == set()
    assert rules(P.elected(0, [A, brief]), trust=electors) == {"validity"}
    assert rules(first, P.elected(1, [A, brief], roots=[]), trust=electors) == {"removed"}


def test_a_vouched_list_needs_sound_signatures_and_elects_the_next():
    ctl = P.elected(0, quorum=2)
    assert rules(trust=[ctl], quorum=None) == set()
    assert rules(trust=[ctl], quorum=4) == {"quorum"}
    assert "signature" in rules(trust=[P.elected(1).replace(signatures=ctl.signatures)])
    assert rules(P.elected(1, [A, B], roots=[]), trust=[ctl], quorum=None) == {"removed"}
    assert rules(P.elected(1, [A], roots=[]), trust=[ctl], quorum=None) == set()


def test_a_chain_files_own_list_is_no_anchor():
    home = Spdu.from_bytes(P.elected(0).to_message())
    chain_file = CertificateChain(home_ctl=home, others=certificates(P.aa)).to_message()
    assert rules(chain_file, chain=[]) == set()
    assert rules(chain_file, trust=[]) == {"quorum"}
    for file in (chain_file, CompositeCrl(home_ctl=home).to_message()):
        with pytest.raises(pcert.InputError, match="no trust anchor"):
            check(trust=[file])


def test_a_list_as_the_object():
    data = P.elected(1, [A, B]).to_message()
    assert rules(data=data) == rules(P.elected(0), data=data) == set()
    assert rules(data=data, quorum=3) == {"quorum"}
    assert rules(P.elected(2), data=data) == {"sequence"}
    assert pcert.Verifier().check_signature(data).valid
    assert not pcert.Verifier().check_signature(data[:-1] + bytes([data[-1] ^ 1])).valid
