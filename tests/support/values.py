"""Random values of any type of a schema, and damage to values and to their encodings."""

from pcert._oer import schema as asn1
from pcert._oer.kept import keep

_DEEPEST = 12
_EDGE_BYTES = bytes.fromhex("00 01 02 3f 7f 80 81 82 bf c0 ff")
_STRANGERS = [
    *(None, True, -1, 0, 128, 256, 2**64, 1.0, "", "sha256", b"", bytes(8), bytes(200), [], {}),
    *((), (b"\x80", 8), ("#9", b"x"), ("none", None, None), ([], None), ["self", None]),
]


def random_value(schema, type_, rng, depth=0):
    """A sound value, with unknown extensions now and then."""

    def inner(inner_type):
        return random_value(schema, inner_type, rng, depth + 1)

    match type_ := schema.resolve(type_):
        case asn1.Simple(name):
            return {"NULL": None, "BOOLEAN": rng.random() < 0.5}.get(name, "1.3.111.2.1609")
        case asn1.Integer(bounds):
            return _within(bounds, rng, -129, -128, -1, 0, 1, 127, 128, 255, 256, 2**40)
        case asn1.Enumerated(numbers, extensible):
            return rng.choice([*numbers, *numbers, *[99, 300] * extensible])
        case asn1.BitString(size):
            bits = _within(size, rng, 1, 8, 9)
            return (rng.getrandbits(bits) << -bits % 8).to_bytes((bits + 7) // 8), bits
        case asn1.OctetString(size):
            return rng.randbytes(_within(size, rng, 1, 2, 3, 127, 128))
        case asn1.Text(size, encoding):
            letters = "aé" if encoding == "utf-8" else "ab"
            return "".join(rng.choices(letters, k=_within(size, rng, 1, 100)))
        case asn1.SequenceOf(size, element):
            count = min(size.low + rng.randrange(3) * (depth < _DEEPEST), size.limits()[1])
            return [inner(element) for _ in range(count)]
        case asn1.Choice():
            if type_.additions is not None and rng.random() < 0.05:
                return rng.choice(["#61", "#63", "#200"]), b"new"
            member = rng.choice(type_.members)
            return member.name, inner(member.type)
    chance = 0.4 if depth < _DEEPEST else 0
    present = [m for m in type_.root if not m.optional or rng.random() < chance]
    present += [m for m in type_.additions or () if rng.random() < chance / 2]
    fields = {member.name: inner(member.type) for member in present}
    return (
        fields | {"#40": b"new"} if type_.additions is not None and rng.random() < 0.05 else fields
    )


def _within(bounds, rng, *usual):
    low, high = bounds.limits()
    return rng.choice([n for n in (*bounds, *usual) if n is not None and low <= n <= high])


def damaged_bytes(data, rng):
    at = rng.randrange(min(len(data), rng.choice([4, 40, len(data)])) + 1)
    byte = bytes([rng.choice([rng.choice(_EDGE_BYTES), rng.randrange(256)])])
    nudged = bytes((old + rng.choice([-1, 1])) % 256 for old in data[at : at + 1])
    middle = rng.choice([byte, nudged, b"", byte + data[at : at + 1], None])
    return data[:at] if middle is None else data[:at] + middle + data[at + 1 :]


def damaged_value(value, rng):
    """A copy with one part changed. It may still fit, as a bytearray does in place of bytes."""
    if value and rng.random() < 0.8:
        match value:
            case dict():
                name = rng.choice(list(value))
                return value | {name: damaged_value(value[name], rng)}
            case list():
                return [*value[:-1], damaged_value(value[-1], rng)]
            case (name, content):
                return name, damaged_value(content, rng)
    match value:
        case dict():
            fewer = dict(list(value.items())[:-1])
            foreign = keep(value, asn1.ANY_OCTETS, b"the bytes of another type")
            near = [fewer, fewer | {"stray": 0}, value | {"stray": 0}, value | {"...": 9}, foreign]
        case list():
            near = [tuple(value), value[1:], value * 9]
        case tuple():
            near = [list(value), ("stray", value[1])]
        case bytes():
            near = [bytearray(value), value + b"\0", value[1:], "x" * len(value)]
        case int():
            near = [value + 1, value - 1, float(value), bool(value)]
        case _:
            near = _STRANGERS
    return rng.choice(rng.choice([near, near, _STRANGERS]))
