import io

import pytest

from pcert._inputs import sources
from pcert._inputs.frames import LINK_TYPES
from tests.support import frames
from tests.support.frames import ETHERNET, GEONETWORKING, RADIOTAP, WIFI, WSMP

SPDU = b"\x03\x80\x81\x90" + bytes(range(144))
WIRED = frames.ethernet(GEONETWORKING, frames.geonetworking(SPDU))
ON_AIR = frames.radiotap(frames.wifi(WSMP, frames.wsmp(SPDU)))


def read(data):
    return [
        (item.source, str(item.error) if item.error else item.data)
        for item in sources.items_of(data, "")
    ]


@pytest.mark.parametrize(
    ("link_type", "frame"),
    [
        (ETHERNET, WIRED),
        (ETHERNET, WIRED + b"\x00"),
        (ETHERNET, frames.ethernet(b"\x81\x00\x00\x05" + WSMP, frames.wsmp(SPDU))),
        (
            ETHERNET,
            frames.ethernet(WSMP, frames.wsmp(SPDU, b"\xe0\x00\x00\x17", b"\x01\x04\x01\x93")),
        ),
        (ETHERNET, frames.ethernet(WSMP, b"\x02\x20\x0f\x01\xac\x80\x00\x94" + SPDU)),
        (RADIOTAP, ON_AIR),
        (RADIOTAP, frames.radiotap(frames.wifi(GEONETWORKING, frames.geonetworking(SPDU)))),
        (WIFI, frames.wifi(WSMP, frames.wsmp(SPDU), snap=b"")),
        (WIFI, frames.wifi(WSMP, frames.wsmp(SPDU), snap=bytes(2) + frames.SNAP)),
        (113, bytes(14) + WSMP + frames.wsmp(SPDU)),
    ],
)
@pytest.mark.parametrize("order", "<>")
def test_each_stack_of_headers(link_type, frame, order):
    assert read(frames.pcap(link_type, [frame], order)) == [("#1", SPDU)]
    assert read(frames.pcapng([link_type], [(0, frame)], order)) == [("#1", SPDU)]


def test_interfaces_keep_their_own_link_types():
    capture = frames.pcapng([ETHERNET, RADIOTAP], [(1, ON_AIR), (0, WIRED)])
    assert read(capture) == [("#1", SPDU), ("#2", SPDU)]


def test_other_traffic_is_skipped_and_a_bad_frame_stops_nothing():
    other = frames.ethernet(b"\x08\x00", bytes(40))
    unsecured = frames.ethernet(GEONETWORKING, frames.geonetworking(bytes(9), next_header=1))
    found = read(frames.pcap(ETHERNET, [other, WIRED[:40], unsecured, WIRED[:15], WIRED]))
    assert [source for source, _ in found] == ["#2", "#4", "#5"]
    assert all("truncated" in error for _, error in found[:2])
    assert found[2][1] == SPDU


def test_a_cut_or_useless_capture_says_so():
    for capture in (
        frames.pcap(ETHERNET, [WIRED] * 2),
        frames.pcapng([ETHERNET], [(0, WIRED)] * 2),
    ):
        first, (_, error) = read(capture[:-9])
        assert (first, "truncated" in error) == (("#1", SPDU), True)
    assert "no secured V2X frame" in read(frames.pcap(ETHERNET, []))[0][1]
    assert "link types [147]" in read(frames.pcap(147, [WIRED]))[0][1]


def test_a_capture_is_read_as_a_stream():
    stream = io.BytesIO(frames.pcap(ETHERNET, [WIRED] * 1000))
    next(sources._stream_items(stream, "", None, captures=True))
    assert stream.tell() < 2 * len(WIRED)


@pytest.mark.parametrize(
    ("name", "message"), [("spat", "us_spat_cert"), ("bsm", "us_bsm_digest_b")]
)
def test_real_wsmp_frames(corpus, name, message):
    frame = frames.ethernet(WSMP, (corpus / f"captures/wsmp_{name}.bin").read_bytes())
    assert LINK_TYPES[ETHERNET](frame) == (corpus / f"messages/{message}.oer").read_bytes()
