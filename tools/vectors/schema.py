"""The JSON Schema of a file of vectors, and of the lines of `pcert vectors run`."""

import json
from typing import Any

_Schema = dict[str, Any]
_HEX, _KEY = ({"$ref": f"#/$defs/{name}"} for name in ("hex", "key"))
_NUMBER, _TEXT, _JER = {"type": "integer"}, {"type": "string"}, {"type": "object"}


def _list(item: _Schema) -> _Schema:
    return {"type": "array", "items": item}


def _map(member: _Schema) -> _Schema:
    return {"type": "object", "additionalProperties": member}


def _object(*groups: tuple[str, _Schema]) -> _Schema:
    """Each group is some names and their type. A name that ends in `?` may be absent."""
    named = [(name, form) for names, form in groups for name in names.split()]
    return {
        "type": "object",
        "properties": {name.rstrip("?"): form for name, form in named},
        "required": [name for name, _ in named if not name.endswith("?")],
        "additionalProperties": False,
    }


_SIGNED = "canonicalToBeSigned hashOfToBeSigned hashOfIssuer digest certificateOer hashedId8"
_MESSAGE = _object(
    ("signedBytes digest requestHash? plaintext? aesKey? keyTag?", _HEX),
    ("body verdict responseCode?", _TEXT),
)
_EXCHANGE = ("time32", _NUMBER), ("pkiOer messagesOer", _map(_HEX)), ("downloadZip?", _HEX)
_EXCHANGED = _object(
    ("pkiVerdicts", _map(_TEXT)),
    ("messages", _map(_MESSAGE)),
    ("certificatesOer privateKeys", _list(_HEX)),
)
_CHAIN = ("objectOer", _HEX), ("trustOer chainOer crlsOer", _list(_HEX)), ("time32", _NUMBER)
_VERDICT = _object(("objectSha256", _HEX), ("verdict", _TEXT), ("rules", _list(_TEXT)))
_KINDS = {
    "paper-example": (
        _object(
            ("rho zeta S g h v plaintext", _NUMBER),
            ("r o", _list(_NUMBER)),
            ("issuerOer", _HEX),
            ("issuerKey", _KEY),
            ("toBeSigned", _list(_JER)),
        ),
        _object(
            ("N phi s sTimesS alpha beta", _NUMBER),
            ("J H ciphertexts decrypted", _list(_NUMBER)),
            ("certificatesOer", _list(_HEX)),
        ),
    ),
    "rsa-expansion": (
        _object(("rho zeta g h v message oaepSeed", _HEX), ("r o", _list(_HEX))),
        _object(
            ("N S s alpha beta signature ciphertextUnderH1", _HEX),
            ("J H", _list(_HEX)),
            ("signatureHoldsUnderH1", {"type": "boolean"}),
        ),
    ),
    "ecc-expansion": (
        _object(
            ("caterpillar", _KEY),
            ("expansionKey c?", _HEX),
            ("purpose", {"enum": ["signing", "encryption"]}),
            ("i j", _NUMBER),
        ),
        _object(
            ("caterpillarPublic f cocoonPublic cocoonPrivate", _HEX),
            ("butterflyPublic? butterflyPrivate?", _HEX),
        ),
    ),
    "linkage": (
        _object(
            ("layout", {"enum": ["camp", "low-order"]}),
            ("laIds initialSeeds", _list(_HEX)),
            ("periods j", _NUMBER),
        ),
        _object(("seeds preLinkageValues", _list(_HEX)), ("linkageValue", _HEX)),
    ),
    "ecies": (
        _object(("recipient ephemeral", _KEY), ("aesKey p1 nonce plaintext", _HEX)),
        _object(("recipientPublic sharedSecret derivedKeys v c t ciphertext", _HEX)),
    ),
    "ecqv": (
        _object(("issuerOer k", _HEX), ("issuerKey requestKey", _KEY), ("toBeSigned", _JER)),
        _object((f"{_SIGNED} requestPublic r privateKey publicKey", _HEX)),
    ),
    "certificate": (
        _object(("issuerOer?", _HEX), ("issuerKey", _KEY), ("toBeSigned", _JER)),
        _object((_SIGNED, _HEX)),
    ),
    "exchange": (
        _object(
            *_EXCHANGE,
            ("raEncryptionKey canonicalKey enrollmentRequestKey", _KEY),
            ("encryptionCaterpillarKey? successorRequestKey?", _KEY),
            ("caterpillarKey", {"oneOf": [_KEY, _object(("rho zeta g h v", _HEX))]}),
        ),
        _EXCHANGED,
    ),
    "etsi-exchange": (
        _object(
            *_EXCHANGE,
            ("eaEncryptionKey aaEncryptionKey? canonicalKey enrolmentKey? rekeyingKey?", _KEY),
            ("authorizationKey? butterflyKey? butterflyEncryptionKey?", _KEY),
        ),
        _EXCHANGED,
    ),
    "verdict": (_object(*_CHAIN), _VERDICT),
    "trust-list": (
        _object(*_CHAIN, ("listsOer vouchedOer?", _list(_HEX)), ("quorum?", _NUMBER)),
        _VERDICT,
    ),
}


def schema() -> bytes:
    def by_kind(part: Any) -> list[_Schema]:
        return [
            {"if": {"properties": {"kind": {"const": kind}}}, "then": {"properties": part(kind)}}
            for kind in _KINDS
        ]

    def sides(kind: str, *names: str) -> _Schema:
        return {side: {"$ref": f"#/$defs/{kind}-{side}"} for side in names}

    kind = "kind", {"enum": list(_KINDS)}
    case = _object(("name description?", _TEXT), ("input output", _JER))
    definitions = {
        "hex": {"type": "string", "pattern": "^([0-9a-fA-F]{2})*$"},
        "key": _object(("curve", _TEXT), ("scalar", _HEX)),
        "question": _object(kind, ("name", _TEXT), ("input", _JER))
        | {"allOf": by_kind(lambda kind: sides(kind, "input"))},
        "answer": {"oneOf": [_object(("output", _JER)), _object(("skip", _TEXT))]},
    }
    for name, (given, expected) in _KINDS.items():
        definitions |= {f"{name}-input": given, f"{name}-output": expected}
    whole = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A file of pcert's conformance vectors",
        "description": "Under $defs, question and answer are the lines of `pcert vectors run`.",
        **_object(("format", {"const": 1}), kind, ("note?", _TEXT), ("cases", _list(case))),
        "allOf": by_kind(lambda k: {"cases": _list({"properties": sides(k, "input", "output")})}),
        "$defs": definitions,
    }
    return json.dumps(whole, indent=2).encode() + b"\n"
