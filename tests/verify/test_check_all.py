from datetime import UTC, datetime, timedelta
from itertools import permutations

import pytest

import pcert
from pcert._dot2.peer_to_peer import PeerToPeerPdu
from pcert._dot2dot1.elector_lists import CertificateChain
from tests.support.recordings import capture
from tests.support.verifying import verifier_of
from tools.vectors.chains import Chain
from tools.vectors.list_parties import Parties, add
from tools.vectors.seeded import NOW

CHAIN, P = Chain(), Parties()
RESPONSE = PeerToPeerPdu(certificates=[CHAIN.ca.certificate]).to_bytes()


def verdicts(items, at=NOW, **given):
    return [report.verdict for _, report in verifier_of(CHAIN, **given).check_all(items, at=at)]


def test_each_item_comes_back_in_order_with_its_message():
    items = list(pcert.load(capture([CHAIN.message(digest=True), CHAIN.message()])))
    found = list(verifier_of(CHAIN).check_all(iter(items), at="capture"))
    assert all(item is given for (item, _), given in zip(found, items, strict=True))
    assert [(r.valid, r.message.to_bytes()) for _, r in found] == [(True, i.data) for i in items]


def test_the_three_clocks():
    week = timedelta(days=7)
    items = list(pcert.load(capture([CHAIN.message()] * 3, NOW - week, week)))
    assert verdicts(items, "capture") == ["not yet valid", "valid", "expired"]
    assert verdicts(items, "generation") == ["valid"] * 3
    assert verdicts(items, NOW + week) == ["expired"] * 3
    unset = pcert.load(capture([CHAIN.message()], datetime(1970, 1, 2, tzinfo=UTC)))
    assert verdicts(unset, "capture") == ["not yet valid"]


def test_an_item_without_a_time_is_checked_at_the_present_and_says_so():
    credential = pcert.issue(count=1).credentials[0]
    verifier = pcert.Verifier(trust=[credential.certificate])
    ((_, report),) = verifier.check_all([credential.certificate], at="generation")
    assert (report.valid, "no generationTime" in report.notes[-1]) == (True, True)


def test_no_order_changes_a_verdict():
    holder = CHAIN.implicit()
    objects = holder.certificate, CHAIN.message(holder, digest=True), CHAIN.ca.certificate.encoded
    for order in permutations(objects):
        assert verdicts(order, chain=[]) == ["valid"] * 3


@pytest.mark.parametrize(
    "carrier",
    [
        RESPONSE,
        pcert.UnsecuredMessage(payload=RESPONSE),
        pcert.sign(RESPONSE, CHAIN.root, psid=136, generation_time=NOW),
        P.ctl(0, add("aa", CHAIN.ca)),
        P.elected(0, roots=[CHAIN.ca.certificate]).to_message(),
        CertificateChain(
            home_ctl=pcert.Spdu.from_bytes(P.elected(0).to_message()), others=[CHAIN.ca.certificate]
        ).to_message(),
    ],
    ids=["bare response", "unsecured response", "signed response", "CTL", "electors", "chain file"],
)
def test_a_response_or_a_list_brings_its_certificates_and_no_trust(carrier):
    assert verdicts([CHAIN.message(), carrier], chain=[])[0] == "valid"
    assert verdicts([carrier, CHAIN.message()], chain=[], trust=[])[1] != "valid"


def test_damage_is_a_report_and_a_mistake_an_error():
    assert verdicts([CHAIN.message()[:40], b"", CHAIN.message()]) == ["malformed"] * 2 + ["valid"]
    for items, at, words in [
        (CHAIN.message(), NOW, "items must be"),
        (["drive.pcap"], NOW, "each element of items"),
        ([], "yesterday", "at must be"),
        ([], None, "at must be"),
    ]:
        with pytest.raises(pcert.ParameterError, match=words):
            verdicts(items, at)
