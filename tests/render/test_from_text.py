import json
import re
from collections import Counter

import pytest

import pcert
from pcert import _limits
from tests.support.output import documents
from tools.vectors.chains import Chain


@pytest.fixture(scope="module")
def root():
    return Chain(root={"id": "a <b> & \x07\r\n ü "}).root.certificate.encoded


@pytest.fixture(scope="module")
def xer(run, root):
    return run("decode", "--format", "xer", "-", stdin=root).stdout


def test_our_own_xer_gives_the_same_bytes(run, root, xer):
    assert run("encode", "-", "--out", "-", stdin=xer).stdout_bytes == root
    assert pcert.encode_text(f'<?xml version="1.0"?>\n{xer}<!-- and again -->{xer}') == [root] * 2


def as_asn1c_writes_it(xer):
    def spaced(match):
        return f">\n    {bytes.fromhex(match[1]).hex(' ').upper()}\n<"

    xer = re.sub(r">([0-9A-F]{64})<", spaced, xer).replace(" />", "/>")
    xer = xer.replace(">11000000<", ">\n 11000000\n<")
    return re.sub(r"(</?)Certificate>", r"\1CertificateBase>", xer)


def test_asn1c_s_xer_gives_the_same_bytes(root, xer):
    assert as_asn1c_writes_it(xer).count("\n") > xer.count("\n")
    assert pcert.encode_text(as_asn1c_writes_it(xer)) == [root]


def test_named_bits_are_read(root, xer):
    assert ">11000000<" in xer
    assert pcert.encode_text(xer.replace(">11000000<", "><app/><enrol/><")) == [root]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<version>3<", "<version>three<", r"version: expected an INTEGER"),
        ("<version>3<", "<version>4<", r"version: .*4"),
        ("<version>3</version>", "", r"version.* missing|missing.*version"),
        ("<version>3</version>", "<version>3</version>" * 2, "given twice"),
        ("<version>", '<version base="2">', "has an attribute"),
        ("<explicit />", "<explicit /><implicit />", "type: expected one name"),
        ("<cracaId>000000", "<cracaId>00000", "toBeSigned.cracaId: expected an OCTET STRING"),
        ("crlSeries>", "crlSerie>", r"no field 'crlSerie'.*crlSeries"),
        ("<toBeSigned>", "<toBeSigned>text", "there is text"),
        (">11000000<", ">12000000<", "eeType: expected a BIT STRING"),
        ("</Certificate>", "", "not XML"),
        ("Certificate>", "Certificat>", "Certificate"),
        ("<Certificate>", '<!DOCTYPE a [<!ENTITY b "c">]><Certificate>', "has a DTD"),
        ("<Certificate>", "<!-- decrypted from x --><Certificate>", "cannot encrypt it again"),
        ("<version>", "<a>" * 200, "nested above the limit"),
    ],
)
def test_an_error_in_xer_names_its_place_and_cause(xer, old, new, cause):
    assert old in xer
    with pytest.raises(pcert.InputError, match=cause):
        pcert.encode_text(xer.replace(old, new))


def test_the_number_of_elements_is_bounded(xer, monkeypatch):
    monkeypatch.setattr(_limits, "XML_ELEMENTS", 10)
    with pytest.raises(pcert.InputError, match="limit of 10 elements"):
        pcert.encode_text(xer)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("crlSeries", None, "expected an INTEGER, as a whole number, not null"),
        ("crlSeries", True, "expected an INTEGER, as a whole number, not true or false"),
        ("appPermissions", {}, "expected a SEQUENCE OF, as an array, not an object"),
        ("validityPeriod", [], "expected a SEQUENCE, as a JSON object, not an array"),
        ("id", "x", "expected a CHOICE, as a JSON object, not a string"),
    ],
)
def test_an_error_in_json_is_in_the_words_of_the_standard(run, root, field, value, cause):
    (document,) = documents(run("decode", "--format", "json", "-", stdin=root))
    document["value"]["toBeSigned"][field] = value
    with pytest.raises(pcert.InputError, match=f"toBeSigned.{field}: {cause}"):
        pcert.encode_text(json.dumps(document))


def test_the_corpus_comes_back_through_xer_unless_decode_has_said_why_not(run, corpus_objects):
    outcomes = Counter()
    for item in corpus_objects:
        arguments = "decode", "--type", item.type, "-", "--format"
        assert pcert.encode_text(run(*arguments, "json", stdin=item.data).stdout) == [item.data]
        shown = run(*arguments, "xer", stdin=item.data, status=None)
        if shown.exit_code:
            assert "JSON can" in shown.stderr
            continue
        is_same = pcert.encode_text(shown.stdout) == [item.data]
        assert is_same != ("encodes to other bytes" in shown.stderr), item.source
        outcomes[is_same] += 1
    assert outcomes[True] > 10 * outcomes[False] > 0
