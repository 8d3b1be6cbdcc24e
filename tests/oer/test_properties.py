"""Values generated from the schema, held against stock asn1tools."""

import json
from contextlib import suppress
from functools import cache

import asn1tools
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcert
from pcert._asn1 import CODEC, module_files
from pcert._oer import schema as asn1
from pcert._render import jer

TYPES = ["Certificate", "Ieee1609Dot2Data", "ScmsPdu", "CrlContents", "SecurityMgmtSsp"]
_SIMPLE = {"NULL": st.none(), "BOOLEAN": st.booleans()}


@cache
def stock(codec):
    return asn1tools.compile_files([str(file) for file in module_files()], codec)


@cache
def named(name):
    if name == "EndEntityType":  # asn1tools misreads and spells out its default, 80
        return st.sampled_from([(b"\x40", 8), (b"\xc0", 8)])
    return st.deferred(lambda: values(CODEC.schema[name]))


def values(type_):
    match type_:
        case asn1.Reference(name):
            return named(name)
        case asn1.Simple(name):
            return _SIMPLE[name]
        case asn1.Integer(bounds):
            return st.integers(*bounds)
        case asn1.Enumerated(numbers):
            return st.sampled_from(list(numbers))
        case asn1.BitString():
            return st.tuples(st.binary(min_size=1, max_size=1), st.just(8))
        case asn1.OctetString((low, high)):
            return st.binary(min_size=low, max_size=min(high or 300, 300))
        case asn1.Text((low, high), encoding):
            return st.text(st.characters(codec=encoding), min_size=low, max_size=high)
        case asn1.SequenceOf((low, _), element):
            return st.lists(values(element), min_size=low, max_size=low + 2)
        case asn1.Choice():
            return st.one_of([st.tuples(st.just(m.name), values(m.type)) for m in type_.members])
    always = [m for m in type_.root if not m.optional or m.default is not None]
    return st.fixed_dictionaries(
        {m.name: values(m.type) for m in always},
        optional={m.name: values(m.type) for m in type_.members if m not in always},
    )


@pytest.mark.parametrize("name", TYPES)
@given(data=st.data())
def test_oer_agrees_with_asn1tools(name, data):
    value = data.draw(named(name))
    encoded = pcert.encode(value, name)
    assert encoded == stock("oer").encode(name, value, check_constraints=True)
    assert pcert.decode(encoded, name) == value == stock("oer").decode(name, encoded)


@pytest.mark.parametrize("name", TYPES)
@given(data=st.data())
def test_json_agrees_with_asn1tools(name, data):
    value, type_ = data.draw(named(name)), asn1.Reference(name)
    item = jer.to_json(CODEC.schema, type_, value, {})
    assert item == json.loads(stock("jer").encode(name, value))
    assert jer.from_json(CODEC.schema, type_, item, {}) == value


@given(
    value=named("Certificate"),
    edits=st.lists(st.tuples(st.integers(0), st.integers(0, 255)), max_size=2),
)
def test_whatever_decodes_encodes_to_the_same_bytes(value, edits):
    data = bytearray(pcert.encode(value, "Certificate"))
    for position, byte in edits:
        data[position % len(data)] = byte
    with suppress(pcert.DecodeError):
        assert pcert.encode(pcert.decode(data, "Certificate"), "Certificate") == data


@given(value=named("Ieee1609Dot2Data"))
def test_spans_cover_every_byte_once(value):
    data = pcert.encode(value, "Ieee1609Dot2Data")
    spans, error = CODEC.spans(data, "Ieee1609Dot2Data")
    assert error is None
    assert b"".join(data[span.start : span.end] for span in spans) == data
