import pytest

from pcert import Spdu, encode
from pcert._inputs.objects.payloads import payloads, profile_mismatch
from pcert._verify.trust.reading import crls_in

POINT = ("compressed-y-0", bytes(32))
ASKED = {
    "publicKeys": {"verificationKey": ("ecdsaNistP256", POINT)},
    "requestedSubjectAttributes": {"appPermissions": [{"psid": 623}]},
}
ETSI_CRL = {"version": 1, "thisUpdate": 1, "nextUpdate": 2, "entries": [bytes(8)]}


def unsecured(payload):
    return {"protocolVersion": 3, "content": ("unsecuredData", payload)}


def signed(payload, psid, **header):
    content = {
        "hashId": "sha256",
        "tbsData": {"payload": {"data": unsecured(payload)}, "headerInfo": {"psid": psid} | header},
        "signer": ("self", None),
        "signature": ("ecdsaNistP256Signature", {"rSig": POINT, "sSig": bytes(32)}),
    }
    return {"protocolVersion": 3, "content": ("signedData", content)}


def etsi(name, content):
    return encode({"version": 1, "content": (name, content)}, "EtsiTs102941Data")


def opened(value):
    found = list(payloads(value))
    assert not [payload.problems for payload in found if payload.problems]
    return [payload.type_name for payload in found]


def test_an_enrolment_request_opens_down_to_the_station():
    inner = encode({"itsId": b"station", "certificateFormat": 1} | ASKED, "InnerEcRequest")
    request = signed(etsi("enrolmentRequest", signed(inner, 623)), 623)
    assert opened(request) == ["EtsiTs102941Data", "InnerEcRequest"]


def test_a_rekeying_request_opens_through_both_signatures():
    inner = encode(signed(etsi("caCertificateRequest", ASKED), 623), "Ieee1609Dot2Data")
    assert opened(signed(inner, 623)) == ["Ieee1609Dot2Data", "EtsiTs102941Data"]


def test_an_unsigned_etsi_payload_opens():
    assert opened(unsecured(etsi("caCertificateRequest", ASKED))) == ["EtsiTs102941Data"]


def test_a_link_is_an_extension_with_a_length():
    link = {"expiryTime": 5, "certificateHash": ("sha256HashedData", bytes(32))}
    assert etsi("linkCertificateTlm", link) == bytes.fromhex("018a26 00 00000005 80") + bytes(32)


def test_a_damaged_list_is_reported_and_a_cam_is_left_alone():
    damaged = etsi("certificateRevocationList", ETSI_CRL)[:-1]
    (payload,) = payloads(signed(damaged, 622))
    assert (payload.type_name, payload.value, len(payload.problems)) == (
        "EtsiTs102941Data",
        None,
        1,
    )
    assert opened(signed(damaged, 36)) == []


def test_etsi_header_extensions_open():
    asked = encode({"issuerId": bytes(8), "lastKnownCtlSequence": 7}, "EtsiTs102941CtlRequest")
    block = {"contributorId": 2, "extns": [encode({"id": 2, "content": asked}, "Extension")]}
    *_, request = payloads(signed(b"", 36, contributedExtensions=[block]))
    assert request.value["lastKnownCtlSequence"] == 7
    assert opened(signed(b"", 36, contributedExtensions=[block | {"contributorId": 1}])) == []


@pytest.mark.parametrize("type_name", ["CrlContents", "CrlContentsBefore2022"])
def test_both_forms_of_a_hash_crl_open(type_name):
    listing = {"crlSerial": 1, "entries": [{"id": bytes(range(10)), "expiry": 9}]}
    contents = {"version": 1, "crlSeries": 1, "crlCraca": bytes(8), "issueDate": 1, "nextCrl": 2}
    contents |= {"priorityInfo": {}, "typeSpecific": ("fullHashCrl", listing)}
    crl = signed(encode(contents, type_name), 256)
    assert opened(crl) == [type_name]
    assert len(crls_in(Spdu.from_bytes(encode(crl, "SecuredCrl")))) == 1
    assert profile_mismatch("SecuredCrl", crl) is None


def test_an_etsi_crl_is_a_crl_and_no_trust_list():
    crl = signed(etsi("certificateRevocationList", ETSI_CRL), 622)
    assert len(crls_in(Spdu.from_bytes(encode(crl, "SecuredCrl")))) == 1
    assert profile_mismatch("CertificateRevocationListMessage", crl) is None
    assert "certificateTrustListTlm" in profile_mismatch("TlmCertificateTrustListMessage", crl)
