"""The codec for the bundled ASN.1 modules.

Parsing the modules takes ten times as long as starting Python, so `asn1/schema.json` keeps the
result. It is plain data, and `make schema` rewrites it; a test fails when it is stale.
"""

import json
from pathlib import Path

from pcert._arguments import expected
from pcert._bundled import bundled
from pcert._oer.codec import Codec
from pcert._oer.kept import KeepingReaders
from pcert._oer.schema import Schema, Value

_SCHEMA = Schema(json.loads((bundled("asn1") / "schema.json").read_bytes()))
_COMPILE_AFTER = 250  # uses of one type

CODEC = Codec(_SCHEMA, compile_after=_COMPILE_AFTER)

KEPT_TYPES = ("Ieee1609Dot2Data", "ScmsPdu", "ToBeSignedData")
SHARED_TYPES = ("CertificateBase",)
KEEPING = Codec(
    _SCHEMA,
    KeepingReaders(_SCHEMA, KEPT_TYPES, SHARED_TYPES),
    compile_after=_COMPILE_AFTER,
)
"""For messages that pcert verifies or answers. What it decodes must not be changed."""


def module_files() -> list[Path]:
    return sorted(bundled("asn1").glob("*.asn"))


def decode(data: bytes, type_name: str) -> Value:
    """Decodes canonical OER into plain values: dict, (name, value), list, bytes, str and int.

    Sizes and ranges are checked. Rules that span fields are not: `Certificate` has those.
    """
    # `@checked` would cost as much as the decoding.
    if type(data) is not bytes or type(type_name) is not str:
        data = expected(bytes).admit("data", data)
        expected(str).admit("type_name", type_name)
    return CODEC.decode(data, type_name)


def encode(value: Value, type_name: str) -> bytes:
    """Encodes plain values, as `decode` returns them, in canonical OER."""
    if type(type_name) is not str:
        expected(str).admit("type_name", type_name)
    return CODEC.encode(value, type_name)
