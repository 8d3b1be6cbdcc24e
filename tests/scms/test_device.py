"""What a device accepts of an answer, and what a policy lets through."""

from dataclasses import replace
from datetime import timedelta

import pytest

import pcert
from pcert import scms
from pcert._crypto.curves import P256
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.builder import issue_explicit
from pcert._dot2dot1.archive import read_zip, write_zip
from pcert._scms.aca import AuthorizationCA
from tests.support.plain import body_in, edited, payload_of, signed_data, signed_request
from tests.support.world import ANY_REQUEST, CANADA, NOW, US, WEEK, order, refused

LATE = replace(WEEK, start=WEEK.start + 3600)


class Heard(list):
    def __call__(self, rule, detail):
        assert detail
        self.append(rule)


def answered_otherwise(world, monkeypatch, wanted, **fields):
    """The ACA certifies the device's key, with other contents than were asked for."""
    usual = AuthorizationCA._approve
    with monkeypatch.context() as patch:
        patch.setattr(AuthorizationCA, "_approve", lambda *given: usual(*given).replace(**fields))
        (device,) = world.run(["car"], wanted, 2, 1)
    return device


@pytest.mark.parametrize(
    ("wanted", "fields"),
    [
        ({}, {"app_permissions": [pcert.Permission(38)]}),
        ({}, {"app_permissions": [pcert.Permission(32), pcert.Permission(38)]}),
        ({}, {"id": "car"}),
        ({}, {"validity": replace(WEEK, duration=pcert.Duration(2, "years"))}),
        ({}, {"validity": replace(WEEK, start=WEEK.start - 3600)}),
        ({"region": US}, {"region": CANADA}),
        ({"region": US}, {"region": None}),
        ({"butterfly": "none"}, {"validity": LATE}),
        ({"butterfly": "none", "name": "unit"}, {"id": "other"}),
        ({"butterfly": "none"}, {"id": pcert.LinkageData(626, bytes(9))}),
    ],
)
def test_a_certificate_with_other_contents_is_refused(world, monkeypatch, wanted, fields):
    device = answered_otherwise(world, monkeypatch, order(**wanted), **fields)
    with refused("not-as-requested"):
        world.opened(device)


@pytest.mark.parametrize("implicit", [False, True])
def test_a_certificate_of_another_type_is_refused(world, implicit):
    other = "explicit" if implicit else "implicit"
    pending = world.ee.request_enrollment(at=NOW, implicit=implicit)
    pending = replace(pending, message=signed_request(edited(pending, type=other), pending.key))
    response = world.eca.enroll(pending.message, at=NOW, open_to_all=True)
    with refused("not-as-requested"):
        world.ee.accept_enrollment(pending, response, at=NOW)

    enrollment = world.enrolled()
    device = world.ordered(enrollment, order(implicit=not implicit))
    assert world.served(device)
    device.pending = replace(
        device.pending,
        pdu=pcert.encode(
            edited(device.pending, type="implicit" if implicit else "explicit"), "ScmsPdu"
        ),
    )
    world.ee = scms.EndEntity(world.directory, policy=scms.Policy(lenient=Heard()))
    with refused("not-as-requested"):
        world.opened(device)


def test_an_enrollment_for_other_psids_is_refused(world):
    pending, wide = (world.ee.request_enrollment(at=NOW, psids=p) for p in ([32], [32, 38]))
    groups = {"certRequestPermissions": body_in(edited(wide))["tbsCert"]["certRequestPermissions"]}
    pending = replace(pending, message=signed_request(edited(pending, groups), pending.key))
    response = world.eca.enroll(pending.message, at=NOW, open_to_all=True)
    with refused("not-as-requested"):
        world.ee.accept_enrollment(pending, response, at=NOW)


@pytest.mark.parametrize("role", ["eca", "aca"])
def test_a_response_must_be_signed_by_the_issuer_itself(world, role):
    (device,) = world.run(["car"], order(), 1, 1)
    issuer, (response,) = world.directory[role], world.messages["02-eca-ee-response"]
    world.reissue(role, id="another.pcert.test")
    other = world.identities[role].credential
    ee = scms.EndEntity(scms.Directory(world.directory.certificates | {"first": issuer}))

    def accept(sign):
        if role == "eca":
            return ee.accept_enrollment(device.enrolling, sign(response), at=NOW)
        entries = read_zip(*device.downloads.values())
        entries["272_0"] = sign(entries["272_0"])
        return ee.accept_download(device.pending, write_zip(entries.items()), at=NOW)

    assert accept(lambda response: response)
    with refused("signer-role"):
        accept(lambda response: signed_data(payload_of(response), other))


def test_a_lenient_device_copes_with_openscms(world, monkeypatch):
    longer = replace(world.directory["ica"].validity, duration=pcert.Duration(30, "years"))
    world.reissue("ica", issue_permissions=())
    for role in ("eca", "ra", "aca"):
        world.reissue(role, issue_permissions=(), validity=longer)
    with pytest.raises(pcert.RefusedError, match="lenient option accepts"):
        world.ee.request_certificates(world.forged(), order(), at=NOW)

    # Its authorities hold nothing against their own chain, and hand out bare certificates.
    monkeypatch.setattr("pcert._scms.tbs_rules.check_within_issuers", lambda *_: None)
    heard, quiet = Heard(), scms.Policy(lenient=Heard())
    world.ee = scms.EndEntity(world.directory, policy=scms.Policy(lenient=heard))
    world.ra = world.party(scms.RegistrationAuthority, "ra", policy=quiet)
    world.aca = world.party(scms.AuthorizationCA, "aca", policy=quiet)
    world.las = [world.party(scms.LinkageAuthority, la, policy=quiet) for la in ("la1", "la2")]
    device = answered_otherwise(
        world, monkeypatch, order(), app_permissions=(), id=None, validity=LATE
    )
    ((name, archive),) = device.downloads.items()
    tagged = [(n, b"\x81" * ("_" in n) + data) for n, data in read_zip(archive).items()]
    device.downloads[name] = write_zip(tagged)
    heard.clear()
    assert len(world.opened(device)) == 2
    assert set(heard) == {
        "issuer-is-ca",
        "validity-nesting",
        "permissions-present",
        "not-as-requested",
    }
    assert heard.count("not-as-requested") == 2  # once each: no permissions, and no linkage data

    bare = world.forged()
    bare = pcert.Credential(
        issue_explicit(
            bare.certificate.to_be_signed.replace(request_permissions=()),
            world.identities["eca"].credential,
            SYSTEM,
        ),
        bare.key,
    )
    assert world.served(world.ordered(bare))


@pytest.mark.parametrize("issuer", ["device", "aca"])
def test_lenience_lets_only_a_higher_ca_make_an_authority(world, issuer):
    world.reissue("aca", issue_permissions=())
    maker = world.enrolled() if issuer == "device" else world.identities["aca"].credential
    key = SYSTEM.private_key(P256)
    builder = pcert.CertificateBuilder(
        validity=WEEK, app_permissions=[pcert.Permission(35, b"\x84\0\2")]
    )
    false_eca = pcert.Credential(builder.sign(key.public_key(), maker), key)
    builder = pcert.CertificateBuilder(validity=WEEK, request_permissions=[ANY_REQUEST])
    enrollment = pcert.Credential(builder.sign(key.public_key(), false_eca), key)
    known = world.directory.certificates | {"x": false_eca.certificate, "y": maker.certificate}
    policy = scms.Policy(lenient=Heard())
    world.ra = world.party(scms.RegistrationAuthority, "ra", scms.Directory(known), policy=policy)
    with refused("issuer-is-ca"):
        world.ordered(enrollment)


def test_a_waived_rule_is_let_through_and_reported(world):
    world.reissue(
        "ra", validity=replace(world.directory["ra"].validity, duration=pcert.Duration(30, "years"))
    )
    enrollment, heard = world.enrolled(), Heard()
    with refused("validity-nesting"):
        world.ee.request_certificates(enrollment, order(), at=NOW)
    policy = scms.Policy(waive=["validity-nesting", "stale"], on_waiver=heard)
    ee = scms.EndEntity(world.directory, policy=policy)
    request = ee.request_certificates(enrollment, order(), at=NOW).message
    ra = world.party(scms.RegistrationAuthority, "ra", policy=policy)
    with refused("future-time"):
        ra.accept(request, at=NOW - timedelta(hours=1))
    ra.accept(request, at=NOW + timedelta(days=2))
    assert heard == ["validity-nesting", "stale"]

    unheard = scms.EndEntity(world.directory, policy=scms.Policy(waive=["validity-nesting"]))
    with pytest.warns(UserWarning, match=r"let through \[validity-nesting\]"):
        unheard.request_certificates(enrollment, order(), at=NOW)


@pytest.mark.parametrize(
    "rule",
    ["signature", "trust-anchor", "revocation", "signer-role", "blocked", "replay", "key-mismatch"],
)
def test_what_guards_trust_cannot_be_waived(rule):
    with pytest.raises(pcert.ParameterError, match=rule):
        scms.Policy(waive=[rule])
