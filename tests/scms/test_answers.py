"""Answers that a CA or the RA has truly signed or packed, and that a device must still refuse."""

from dataclasses import replace

import pytest

import pcert
from pcert import scms
from pcert._bench.workloads import published_caterpillar
from pcert._crypto.curves import P256
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.builder import issue_explicit
from pcert._dot2dot1 import download, pdu
from pcert._dot2dot1.messages import EcaEeCertResponse, EeEcaCertRequest, RaEeCertAck, RaEeCertInfo
from pcert._scms.admission import Admission
from pcert._scms.ee_checks import check_as_requested
from tests.support.world import ANY_REQUEST, NOW, PERIOD, WEEK, order, refused

KEY, OTHER_KEY = (SYSTEM.private_key(P256).public_key() for _ in range(2))
ENROLLMENT = {"request_permissions": [ANY_REQUEST]}
APPLICATION = {"app_permissions": [pcert.Permission(32)]}
LINKED = {"id": pcert.LinkageData(PERIOD, bytes(9))}
FOR_ONE_PSID = replace(ANY_REQUEST, ranges=(pcert.PsidRange(32),))


def starting(seconds):
    return {"validity": replace(WEEK, start=WEEK.start + seconds)}


@pytest.mark.parametrize(
    ("asked", "given", "outcome"),
    [
        (ENROLLMENT, {}, "taken"),
        (ENROLLMENT, APPLICATION, "refused"),
        (ENROLLMENT, LINKED, "refused"),
        (ENROLLMENT, {"issue_permissions": [pcert.PermissionGroup()]}, "refused"),
        (ENROLLMENT, {"request_permissions": [FOR_ONE_PSID]}, "refused"),
        (ENROLLMENT, {"request_permissions": []}, "lenient"),
        ({}, ENROLLMENT, "taken"),
        (APPLICATION, ENROLLMENT, "refused"),
        (APPLICATION, {"app_permissions": [pcert.Permission(38)]}, "refused"),
        (APPLICATION, {"app_permissions": []}, "lenient"),
        (APPLICATION, LINKED, "refused"),
        (APPLICATION | LINKED, {"id": None}, "lenient"),
        (APPLICATION | {"assurance_level": 0x20}, {"assurance_level": 0}, "refused"),
        (APPLICATION | {"encryption_key": KEY}, {}, "taken"),
        (APPLICATION | {"encryption_key": KEY}, {"encryption_key": OTHER_KEY}, "refused"),
        (APPLICATION, {"encryption_key": KEY, "id": "unit"}, "taken"),
        (APPLICATION, starting(-60), "taken"),
        (APPLICATION, starting(60), "taken"),
        (APPLICATION, starting(61), "lenient"),
        (
            APPLICATION | {"validity": pcert.Validity(0, pcert.Duration(0, "hours"))},
            starting(0),
            "taken",
        ),
    ],
)
def test_a_certificate_is_held_against_the_request(world, asked, given, outcome):
    tbs = pcert.UnsignedCertificate(**{"validity": WEEK, "key": KEY} | asked)
    kind = scms.EeRaCertRequest if "app_permissions" in asked else EeEcaCertRequest
    request = kind(generation_time=NOW, tbs_cert=tbs)
    certificate = issue_explicit(tbs.replace(**given), world.identities["aca"].credential, SYSTEM)
    heard = []
    admission = Admission(world.directory, scms.Policy(lenient=lambda *one: heard.append(one)))
    try:
        check_as_requested(certificate, request, admission)
    except pcert.RefusedError as refusal:
        assert (refusal.rule, outcome) == ("not-as-requested", "refused")  # noqa: PT017
    else:
        assert outcome == ("lenient" if heard else "taken")


def test_an_implicit_enrollment_needs_its_private_key_info(world):
    pending = world.ee.request_enrollment(at=NOW, implicit=True)
    answer = EcaEeCertResponse.from_message(
        world.eca.enroll(pending.message, at=NOW, open_to_all=True)
    )
    bare = answer.replace(private_key_info=None).sign(world.identities["eca"].credential)
    with refused("key-mismatch"):
        world.ee.accept_enrollment(pending, bare, at=NOW)


def test_a_root_is_no_enrollment_certificate(world):
    pending = world.ee.request_enrollment(at=NOW)
    answer = EcaEeCertResponse.from_message(
        world.eca.enroll(pending.message, at=NOW, open_to_all=True)
    )
    root = answer.replace(certificate=world.directory["root"])
    with refused("signer-role"):
        world.ee.accept_enrollment(pending, root.sign(world.identities["eca"].credential), at=NOW)


def test_only_an_aca_issues_even_where_it_signs_no_response(world):
    device = world.ordered(world.forged(), order(butterfly="none"))
    world.reissue("eca", issue_permissions=[pcert.PermissionGroup(app=True, enroll=True)])
    certificate = pcert.CertificateBuilder(validity=WEEK, **APPLICATION).sign(
        device.pending.key.public_key(), world.identities["eca"].credential
    )
    response = pdu.unsecured(scms.AcaEeCertResponse(generation_time=NOW, certificate=certificate))
    name = download.FileName(device.pending.request_hash, None, False)
    with refused("signer-role"):
        world.ee.accept_download(
            device.pending, download.pack(name, b"", {0: response.to_bytes()}), at=NOW
        )


def test_a_compact_response_needs_an_aca_with_the_flag(world, monkeypatch):
    device = world.ordered(world.forged(), order(butterfly="compact"))
    world.reissue("aca", uses_cubk=False)
    monkeypatch.setattr("pcert._scms.aca._check_variant", lambda *_: None)
    with refused("cubk"):
        world.served(device)


def test_the_acknowledgement_of_a_butterfly_request_names_its_first_period(world):
    pending = world.ee.request_certificates(world.forged(), order(), at=NOW)
    ack = RaEeCertAck(generation_time=NOW, request_hash=pending.request_hash, next_dl_time=NOW)
    with refused("first-period"):
        world.ee.accept_ack(pending, ack.sign(world.identities["ra"].credential), at=NOW)


@pytest.mark.parametrize(("butterfly", "i"), [("original", None), ("none", PERIOD)])
def test_a_download_names_a_period_for_a_butterfly_request_alone(world, butterfly, i):
    device = world.ordered(world.forged(), order(butterfly=butterfly))
    world.served(device)
    with pytest.raises(pcert.ParameterError, match="a period is needed"):
        world.ee.request_download(device.enrollment, device.pending, i, at=NOW)
    name = download.FileName(device.pending.request_hash, i, False)
    request = scms.EeRaDownloadRequest(generation_time=NOW, filename=str(name))
    with refused("unknown-file"):
        world.ra.download(world.sealed(request.sign(device.enrollment)), at=NOW)
    responses = download.unpack(*device.downloads.values()).responses
    with refused("download"):
        archive = download.pack(name, info(device, PERIOD), responses)
        world.ee.accept_download(device.pending, archive, at=NOW)


def info(device, i):
    fields = {"generation_time": NOW, "next_dl_time": NOW, "current_i": i}
    return pdu.unsecured(
        RaEeCertInfo(request_hash=device.pending.request_hash, **fields)
    ).to_bytes()


def test_the_info_file_is_for_the_period_of_its_name(world):
    device, other = (world.ordered(world.forged()) for _ in range(2))
    world.served(device)
    (archive,) = device.downloads.values()
    name = download.FileName(device.pending.request_hash, PERIOD, False)
    moved = download.pack(name, info(device, PERIOD + 1), download.unpack(archive).responses)
    with refused("download"):
        world.ee.accept_download(device.pending, moved, at=NOW)
    with refused("request-hash"):
        world.ee.next_download(other.pending, archive, at=NOW)


def test_a_successor_is_served_only_to_the_device_that_asked(world):
    current = world.enrolled()
    pending = world.ee.request_enrollment(at=NOW, current=current)
    world.ra.accept(pending.message, at=NOW)
    for holder, rule in (current, "not-ready"), (world.forged(), "unknown-file"):
        with refused(rule):
            world.ra.download(world.ee.request_download(holder, pending, at=NOW), at=NOW)


def test_an_rsa_secret_is_encrypted_only_to_a_real_aca(world):
    known = world.directory.certificates | {"aca": world.directory["ra"]}
    with refused("signer-role"):
        scms.EndEntity(scms.Directory(known)).request_certificates(
            world.forged(), order(), at=NOW, broken_rsa=published_caterpillar(1024)
        )
