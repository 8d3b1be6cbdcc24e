import base64
import gzip
import lzma
import shutil
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from hypothesis import given
from hypothesis import strategies as st

import pcert
from pcert._dot2dot1.archive import write_zip
from pcert._inputs.items import SPDU, ZIP, Kind
from pcert._inputs.sources import items_of, read_items, total_size
from tests.support import frames
from tests.support.excess import EXCESS
from tests.support.forms import FORMS, armoured, hexdump, wireshark, xxd
from tests.support.output import key, key_file

MESSAGE = b"\x03\x80\x50" + bytes(64) + bytes(range(16))
SAVED_AS = {
    "UTF-8": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF and blank lines": lambda text: f"\n\n{text}\n\n".replace("\n", "\r\n").encode(),
    "fenced": lambda text: f"```\n{text}\n```\n".encode(),
}


def read(data, type_name=None):
    found = (item for item in items_of(data, "x", type_name) if item.type_name or item.error)
    return [str(item.error) if item.error else item.data for item in found]


@pytest.mark.parametrize("saved", SAVED_AS)
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_bytes(pseudonym, form, saved):
    for data in (pseudonym.read_bytes(), MESSAGE):
        assert read(SAVED_AS[saved](FORMS[form](data))) == [data]


@given(
    payload=st.binary(min_size=24, max_size=90)
    | st.text("0123 abcdef|*:", min_size=24).map(str.encode)
)
def test_a_dumps_text_column_is_never_taken_for_bytes(payload):
    data = pcert.encode(
        {"protocolVersion": 3, "content": ("unsecuredData", payload)}, "Ieee1609Dot2Data"
    )
    assert [name for name, write in FORMS.items() if read(write(data).encode()) != [data]] == []


@pytest.mark.parametrize(
    "form", ["hex", "spaced", "base64", "URL-safe base64", "armoured", "xxd", "log line"]
)
def test_several_objects_one_after_another(pseudonym, form):
    objects = [MESSAGE, pseudonym.read_bytes(), MESSAGE]
    assert read("\n".join(map(FORMS[form], objects)).encode()) == objects
    assert read(FORMS[form](b"".join(objects)).encode()) == objects == read(b"".join(objects))


def test_a_damaged_line_is_reported_and_the_rest_is_read(pseudonym):
    good = pseudonym.read_bytes().hex()
    items = list(
        items_of(f"Certificates:\n{good}\n{good[:-2]}\n{good[:-1]}g\n{good}\n".encode(), "x")
    )
    assert [(item.source, bool(item.error)) for item in items] == [
        ("x:2", False),
        ("x:3", True),
        ("x:4", True),
        ("x:5", False),
        ("x", False),  # the note on the title
    ]


def test_a_frame_by_itself_is_read_and_named():
    for frame in (
        frames.wsmp(MESSAGE),
        frames.ethernet(frames.GEONETWORKING, frames.geonetworking(MESSAGE)),
    ):
        (item,) = items_of(xxd(frame).encode(), "x")
        assert (item.data, "frame" in item.note) == (MESSAGE, True)


def test_wiresharks_side_panes_are_passed_over_with_a_note():
    item, end = items_of((wireshark(MESSAGE) + wireshark(b"\x40\x11")).encode(), "x")
    assert (item.data, end.note) == (MESSAGE, "passed over 1 dump(s) of other bytes")


def test_two_readings_are_never_chosen_between():
    (error,) = read(b"0011223344556677", "HashedId8")
    assert "both as hex and as binary" in error
    assert read(b"0x0011223344556677", "HashedId8") == [bytes.fromhex("0011223344556677")]


def test_what_is_not_ours_is_named(pseudonym):
    private, name = key(key_file(pseudonym)), x509.Name([])
    day = datetime(2027, 1, 1, tzinfo=UTC)
    web = x509.CertificateBuilder(name, name, private.public_key(), 1, day, day).sign(
        private, hashes.SHA256()
    )
    der, pkcs8 = serialization.Encoding.DER, serialization.PrivateFormat.PKCS8
    good = pseudonym.read_bytes()
    for data, words in [
        (web.public_bytes(der), "X.509"),
        (web.public_bytes(serialization.Encoding.PEM), "X.509"),
        (key_file(pseudonym).read_bytes(), "private key"),
        (private.private_bytes(der, pkcs8, serialization.NoEncryption()), "private key"),
        (b"\x03" + bytes(range(1, 32)), "private key"),
        (bytes.fromhex("0201") + bytes(range(8)) + b"\x01\x00" + bytes(99), "pre-ASN.1 ETSI"),
        (bytes.fromhex("02158001") + bytes(99), "pre-ASN.1 ETSI"),
        (b"001425" + b"11" * 37, "bare SAE J2735 BSM"),
        (lzma.compress(good), "xz"),
        (gzip.compress(good)[:50], "truncated"),
        (b'{"type": 1}', "JSON"),
        (b"", "empty"),
        (b" \n", "empty"),
        (good[:90], "truncated"),
        (good[:90].hex().encode(), "truncated"),
        (base64.b64encode(good[:90]), "truncated"),
        (armoured(good)[:-50].encode(), "no END line"),
        (b"\x03\x80\x01\x00\xde\xad", "2 trailing"),
        (good.hex()[:-1].encode(), "odd number"),
        (good.hex().replace("0", "O", 1).encode(), "character 'o'"),
        (hexdump(good).replace("00000020", "00000030").encode(), "gap"),
        (b"0000000 0380 8000 d697\n", "hexdump -C"),
        (b"Dear all, see below.", "it is text"),
    ]:
        assert words in read(data)[0]
        assert [found for found in read(data) if isinstance(found, bytes)] == []


@pytest.mark.parametrize("name", EXCESS)
def test_input_past_a_limit_is_refused_by_that_limit(name):
    make, words = EXCESS[name]
    assert any(words in found for found in read(make()) if isinstance(found, str))


def test_a_zip_gives_its_entries():
    items = items_of(write_zip([("1.info", MESSAGE), ("1_0", b"\x03")]), "x.zip")
    assert [(item.source, bool(item.error)) for item in items] == [
        ("x.zip!1.info", False),
        ("x.zip!1_0", True),
    ]


def test_a_folder_passes_over_keys_but_not_over_damage(issued, tmp_path):
    shutil.copytree(issued / "pki", tmp_path / "pki")
    (tmp_path / "pki" / "cut.oer").write_bytes(b"")
    *items, note = read_items([str(tmp_path)])
    assert [bool(item.error) for item in items].count(False) == 8
    assert [item.source for item in items if item.error] == [str(tmp_path / "pki" / "cut.oer")]
    others = [*tmp_path.rglob("*.pem"), *tmp_path.rglob("*.json")]
    assert f"passed over {len(others)} file(s)" in note.note


@pytest.mark.parametrize("form", ["hex", "base64", "xxd", "armoured", "log line"])
def test_a_container_in_any_form(form):
    archive = write_zip([("1_0", MESSAGE)])
    capture = frames.pcap(frames.ETHERNET, [frames.ethernet(frames.WSMP, frames.wsmp(MESSAGE))])
    for packed in (archive, capture, gzip.compress(archive), gzip.compress(MESSAGE.hex().encode())):
        text = FORMS[form](packed).encode()
        assert read(packed) == read(text) == read(gzip.compress(text)) == [MESSAGE]


def test_a_zip_can_stay_whole(tmp_path):
    archive = write_zip([("1_0", MESSAGE)])
    (tmp_path / "a.txt").write_bytes(base64.b64encode(archive))
    (tmp_path / "b.gz").write_bytes(gzip.compress(MESSAGE))
    found = read_items([str(tmp_path)], whole_zips=True)
    assert [(item.type_name, item.data) for item in found] == [(ZIP, archive), (SPDU, MESSAGE)]


def test_all_before_the_fault_in_a_gzip_stream_is_read():
    packed = gzip.compress(MESSAGE) + gzip.compress(MESSAGE)
    assert read(packed) == read(packed + bytes(9)) == [MESSAGE] * 2
    assert read(packed[:-3]) == [MESSAGE, MESSAGE, "the gzip stream is truncated"]
    assert read(packed[:-8] + bytes(8)) == [MESSAGE, MESSAGE, "the gzip stream is damaged"]


def test_a_missing_file_is_not_a_damaged_object(tmp_path):
    names = [str(tmp_path / "missing"), str(tmp_path), "x" * 5000]
    assert [item.kind for item in read_items(names)] == [Kind.UNREADABLE] * 3


def test_progress_adds_up_to_the_size_of_the_files(tmp_path):
    (tmp_path / "a").write_bytes(MESSAGE * 2000)
    (tmp_path / "b").write_bytes(gzip.compress(MESSAGE))
    steps = []
    assert len(list(read_items([str(tmp_path)], progress=steps.append))) == 2001
    assert sum(steps) == total_size([str(tmp_path)]) > 2000 * len(MESSAGE)
    assert total_size(["-"]) is None


def test_pcerts_own_json_is_not_searched(run, issued):
    (error,) = read(run("decode", "--format", "json", issued / "pki" / "root.oer").stdout_bytes)
    assert "pcert encode" in error


def test_a_bare_etsi_list_is_recognised():
    contents = {"version": 1, "thisUpdate": 1, "nextUpdate": 2, "entries": [bytes(8)]}
    value = {"version": 1, "content": ("certificateRevocationList", contents)}
    (item,) = items_of(pcert.encode(value, "EtsiTs102941Data"), "x")
    assert (item.type_name, item.error) == ("EtsiTs102941Data", None)
