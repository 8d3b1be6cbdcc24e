import gzip
import io
import random

import pytest

import pcert
from pcert import _limits
from pcert._asn1 import KEEPING
from pcert._inputs.items import Kind
from pcert._inputs.sources import items_of, stream_items
from tests.support import frames
from tests.support.forms import FORMS, SURROUNDED

HEADER = b"\x02\x20" + bytes(22) + b"\x00\x01"


def read(data):
    """Each object's bytes, with None for a failure."""
    data = data.encode() if isinstance(data, str) else data
    found = (item for item in items_of(data, "x") if item.type_name or item.error)
    return [None if item.error else item.data for item in found]


def unsecured(payload):
    value = {"protocolVersion": 3, "content": ("unsecuredData", payload)}
    return pcert.encode(value, "Ieee1609Dot2Data")


def test_a_binary_log_gives_offsets_and_counts_the_rest(signed, signer):
    *found, note = items_of(HEADER + signed + HEADER + signer + bytes(3), "x")
    assert [(item.source, item.data, item.searched) for item in found] == [
        ("x@26", signed, True),
        (f"x@{52 + len(signed)}", signer, True),
    ]
    assert note.note == "found 2 object(s) by search, and passed over 55 other byte(s)"


def test_a_text_log_gives_lines_and_counts_the_rest(signed):
    log = f"at,pdu\n1,{signed.hex()}\n\n2,{signed.hex()},00ff{signed.hex()}\n"
    *found, note = items_of(log.encode(), "x")
    assert [item.source for item in found] == ["x:2", "x:4", f"x:4:{4 + 2 * len(signed)}@2"]
    assert note.note == "found 3 object(s) by search, and passed over 13 other byte(s)"


def test_joined_objects_are_not_found_by_search(signed, signer):
    found = items_of(signer + signed, "x")
    assert [(item.source, item.searched) for item in found] == [("x#1", False), ("x#2", False)]


@pytest.mark.parametrize("form", SURROUNDED)
def test_data_is_found_whatever_surrounds_it(form, signed, signer, pseudonym):
    objects = [signed, signer, pseudonym.read_bytes(), signed]
    records = list(map(SURROUNDED[form], objects))
    assert [read(record) for record in records] == [[data] for data in objects]
    assert read("\n".join(records)) == objects
    assert read("\r\n".join(["Protokoll für heute", *records]).encode("utf-16")) == objects
    assert read(gzip.compress("\n".join(["für", *records]).encode("cp1252"))) == objects


@pytest.mark.parametrize("form", FORMS)
def test_each_exact_form_is_found_in_a_letter(form, signed):
    assert read(f"Dear all,\n\n{FORMS[form](HEADER + signed)}\n\nWhy is it refused?") == [signed]


@pytest.mark.parametrize("form", SURROUNDED)
@pytest.mark.parametrize("lost", [1, 2, 40, 66, 150])
def test_a_record_that_was_cut_short_is_an_error(form, lost, signed):
    records = map(SURROUNDED[form], [signed, signed[:-lost], signed])
    assert read("\n".join(records)) == [signed, None, signed]


@pytest.mark.parametrize("before", [b"", HEADER])
def test_no_damaged_byte_puts_the_signer_in_the_place_of_its_message(before, signed):
    for at in range(len(signed)):
        for mask in (0x01, 0x80, 0xFF):
            damaged = signed[:at] + bytes([signed[at] ^ mask]) + signed[at + 1 :]
            (first, *rest) = read(before + damaged)
            assert first is None or damaged.startswith(first), (at, mask)
            assert not any(rest), (at, mask)


def test_no_cut_puts_the_signer_in_the_place_of_its_message(signed, signer):
    for at in range(1, len(signed)):
        assert read(signed[:at]) == read(HEADER + signed[:at]) == [None]
    for at in range(1, signed.index(signer) - 2):
        assert signer not in read(signed[at:])


def test_a_damaged_list_is_not_replaced_by_its_members(signer):
    chain_file = unsecured(b"\x02\x84\x84" + signer * 3)
    assert read(chain_file[:-1]) == read(chain_file[:-1].hex()) == [None]
    assert read(HEADER + chain_file) == [chain_file]
    for at in range(5):
        marred = chain_file[:at] + bytes([chain_file[at] ^ 2]) + chain_file[at + 1 :]
        assert read(marred) == [None]


def test_the_objects_after_a_damaged_one_are_found(signed, signer):
    marred = signed.replace(signer, b"\x80\x04" + signer[2:])
    assert read(marred + signer + marred + signed) == [None, signer, None, signed]


@pytest.mark.parametrize("lost", [1, 10, 64])
def test_a_message_is_not_completed_from_the_next_one(signed, lost):
    assert read(signed[:-lost] + signed) == [None, signed]
    assert read(HEADER + signed[:-lost] + signed) == [None, signed]


def test_a_last_column_is_not_continued_past_the_data_of_the_next_row():
    short = (
        b"\x00\x03\x01\x80" + bytes(8) + b"\x10\x83" + bytes(9) + b"\x84\x00\x01\x01\x00\x81\x82"
    )
    short += bytes(32)
    assert read(f"1,{short.hex()},{'ab' * 16}\n" * 3) == [short] * 3


def test_a_logged_dump_may_skip_repeated_rows():
    message = unsecured(bytes(90))
    assert read(SURROUNDED["logged dump"](message)) == [message]


def test_a_stray_digit_is_an_error(signed):
    for text in (signed.hex(), FORMS["base64"](signed)):
        assert read(f"rx {text[:-9]}a{text[-9:]}") == [None]


def test_a_header_that_passes_for_wsmp_does_not_lead_into_the_message(signed):
    inner = unsecured(signed[7 : 7 + signed[6]])
    header = b"\x02\x20\x01\x05\x00" + signed[:4] + b"\x80" + len(inner).to_bytes(2)
    assert read(b"\x02\x20\x01\x04" + signed[:3] + b"\x00" + signed) == [signed]
    assert inner not in read(header + inner + signed[len(inner) + 4 :])


@pytest.mark.parametrize("version", [b"\x01", b"\x02"])
def test_a_header_with_a_length_is_no_unknown_alternative(version, signer):
    assert read(version + b"\x9e\x81" + bytes([len(signer)]) + signer) == [signer]


@pytest.mark.parametrize("first", [0, 1, 2, 3, 0x80])
def test_no_type_is_guessed_from_a_first_byte(first):
    for rest in (bytes(99), b"\x11" * 99, b"\x00" + bytes(range(7, 99))):
        (item,) = items_of(bytes([first]) + rest, "x")
        assert (item.kind, item.type_name) == (Kind.FOREIGN, None)


def test_random_bytes_hold_nothing():
    noise = random.Random(1).randbytes(_limits.MIB)
    assert read(noise) == read("x " + noise.hex()) == [None]


@pytest.mark.parametrize("write", [bytes, lambda record: b'{"pdu": "%b"},' % record.hex().encode()])
def test_a_log_is_streamed_and_no_seam_loses_an_object(write, signed, monkeypatch):
    monkeypatch.setattr(_limits, "OBJECT_SIZE", 5000)
    monkeypatch.setattr(_limits, "TEXT_SIZE", 20_000)
    log = b"".join(write(HEADER + bytes(gap % 97) + signed) for gap in range(2000))
    stream = io.BytesIO(log)
    found = stream_items(stream, "x")
    assert (next(found).data, stream.tell() < len(log) / 2) == (signed, True)
    assert [item.data for item in found] == [*[signed] * 1999, b""]


@pytest.mark.parametrize(
    "unit",
    [b"\x03\x81\x00\x40", b"\x03\x81\x00\x40\x03\x80\x83\x01\x00\x00", b"\x80\x03\x00\x80"],
)
def test_the_bytes_that_a_search_decodes_grow_as_its_input_does(unit, monkeypatch):
    decoded, copied, inspect_at = [], [], KEEPING.inspect_at

    def counting(data, start, type_name):
        copied.append(len(data) - start)
        try:
            reading = inspect_at(data, start, type_name)
        except pcert.DecodeError as error:
            decoded.append(error.offset - start)
            raise
        decoded.append(reading.end - start)
        return reading

    monkeypatch.setattr(KEEPING, "inspect_at", counting)
    hostile = b"\xff" + unit * (200_000 // len(unit))
    read(hostile)
    most = 4 * _limits.OBJECT_SIZE + 20 * len(hostile)
    assert sum(decoded) < most
    assert sum(copied) < 16 * most


def test_an_object_is_decoded_once(signed, monkeypatch):
    calls, inspect_at = [], KEEPING.inspect_at
    monkeypatch.setattr(KEEPING, "inspect_at", lambda *given: calls.append(1) or inspect_at(*given))
    capture = frames.pcap(frames.ETHERNET, [frames.ethernet(frames.WSMP, frames.wsmp(signed))] * 9)
    assert all(item.reading.value.encoded == signed for item in items_of(capture, "x"))
    assert len(calls) == 9


def test_a_chain_file_of_the_older_protocol(corpus):
    found = read((corpus / "bluetech" / "camp_lccf.oer").read_bytes())
    assert len(list(map(pcert.Certificate.from_bytes, found))) >= 4
