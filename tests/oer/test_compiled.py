"""The compiled readers and writers do what the plain ones do, on good and on damaged input."""

import random
import subprocess
import sys

import pytest

from pcert import _limits
from pcert._asn1 import CODEC
from pcert._oer.codec import Codec
from pcert._oer.schema import Reference, Schema
from tests.fuzz.compiled import NAMES, PAIRS, Pair
from tests.support.values import damaged_bytes, damaged_value, random_value
from tools.lowering import lower

SPDU = "Ieee1609Dot2Data"
# Forms that the codec supports, whether or not a bundled module has them.
RARE_FORMS = f"""M DEFINITIONS AUTOMATIC TAGS ::= BEGIN
Wide ::= SEQUENCE {{ {", ".join(f"{name} BOOLEAN OPTIONAL" for name in "abcdefghi")} }}
Numbers ::= SEQUENCE {{
  a INTEGER (-128..127), b INTEGER (-5..300), c INTEGER (200..MAX), d INTEGER, e INTEGER (MIN..-1),
  f ENUMERATED {{ low (-1), none (0), high (200) }} }}
Tags ::= CHOICE {{ a [0] INTEGER (0..8), b [1] OCTET STRING (SIZE (0..8)), c [63] NULL }}
Lists ::= SEQUENCE {{
  a SEQUENCE (SIZE (1..2)) OF NULL, b SEQUENCE (SIZE (0..1)) OF Tags, c OCTET STRING (SIZE (0)) }}
Empty ::= SEQUENCE {{ a SEQUENCE {{}}, b OCTET STRING (SIZE (130..140)), c BIT STRING }}
Tree ::= SEQUENCE {{ left Tree OPTIONAL, ..., right Tree OPTIONAL }}
END"""


def exercise(pair, name, rounds):
    rng = random.Random(name)
    for _ in range(rounds):
        value = random_value(pair.plain.schema, Reference(name), rng)
        data = pair.write(value, name)
        (read,) = pair.read(b"before" + data + b"after", name, start=6)
        assert pair.write(read, name) == data
        for _ in range(4):
            pair.read(damaged_bytes(data, rng), name)
            pair.write(damaged_value(read, rng), name)


@pytest.mark.parametrize("pair", PAIRS, ids=["fresh", "keeping"])
def test_every_type_agrees(pair):
    for name in NAMES:
        exercise(pair, name, 100 if name in ("Certificate", SPDU) else 6)


def test_rare_forms_agree():
    schema = Schema(lower(RARE_FORMS))
    for name in schema:
        exercise(Pair(schema), name, 60)


def nested(levels):
    value = {"protocolVersion": 3, "content": ("unsecuredData", b"")}
    signature = "ecdsaNistP256Signature", {"rSig": ("fill", None), "sSig": bytes(32)}
    for _ in range(levels):
        tbs = {"payload": {"data": value}, "headerInfo": {"psid": 32}}
        signed = {"hashId": "sha256", "tbsData": tbs, "signer": ("self", None)}
        value = {"protocolVersion": 3, "content": ("signedData", signed | {"signature": signature})}
    return CODEC.encode(value, SPDU)


@pytest.mark.parametrize("pair", PAIRS, ids=["fresh", "keeping"])
def test_the_limit_on_nesting_falls_at_the_same_level(pair, monkeypatch):
    for limit in range(1, 20):
        monkeypatch.setattr(_limits, "NESTING", limit)
        assert bool(pair.read(nested(3), SPDU)) == (limit >= 3 * 5 + 2)


@pytest.mark.parametrize("pair", PAIRS, ids=["fresh", "keeping"])
def test_the_limit_on_elements_counts_every_list(pair, monkeypatch):
    data = CODEC.encode(
        [{"region": 1, "subregions": [2] * 300}] * 2, "SequenceOfRegionAndSubregions"
    )
    for limit in (1, 601, 602):
        monkeypatch.setattr(_limits, "LIST_ELEMENTS", limit)
        assert bool(pair.read(data, "SequenceOfRegionAndSubregions")) == (limit == 602)


def test_the_limit_on_size_holds_within_a_larger_input(monkeypatch):
    for limit in (11, 12):
        monkeypatch.setattr(_limits, "OBJECT_SIZE", limit)
        assert bool(PAIRS[0].read(b"\x01\x0a" + bytes(20), "SequenceOfUint8")) == (limit == 12)


def test_a_type_is_compiled_once_it_is_in_use_or_its_input_is_large():
    codec = Codec(CODEC.schema, compile_after=2)
    for compiled in ([], [], ["Uint8"]):
        assert codec.decode(codec.encode(7, "Uint8"), "Uint8") == 7
        assert list(codec._compiled_readers) == list(codec._compiled_writers) == compiled
    codec.decode(codec.encode(bytes(1 << 20), "Opaque"), "Opaque")
    assert "Opaque" in codec._compiled_readers


def test_decoding_one_certificate_loads_neither_the_compilers_nor_gmp(pseudonym):
    command = [sys.executable, "-X", "importtime", "-m", "pcert", "decode", pseudonym]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "pcert._oer.codec" in imported
    assert "pcert._oer.compile" not in imported
    assert "gmpy2" not in imported
