from datetime import UTC, datetime
from hashlib import sha256

import pytest

import pcert
from tests.support.output import key


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    folder, issuer = tmp_path_factory.mktemp("european"), ()
    for name in ("root", "aa", "at"):
        run("cert", "create", "--profile", f"etsi-{name}", *issuer, "--out", folder / f"{name}.oer")
        issuer = "--issuer", folder / f"{name}.oer", "--issuer-key", folder / f"{name}.pem"
    return folder


@pytest.fixture
def sign(run, folder):
    def sign(*options, status=0):
        signer = () if "--self" in options else ("--cert", folder / "at.oer")
        arguments = "-", *signer, "--key", folder / "at.pem", "--out", "-", *options
        return run("sign", *arguments, stdin=b"payload", status=status)

    return sign


@pytest.fixture
def verify(run, folder):
    trust = "--trust", folder / "root.oer", "--chain", folder / "aa.oer"
    return lambda data, *options, status=0: run(
        "verify", "-", *trust, *options, stdin=data, status=status
    )


def test_a_denm_needs_its_location(run, sign, verify):
    assert "generationLocation" in sign("--psid", "DENM").stderr
    signed = sign("--psid", "DENM", "--location", "48.1,-11.5,520.5")
    assert not signed.stderr
    place = pcert.SignedMessage.from_bytes(signed.stdout_bytes).header.generation_location
    assert (place.latitude, place.longitude, place.elevation) == (481000000, -115000000, 9301)
    run("lint", "--profile", "etsi", "-", stdin=signed.stdout_bytes)
    verify(signed.stdout_bytes)


@pytest.mark.parametrize("place", ["91,0", "0,181", "1", "1,2,7000", "1,2,nan", "1,2,3,4"])
def test_a_place_off_the_earth_is_refused(sign, place):
    assert "--location" in sign("--psid", "DENM", "--location", place, status=2).stderr


def test_a_detached_message_holds_the_hash_of_its_payload(sign, verify, here):
    data = sign("--psid", "CAM", "--detached", "--pdu-functional-type", 1).stdout_bytes
    assert sha256(b"payload").digest() in data
    assert b"payload" not in data
    assert pcert.SignedMessage.from_bytes(data).header.pdu_functional_type == 1
    (here / "same").write_bytes(b"payload")
    (here / "other").write_bytes(b"other")
    verify(data, "--detached", "same")
    verify(data, "--detached", "other", status=1)


def test_a_bare_key_signs_as_self(sign):
    message = pcert.decode(sign("--psid", 32, "--self").stdout_bytes, "Ieee1609Dot2Data")
    assert message["content"][1]["signer"] == ("self", None)
    assert "no certificate" in sign("--psid", 32, "--self", "--digest", status=2).stderr


def test_typed_bits_are_held_against_the_certificate(sign):
    assert "receivers will refuse cyclist" in sign("--psid", "CAM:cyclist").stderr


def test_the_library_passes_any_header(folder):
    now, header = datetime.now(UTC), pcert.HeaderInfo(psid=32, p2pcd_learning_request=b"abc")
    data = pcert.sign(b"", key(folder / "at.pem"), psid=32, generation_time=now, header=header)
    signed = pcert.SignedMessage.from_bytes(data)
    assert (signed.header.p2pcd_learning_request, signed.generation_time) == (b"abc", now)
    with pytest.raises(pcert.ParameterError, match="that of the header is 32"):
        pcert.sign(b"", key(folder / "at.pem"), psid=36, generation_time=now, header=header)
