"""Objects that decode, and hold what a sound producer would not write."""

from dataclasses import replace

import pytest

import pcert
from pcert import PermissionGroup, Verdict, scms
from pcert._crypto.curves import P384
from pcert._crypto.hashing import digest
from pcert._dot2.certificate import unchecked, value_of
from pcert._dot2.messages import HeaderInfo
from pcert._dot2.revocation_list import HashListing, LinkedListing, signer_permission
from pcert._dot2.signing import sign_message
from tests.support.plain import signed_request
from tests.support.verifying import report_on, rules, verifier_of
from tools.vectors.chains import DAY, PAYLOAD, TIME32, Chain
from tools.vectors.seeded import NOW
from tools.vectors.verdicts import DETROIT, US

CHAIN = Chain()
OFF_CURVE = "compressed-y-0", (1).to_bytes(32)
UNKNOWN = "#9", b""


def encrypting(key):
    return {"encryptionKey": {"supportedSymmAlg": "aes128Ccm", "publicKey": key}}


def implicit_with(**fields):
    return unchecked(value_of(CHAIN.implicit().certificate) | fields).encoded


@pytest.mark.parametrize(
    ("data", "broken"),
    [
        (CHAIN.resigned(**encrypting(("eciesNistP256", OFF_CURVE))), {"public-key"}),
        (CHAIN.resigned(**encrypting(UNKNOWN)), set()),
        (CHAIN.resigned(id=UNKNOWN), {"unknown-extension"}),
        (CHAIN.resigned(verifyKeyIndicator=("verificationKey", UNKNOWN)), {"algorithm"}),
        (CHAIN.altered(issuer=UNKNOWN), {"unknown-extension"}),
        (
            CHAIN.leaf.certificate.encoded[:2] + b"\7" + CHAIN.leaf.certificate.encoded[3:],
            {"unknown-extension"},
        ),
        (
            implicit_with(issuer=("self", "sha256")),
            {"certificate-type", "trust-anchor", "implicit"},
        ),
        (
            implicit_with(issuer=("sha384AndDigest", CHAIN.ca.certificate.hashed_id8)),
            {"algorithm", "implicit"},
        ),
        (CHAIN.spdu(PAYLOAD, UNKNOWN), {"unknown-extension"}),
        (CHAIN.spdu(PAYLOAD, ("self", None)), {"signer-known"}),
        (CHAIN.message(psid=256), {"encoding", "message-psid"}),
        (
            pcert.encode({"protocolVersion": 3, "content": UNKNOWN}, "Ieee1609Dot2Data"),
            {"algorithm"},
        ),
    ],
    ids=range(12),
)
def test_an_odd_object_breaks_these_rules(data, broken):
    assert rules(report_on(CHAIN, data)) == broken
    assert rules(report_on(CHAIN, data, crls=[CHAIN.crl()])) == broken


def test_an_unknown_form_of_content_is_not_called_unsigned():
    data = pcert.encode({"protocolVersion": 3, "content": UNKNOWN}, "Ieee1609Dot2Data")
    assert report_on(CHAIN, data).verdict is Verdict.UNSUPPORTED_ALGORITHM


def test_a_self_signed_message_has_a_signature_and_no_trust():
    key = CHAIN.leaf.key
    message = sign_message(b"payload", HeaderInfo(psid=32), key, CHAIN.randomness)
    verifier = verifier_of(CHAIN, signer_keys=[key.public_key(), CHAIN.ca.key.public_key()])
    assert verifier.check_signature(message).valid
    assert rules(verifier.check(message, at=NOW)) == {"trust-anchor"}


def test_an_anchor_that_signs_itself_must_do_so_soundly():
    data = CHAIN.root.certificate.encoded
    broken = pcert.Certificate.from_bytes(data[:-1] + bytes([data[-1] ^ 1]))
    assert rules(pcert.Verifier(trust=[broken]).check(broken, at=NOW)) == {"signature"}


def test_an_implicit_anchor_needs_its_issuer_for_a_key_and_no_more():
    holder = CHAIN.implicit()
    message, trust = CHAIN.message(holder), [holder.certificate]
    report = report_on(CHAIN, message, trust=trust)
    assert (report.valid, report.chain) == (True, (holder.certificate, CHAIN.ca.certificate))
    alone = pcert.Verifier(trust=trust)
    assert rules(alone.check(message, at=NOW)) == {"issuer-known"}
    assert rules(alone.check_signature(message)) == {"issuer-known"}


def test_a_signature_alone_is_judged_with_the_certificates_own_defects():
    verifier = verifier_of(CHAIN)
    without_key = CHAIN.resigned(
        verifyKeyIndicator=("verificationKey", ("ecdsaNistP256", OFF_CURVE))
    )
    assert rules(verifier.check_signature(without_key)) == {"public-key"}
    sloppy = CHAIN.resigned(appPermissions=[{"psid": 32}] * 2)
    both = CHAIN.message(p2pcdLearningRequest=b"abc", inlineP2pcdRequest=[b"abc"], psid=38)
    for data in sloppy, both:
        report = verifier.check_signature(data)
        assert (report.valid, report.notes[0].startswith("signature only")) == (True, True)


def test_a_hash_that_does_not_go_with_the_key_is_named():
    message = CHAIN.message()
    assert message[2] == 0  # hashId
    assert rules(report_on(CHAIN, message[:2] + b"\1" + message[3:])) == {"signature-algorithm"}
    assert rules(report_on(CHAIN, message[:2] + b"\2" + message[3:])) == {"algorithm"}


def test_a_384_bit_issuer_has_one_name():
    chain = Chain(curve=P384)
    renamed = chain.altered(
        issuer=("sha384AndDigest", digest("sha256", chain.ca.certificate.canonical)[-8:])
    )
    verifier = verifier_of(chain, chain=[])
    verifier.check(chain.ca.certificate.encoded, at=NOW)
    assert rules(verifier.check(renamed, at=NOW)) == {"hashed-id"}


def test_a_carried_payload_must_be_the_detached_one():
    verifier, message = verifier_of(CHAIN), CHAIN.spdu(PAYLOAD, generationTime=TIME32 * 10**6)
    assert verifier.check(message, at=NOW, detached=b"payload").valid
    assert rules(verifier.check(message, at=NOW, detached=b"other")) == {"detached-payload"}
    unknown = CHAIN.spdu({"extDataHash": UNKNOWN})
    assert rules(verifier.check_signature(unknown, detached=b"")) == {"detached-payload"}


@pytest.mark.parametrize(
    ("seconds", "verdict"),
    [
        (-DAY - 1, Verdict.NOT_YET_VALID),
        (-DAY, Verdict.VALID),
        (DAY, Verdict.VALID),
        (DAY + 1, Verdict.EXPIRED),
    ],
)
def test_a_crl_is_current_from_its_issue_until_the_next_is_due(seconds, verdict):
    at = pcert.from_time32(TIME32 + seconds)
    assert report_on(CHAIN, CHAIN.crl(), at=at).verdict is verdict
    if seconds > 0:
        status = report_on(CHAIN, at=at, crls=[CHAIN.crl()]).revocation[0].status
        assert status == ("unknown" if seconds > DAY else "good")


def test_the_newest_crl_says_whether_one_is_overdue():
    overdue = CHAIN.crl(next_crl=pcert.from_time32(TIME32 - 1))
    assert report_on(CHAIN, crls=[overdue, CHAIN.crl(), CHAIN.crl(series=2)]).notes == ()


def test_a_crl_for_others_casts_no_doubt():
    unknown = CHAIN.altered_crl(typeSpecific=UNKNOWN, crlSeries=2)
    assert report_on(CHAIN, trust=[CHAIN.leaf.certificate], chain=[], crls=[CHAIN.crl()]).valid
    assert report_on(CHAIN, CHAIN.root.certificate, crls=[unknown]).valid
    assert report_on(CHAIN, crls=[CHAIN.crl(LinkedListing(0, 0, ()))]).valid


def test_a_delta_does_not_stand_in_for_the_crl_of_a_revoked_signer():
    rights = [signer_permission([1], is_craca=False)]
    rogue = CHAIN.issue(
        replace(CHAIN.leaf_builder, crl_series=2, app_permissions=rights), CHAIN.root
    )
    crls = [CHAIN.listing(rogue), CHAIN.crl(signer=rogue)]
    assert report_on(CHAIN, crls=[*crls, CHAIN.crl()]).valid
    delta = CHAIN.crl(HashListing(1, (), delta=True))
    assert rules(report_on(CHAIN, crls=[*crls, delta])) == {"crl-trust"}


def test_a_location_under_an_invalid_region_is_undecided():
    chain = Chain(ca={"region": pcert.Countries((*US.entries, pcert.Country(124, regions=())))})
    message = chain.message(generationLocation=DETROIT._asdict() | {"elevation": 0})
    report = report_on(chain, message, waive=["region-form"])
    assert (report.verdict, rules(report)) == (Verdict.UNDECIDED, {"generation-location"})


def test_only_an_enrollments_download_request_needs_no_psid():
    enrolled = {"app_permissions": [], "request_permissions": [PermissionGroup(None, 0)]}
    request = scms.EeRaDownloadRequest(generation_time=NOW, filename="0" * 16 + ".zip")
    for leaf, psid, payload, excused in [
        (enrolled, 35, request.to_pdu(), True),
        (enrolled, 35, b"other", False),
        (enrolled, 38, request.to_pdu(), False),
        ({}, 35, request.to_pdu(), False),
    ]:
        chain = Chain(leaf=leaf)
        message = pcert.sign(payload, chain.leaf, psid=psid, generation_time=None)
        assert ("message-psid" not in rules(report_on(chain, message))) is excused


def test_a_message_made_before_or_after_its_signer_gets_the_verdict_that_says_which():
    early, late = (CHAIN.message(generationTime=(TIME32 + n * DAY) * 10**6) for n in (-2, 7))
    assert report_on(CHAIN, early).verdict is Verdict.NOT_YET_VALID
    assert report_on(CHAIN, late).verdict is Verdict.EXPIRED


def test_a_shared_report_serves_one_time_and_no_located_message():
    chain = Chain(ca={"region": pcert.Circle(DETROIT, 1000)})
    far = {"generationLocation": {"latitude": 0, "longitude": 0, "elevation": 0}}
    late = {"generationTime": (TIME32 + 6 * DAY) * 10**6}
    messages = [chain.message(**header) for header in ({}, late, far, {})]
    found = [rules(r) for _, r in verifier_of(chain).check_all(messages, at="generation")]
    assert found == [set(), {"validity", "generation-time"}, {"generation-location"}, set()]


@pytest.mark.parametrize("header", [{}, {"p2pcdLearningRequest": b"abc"}])
def test_any_good_signature_proves_an_implicit_certificate(header):
    holder, verifier = CHAIN.implicit(), verifier_of(CHAIN)
    assert rules(verifier.check(holder.certificate, at=NOW)) == {"implicit"}
    assert verifier.check(CHAIN.message(holder, digest=True, **header), at=NOW).valid
    assert verifier.check(holder.certificate, at=NOW).valid


def test_every_link_of_a_signer_list_is_checked():
    listed = [value_of(holder.certificate) for holder in (CHAIN.leaf, CHAIN.ca, CHAIN.ca)]
    assert rules(report_on(CHAIN, CHAIN.spdu(PAYLOAD, ("certificate", listed)))) == {"signer-chain"}


def test_a_routine_message_under_an_unreadable_certificate_gets_a_verdict():
    odd = pcert.Certificate.from_bytes(CHAIN.resigned(region=UNKNOWN))
    place = {"generationLocation": DETROIT._asdict() | {"elevation": 0}}
    message = CHAIN.message(pcert.Credential(odd, CHAIN.leaf.key), **place)
    assert rules(report_on(CHAIN, message)) == {"unknown-extension"}


def test_a_location_inside_the_region_is_valid_and_an_unknown_one_undecided():
    chain = Chain(ca={"region": pcert.Circle(DETROIT, 1000)})
    for place, verdict in (
        (DETROIT, Verdict.VALID),
        (pcert.Location(900000001, 0), Verdict.UNDECIDED),
    ):
        message = chain.message(generationLocation=place._asdict() | {"elevation": 0})
        assert report_on(chain, message).verdict is verdict


def test_the_rules_of_the_exchange_are_for_psid_35_alone():
    ack = scms.RaEeCertAck(generation_time=NOW, request_hash=bytes(8), next_dl_time=NOW)
    chain = Chain(leaf={"app_permissions": [pcert.Permission(1)]})
    assert report_on(chain, pcert.sign(ack.to_pdu(), chain.leaf, psid=1, generation_time=NOW))


def test_a_request_for_a_key_off_its_curve_is_malformed():
    wanted = pcert.decode(CHAIN.leaf.certificate.encoded, "Certificate")["toBeSigned"]
    wanted["verifyKeyIndicator"] = "verificationKey", ("ecdsaNistP256", OFF_CURVE)
    body = {"version": 2, "generationTime": TIME32, "type": "explicit", "tbsCert": wanted}
    pdu = {"version": 2, "content": ("eca-ee", ("eeEcaCertRequest", body))}
    assert rules(pcert.Verifier().check_signature(signed_request(pdu, CHAIN.leaf.key))) == {
        "public-key"
    }


def test_a_signature_must_name_the_curve_of_its_key():
    message = CHAIN.message()
    assert message[-66] == 0x80  # ecdsaNistP256Signature
    renamed = message[:-66] + b"\x81" + message[-65:]
    assert rules(report_on(CHAIN, renamed)) == {"signature-algorithm"}


def test_a_forged_crl_cannot_disqualify_a_crl_signer():
    rights = [signer_permission([1], is_craca=False)]
    signer = CHAIN.issue(
        replace(CHAIN.leaf_builder, crl_series=2, app_permissions=rights), CHAIN.root
    )
    listing = CHAIN.listing(signer)
    crls = [listing[:-1] + bytes([listing[-1] ^ 1]), CHAIN.listing(CHAIN.leaf, signer=signer)]
    assert report_on(CHAIN, crls=crls).verdict is Verdict.REVOKED


def test_a_trusted_certificate_with_a_reconstruction_value_and_no_issuer_has_no_key():
    odd = pcert.Certificate.from_bytes(
        CHAIN.resigned(verifyKeyIndicator=("reconstructionValue", OFF_CURVE)), strict=False
    )
    below = CHAIN.altered(issuer=("sha256AndDigest", odd.hashed_id8))
    verifier = pcert.Verifier(trust=[odd])
    assert "it has no key of its own" in str(verifier.check(below, at=NOW).findings)


def test_the_chain_ends_at_the_first_anchor():
    trust = [CHAIN.root.certificate, CHAIN.ca.certificate]
    assert report_on(CHAIN, trust=trust).chain == (CHAIN.leaf.certificate, CHAIN.ca.certificate)


def test_an_implicit_certificate_under_an_issuer_without_a_key_has_none():
    key = "verificationKey", ("ecdsaNistP256", OFF_CURVE)
    keyless = pcert.Certificate.from_bytes(CHAIN.resigned(verifyKeyIndicator=key))
    below = implicit_with(issuer=("sha256AndDigest", keyless.hashed_id8))
    assert "public-key" in rules(report_on(CHAIN, below, trust=[keyless]))


def test_a_key_that_fails_when_it_is_used_verifies_nothing(monkeypatch):
    def fail(*_):
        raise pcert.InvalidKeyError("unusable")

    monkeypatch.setattr("pcert._dot2.signature_scheme.holds", fail)
    assert rules(report_on(CHAIN)) == {"algorithm"}


def test_only_signed_data_is_taken_for_a_crl():
    with pytest.raises(pcert.PcertError):
        verifier_of(CHAIN, crls=[pcert.UnsecuredMessage(payload=b"").to_bytes()])
