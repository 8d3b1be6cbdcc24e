from dataclasses import replace
from datetime import UTC, datetime

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

import pcert
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.certificate import both_forms
from pcert._dot2.messages import GenerationLocation
from pcert._dot2.signing import sign_message
from pcert._scms.profiles import builder_for

NOW = datetime(2027, 1, 6, tzinfo=UTC)
VALIDITY = pcert.Validity(pcert.to_time32(NOW), pcert.Duration(1, "years"))


def new_key():
    return ec.generate_private_key(ec.SECP256R1())


def made(profile, issuer=None, **changes):
    key = new_key()
    builder = builder_for(profile, VALIDITY, issuer and issuer.certificate)
    if profile in ("etsi-ea", "etsi-aa"):
        builder = replace(builder, encryption_key=new_key().public_key())
    builder = replace(builder, **changes)
    certificate = builder.sign(key.public_key(), issuer) if issuer else builder.self_sign(key)
    return pcert.Credential(certificate, key)


ROOT = made("etsi-root")
AA = made("etsi-aa", ROOT)
TICKET = made("etsi-at", AA)
PLACE = GenerationLocation(latitude=1, longitude=1, elevation=1)


def bitmap(psid, ssp):
    return pcert.Permission(psid, bytes.fromhex(ssp), bitmap=True)


def rules(*subjects, profile=None):
    return [finding.rule for finding in pcert.lint(subjects, profile=profile)]


@pytest.mark.parametrize("profile", ["etsi-tlm", "etsi-root", "etsi-ea", "etsi-ec", "aca"])
def test_an_authority_may_keep_its_name_on_rollover(profile):
    issuer = None if profile in ("etsi-tlm", "etsi-root") else ROOT
    assert rules(*(made(profile, issuer).certificate for _ in range(2))) == []


def test_a_finding_names_the_certificates_that_show_it():
    first, second = (made("etsi-at", AA, id="car").certificate for _ in range(2))
    (finding,) = pcert.lint(iter([first, TICKET.certificate, second]))
    assert (finding.rule, finding.subjects) == ("shared-id", (first, second))


def test_a_twin_is_the_same_certificate_and_reveals_no_key():
    assert rules(*both_forms(TICKET.certificate)) == []


def test_an_invalid_region_is_found():
    assert rules(made("etsi-at", AA, region=pcert.Countries(())).certificate) == ["region-form"]


def test_wrong_arguments_are_named():
    with pytest.raises(pcert.ArgumentError, match="certificates must be Certificate"):
        pcert.lint([TICKET.certificate.encoded])
    with pytest.raises(pcert.ParameterError, match="none of etsi"):
        pcert.lint([], profile="us")


@pytest.mark.parametrize(
    ("profile", "issuer", "changes", "rule"),
    [
        ("etsi-tlm", None, {"id": None}, "etsi-id"),
        ("etsi-tlm", None, {"encryption_key": new_key().public_key()}, "etsi-fields"),
        ("etsi-tlm", None, {"app_permissions": [bitmap(624, "0138")]}, "etsi-permissions"),
        ("etsi-root", None, {"app_permissions": [bitmap(622, "01")]}, "etsi-permissions"),
        ("etsi-aa", ROOT, {"encryption_key": None}, "etsi-fields"),
        ("etsi-aa", ROOT, {"id": b"binary"}, "etsi-id"),
        ("etsi-ea", ROOT, {"app_permissions": [pcert.Permission(623)]}, "etsi-permissions"),
        ("etsi-ec", AA, {"id": None}, "etsi-id"),
        ("etsi-ec", AA, {"can_request_rollover": True}, "etsi-fields"),
        ("etsi-at", AA, {"id": "car"}, "etsi-id"),
        ("etsi-at", AA, {"crl_series": 1}, "etsi-fields"),
        ("etsi-at", AA, {"craca_id": b"abc"}, "etsi-fields"),
        ("etsi-at", AA, {"request_permissions": [pcert.PermissionGroup()]}, "etsi-fields"),
        (
            "etsi-at",
            AA,
            {"app_permissions": [bitmap(36, "010000"), bitmap(623, "01c0")]},
            "etsi-permissions",
        ),
    ],
)
def test_each_departure_from_an_etsi_profile(profile, issuer, changes, rule):
    assert rules(made(profile, issuer).certificate, profile="etsi") == []
    broken = made(profile, issuer, **changes).certificate
    assert (rules(broken), rules(broken, profile="etsi")) == ([], [rule])


def test_only_a_ticket_may_be_implicit():
    ticket, credential = (
        builder_for(name, VALIDITY, AA.certificate).implicit(new_key(), AA).certificate
        for name in ("etsi-at", "etsi-ec")
    )
    assert rules(ticket, credential, profile="etsi") == ["etsi-implicit"]


@pytest.mark.parametrize(
    ("psid", "fields", "signer", "expected"),
    [
        (36, {"inline_p2pcd_request": [b"abc"]}, "whole", []),
        (36, {"requested_certificate": AA.certificate}, "digest", []),
        (36, {"requested_certificate": AA.certificate}, "whole", ["etsi-header"]),
        (36, {"requested_certificate": TICKET.certificate}, "digest", ["etsi-header"]),
        (36, {"generation_location": PLACE}, "whole", ["etsi-header"]),
        (36, {"generation_time64": None}, "whole", ["etsi-header"]),
        (36, {}, "self", ["etsi-signer"]),
        (36, {}, "chain", ["etsi-signer"]),
        (37, {"generation_location": PLACE}, "whole", []),
        (37, {"generation_location": PLACE}, "digest", ["etsi-signer"]),
        (37, {}, "whole", ["etsi-header"]),
        (137, {"expiry_time64": 2}, "digest", []),
        (137, {"p2pcd_learning_request": b"abc"}, "digest", ["etsi-header"]),
        (623, {}, "self", []),
        (623, {"expiry_time64": 2}, "self", ["etsi-header"]),
    ],
)
def test_the_etsi_message_profiles(psid, fields, signer, expected):
    header = pcert.HeaderInfo(**{"psid": psid, "generation_time64": 1} | fields)
    own = TICKET.certificate
    signers = {"whole": [own], "digest": own.hashed_id8, "chain": [own, AA.certificate]}
    message = sign_message(b"x", header, TICKET, SYSTEM).replace(signer=signers.get(signer))
    assert (rules(message), rules(message, profile="etsi")) == ([], expected)


def issuing(psid, ssps=None, **more):
    return {"issue_permissions": [pcert.PermissionGroup((pcert.PsidRange(psid, ssps),), **more)]}


def bits(value, mask):
    return pcert.BitmapRange(bytes.fromhex(value), bytes.fromhex(mask))


@pytest.mark.parametrize(
    ("profile", "changes", "words"),
    [
        (
            "etsi-tlm",
            {"app_permissions": [bitmap(624, "01c8"), bitmap(622, "01")]},
            "hold PSID 622",
        ),
        ("etsi-root", issuing(624), "issue PSID 624"),
        ("etsi-root", issuing(623, bits("01c0", "ff3f"), app=False, enroll=True), "eeType app"),
        ("etsi-ea", issuing(623, bits("01c0", "ff2f")), "for authorization responses"),
        ("etsi-ea", {"app_permissions": [bitmap(623, "018e")]}, "for enrolment requests"),
        (
            "etsi-aa",
            {"app_permissions": [bitmap(623, "0132"), bitmap(624, "0138")]},
            "hold PSID 624",
        ),
        ("etsi-aa", issuing(623, (b"\1\xc0",)), "issue PSID 623"),
        ("etsi-aa", {"issue_permissions": [pcert.PermissionGroup()]}, "issue PSID 622"),
        ("etsi-ec", {"app_permissions": [bitmap(623, "01c4")]}, "for enrolment responses"),
    ],
)
def test_a_management_right_beyond_the_role(profile, changes, words):
    issuer = None if profile in ("etsi-tlm", "etsi-root") else ROOT
    first, *_ = pcert.lint([made(profile, issuer, **changes).certificate], profile="etsi")
    assert (first.rule, words in first.detail) == ("etsi-permissions", True)


def test_a_misbehaviour_authority_is_no_ticket():
    fields = {"id": "ma", "app_permissions": [pcert.Permission(1622)]}
    key = {"encryption_key": new_key().public_key()}
    assert rules(made("etsi-at", ROOT, **fields | key).certificate, profile="etsi") == []
    assert rules(made("etsi-at", ROOT, **fields).certificate, profile="etsi") == ["etsi-fields"]


def test_sm2_is_foreign_to_etsi():
    value = pcert.decode(TICKET.certificate.encoded, "Certificate")
    point = value["toBeSigned"]["verifyKeyIndicator"][1][1]
    for change in (
        {"verifyKeyIndicator": ("verificationKey", ("ecsigSm2", point))},
        {"encryptionKey": {"supportedSymmAlg": "sm4Ccm", "publicKey": ("ecencSm2", point)}},
    ):
        data = pcert.encode(value | {"toBeSigned": value["toBeSigned"] | change}, "Certificate")
        assert rules(pcert.Certificate.from_bytes(data), profile="etsi") == ["etsi-algorithm"]
    message = sign_message(b"x", pcert.HeaderInfo(psid=36, generation_time64=1), TICKET, SYSTEM)
    assert rules(message.replace(hash_name="sm3"), profile="etsi") == ["etsi-algorithm"]


@pytest.mark.parametrize(("contributor", "expected"), [(2, []), (1, ["etsi-header"])])
@pytest.mark.parametrize("psid", [36, 137])
def test_only_etsi_extends_a_header(psid, contributor, expected):
    blocks = [{"contributorId": contributor, "extns": [b"\x09\0"]}]
    fields = {"psid": psid, "generationTime": 1, "contributedExtensions": blocks}
    header = pcert.HeaderInfo.from_bytes(pcert.encode(fields, "HeaderInfo"))
    assert rules(sign_message(b"x", header, TICKET, SYSTEM), profile="etsi") == expected


def test_a_roots_list_names_its_distribution_centre_and_carries_its_signer():
    def ctl(*served, full=True):
        centre = pcert.TrustListEntry("dc", url="https://dc.example", serves=served)
        dates = {"generation_time": VALIDITY.not_before, "next_update": VALIDITY.not_after}
        return pcert.TrustList.create([centre], ROOT, by_tlm=False, sequence=0, full=full, **dates)

    own = ROOT.certificate.hashed_id8
    assert rules(ctl(own), ctl(full=False), profile="etsi") == []
    assert rules(ctl(bytes(8)), profile="etsi") == ["etsi-list"]
    assert rules(ctl(own).replace(signer=own), profile="etsi") == ["etsi-signer"]
