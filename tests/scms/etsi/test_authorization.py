import json
import re
from base64 import b64decode
from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pytest

import pcert
from pcert import scms
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.encryption import _encrypted
from pcert._dot2.messages import UnsecuredMessage
from pcert._scms.etsi import envelopes
from pcert._scms.records import Issuance
from pcert._storage.database import dump
from tests.support.european import (
    CAM,
    REQUESTS,
    Europe,
    answered,
    attributes,
    impostor,
    new_key,
    opened,
)
from tests.support.world import NOW, US, refused, twin


@pytest.fixture
def key():
    return new_key()


def ticket(europe, request):
    return opened(europe.authorize(request[0]), request[1]).certificate


def test_a_ticket_with_no_validity_starts_a_minute_early_and_has_no_name(europe, credential, key):
    inner = europe.ticket_request(credential, key, id="my car")
    issued = ticket(europe, europe.sealed("aa", inner.to_pdu(), key))
    assert issued.validity.not_before == NOW - timedelta(minutes=1)
    assert (issued.id, str(issued.validity.duration)) == (None, "168 hours")


@pytest.mark.parametrize("private", [True, False])
@pytest.mark.parametrize("envelope", ["unsecured", "none"])
def test_the_proof_and_the_privacy_may_be_left_out(europe, credential, key, private, envelope):
    pdu = europe.ticket_request(credential, key, private=private).to_pdu()
    plaintext = UnsecuredMessage(payload=pdu).to_bytes() if envelope == "unsecured" else pdu
    recipient = pcert.Recipient.from_certificate(europe.directory["aa"])
    request = _encrypted(plaintext, [recipient], SYSTEM, bytes(16)).to_bytes(), bytes(16)
    assert ticket(europe, request).public_key() == key.public_key()


@pytest.mark.parametrize(
    ("fields", "code", "rule"),
    [
        ({"shared": {"key_tag": bytes(16)}}, "its-aa-keysdontmatch", "key-tag"),
        ({"shared": {"ea_id": bytes(8)}}, "its-aa-unknownea", "unknown-ea"),
        ({"app_permissions": [CAM, REQUESTS]}, "deniedpermissions", "authority-permission"),
        (
            {"app_permissions": [pcert.Permission(1622)]},
            "deniedpermissions",
            "authority-permission",
        ),
        ({"app_permissions": [pcert.Permission(256)]}, "deniedpermissions", "authority-permission"),
        ({"app_permissions": []}, "deniedpermissions", "request-fields"),
        ({"issue_permissions": [pcert.PermissionGroup()]}, "deniedpermissions", "request-fields"),
        (
            {"validity": pcert.Validity(0, pcert.Duration(9, "years"))},
            "deniedpermissions",
            "requested-validity",
        ),
        ({"at": NOW + timedelta(hours=1)}, "deniedpermissions", "future-time"),
    ],
)
def test_a_refusal_is_a_response_with_its_code(europe, credential, key, fields, code, rule):
    request = europe.sealed("aa", europe.ticket_request(credential, key, **fields).to_pdu(), key)
    with answered(code, rule, request):
        ticket(europe, request)
    assert not europe.stores["aa"].find(Issuance)


def test_a_ticket_is_cut_to_the_time_of_its_credential(europe):
    day = pcert.Validity(pcert.to_time32(NOW), pcert.Duration(24, "hours"))
    granted = europe.ticket(europe.enrolled(validity=day)).certificate.validity
    assert (granted.not_before, granted.not_after) == (day.not_before, day.not_after)


def test_a_proof_must_be_fresh_and_by_the_key(europe, credential, key):
    pdu = europe.ticket_request(credential, key).to_pdu()
    with answered("invalidsignature", "signature", request := europe.sealed("aa", pdu, new_key())):
        ticket(europe, request)
    old = europe.sealed("aa", pdu, key, NOW - timedelta(days=2))
    with answered("its-aa-outofsyncrequest", "stale", old):
        ticket(europe, old)


def test_a_station_s_signature_serves_no_other_request(europe, credential, key):
    other = europe.ticket_request(credential, new_key())
    stolen = europe.ticket_request(credential, key).replace(ec_signature=other.ec_signature)
    with answered(
        "invalidsignature", "signature", request := europe.sealed("aa", stolen.to_pdu(), key)
    ):
        ticket(europe, request)


def test_a_ticket_is_no_credential(europe, credential, key):
    inner = europe.ticket_request(europe.ticket(credential), key)
    with answered(
        "unknownits", "signer-known", request := europe.sealed("aa", inner.to_pdu(), key)
    ):
        ticket(europe, request)


def test_a_replay_issues_nothing_twice(europe, credential, key):
    pdu = europe.ticket_request(credential, key).to_pdu()
    request = europe.sealed("aa", pdu, key)
    assert ticket(europe, request) == ticket(europe, request)
    with answered("its-aa-outofsyncrequest", "replay", again := europe.sealed("aa", pdu, key)):
        ticket(europe, again)
    assert len(europe.stores["aa"].find(Issuance)) == 1


def test_the_aa_issues_what_the_ea_confirmed_and_believes_no_one_else(europe, credential, key):
    def confirming(signer, **fields):
        def validate(request):
            answering = envelopes.Opened.by(request, europe.identities["ea"], SYSTEM)
            usual = {
                "request_hash": answering.hash,
                "attributes": attributes(app_permissions=[narrow]),
            }
            pdu = scms.AuthorizationValidationResponse(**usual | fields).to_pdu()
            return replace(answering, authority=europe.identities[signer].credential).reply(
                pdu, NOW
            )

        return opened(europe.aa.answer(request[0], at=NOW, validate=validate), request[1])

    narrow = pcert.Permission(36, bytes.fromhex("010000"), bitmap=True)
    request = europe.sealed("aa", europe.ticket_request(credential, key).to_pdu(), key)
    for signer, fields in [("aa", {}), ("ea", {"request_hash": bytes(16)})]:
        with answered("its-aa-invalidea", "invalid-ea", request):
            confirming(signer, **fields)
    with answered("its-aa-deniedpermissions", "authority-permission", request):
        confirming("ea", attributes=attributes(app_permissions=[REQUESTS]))
    assert confirming("ea").certificate.app_permissions == (narrow,)


def test_only_an_aa_may_ask_about_a_station(europe, credential, key):
    inner, aa = europe.ticket_request(credential, key), europe.identities["aa"].credential
    pdu = scms.AuthorizationValidationRequest(
        shared=inner.shared, ec_signature=inner.ec_signature
    ).to_pdu()
    for signer, code, rule in [
        (credential, "invalidaa", "invalid-aa"),
        (europe.identities["ea"].credential, "invalidaa", "invalid-aa"),
        (impostor(aa.certificate), "invalidaasignature", "aa-signature"),
    ]:
        with answered(code, rule, request := europe.sealed("ea", pdu, signer)):
            europe.ea.answer(request[0], at=NOW)


def test_neither_authority_learns_what_the_other_knows(europe, credential):
    held = [europe.ticket(credential), *europe.butterfly_tickets(credential)]
    at_ea, at_aa = (stored_bytes(europe.stores[role]) for role in ("ea", "aa"))
    own = credential.certificate
    assert own.hashed_id8 in at_ea
    assert not any(secret in at_aa for secret in (own.hashed_id8, own.id.encode()))
    for certificate in (one.certificate for one in held):
        assert certificate.hashed_id10 in at_aa
        x = certificate.public_key().public_numbers().x.to_bytes(32)
        assert not any(secret in at_ea for secret in (certificate.hashed_id8, x))


def stored_bytes(store):
    rows = (row for table in json.loads(dump(store)).values() for row in table)
    texts = [cell for row in rows for cell in row if isinstance(cell, str)]
    return b"".join(
        b64decode(text + "==") if re.fullmatch(r"[\w+/=]+", text) else b"" for text in texts
    )


def test_a_ticket_stays_in_the_region_of_its_credential(europe):
    assert europe.ticket(europe.enrolled(region=US)).certificate.region == US


@pytest.mark.parametrize("by", ["credential", "ticket", "butterfly ticket"])
def test_any_of_its_certificates_revokes_a_station_for_every_flow(europe, credential, by):
    held = {
        "credential": credential,
        "ticket": europe.ticket(credential),
        "butterfly ticket": europe.butterfly_tickets(credential)[0],
    }
    successor, waiting = europe.enrolled(current=credential), europe.acknowledged(credential)
    europe.issue_waiting()
    europe.revoke(twin(held[by].certificate))
    for ask in (europe.ticket, europe.acknowledged):
        with refused("blocked"):
            ask(successor)
    with refused("blocked"):
        europe.download(credential, *waiting)
    assert europe.ticket(europe.enrolled())


@pytest.mark.parametrize(("role", "rule"), [("aa", "revocation"), ("ea", "invalid-ea")])
def test_a_revoked_authority_issues_nothing(europe, credential, role, rule):
    europe.acknowledged(credential)
    assert europe.revoke(europe.directory[role]) == {0}
    with refused(rule):
        europe.ticket(credential)
    with refused("revocation"):
        europe.issue_waiting()


def test_single_and_butterfly_requests_share_a_station_s_limit():
    with closing(Europe(scms.Policy(max_requests=2))) as europe:
        credential = europe.enrolled()
        europe.acknowledged(credential)
        europe.ticket(europe.enrolled(current=credential))
        with pytest.raises(scms.ResponseCodeError) as caught:
            europe.ticket(credential)
        assert caught.value.code == "deniedtoomanycerts"
