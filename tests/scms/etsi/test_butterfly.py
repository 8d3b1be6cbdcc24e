from datetime import timedelta

import pytest

import pcert
from pcert import scms
from pcert._dot2dot1.archive import read_zip, write_zip
from pcert._etsi import messages
from pcert._scms.bodies import stored_body
from pcert._scms.ee_responses import certified_key
from pcert._scms.records import Issuance
from tests.support.european import REQUESTS, impostor, order
from tests.support.world import NOW, PERIOD, refused


def sent_to(europe, role, request):
    return pcert.decrypt(request, *europe.identities[role].decryption())


@pytest.mark.parametrize("variant", ["original", "unified"])
def test_the_flags_are_clear_and_the_aa_adds_its_random_value(europe, credential, variant):
    pending, i = europe.acknowledged(credential, periods=2, butterfly=variant)
    asked = [
        stored_body(sent_to(europe, "aa", r), scms.RaAcaCertRequest)
        for r in europe.ea.aa_requests(at=NOW)
    ]
    assert {(one.butterfly_explicit, one.cubk, one.linkage_info) for one in asked} == {
        (False, False, None)
    }
    europe.issue_waiting()
    archive = europe.download(credential, pending, i + 1)
    for entry in europe.station.accept_download(pending, archive, at=NOW):
        cocoon = certified_key(pending, entry.i, entry.j).public_key()
        assert cocoon in [one.tbs_cert.key for one in asked]
        assert entry.credential.certificate.public_key() != cocoon
        assert entry.credential.certificate.validity.start == scms.Schedule().start_of(PERIOD + 1)
    files = [pcert.SignedMessage.from_bytes(data) for data in read_zip(archive).values()]
    assert ({file.psid for file in files}, pcert.lint(files, profile="etsi")) == ({623}, [])


def test_a_download_is_named_with_a_hyphen(europe, credential):
    pending, i = europe.acknowledged(credential)
    request = europe.station.request_download(credential, pending, i, at=NOW)
    asked = stored_body(sent_to(europe, "ea", request), scms.EeRaDownloadRequest)
    assert asked.filename == f"{pending.request_hash.hex().upper()}-272.zip"
    with refused("not-ready"):
        europe.ea.answer(request, at=NOW)
    with refused("unknown-file"):
        europe.download(europe.enrolled(), pending, i)


def test_a_request_that_is_renewed_after_a_lost_answer_issues_nothing_twice(europe, credential):
    pending, i = europe.acknowledged(credential)
    for request in europe.ea.aa_requests(at=NOW):
        europe.aa.answer(request, at=NOW)
    europe.issue_waiting(NOW + timedelta(days=2))
    assert len({one.hashed_id10 for one in europe.stores["aa"].find(Issuance)}) == 2
    assert (
        len(
            europe.station.accept_download(pending, europe.download(credential, pending, i), at=NOW)
        )
        == 2
    )


def test_the_ea_refuses_what_the_profile_lacks(europe, credential):
    pending = europe.station.request_certificates(credential, order(butterfly="original"), at=NOW)
    sound = stored_body(pending.pdu, scms.EeRaCertRequest)
    for changed, rule in [
        (sound.replace(type="implicit"), "unsupported"),
        (sound.replace(additional_params=None), "unsupported"),
        (sound.replace(tbs_cert=sound.tbs_cert.replace(id="name")), "request-fields"),
        (
            sound.replace(tbs_cert=sound.tbs_cert.replace(app_permissions=[REQUESTS])),
            "authority-permission",
        ),
    ]:
        with refused(rule):
            europe.ea.answer(
                europe.sealed("ea", messages.pdu_around(changed), credential)[0], at=NOW
            )


def test_only_an_ea_gets_butterfly_tickets_from_the_aa(europe, credential):
    europe.acknowledged(credential)
    pdu = messages.unwrapped(sent_to(europe, "aa", europe.ea.aa_requests(at=NOW)[0]))
    with refused("signer-role"):
        europe.aa.answer(europe.sealed("aa", pdu, europe.identities["aa"].credential)[0], at=NOW)
    by_station = pcert.sign(pdu, credential, psid=623, generation_time=NOW)
    with refused("signer-role"):
        europe.aa.answer(europe.sealed("aa", pcert.SignedMessage.from_bytes(by_station))[0], at=NOW)


def test_the_info_file_must_be_the_ea_s(europe, credential):
    pending, i = europe.acknowledged(credential)
    europe.issue_waiting()
    files = read_zip(europe.download(credential, pending, i))
    pdu, forger = (
        messages.unwrapped(files["272.info"]),
        impostor(europe.directory["ea"]),
    )
    files["272.info"] = pcert.sign(pdu, forger, psid=623, generation_time=NOW)
    with refused("signature"):
        europe.station.accept_download(pending, write_zip(files.items()), at=NOW)


@pytest.mark.parametrize("fields", [{"implicit": True}, {"butterfly": "compact"}, {"name": "car"}])
def test_a_station_asks_for_nothing_that_the_profile_lacks(europe, credential, fields):
    with pytest.raises(pcert.ParameterError, match="European profile does not have"):
        europe.station.request_certificates(credential, order(**fields), at=NOW)
