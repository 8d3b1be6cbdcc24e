from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest

import pcert
from pcert import scms
from pcert._bench.workloads import published_caterpillar
from pcert._dot2dot1.archive import read_zip
from pcert._scms import ra_intake
from pcert.butterfly import ecc
from tests.support.plain import body_in, pdu_of
from tests.support.world import NOW, PERIOD, WEEK, World, order, refused


def prove(world, credential, **options):
    at = credential.certificate.validity.not_before
    message = pcert.sign(b"hello", credential, psid=32, generation_time=at)
    return world.verifier(**options).check(message, at=at)


@pytest.mark.parametrize("curve", ["P-256", "brainpoolP256r1"])
@pytest.mark.parametrize("implicit", [False, True])
@pytest.mark.parametrize("butterfly", scms.Butterfly)
def test_every_variant_yields_working_keys(curve, implicit, butterfly):
    with closing(World(curve=curve, compact=butterfly is scms.Butterfly.COMPACT)) as world:
        (device,) = world.run(
            ["car"], order(butterfly=butterfly, implicit=implicit, curve=curve), 2, 2
        )
        issued = world.opened(device)
    places = [(i, j) for i in (PERIOD, PERIOD + 1) for j in (0, 1)]
    assert [entry[:2] for entry in issued] == (places if butterfly.expands else [(None, None)])
    for i, _, credential in issued:
        assert credential.certificate.implicit == implicit
        assert credential.certificate.validity.start == scms.Schedule().start_of(i or PERIOD)
        assert prove(world, credential).valid


@pytest.mark.parametrize(
    ("butterfly", "layer"),
    [("original", "private"), ("unified", "private"), ("compact", "cubk"), ("none", "plain")],
)
def test_each_variant_gets_its_envelope(world, butterfly, layer):
    world.run(["car"], order(butterfly=butterfly), 1, 1)
    body = body_in(pdu_of(world.messages["08-aca-ra-response"][0]))
    assert body["acaResponse"][0] == layer


def test_a_unified_response_is_encrypted_to_b(world):
    world.run(["car"], order(butterfly="unified"), 2, 1)
    for sent in world.messages["07-ra-aca-request"]:
        request = scms.RaAcaCertRequest.from_message(sent)
        assert request.cert_enc_key == request.tbs_cert.key


def test_the_device_accepts_the_other_reading_of_unified(world, monkeypatch):
    def with_f_e(a, params):
        return tuple(ecc.PublicCaterpillar(a, params.expansion, kind) for kind in ecc.Purpose)

    monkeypatch.setattr(ra_intake, "_caterpillars", with_f_e)
    (device,) = world.run(["car"], order(butterfly="unified"), 2, 1)
    request = scms.RaAcaCertRequest.from_message(world.messages["07-ra-aca-request"][0])
    assert request.cert_enc_key != request.tbs_cert.key
    assert len(world.opened(device)) == 2


def test_only_a_compact_aca_has_the_flag():
    with closing(World()) as world:
        assert not world.directory["aca"].uses_cubk
        with pytest.raises(pcert.RefusedError, match="usesCubk"):
            world.run(["car"], order(butterfly="compact"), 1, 1)


def test_the_rsa_flow(world):
    caterpillar = published_caterpillar(1024)
    (device,) = world.run(["car"], order(), 3, 1, lambda: caterpillar)
    issued = world.opened(device)
    assert len({entry.credential.certificate.public_key() for entry in issued}) == 3
    for _, _, credential in issued:
        assert prove(world, credential, allow_broken_rsa=True).valid
        assert prove(world, credential).verdict is pcert.Verdict.UNSUPPORTED_ALGORITHM

    params = pcert.decode(device.pending.pdu, "ScmsPdu")["content"][1][1]["additionalParams"][1]
    for field, value, holder, other in [
        ("encAlpha", caterpillar.alpha, "ra", "aca"),
        ("encBeta", caterpillar.beta, "aca", "ra"),
    ]:
        recipient, key = world.identities[holder].decryption()
        assert int.from_bytes(pcert.decrypt(params[field], recipient, key)) == value
        with pytest.raises(pcert.DecryptionError):
            pcert.decrypt(params[field], recipient, world.identities[other].encryption_key)
    for request in world.messages["07-ra-aca-request"]:
        assert params["encBeta"] in request
        assert params["encAlpha"] not in request


def test_an_h_that_does_not_work_with_s_is_refused(world):
    caterpillar = published_caterpillar(1024)
    (device,) = world.run(
        ["car"], order(), 1, 1, lambda: replace(caterpillar, beta=caterpillar.beta + 2)
    )
    with pytest.raises(pcert.RefusedError, match="key-mismatch"):
        world.opened(device)


@pytest.mark.parametrize("implicit", [False, True])
def test_successor_enrollment(world, implicit):
    current = world.enrolled(psids=[32, 38], implicit=implicit)
    pending = world.ee.request_enrollment(at=NOW, current=current, implicit=implicit)
    assert world.ee.accept_ack(pending, world.ra.accept(pending.message, at=NOW), at=NOW) is None
    download = world.ee.request_download(current, pending, at=NOW)
    with pytest.raises(pcert.RefusedError, match="not-ready"):
        world.ra.download(download, at=NOW)
    (forwarded,) = world.ra.eca_requests(at=NOW)
    world.ra.collect(world.eca.enroll(forwarded, at=NOW), at=NOW)
    assert world.ra.eca_requests(at=NOW) == []
    name, response = world.ra.download(download, at=NOW)
    assert name == f"{pending.request_hash.hex().upper()}_enroll.oer"
    successor = world.ee.accept_enrollment(pending, response, at=NOW)
    assert successor.certificate.request_permissions == current.certificate.request_permissions
    world.ra.accept(world.ee.request_certificates(successor, order(), at=NOW).message, at=NOW)


def test_a_repeated_request_gets_the_same_answer_even_late(world):
    (device,) = world.run(["car"], order(), 2, 1)
    later, sent = NOW + timedelta(days=3), world.messages
    assert world.eca.enroll(sent["01-ee-eca-request"][0], at=later) == sent["02-eca-ee-response"][0]
    assert world.ra.accept(device.pending.message, at=later) == sent["04-ra-ee-ack"][0]
    assert world.aca.issue(sent["07-ra-aca-request"][0], at=later) == sent["08-aca-ra-response"][0]
    world.ra.collect(sent["06-la-ra-response"][0], at=later)
    world.ra.collect(sent["08-aca-ra-response"][0], at=later)
    assert world.ra.la_requests(at=later) == world.ra.aca_requests(at=later) == []


def test_unanswered_requests_are_sent_again_and_renewed_when_stale(world):
    device = world.request("car", order(), 2, 1)
    assert world.ra.aca_requests(at=NOW) == []
    world.link()
    first = set(world.ra.aca_requests(at=NOW))
    assert set(world.ra.aca_requests(at=NOW + timedelta(hours=1))) == first
    later = NOW + timedelta(days=2)
    for request in world.ra.aca_requests(at=later):
        world.ra.collect(world.aca.issue(request, at=later), at=later)
    world.download(device, 1)
    assert len(world.opened(device)) == 2


def test_the_download_has_the_layout_of_the_standard(world):
    (device,) = world.run(["car"], order(), 11, 1)
    ((name, archive),) = device.downloads.items()
    assert name == f"{device.pending.request_hash.hex().upper()}_272.zip"
    assert list(read_zip(archive)) == ["272.info", *(f"272_{j:X}" for j in range(11))]


def test_a_certificate_inherits_the_region_of_the_enrollment(world):
    region = pcert.Countries((pcert.Country(840),))
    pending = world.ee.request_certificates(
        world.enrolled(region=region), order(butterfly="none"), at=NOW
    )
    world.ra.accept(pending.message, at=NOW)
    (request,) = world.ra.aca_requests(at=NOW)
    assert body_in(pdu_of(request))["tbsCert"]["region"][1] == [("countryOnly", 840)]


def test_an_order_refuses_what_the_standard_cannot_carry():
    for fields, cause in [
        ({"curve": "P-384", "implicit": True}, "256-bit"),
        ({"curve": "P-384", "butterfly": "unified"}, "256-bit"),
        ({"curve": "P-521"}, "no certificates"),
        ({"name": "car"}, "link"),
        ({"permissions": []}, "at least one"),
        ({"butterfly": "moth"}, "original"),
    ]:
        with pytest.raises(pcert.ParameterError, match=cause):
            scms.Order(validity=WEEK, **fields)


def test_the_device_reads_when_to_download_next(world):
    (device,) = world.run(["car"], order(), 1, 2)
    answers = *world.messages["04-ra-ee-ack"], *device.downloads.values()
    after_the_last = pcert.from_time32(scms.Schedule().start_of(PERIOD + 2))
    times = [world.ee.next_download(device.pending, answer, at=NOW) for answer in answers]
    assert times == [NOW, NOW, after_the_last]
    (other,) = world.run(["van"], order(butterfly="none"), 1, 1)
    assert world.ee.next_download(other.pending, *other.downloads.values(), at=NOW) is None
    for answer in answers[:2]:
        with refused("request-hash"):
            world.ee.next_download(other.pending, answer, at=NOW)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("request", lambda w: w.aca.issue(Path("request.oer"), at=NOW)),
        ("at", lambda w: w.ra.accept(b"", at=NOW.date())),
        ("canonical_key", lambda w: w.eca.register("car", w.identities["ra"].credential.key)),
        ("the key in canonical", lambda w: w.ee.request_enrollment(at=NOW, canonical=("a", b""))),
        ("certificate", lambda w: w.crlg.revoke(b"", w.stores, at=NOW)),
        ("store", lambda w: scms.AuthorizationCA(w.identities["aca"], w.directory, "aca.sqlite")),
        ("certificates", lambda w: scms.Directory({"root": w.directory["root"].encoded})),
        ("waive", lambda w: scms.Policy(waive="stale")),
    ],
)
def test_a_wrong_argument_is_named(world, name, call):
    with pytest.raises(TypeError, match=f"^{name}") as caught:
        call(world)
    assert isinstance(caught.value, pcert.PcertError)
