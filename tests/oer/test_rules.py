"""The rules of X.696, above all those that asn1tools 0.169 gets wrong or does not check."""

import pytest

import pcert
from pcert import DecodeError, EncodeError, LimitError, NonCanonicalError
from pcert._asn1 import CODEC, KEEPING
from pcert._oer.codec import Codec
from pcert._oer.schema import Schema
from tools.lowering import lower

GAPS = "SEQUENCE { ..., a BOOLEAN OPTIONAL, b BOOLEAN, c BOOLEAN, d BOOLEAN }"
NAMED_BITS = "SEQUENCE { e BIT STRING {a(0), b(1)} (SIZE(8)) DEFAULT {a} }"
EIGHT = "SEQUENCE { ..., " + ", ".join(f"{name} NULL OPTIONAL" for name in "abcdefgh") + " }"
DEFAULTS = "SEQUENCE { n INTEGER DEFAULT 1, m INTEGER DEFAULT 0 }"


def codec(body, others=""):
    return Codec(Schema(lower(f"M DEFINITIONS AUTOMATIC TAGS ::= BEGIN {others} T ::= {body} END")))


@pytest.mark.parametrize(
    ("body", "value", "encoding"),
    [
        (GAPS, {"a": True}, "80 02 04 80 01 ff"),
        (GAPS, {"c": True}, "80 02 04 20 01 ff"),
        (NAMED_BITS, {"e": (b"\x80", 8)}, "00"),
        (NAMED_BITS, {"e": (b"\xc0", 8)}, "80 c0"),
        (EIGHT, {"a": None}, "80 02 00 80 00"),
        (DEFAULTS, {"n": 1, "m": -1}, "40 01 ff"),
        (
            "SEQUENCE { x BOOLEAN, ... }",
            {"x": True, "#0": b"\xaa", "...": 1},
            "80 ff 02 07 80 01 aa",
        ),
        ("CHOICE { a NULL, ... }", ("#1", b"\xaa"), "81 01 aa"),
        ("CHOICE { a NULL, ... }", ("#200", b""), "bf 81 48 00"),
        ("CHOICE { a [0] NULL, ..., b [62] BOOLEAN }", ("b", True), "be 01 ff"),
        ("CHOICE { a [0] NULL, b [63] NULL }", ("b", None), "bf 3f"),
        ("ENUMERATED { a, ... }", 5, "05"),
        ("ENUMERATED { a, b(128) }", "b", "82 00 80"),
        (GAPS, {"a": True, "...": 2}, "80 02 06 80 01 ff"),
        ("INTEGER", -129, "02 ff 7f"),
        ("INTEGER", 128, "02 00 80"),
        ("INTEGER (0..MAX)", 128, "01 80"),
        ("INTEGER (-1..127)", -1, "ff"),
        ("INTEGER (0..18446744073709551616)", 1, "01 01"),
        ("OCTET STRING", bytes(128), "81 80" + "00" * 128),
        ("BIT STRING", (b"\xa0", 3), "02 05 a0"),
        ("IA5String (SIZE(2))", "ab", "61 62"),
        ("UTF8String (SIZE(1))", "ß", "02 c3 9f"),
        ("OBJECT IDENTIFIER", "2.999.3", "03 88 37 03"),
    ],
)
def test_value_and_bytes_correspond(body, value, encoding):
    assert codec(body).encode(value, "T") == bytes.fromhex(encoding)
    assert codec(body).decode(bytes.fromhex(encoding), "T") == value


@pytest.mark.parametrize(
    ("body", "encoding", "value"),
    [
        ("BOOLEAN", "01", True),
        ("OCTET STRING", "81 01 aa", b"\xaa"),
        ("OCTET STRING", "82 00 80" + "00" * 128, bytes(128)),
        ("INTEGER (0..MAX)", "02 00 23", 35),
        ("INTEGER", "02 ff ff", -1),
        ("SEQUENCE OF NULL", "02 00 01", [None]),
        ("SEQUENCE { a NULL OPTIONAL }", "7f", {}),
        (DEFAULTS, "80 01 01", {"n": 1, "m": 0}),
        (NAMED_BITS, "80 80", {"e": (b"\x80", 8)}),
        (GAPS, "80 02 04 00", {}),
        (GAPS, "80 02 04 81 01 ff", {"a": True}),
        ("ENUMERATED { a }", "81 00", "a"),
    ],
)
def test_non_canonical_input_is_its_own_error_but_can_be_inspected(body, encoding, value):
    with pytest.raises(NonCanonicalError):
        codec(body).decode(bytes.fromhex(encoding), "T")
    reading = codec(body).inspect(bytes.fromhex(encoding), "T")
    assert (reading.value, len(reading.departures)) == (value, 1)


@pytest.mark.parametrize(
    ("body", "encoding", "offset", "cause"),
    [
        ("BOOLEAN", "ff de ad", 1, "trailing"),
        ("INTEGER (0..MAX)", "00", 0, "no bytes"),
        ("CHOICE { a NULL, ..., b BOOLEAN }", "81 00 ff", 1, "length is 0"),
        ("SEQUENCE { ..., a BOOLEAN OPTIONAL }", "80 02 07 80 7f ff", 5, "truncated"),
        ("SEQUENCE { ..., a BOOLEAN OPTIONAL }", "80 02 07 80 02 ff 00", 4, "takes 1"),
        ("CHOICE { a NULL }", "81", 0, "no alternative"),
        ("CHOICE { a NULL, ... }", "01 00", 0, "not the tag"),
        ("ENUMERATED { a }", "01", 0, "none of a"),
        ("UTF8String", "01 ff", 1, "not UTF-8"),
        ("UTF8String (SIZE(0..1))", "02 61 62", 0, "2 characters"),
        ("INTEGER (3)", "09", 0, "must be 3"),
        ("OCTET STRING (SIZE(1..2))", "00", 0, "must be 1 to 2"),
        ("SEQUENCE (SIZE(1..MAX)) OF NULL", "01 00", 0, "at least 1"),
        ("SEQUENCE OF NULL", "04 ff ff ff ff", 0, "limit"),
        ("SEQUENCE OF SEQUENCE OF NULL", "01 09" + "02 ff ff" * 9, 11, "limit"),
    ],
)
def test_malformed_input_names_offset_and_cause(body, encoding, offset, cause):
    with pytest.raises(DecodeError, match=cause) as caught:
        codec(body).inspect(bytes.fromhex(encoding), "T")
    assert caught.value.offset == offset
    assert not isinstance(caught.value, NonCanonicalError)


@pytest.mark.parametrize(
    ("body", "value", "cause"),
    [
        ("SEQUENCE { ..., a SEQUENCE { x BOOLEAN } OPTIONAL }", {"a": {}}, "T.a: the field x is"),
        ("SEQUENCE { alpha BOOLEAN OPTIONAL }", {"alpah": True}, "did you mean 'alpha'"),
        ("SEQUENCE { alpha BOOLEAN }", {"alpah": True}, "did you mean 'alpha'"),
        ("SEQUENCE { a NULL }", {"a": None, "#1": b""}, "no field '#1'"),
        (GAPS, {"c": True, "...": 2}, "bitmap length"),
        ("CHOICE { a NULL, ... }", ("#0", b""), "no alternative"),
        ("OCTET STRING (SIZE(8))", b"abc", "3 bytes"),
        ("BIT STRING (SIZE(8))", (b"ab", 16), "16 bits"),
        ("INTEGER (0..255)", 256, "0 to 255"),
        ("INTEGER", True, "not bool"),
        ("SEQUENCE OF INTEGER", [1, "2"], r"T\[1\]: expected an int"),
        ("IA5String", "ß", "ASCII"),
    ],
)
def test_a_bad_value_names_path_and_cause(body, value, cause):
    with pytest.raises(EncodeError, match=cause):
        codec(body).encode(value, "T")


def test_a_class_field_is_refused_and_never_written_wrongly():
    with pytest.raises(pcert.UnsupportedError):
        codec("SEQUENCE { id K.&id }", "K ::= CLASS { &id INTEGER (0..255), &V }")
    named = codec("SEQUENCE { id Id }", "Id ::= INTEGER (0..255)")
    assert named.encode({"id": 1}, "T") == b"\x01"


def test_an_error_has_the_path_through_lists_and_choices(pseudonym):
    data = pseudonym.read_bytes()
    with pytest.raises(DecodeError) as caught:
        pcert.decode(data[:41], "Certificate")
    assert str(caught.value).startswith(
        "at byte 41, in Certificate.toBeSigned.appPermissions[0].psid"
    )


def test_deep_nesting_is_refused_both_ways():
    with pytest.raises(LimitError, match="nesting"):
        pcert.decode(bytes.fromhex("03810040") * 2000, "Ieee1609Dot2Data")
    cyclic = {"protocolVersion": 3}
    signed = {"hashId": "sha256", "tbsData": {"payload": {"data": cyclic}}}
    cyclic["content"] = "signedData", signed
    with pytest.raises(EncodeError, match="nested too deeply"):
        pcert.encode(cyclic, "Ieee1609Dot2Data")


def test_a_crl_of_100000_entries_is_within_the_limits():
    value = {"crlSerial": 0, "entries": [{"id": bytes(10), "expiry": 7}] * 100_000}
    assert pcert.decode(pcert.encode(value, "ToBeSignedHashIdCrl"), "ToBeSignedHashIdCrl") == value


def test_the_psid_alone_and_in_a_header_differ():
    assert pcert.encode(35, "SecurityMgmtPsid") == b"\x23"
    assert pcert.encode({"psid": 35}, "HeaderInfo") == b"\x00\x01\x23"


def test_wrong_arguments_raise_pcert_errors():
    with pytest.raises(pcert.ParameterError, match="did you mean 'Certificate'"):
        pcert.decode(b"", "Certficate")
    with pytest.raises(pcert.ParameterError, match="not str"):
        pcert.decode("0380", "Certificate")


def test_a_shared_certificate_is_never_taken_for_a_similar_one(pseudonym):
    data = pseudonym.read_bytes()
    similar = data[:-1] + bytes([data[-1] ^ 1])
    for encoding in (data, similar, data):
        assert KEEPING.decode(encoding, "Certificate") == CODEC.decode(encoding, "Certificate")


def test_public_values_are_not_shared(pseudonym):
    pcert.decode(pseudonym.read_bytes(), "Certificate")["toBeSigned"]["crlSeries"] = 9
    assert pcert.decode(pseudonym.read_bytes(), "Certificate")["toBeSigned"]["crlSeries"] == 1
