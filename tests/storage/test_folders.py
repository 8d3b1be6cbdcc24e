from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

import pcert
from pcert import scms
from pcert.butterfly import rsa

NOW = datetime(2027, 1, 6, 12, tzinfo=UTC)


@pytest.fixture
def pki(tmp_path):
    with scms.PkiFolder.create(tmp_path / "pki", NOW.replace(year=2026)) as folder:
        yield folder


def enrolled(pki, path, **options):
    device = scms.DeviceFolder.create(path, pki.directory, **options)
    pki.eca.register(device.canonical_id, device.canonical_key)
    device.accept(pki.eca.enroll(device.request_enrollment(at=NOW), at=NOW), at=NOW)
    return device


def ask(pki, device, count=2, **options):
    request = device.request_certificates(at=NOW, **options)
    return device.accept(pki.ra.accept(request, at=NOW, count=count), at=NOW)


def fetch(pki, device):
    return pki.ra.download(device.request_download(at=NOW), at=NOW)[1]


def provisioned(pki, device, count=2, **options):
    ask(pki, device, count, **options)
    assert pki.process(at=NOW) == scms.Processed(linked=1, certificates=count)
    return device.accept(fetch(pki, device), at=NOW).issued


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_pending_request_outlives_the_process_that_made_it(pki, tmp_path):
    assert ask(pki, enrolled(pki, tmp_path / "car")).first_i == 626
    pki.close()
    with scms.PkiFolder(str(tmp_path / "pki")) as again:
        again.process(at=NOW)
        device = scms.DeviceFolder(tmp_path / "car", again.directory)
        device.accept(fetch(again, device), at=NOW)
        for credential in (credentials := device.credentials()):
            message = pcert.sign(b"x", credential, psid=32, generation_time=NOW)
            assert again.verifier().check(message, at=NOW).valid
    assert len(credentials) == 2


@pytest.mark.parametrize("scheme", ["ecc", "rsa"])
@pytest.mark.parametrize("force", [False, True])
def test_two_requests_for_one_week_are_both_kept(pki, tmp_path, scheme, force):
    def options():
        return {"broken_rsa": rsa.generate_caterpillar(1024)} if scheme == "rsa" else {}

    device = enrolled(pki, tmp_path / "car")
    first = provisioned(pki, device, 2, **options())
    ask(pki, device, 3, **options())
    pki.process(at=NOW)
    for _ in range(2):
        second = device.accept(fetch(pki, device), at=NOW, force=force).issued
    expected = {entry.credential.certificate for entry in [*first, *second]}
    assert len(expected) == len(device.credentials()) == 5
    assert {credential.certificate for credential in device.credentials()} == expected


def test_only_force_replaces_a_damaged_certificate(pki, tmp_path):
    device = enrolled(pki, tmp_path / "car")
    provisioned(pki, device)
    (tmp_path / "car/certs/626_0.oer").write_bytes(b"\x80")
    with pytest.raises(pcert.InputError, match=r"626_0\.oer is damaged"):
        device.credentials()
    with pytest.raises(pcert.ParameterError, match="--force"):
        device.accept(fetch(pki, device), at=NOW)
    device.accept(fetch(pki, device), at=NOW, force=True)
    assert len(device.credentials()) == 2


def test_the_verifier_holds_what_is_revoked_and_changes_nothing(pki, tmp_path):
    lost, sound = (provisioned(pki, enrolled(pki, tmp_path / name)) for name in "ab")
    assert 1 in pki.revoke(lost[0].credential.certificate, at=NOW)
    pki.close()
    before = contents(tmp_path / "pki")
    verifier = pki.verifier()
    pki.close()
    assert contents(tmp_path / "pki") == before
    assert verifier.check(lost[1].credential.certificate, at=NOW).verdict == "revoked"
    report = verifier.check(sound[0].credential.certificate, at=NOW)
    assert (report.valid, report.notes) == (True, ())


def test_a_successor_is_processed_and_a_refused_one_is_dropped(pki, tmp_path):
    device = enrolled(pki, tmp_path / "car")
    device.accept(pki.ra.accept(device.request_enrollment(at=NOW, successor=True), at=NOW), at=NOW)
    assert pki.process(at=NOW) == scms.Processed(successors=1)
    successor = device.accept(fetch(pki, device), at=NOW).enrollment.certificate
    assert successor.validity.not_before == device.enrollment(at=NOW).certificate.validity.not_after


def test_what_the_aca_refuses_for_good_is_dropped(pki, tmp_path):
    device = enrolled(pki, tmp_path / "car")
    caterpillar = rsa.generate_caterpillar(1024)
    ask(pki, device, broken_rsa=replace(caterpillar, beta=caterpillar.beta + 1))
    done = pki.process(at=NOW)
    assert (done.certificates, {refusal.rule for refusal in done.refusals}) == (0, {"rsa-size"})
    assert pki.process(at=NOW) == scms.Processed()
    with pytest.raises(pcert.RefusedError, match="rsa-size"):
        fetch(pki, device)


def test_what_a_wrong_clock_causes_is_not_dropped(pki, tmp_path):
    device = enrolled(pki, tmp_path / "car")
    ask(pki, device)
    assert pki.process(at=NOW + timedelta(days=365 * 40)).refusals
    assert pki.process(at=NOW).certificates == 2


def test_a_passphrase_is_asked_for_once_and_protects_new_keys(pki, tmp_path):
    enrolled(pki, tmp_path / "car", passphrase="open sesame")
    asked = []
    device = scms.DeviceFolder(
        tmp_path / "car", pki.directory, passphrase=lambda: asked.append(1) or b"open sesame"
    )
    provisioned(pki, device, 1)
    assert asked == [1]
    keys = list((tmp_path / "car").rglob("*.pem"))
    assert len(keys) > 4
    assert all(b"ENCRYPTED" in path.read_bytes() for path in keys)
    with pytest.raises(pcert.InputError, match="encrypted"):
        scms.DeviceFolder(tmp_path / "car").credentials()


def test_mistakes_are_named(pki, tmp_path):
    with pytest.raises(pcert.InputError, match="not a PKI folder"):
        scms.PkiFolder(tmp_path)
    with pytest.raises(pcert.ArgumentError, match="path must be"):
        scms.PkiFolder(3)
    with pytest.raises(pcert.ArgumentError, match="at must be datetime, not date"):
        pki.process(at=NOW.date())
    with pytest.raises(pcert.ParameterError, match="without a PKI"):
        scms.DeviceFolder.create(tmp_path / "car").request_enrollment(at=NOW)


def test_a_party_in_hand_learns_of_a_revocation_at_once(pki, tmp_path):
    aca = pki.aca
    ask(pki, enrolled(pki, tmp_path / "car"))
    for request in pki.ra.la_requests(at=NOW):
        for number in (1, 2):
            pki.ra.collect(pki.la(number).answer(request, at=NOW), at=NOW)
    first, second = pki.ra.aca_requests(at=NOW)
    aca.issue(first, at=NOW)
    with scms.PkiFolder(tmp_path / "pki") as other:
        other.revoke(pki.directory["ra"], at=NOW)
    with pytest.raises(pcert.RefusedError, match=r"\[revocation\]"):
        aca.issue(second, at=NOW)


def test_a_hash_crl_leaves_out_what_has_expired(pki, tmp_path):
    enrollment = enrolled(pki, tmp_path / "car").enrollment(at=NOW).certificate
    pki.revoke(enrollment, at=NOW)
    for seconds, listed in ((-1, True), (2, False)):
        (crl,) = pki.crls(4, at=enrollment.validity.not_after + timedelta(seconds=seconds))
        assert (enrollment.hashed_id10 in crl) is listed


def test_short_periods_start_with_the_pki(run, here):
    assert "run out" in run("pki", "init", "pki", "--period-length", "5min").stderr
    run("issue", "--pki", "pki", "--out", "out", "--count", 1, "--duration", "6min")
    old = "--period-length", "5min", "--period-epoch", "2015-01-06"
    assert "run out 2015-08-21" in run("pki", "init", "old", *old).stderr
    with pytest.raises(pcert.ParameterError, match="ran out"):
        scms.PkiFolder.create("new", datetime.now(UTC), schedule=scms.Schedule(length=300))
    assert not run("pki", "init", "daily", "--period-length", "1d").stderr
    assert scms.PkiFolder("daily").directory.schedule.epoch == scms.Schedule().epoch


def test_a_database_in_memory_makes_no_file(here):
    scms.Database(":memory:").close()
    assert not list(here.iterdir())
