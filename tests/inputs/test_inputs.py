import base64
import gzip
import shutil
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from hypothesis import given
from hypothesis import strategies as st

import pcert
from pcert._dot2dot1.archive import write_zip
from pcert._inputs.sources import items_of, read_items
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
    return [
        item.data if not item.error else str(item.error) for item in items_of(data, "x", type_name)
    ]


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
    ]


def test_a_frame_by_itself_is_read_and_named():
    for frame in (
        frames.wsmp(MESSAGE),
        frames.ethernet(frames.GEONETWORKING, frames.geonetworking(MESSAGE)),
    ):
        (item,) = items_of(xxd(frame).encode(), "x")
        assert (item.data, "frame" in item.note) == (MESSAGE, True)


def test_wiresharks_side_panes_are_passed_over_with_a_note():
    (item,) = items_of((wireshark(MESSAGE) + wireshark(b"\x40\x11")).encode(), "x")
    assert (item.data, item.note) == (MESSAGE, "passed over 1 dump(s) of other bytes")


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
        (gzip.compress(good), "gzip"),
        (b'{"type": 1}', "JSON"),
        (b"", "empty"),
        (b" \n", "empty"),
        (good[:90], "truncated"),
        (good[:90].hex().encode(), "truncated"),
        (base64.b64encode(good[:90]), "truncated"),
        (armoured(good)[:-30].encode(), "no END line"),
        (good + b"\xde\xad", "2 trailing"),
        (good.hex()[:-1].encode(), "odd number"),
        (good.hex().replace("0", "O", 1).encode(), "character 'o'"),
        (hexdump(good).replace("00000020", "00000030").encode(), "gap"),
        (b"0000000 0380 8000 d697\n", "hexdump -C"),
        (b"Dear all, see below.", "neither hex"),
    ]:
        (error,) = read(data)
        assert words in error


@pytest.mark.parametrize("name", EXCESS)
def test_input_past_a_limit_is_refused_by_that_limit(name):
    make, words = EXCESS[name]
    (error,) = read(make())
    assert words in error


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
    assert "passed over 13" in note.note
