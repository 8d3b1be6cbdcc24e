from datetime import timedelta

import pytest

import pcert
from tests.support.world import NOW, refused

URL, MOVED = "http://127.0.0.1:1", "https://pki.example/test"


@pytest.fixture
def lists(europe):
    return lambda url=URL, at=NOW: europe.root.lists(europe.identities["tlm"].credential, url, at)


def verdict(europe, certificate, *lists, at=NOW, crls=()):
    verifier = pcert.Verifier(trust=[europe.directory["tlm"]], trust_lists=lists, crls=crls)
    return verifier.check(certificate, at=at).verdict.value


def test_the_lists_lead_from_the_tlm_to_a_ticket(europe, credential, lists):
    ectl, ctl, crl = lists()
    assert verdict(europe, europe.ticket(credential).certificate, ectl, ctl, crls=[crl]) == "valid"
    assert pcert.lint([ectl, ctl, crl], profile="etsi") == []
    assert [entry.url for entry in ctl.entries] == [f"{URL}/ea", f"{URL}/aa", URL]


def test_a_list_is_signed_anew_only_when_it_must_be(lists):
    first = lists()
    assert lists(at=NOW + timedelta(days=14)) == first
    later = lists(at=NOW + timedelta(days=16))
    assert (later.ectl.sequence, later.ctl.sequence) == (1, 1)
    assert later.crl.next_update > first.crl.next_update > NOW + timedelta(days=16)
    assert lists().ctl.sequence == 2  # a clock that was set back


def test_deltas_carry_a_change_of_url(europe, credential, lists):
    first, moved = lists(), lists(MOVED)
    deltas = [pcert.TrustList.from_bytes(europe.root.delta(name, 1)) for name in ("ectl", "ctl")]
    assert set(deltas[1].entries) == set(moved.ctl.entries)
    assert URL in deltas[1].commands
    ticket = europe.ticket(credential).certificate
    assert verdict(europe, ticket, first.ectl, first.ctl, *deltas) == "valid"
    assert (pcert.lint(deltas, profile="etsi"), europe.root.delta("ctl", 0)) == ([], None)


def test_a_revoked_ca_leaves_the_ctl_and_enters_the_crl(europe, lists):
    aa, first = europe.directory["aa"], lists()
    europe.revoke(aa)
    ectl, ctl, crl = lists()
    assert (ectl, ctl.sequence, crl.revoked) == (first.ectl, 1, {aa.hashed_id8})
    assert pcert.TrustList.from_bytes(europe.root.delta("ctl", 1)).commands == (aa.hashed_id8,)
    assert verdict(europe, aa, ectl, first.ctl, crls=[crl]) == "revoked"


def test_the_number_wraps(lists):
    assert [lists(f"{URL}/{n}").ctl.sequence for n in range(258)][-3:] == [255, 0, 1]


@pytest.mark.parametrize("role", ["root", "tlm"])
def test_an_anchor_is_not_revoked(europe, role):
    with refused("unknown-certificate"):
        europe.revoke(europe.directory[role])
