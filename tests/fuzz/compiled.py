"""Holds the compiled readers and writers to the plain ones: a fuzz target, and its parts."""

import random

import pcert
from pcert._asn1 import CODEC, KEPT_TYPES, SHARED_TYPES
from pcert._oer.codec import Codec
from pcert._oer.kept import KeepingReaders, Kept
from pcert._oer.schema import Reference
from tests.support.values import damaged_value, random_value


class Pair:
    """Two codecs of one schema. One never compiles, and the other does at once."""

    def __init__(self, schema, kept=(), shared=()):
        self.plain = Codec(schema, KeepingReaders(schema, kept, shared))
        self.compiled = Codec(schema, KeepingReaders(schema, kept, shared), compile_after=0)

    def read(self, data, name, start=0):
        """The value that both read, in a list, which is empty if both refuse alike."""
        expected = _outcome(self.plain.decode_at, data, start, name)
        assert _outcome(self.compiled.decode_at, data, start, name) == expected
        # `decode_at` falls back, which would hide compiled code that refuses too much.
        found = self.compiled.try_at(data, start, name)
        assert _exact(found) == expected.get("result")
        return [found[0]] if found else []

    def write(self, value, name):
        """The bytes that both write, or None if both refuse alike."""
        expected = _outcome(self.plain.encode, value, name)
        assert _outcome(self.compiled.encode, value, name) == expected
        if "result" not in expected:
            return None
        self.compiled._compiled_writers[name](value, out := bytearray())
        assert _exact(bytes(out)) == expected["result"]
        return bytes(out)


def _outcome(call, *arguments):
    try:
        return {"result": _exact(call(*arguments))}
    except pcert.PcertError as error:
        return {"error": type(error), **vars(error)}


def _exact(value):
    """Shows what `==` overlooks: types, the order of keys, and what a `Kept` holds."""
    match value:
        case Kept():
            return Kept, id(value.type), value.encoded, _exact(dict(value))
        case dict():
            return dict, [(name, _exact(field)) for name, field in value.items()]
        case list() | tuple():
            return type(value), [_exact(part) for part in value]
    return None if value is None else (type(value), value)


NAMES = list(CODEC.schema)
PAIRS = Pair(CODEC.schema), Pair(CODEC.schema, KEPT_TYPES, SHARED_TYPES)


def compiled(data):
    """The first two bytes choose the type, and the third the damage to a value that is read."""
    name, rng = NAMES[int.from_bytes(data[:2]) % len(NAMES)], random.Random(data[2:3])
    for pair in PAIRS:
        for value in pair.read(data, name, start=min(3, len(data))):
            assert data[3:].startswith(pair.write(value, name))
            pair.write(damaged_value(value, rng), name)


def seeds():
    rng = random.Random(0)
    for number, name in enumerate(NAMES):
        for _ in range(3):
            value = random_value(CODEC.schema, Reference(name), rng)
            yield number.to_bytes(2) + rng.randbytes(1) + PAIRS[0].plain.encode(value, name)
