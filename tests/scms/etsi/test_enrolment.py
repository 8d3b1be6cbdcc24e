from contextlib import closing
from datetime import timedelta

import pytest

import pcert
from pcert import scms
from pcert._dot2.messages import UnsecuredMessage
from pcert._scms.records import Enrollment
from tests.support.european import CAM, REQUESTS, Europe, answered, impostor, new_key, opened
from tests.support.world import NOW, refused, twin


def enrol(europe, request, **options):
    response = europe.ea.answer(request[0], **{"at": NOW, "open_to_all": True} | options)
    return opened(response, request[1]).certificate


def bitmap(psid, ssp):
    return pcert.Permission(psid, bytes.fromhex(ssp), bitmap=True)


@pytest.mark.parametrize("curve", ["P-256", "brainpoolP256r1", "brainpoolP384r1"])
def test_every_flow_gives_certificates_that_verify_and_pass_lint(curve):
    with closing(Europe(curve=curve)) as europe:
        first = europe.enrolled(curve=curve)
        second = europe.enrolled(current=first, curve=curve)
        held = [first, second, europe.ticket(second, curve=curve)]
        held += europe.butterfly_tickets(second, curve=curve)
        certificates = [one.certificate for one in held]
        assert all(europe.verifier().check(one, at=NOW) for one in certificates)
        everything = [*certificates, *europe.directory.certificates.values()]
        assert pcert.lint(everything, profile="etsi") == []


def test_only_the_canonical_key_enrols_a_registered_id(europe):
    canonical = new_key()
    request = europe.enrolment_request(canonical)
    with answered("unknownits", "unregistered", request):
        enrol(europe, request, open_to_all=False)
    europe.ea.register("car", canonical.public_key())
    assert enrol(europe, request, open_to_all=False).app_permissions == (REQUESTS,)
    for request in (europe.enrolment_request(), europe.enrolment_request(new_key())):
        with answered("invalidsignature", "signature", request):
            enrol(europe, request)


def test_a_binary_id_is_registered_in_hex(europe):
    canonical = new_key()
    europe.ea.register("00ff10", canonical.public_key())
    request = europe.enrolment_request(canonical, inner={"its_id": b"\x00\xff\x10"})
    assert enrol(europe, request, open_to_all=False)


def test_the_new_key_must_sign(europe):
    request = europe.enrolment_request(prover=new_key())
    with answered("invalidsignature", "signature", request):
        enrol(europe, request)


def test_without_the_inner_signature_the_new_key_must_make_the_outer_one(europe):
    key = new_key()
    asked = scms.InnerEcRequest(
        its_id=b"car",
        public_keys=scms.PublicKeys(verification_key=key.public_key()),
        attributes=scms.CertificateSubjectAttributes(app_permissions=[REQUESTS]),
    )
    pdu = scms.InnerEcRequestSignedForPop(proof=UnsecuredMessage(payload=asked.to_bytes())).to_pdu()
    assert enrol(europe, europe.sealed("ea", pdu, key)).public_key() == key.public_key()
    with answered("invalidsignature", "signature", request := europe.sealed("ea", pdu, new_key())):
        enrol(europe, request)


@pytest.mark.parametrize(
    ("fields", "code", "rule"),
    [
        ({"app_permissions": [bitmap(623, "01fe")]}, "deniedpermissions", "authority-permission"),
        ({"app_permissions": [bitmap(624, "01c0")]}, "deniedpermissions", "authority-permission"),
        ({"app_permissions": []}, "incompleterequest", "request-fields"),
        (
            {"issue_permissions": [pcert.PermissionGroup()]},
            "deniedpermissions",
            "authority-permission",
        ),
        (
            {"validity": pcert.Validity(0, pcert.Duration(1, "years"))},
            "deniedpermissions",
            "requested-validity",
        ),
        ({"inner": {"certificate_format": 2}}, "deniedrequest", "unsupported"),
        ({"at": NOW - timedelta(days=2)}, "deniedrequest", "stale"),
        ({"at": NOW + timedelta(hours=1)}, "deniedrequest", "future-time"),
    ],
)
def test_a_refusal_is_a_response_with_its_code(europe, fields, code, rule):
    with answered(code, rule, request := europe.enrolment_request(**fields)):
        enrol(europe, request)
    assert not europe.stores["ea"].find(Enrollment)


def test_applications_are_left_out_of_a_credential_and_its_name_is_kept(europe):
    issued = enrol(europe, europe.enrolment_request(app_permissions=[CAM], id="mine"))
    assert (issued.id, issued.app_permissions) == ("mine", (REQUESTS,))


def test_what_decrypts_gets_an_answer_and_what_does_not_gets_none(europe, credential):
    with answered("cantparse", "parsing", request := europe.sealed("ea", b"\1\x80", new_key())):
        enrol(europe, request)
    other = europe.ticket_request(credential, new_key()).to_pdu()
    with answered(
        "badcontenttype", "message-type", request := europe.sealed("ea", other, new_key())
    ):
        enrol(europe, request)
    for data, rule in [
        (b"junk", "parsing"),
        (b"\3\x80\0", "unencrypted"),
        (europe.sealed("aa", other, new_key())[0], "decryption"),
        (request[0][:-1] + bytes([request[0][-1] ^ 1]), "decryption"),
    ]:
        with pytest.raises(pcert.RefusedError) as caught:
            europe.ea.answer(data, at=NOW)
        assert (type(caught.value), caught.value.rule) == (pcert.RefusedError, rule)


def test_a_replay_issues_nothing_twice_and_gets_a_fresh_answer(europe):
    pending, later = europe.station.request_enrollment(at=NOW), NOW + timedelta(days=3)
    first, second = (
        europe.station.accept_enrollment(
            pending, europe.ea.answer(pending.message, at=at, open_to_all=True), at=at
        )
        for at in (NOW, later)
    )
    assert first.certificate == second.certificate
    with answered("deniedrequest", "replay", again := europe.sealed("ea", pending.pdu, new_key())):
        enrol(europe, again)
    assert len(europe.stores["ea"].find(Enrollment)) == 1


def test_rekeying_needs_a_credential_of_this_ea_that_its_id_names(europe, credential):
    own = {"its_id": credential.certificate.hashed_id8}
    assert enrol(europe, europe.enrolment_request(credential, inner=own), open_to_all=False)
    with closing(Europe()) as abroad:
        stranger = abroad.enrolled()
    thief = impostor(credential.certificate)
    for request, code, rule in [
        (europe.enrolment_request(credential), "unknownits", "unregistered"),
        (europe.enrolment_request(stranger, inner=own), "unknownits", "signer-known"),
        (europe.enrolment_request(thief, inner=own), "invalidsignature", "signature"),
    ]:
        with answered(code, rule, request):
            enrol(europe, request)


def test_a_revoked_station_has_no_way_back(europe):
    canonical = "car", new_key()
    first = europe.enrolled(canonical=canonical)
    second = europe.enrolled(current=first)
    assert europe.revoke(twin(first.certificate)) == set()
    for way in ({"current": first}, {"current": second}, {"canonical": canonical}):
        with refused("blocked"):
            europe.enrolled(**way)
    assert europe.enrolled(canonical=("other", new_key()))


def test_a_party_needs_a_pki_of_its_own_profile(europe):
    with pytest.raises(pcert.ParameterError, match="needs a PKI of the profile us, not etsi"):
        scms.EndEntity(europe.directory)
    with pytest.raises(pcert.ParameterError, match="profile etsi, not us"):
        scms.Station(scms.Directory({}))
