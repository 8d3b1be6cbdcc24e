import os
import signal
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from pcert._cli import options
from pcert._recordings import summary, workers
from tests.support import frames
from tests.support.output import documents
from tests.support.recordings import capture, framed, record, spoiled
from tools.vectors.chains import DAY, TIME32, Chain
from tools.vectors.seeded import NOW

TRUST = "--trust", "root.oer", "--chain", "ca.oer"
LEGACY = b"\x02\x01" + bytes(60)
UNSECURED = b"\x00\x14\x25" + bytes(37)


@pytest.fixture
def chain(here, monkeypatch):
    """Its end entity expired a month ago."""
    monkeypatch.setattr(options, "now", lambda: NOW + timedelta(days=36))
    made = Chain(leaf={"id": "le\x1baf"})
    for name in ("root", "ca", "leaf"):
        (here / f"{name}.oer").write_bytes(getattr(made, name).certificate.encoded)
    return made


@pytest.fixture
def drive(chain, here):
    """A capture with a little of everything."""
    stranger = chain.issue(replace(chain.leaf_builder, id="stranger"), chain.ca)
    short, whole = chain.message(digest=True), chain.message()
    messages = [short, whole, spoiled(short), chain.message(psid=38), UNSECURED, UNSECURED]
    messages += [chain.message(stranger, digest=True)] * 2 + [whole[:50]] + [LEGACY] * 3
    other = record(frames.ethernet(b"\x08\x06", bytes(28)), NOW)
    (here / "drive.pcap").write_bytes(capture(messages) + other)
    return stranger.certificate.hashed_id8.hex()


def verdicts(run, data, *flags):
    result = run("verify", "-", *TRUST, "--format", "JSON", *flags, stdin=data, status=None)
    return [document["verdict"] for document in documents(result)], result.stderr


def test_each_frame_is_judged_at_its_own_time(run, chain):
    data = capture([chain.message()] * 3, NOW - timedelta(days=7), timedelta(days=7))
    assert verdicts(run, data, "--at", "capture")[0] == ["not yet valid", "valid", "expired"]
    assert verdicts(run, data, "--at", "Generation")[0] == ["valid"] * 3
    late = chain.message(generationTime=(TIME32 + 7 * DAY) * 10**6)
    assert verdicts(run, late, "--at", "generation")[0] == ["expired"]


def test_the_capture_time_is_exact_at_the_end_of_a_validity(run, chain):
    end = chain.leaf.certificate.validity.not_after
    data = capture([chain.message()] * 2, end - timedelta(seconds=1))
    assert verdicts(run, data, "--at", "capture")[0] == ["valid", "expired"]


def test_an_expired_recording_is_told_which_option_to_use(run, chain):
    message = chain.message()
    assert verdicts(run, capture([message]))[0] == ["expired"]
    assert "use --at capture" in verdicts(run, capture([message]))[1]
    assert "use --at generation" in verdicts(run, message)[1]
    assert "hint" not in verdicts(run, message, "--at", "2031-01-01")[1]
    assert "hint" not in verdicts(run, chain.leaf.certificate.encoded)[1]


def test_a_time_that_is_missing_or_unset_is_said_to_be(run, chain):
    found, said = verdicts(run, chain.message(), "--at", "capture")
    assert found == ["expired"]
    assert "1 item had no capture time" in said
    unset = capture([chain.message()], datetime(1970, 1, 2, tzinfo=UTC))
    found, said = verdicts(run, unset, "--at", "capture")
    assert found == ["not yet valid"]
    assert "before 2004" in said
    assert "tomorow" in run("verify", "leaf.oer", "--at", "tomorow", status=2).stderr


def test_the_summary_in_json(run, chain, drive):
    flags = "--at", "capture", "--summary", "--format", "json"
    (document,) = documents(run("verify", "drive.pcap", *TRUST, *flags, status=3))
    assert (document["items"], document["valid"]) == (10, False)
    assert (document["verdicts"]["malformed"], "legacy" in document["verdicts"]) == (4, False)
    assert {(rule["rule"], rule["count"], rule["first"]) for rule in document["rules"]} == {
        ("signature", 1, "drive.pcap#3"),
        ("message-psid", 1, "drive.pcap#4"),
        ("signer-known", 2, "drive.pcap#7"),
        ("encoding", 4, "drive.pcap#9"),
    }
    known, unknown = document["signers"]
    assert known == {
        "signer": chain.leaf.certificate.hashed_id8.hex(),
        "name": "le\x1baf",
        "issuer": chain.ca.certificate.hashed_id8.hex(),
        "psids": [32, 38],
        "messages": 4,
        "verdicts": {"valid": 2, "bad signature": 1, "beyond permissions": 1},
        "first": NOW.isoformat(),
        "last": (NOW + timedelta(seconds=3)).isoformat(),
    }
    assert (unknown["signer"], unknown["issuer"], unknown["messages"]) == (drive, None, 2)
    missing = {"certificate": drive, "role": "signer", "count": 2, "first": "drive.pcap#7"}
    assert document["missing"] == [missing]
    assert document["frames"] == {"unsecured": 2, "legacy": 3, "damaged": 1, "radioDamage": 0}
    assert "1 frame(s) of other traffic" in document["passedOver"][0]


def test_the_summary_in_text(run, chain, drive):
    flags = "--trust", "root.oer", "--at", "capture", "--summary"
    text = run("verify", "drive.pcap", *flags, status=3).stdout
    rows = [line.split() for line in text.splitlines()]
    assert text.startswith("10 items: 1 malformed, 1 bad signature, 5 missing issuer, 3 legacy;")
    assert [chain.ca.certificate.hashed_id8.hex(), "issuer", "4", "drive.pcap#1"] in rows
    assert ["2", "unsecured"] in rows
    assert "drive.pcap#2" not in text
    assert "\x1b" not in text


def test_the_summary_stops_growing(run, drive, monkeypatch):
    monkeypatch.setattr(summary, "MOST_ROWS", 1)
    assert (
        "2 messages of further signers" in run("verify", "drive.pcap", "--summary", status=3).stdout
    )


def test_repeats_are_counted_and_one_line_closes(run, drive):
    result = run("verify", "drive.pcap", *TRUST, "--at", "capture", status=3)
    assert result.stdout.count("1609.2-2013") == result.stdout.count("[signer-known]") == 1
    assert "drive.pcap#8: missing issuer" in result.stdout
    assert "2 more time(s)" in result.stderr
    assert result.stderr.splitlines()[-1].startswith(
        "10 items: 2 valid, 1 malformed, 1 bad signature, 2 missing issuer, 1 beyond permissions, "
        "3 legacy;"
    )


@pytest.mark.parametrize("flags", [(), ("--summary",), ("--format", "json"), ("--format", "html")])
def test_success_says_what_was_passed_over(run, chain, flags):
    def said(data):
        result = run("verify", "-", "--signature-only", *flags, stdin=data)
        return result.stdout if "--summary" in flags else result.stderr

    assert "passed over 1 unsecured frame" in said(capture([chain.message(), UNSECURED]))
    assert "passed over 9 other byte(s)" in said(b"\xf0\x00\xff" * 3 + chain.message())
    assert "passed over" not in said(capture([chain.message()]))


@pytest.mark.parametrize(
    ("flags", "change", "verdict"),
    [(0x50, spoiled, "radio damage"), (0x10, spoiled, "radio damage"), (0x10, bytes, "valid")],
)
def test_a_bad_fcs_is_radio_damage(run, chain, flags, change, verdict):
    header = b"\x00\x00\x09\x00\x02\x00\x00\x00" + bytes([flags])
    frame = header + frames.wifi(frames.WSMP, frames.wsmp(change(chain.message())))
    data = frames.pcap(127, [frame[:-4] + b"junk"])
    assert verdicts(run, data, "--at", "generation")[0] == [verdict]


@pytest.mark.parametrize("flags", [(), ("--summary",), ("--format", "json")])
def test_two_jobs_print_what_one_does(run, drive, monkeypatch, flags):
    monkeypatch.setattr(workers, "BATCH", 2)
    arguments = "verify", "drive.pcap", "no.oer", "leaf.oer", *TRUST, "--at", "capture", *flags
    assert run(*arguments, "--jobs", 2, status=3).output == run(*arguments, status=3).output


def _started(*flags, **streams):
    command = [sys.executable, "-m", "pcert", "verify", "-", "--signature-only", *flags]
    return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **streams)


@pytest.mark.skipif(os.name != "posix", reason="it needs process groups")
def test_ctrl_c_ends_the_workers_quietly(chain):
    frame = record(framed(chain.message()[:30]), NOW)
    with _started("--jobs", "2", stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(capture([]) + frame * workers.BATCH * 6)
        process.stdin.flush()
        assert process.stdout.readline().startswith(b"-#1: malformed")
        os.killpg(process.pid, signal.SIGINT)
        # A worker that lived on would hold the pipe open.
        assert (process.stderr.read(), process.wait()) == (b"", 130)


def test_reasons_that_differ_only_in_their_time_are_repeats(run, chain):
    data = capture([chain.message()] * 3, NOW + timedelta(days=20))
    result = run("verify", "-", *TRUST, "--at", "capture", stdin=data, status=1)
    assert (result.stdout.count(": expired"), result.stdout.count("[validity]")) == (3, 1)
    assert "2 item(s) fail for reasons that stand above" in result.stderr
