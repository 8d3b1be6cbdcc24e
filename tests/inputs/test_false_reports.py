"""A file is called damaged only on evidence of what it is."""

import pytest

from pcert._inputs.sources import items_of
from tests.support import frames
from tools.vectors.chains import Chain

BSM = bytes.fromhex("00140a") + bytes(range(10))
UNSECURED = b"\x03\x80" + bytes([len(BSM)]) + BSM


def read(data):
    return list(items_of(data, "input"))


def sound(data):
    items = read(data)
    assert not [str(item.error) for item in items if item.error]
    return [item.data for item in items if item.type_name]


def cause(data):
    (item,) = read(data)
    return str(item.error)


def array(data, line_start="", line_end=","):
    rows = (data[start : start + 12] for start in range(0, len(data), 12))
    lines = (", ".join(f"0x{byte:02x}" for byte in row) for row in rows)
    return "data = {\n" + f"{line_end}\n{line_start}".join(lines) + "\n};\n"


def test_an_array_may_have_its_commas_at_the_start_of_its_lines(signed):
    assert sound(f"int other[] = {{1, 2}};\n{array(signed, ', ', '')}".encode()) == [signed]


def test_an_array_of_something_else_does_not_spoil_a_message(signed):
    plain = frames.geonetworking(frames.single_hop(bytes(range(40)), 2001), next_header=1)
    assert sound((array(signed) + array(plain)).encode()) == [signed]


def test_a_sound_dump_of_something_else_is_not_blamed_for_its_digits():
    frame = frames.ethernet(frames.IPV4, frames.ipv4(frames.udp(BSM)))
    rows = (f"{at:04x}   {frame[at : at + 16].hex(' ')}\n" for at in range(0, len(frame), 16))
    assert "one digit" not in cause("".join(rows).encode())


def test_a_frame_may_follow_the_leading_byte_of_c_v2x(signed):
    assert sound(b"\x01" + frames.wsmp(UNSECURED)) == [UNSECURED]
    assert sound(b"\x03" + frames.geonetworking(signed)) == [signed]


def test_a_pdu_of_camp_is_not_a_damaged_crl(run):
    payload = {"data": {"protocolVersion": 3, "content": ("unsecuredData", b"\x01\x87\x84\0\1")}}
    for psid in (35, 256):
        shown = run("decode", "-", stdin=Chain().spdu(payload, psid=psid), status=None)
        assert ("CrlContents" in shown.output) == (psid == 256)


@pytest.mark.parametrize("version", [1, 2])
def test_a_certificate_of_a_draft_gets_a_hint(signer, version):
    assert "from a draft" in cause(bytes([0x80, version]) + signer[2:])


def test_a_log_of_unsecured_messages_gets_a_hint():
    assert "unsecured messages" in cause((b"\xaa" * 11 + UNSECURED) * 5)


def test_a_nest_of_envelopes_is_reported_a_few_times_and_the_next_line_is_read(signed):
    items = read(b"03810040" * 300_000 + b"\n" + signed.hex().encode())
    assert 1 <= sum(bool(item.error) for item in items) < 10
    assert [item.data for item in items if item.type_name and not item.error] == [signed]
