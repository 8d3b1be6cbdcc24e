import base64
import os
import pty
import subprocess
import sys
import zipfile

import pytest

import pcert
from tests.support import frames
from tools.vectors.chains import TIME32, Chain


@pytest.fixture(scope="module")
def chain():
    return Chain()


@pytest.fixture(scope="module")
def messages(chain):
    later = (TIME32 + 7) * 10**6 + 250
    return [
        chain.message(),
        chain.message(psid=36, generationTime=later),
        chain.message(digest=True),
    ]


@pytest.fixture
def log(here, messages):
    (here / "log").write_text("".join(f"12:00 rx {message.hex()}\n" for message in messages))
    return "log"


def converted(run, *arguments, **options):
    return run("convert", *arguments, "--out", "-", **options).stdout_bytes


def test_each_form_holds_the_objects_in_order(run, log, messages):
    assert converted(run, log, "--to", "oer") == b"".join(messages)
    assert converted(run, log, "--to", "hex").decode().split() == [m.hex() for m in messages]
    assert list(map(base64.b64decode, converted(run, log, "--to", "base64").split())) == messages
    assert b"".join(pcert.convert(log, "pcap")) == converted(run, log, "--to", "pcap")


def test_a_capture_has_the_frame_and_the_time_of_each_message(run, log, messages):
    capture = converted(run, log, "--to", "pcap")
    loaded = list(pcert.load(capture))
    assert [item.data for item in loaded] == messages
    stated = [pcert.SignedMessage.from_bytes(m).generation_time for m in messages]
    assert [item.captured for item in loaded] == stated
    assert frames.WSMP + frames.wsmp(messages[0]) in capture
    assert frames.GEONETWORKING + b"\x12\x00\x05\x01" + messages[1] in capture


def test_a_message_with_no_time_keeps_that_of_its_frame(chain):
    timeless = chain.spdu({"data": {"protocolVersion": 3, "content": ("unsecuredData", b"x")}})
    frame = frames.ethernet(frames.WSMP, frames.wsmp(timeless))
    capture = frames.pcap(frames.ETHERNET, []) + frames.pcap_record(frame, 1_700_000_000_000_005)
    (before,), (after,) = pcert.load(capture), pcert.load(b"".join(pcert.convert(capture, "pcap")))
    assert after.captured == before.captured


def test_certificates_come_out_once_each_and_are_named_by_their_digest(run, here, log, chain):
    with zipfile.ZipFile("chain.zip", "w") as archive:
        archive.writestr("ca", chain.ca.certificate.encoded)
        archive.writestr("leaf", chain.leaf.certificate.encoded)
    run("convert", log, "chain.zip", "--only", "certificates", "--to", "oer", "--out", "found")
    wanted = chain.leaf.certificate, chain.ca.certificate
    written = {path.name: path.read_bytes() for path in (here / "found").iterdir()}
    assert written == {f"{c.hashed_id8.hex()}.oer": c.encoded for c in wanted}


def test_payloads_are_what_was_signed(run, here, log, messages, chain):
    (here / "ca.oer").write_bytes(chain.ca.certificate.encoded)
    result = run("convert", log, "ca.oer", "--only", "payloads", "--to", "oer", "--out", "found/")
    assert "left out 1 object(s) that are not messages" in result.stderr
    payloads = [path.read_bytes() for path in sorted((here / "found").glob("*.bin"))]
    assert payloads == [pcert.SignedMessage.from_bytes(message).payload for message in messages]


def test_nothing_is_overwritten_without_force_and_an_input_never(run, here, log):
    (here / "out.hex").write_text("mine")
    assert "--force" in run("convert", log, "--to", "hex", "--out", "out.hex", status=2).stderr
    assert (here / "out.hex").read_text() == "mine"
    run("convert", log, "--to", "hex", "--out", "out.hex", "--force")
    again = run("convert", "out.hex", "--to", "oer", "--out", "out.hex", "--force", status=2)
    assert "an input too" in again.stderr


def test_a_damaged_object_is_reported_and_the_rest_is_written(run, here, messages):
    (here / "log").write_text(f"{messages[0][:-9].hex()}\n{messages[1].hex()}\n")
    result = run("convert", "log", "--to", "oer", "--out", "out.oer", status=3)
    assert "truncated" in result.stderr
    assert (here / "out.oer").read_bytes() == messages[1]
    errors = []
    assert list(pcert.convert("log", "oer", on_error=errors.append)) == [messages[1]]
    assert len(errors) == 1


def test_no_file_is_made_when_there_is_nothing_to_write(run, here, chain):
    (here / "ca.oer").write_bytes(chain.ca.certificate.encoded)
    result = run("convert", "ca.oer", "--to", "pcap", "--out", "out.pcap", status=3)
    assert "nothing was written" in result.stderr
    assert not (here / "out.pcap").exists()
    run("convert", "ca.oer", "--to", "pcap", "--only", "payloads", "--out", "out.pcap", status=2)


@pytest.mark.parametrize(("form", "status"), [("oer", 2), ("pcap", 2), ("hex", 0)])
def test_binary_never_goes_to_a_terminal(log, form, status):
    reading, terminal = pty.openpty()
    command = [sys.executable, "-m", "pcert", "convert", log, "--to", form, "--out", "-"]
    done = subprocess.run(command, stdout=terminal, stderr=subprocess.PIPE, check=False)
    os.close(terminal)
    os.close(reading)
    assert (done.returncode, b"terminal" in done.stderr) == (status, bool(status))


def test_every_object_of_the_corpus_comes_back_through_each_form(corpus_objects):
    for item in corpus_objects:
        is_message = item.type == "Ieee1609Dot2Data"
        for form in ("oer", "hex", "base64", "pcap")[: 3 + is_message]:
            written = b"".join(pcert.convert(item.data, form, type=item.type))
            named = None if is_message else item.type
            assert b"".join(pcert.convert(written, "oer", type=named)) == item.data, item.source
