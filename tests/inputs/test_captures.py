import io
import shutil
import struct
import subprocess
from datetime import UTC, datetime

import pytest

from pcert import _limits
from pcert._inputs.items import Kind
from pcert._inputs.sources import items_of, stream_items
from tests.support import frames
from tests.support.frames import ETHERNET, GEONETWORKING, IPV4, RADIOTAP, WIFI, WSMP
from tests.support.framings import (
    FRAMINGS,
    FURTHER_FRAMINGS,
    ON_AIR,
    SPDU,
    WIRED,
    WIRELESS,
    WSM,
    in_udp,
)
from tests.support.needs import need

EMPTY = frames.pcapng([ETHERNET], [])


def read(data):
    found = (item for item in items_of(data, "") if item.type_name or item.error)
    return [(item.source, str(item.error) if item.error else item.data) for item in found]


def kinds(link_type, *frames_):
    return [item.kind for item in items_of(frames.pcap(link_type, frames_), "")]


@pytest.mark.parametrize("name", FRAMINGS | FURTHER_FRAMINGS)
@pytest.mark.parametrize("order", "<>")
def test_each_stack_of_headers(name, order):
    link_type, frame = (FRAMINGS | FURTHER_FRAMINGS)[name]
    assert read(frames.pcap(link_type, [frame], order)) == [("#1", SPDU)]
    assert read(frames.pcapng([link_type], [(0, frame)], order)) == [("#1", SPDU)]


def test_wireshark_finds_messages_in_the_same_frames_at_the_same_times(tmp_path):
    need(shutil.which("tshark"), "tshark is not installed")
    capture = frames.pcapng([], [])
    for number, (link_type, frame) in enumerate(FRAMINGS.values()):
        resolution = frames.option(9, bytes([(6, 9, 0x8A)[number % 3]]))
        capture += frames.interface_block(
            link_type, resolution + frames.option(14, b"\1" + bytes(7))
        )
        capture += frames.block((0xBAD, 0x40000BAD, 0x777, 4)[number % 4], bytes(8))
        capture += frames.packet_block(number, frame, ticks=1_799_193_600_128)
    (tmp_path / "all.pcapng").write_bytes(capture)
    command = [
        "tshark",
        "-r",
        tmp_path / "all.pcapng",
        "-Y",
        "ieee1609dot2.content",
        "-T",
        "fields",
    ]
    fields = ["-e", "frame.number", "-e", "frame.time_epoch"]
    theirs = subprocess.run([*command, *fields], capture_output=True, text=True, check=True).stdout
    ours = [(item.frame, item.microseconds) for item in items_of(capture, "") if item.type_name]
    rows = map(str.split, theirs.splitlines())
    assert ours == [(int(number), int(time.replace(".", "")) // 1000) for number, time in rows]


def test_interfaces_keep_their_own_link_types():
    capture = frames.pcapng([ETHERNET, RADIOTAP], [(1, ON_AIR), (0, WIRED)])
    assert read(capture) == [("#1", SPDU), ("#2", SPDU)]


def test_each_message_of_an_aggregate_has_a_name():
    capture = frames.pcap(WIFI, [frames.amsdu(WSMP, [WSM, WSM])])
    assert read(capture) == [("#1", SPDU), ("#1.2", SPDU)]


def test_a_message_is_found_behind_a_prefix_or_in_tcp(signed):
    tcp = frames.ethernet(IPV4, frames.ipv4(bytes(29) + signed, protocol=6))
    quoted = frames.ethernet(IPV4, frames.ipv4(bytes(8) + in_udp(signed)[14:], protocol=1))
    capture = frames.pcap(ETHERNET, [in_udp(b"RSU 7" + signed), tcp, tcp[:-9], quoted])
    assert read(capture) == [("#1", signed), ("#2", signed)]
    assert all(item.searched for item in items_of(capture, "") if item.type_name)
    assert "truncated" in read(frames.pcap(ETHERNET, [in_udp(signed[:-9])]))[0][1]


def test_a_message_is_found_in_text_that_a_frame_carries(signed):
    forward = f"Version=0.7\nType=SPAT\nPSID=0x8002\nPayload={signed.hex().upper()}\n".encode()
    assert read(frames.pcap(ETHERNET, [in_udp(forward)])) == [("#1", signed)]


def test_a_segment_does_not_give_the_signer_of_a_split_message(signed, signer):
    segment = frames.ethernet(IPV4, frames.ipv4(bytes(20) + signed[20:-66], protocol=6))
    assert signer in segment
    assert read(frames.pcap(ETHERNET, [segment, WIRED])) == [("#2", SPDU)]


def test_each_frame_without_a_message_is_accounted_for():
    plain = frames.geonetworking(b"\x20\x50\x02\x00\x00\x04\x01\x00" + bytes(32), next_header=1)
    legacy = frames.geonetworking(b"\x02\x15\x80\x01" + bytes(99))
    bsm = b"\x00\x14\x25" + bytes(37)
    for frame, kind in [
        (frames.ethernet(GEONETWORKING, plain), Kind.UNSECURED),
        (frames.ethernet(WSMP, frames.wsmp(bsm)), Kind.UNSECURED),
        (in_udp(b"\x03" + plain), Kind.UNSECURED),
        (in_udp(b"\x01" + frames.wsmp(bsm)), Kind.UNSECURED),
        (frames.ethernet(GEONETWORKING, legacy), Kind.LEGACY),
        (in_udp(legacy), Kind.LEGACY),
        (WIRED[:40], Kind.DAMAGED),
        (WIRED[:15], Kind.DAMAGED),
    ]:
        assert kinds(ETHERNET, frame, WIRED) == [kind, Kind.OBJECT]
    dns = in_udp(b"\x03\x80\x01\x00\x00\x01" + bytes(30))
    _, note = items_of(frames.pcap(ETHERNET, [frames.ethernet(IPV4, bytes(40)), WIRED, dns]), "")
    assert note.note == "passed over 2 frame(s) of other traffic"


def test_a_bad_fcs_is_radio_damage():
    assert kinds(RADIOTAP, frames.radiotap(WIRELESS, 0x50)) == [Kind.RADIO_DAMAGE]
    assert kinds(192, frames.ppi(WIRELESS, 5)) == [Kind.RADIO_DAMAGE]
    assert kinds(RADIOTAP, ON_AIR.replace(b"\x80\x81\x90", b"\x80\x81\xff")) == [Kind.RADIO_DAMAGE]
    flagged = frames.packet_block(0, WIRED, options=frames.option(2, b"\0\0\0\1"))
    assert [item.kind for item in items_of(EMPTY + flagged, "")] == [Kind.RADIO_DAMAGE]
    unflagged = frames.pcap(RADIOTAP, [ON_AIR, ON_AIR[:-4] + b"junk"])
    assert [(item.data, item.bad_fcs) for item in items_of(unflagged, "")] == [
        (SPDU, False),
        (SPDU, True),
    ]


def test_a_bad_comment_or_a_large_block_ends_nothing():
    commented = frames.packet_block(0, WIRED, options=frames.option(1, b"f\xfcr") + b"\1\0\xff\xff")
    large = frames.block(0x777, bytes(3 * _limits.FRAME_SIZE))
    simple = frames.block(3, struct.pack("<I", len(WIRED)) + WIRED)
    assert read(EMPTY + commented + large + simple) == [("#1", SPDU), ("#2", SPDU)]


@pytest.mark.parametrize(
    ("magic", "fraction", "extra"),
    [(0xA1B2C3D4, 250, 0), (0xA1B23C4D, 250_000, 0), (0xA1B2CD34, 250, 8)],
)
def test_each_kind_of_pcap_gives_the_time_of_a_frame(magic, fraction, extra):
    header = struct.pack("<I", magic) + frames.pcap(ETHERNET, [])[4:]
    record = struct.pack("<IIII", 1_799_193_600, fraction, len(WIRED), len(WIRED)) + bytes(extra)
    (item,) = items_of(header + record + WIRED, "")
    assert (item.data, item.captured) == (SPDU, datetime(2027, 1, 6, 0, 0, 0, 250, UTC))


def test_a_time_beyond_the_calendar_is_no_time():
    (item,) = items_of(EMPTY + frames.packet_block(0, WIRED, ticks=2**64 - 1), "")
    assert (item.data, item.captured) == (SPDU, None)


def test_a_cut_or_useless_capture_says_so():
    for capture in (
        frames.pcap(ETHERNET, [WIRED] * 2),
        frames.pcapng([ETHERNET], [(0, WIRED)] * 2),
    ):
        first, (_, error) = read(capture[:-9])
        assert (first, "truncated" in error) == (("#1", SPDU), True)
    assert "no secured V2X frame" in read(frames.pcap(ETHERNET, []))[0][1]
    assert "link types [147]" in read(frames.pcap(147, [bytes(99)]))[0][1]
    assert "interface 1" in read(EMPTY + frames.packet_block(1, WIRED))[0][1]


def test_a_capture_is_read_as_a_stream():
    stream = io.BytesIO(frames.pcap(ETHERNET, [WIRED] * 10_000))
    next(stream_items(stream, ""))
    assert stream.tell() < 1000 * len(WIRED)


@pytest.mark.parametrize(
    ("name", "message"), [("spat", "us_spat_cert"), ("bsm", "us_bsm_digest_b")]
)
def test_real_wsmp_frames(corpus, name, message):
    frame = frames.ethernet(WSMP, (corpus / f"captures/wsmp_{name}.bin").read_bytes())
    expected = (corpus / f"messages/{message}.oer").read_bytes()
    assert read(frames.pcap(ETHERNET, [frame])) == [("#1", expected)]
