"""Compiled code reads lengths of up to three bytes itself, and only in their shortest form."""

import pytest

from pcert._oer.schema import Schema
from tests.fuzz.compiled import Pair
from tools.lowering import lower

PAIR = Pair(
    Schema(
        lower("""M DEFINITIONS AUTOMATIC TAGS ::= BEGIN
Any ::= OCTET STRING
Some ::= OCTET STRING (SIZE (128..256))
END""")
    )
)


@pytest.mark.parametrize("size", [0, 127, 128, 255, 256, 257, 65535, 65536])
def test_each_size_has_one_form(size):
    content = bytes(size)
    data = PAIR.write(content, "Any")
    assert PAIR.read(data, "Any") == [content]
    assert PAIR.read(data, "Some") == ([content] if 128 <= size <= 256 else [])
    assert not PAIR.read(data[:-1], "Any")
    for width in range((size.bit_length() + 7) // 8 or 1, 4):
        spelt = bytes([0x80 + width]) + size.to_bytes(width) + content
        assert bool(PAIR.read(spelt, "Any")) == (spelt == data)
