import pickle

import pytest

import pcert
from pcert._dot2.messages import SignedMessage
from pcert._etsi.lists import CaRevocationList, Link, TrustList, TrustListEntry, list_in, may_list
from tools.vectors.list_parties import URL, Parties, add, day, lister


@pytest.fixture(scope="module")
def parties():
    return Parties()


def test_every_kind_of_command_reads_back(parties):
    root, aa = parties.root.certificate, parties.aa.certificate
    commands = (
        TrustListEntry("rca", root, successor_to=aa),
        add("tlm", parties.tlm),
        TrustListEntry("ea", aa, "", URL),
        add("aa", parties.aa),
        TrustListEntry("dc", url=URL, serves=(root.hashed_id8,)),
        aa.hashed_id8,
        URL,
    )
    read = TrustList.from_bytes(parties.ectl(255, *commands, full=False).to_bytes())
    assert (read.commands, read.entries) == (commands, commands[:5])
    assert (str(read), read.generation_time, read.next_update) == (
        "delta ECTL 255",
        day(-10),
        day(10),
    )
    assert pickle.loads(pickle.dumps(read)) == read


@pytest.mark.parametrize(
    "entry", [TrustListEntry("rca"), TrustListEntry("dc", its_url=URL), TrustListEntry("ra")]
)
def test_an_entry_of_the_wrong_shape_is_refused(parties, entry):
    with pytest.raises(pcert.PcertError):
        parties.ectl(0, entry)


def test_a_list_must_be_due_after_it_is_made(parties):
    with pytest.raises(pcert.ParameterError, match="due after"):
        parties.ectl(0, made=1, due=1)


def test_each_list_is_told_from_the_others(parties):
    link = parties.link(parties.root, parties.tlm, by_tlm=False)
    twice = link.countersign(parties.tlm, at=day(0))
    for made in (parties.ctl(0), parties.crl(), link, twice):
        assert list_in(SignedMessage.from_bytes(made.to_bytes())) == made
    assert list_in(SignedMessage.from_bytes(parties.message)) is None
    assert Link.from_bytes(twice.to_bytes()).inner == link
    assert twice.names(parties.tlm.certificate)
    assert not twice.names(parties.root.certificate)
    with pytest.raises(pcert.ConstraintError, match="not certificateRevocationList"):
        CaRevocationList.from_bytes(link.to_bytes())


def test_rights_come_from_version_1_alone(parties):
    assert may_list(parties.tlm.certificate) == {"tlm", "rca", "dc"}
    assert may_list(parties.root.certificate) == {"ea", "aa", "dc"}
    for permission in (pcert.Permission(624), pcert.Permission(624, b"\2\xff", True), lister(0)):
        assert not may_list(parties.new_tlm("t", app_permissions=[permission]).certificate)
