"""The JSON that `decode` prints and `encode` reads."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from pcert._asn1 import CODEC
from pcert._dot2.certificate import unchecked
from pcert._errors import DecodeError, EncodeError, InputError, ParameterError, format_path
from pcert._inputs.objects.payloads import Payload, payloads
from pcert._oer.schema import Reference, Value, suggest
from pcert._render import jer
from pcert._render.shown import Shown, layer_of, read_plaintext

_KEYS = frozenset(
    {"source", "type", "value", "hashedId8", "extensions", "nonCanonical"}
    | {"nested", "decrypted", "signingInput"}
)


def is_certificate(type_name: str) -> bool:
    return CODEC.schema.resolve(Reference(type_name)) is CODEC.schema["CertificateBase"]


def is_message(type_name: str) -> bool:
    return CODEC.schema.resolve(Reference(type_name)) is CODEC.schema["Ieee1609Dot2Data"]


def as_document(shown: Shown) -> dict[str, Any]:
    extensions: jer.Extensions = {}
    value = jer.to_json(CODEC.schema, Reference(shown.type_name), shown.value, extensions)
    document = {"source": shown.source, "type": shown.type_name, "value": value}
    if is_certificate(shown.type_name):
        document["hashedId8"] = unchecked(shown.value).hashed_id8.hex()
    optional = {
        "extensions": extensions,
        "nonCanonical": shown.data.hex().upper() if shown.departures else None,
        "nested": _nested(p for path, p in shown.nested.items() if not layer_of(shown, path)),
        "decrypted": [
            {"path": format_path(path), "key": key, **_plaintext(shown.nested[path].data)}
            for path, key in shown.keys.items()
        ],
        "signingInput": shown.steps,
    }
    return document | {key: content for key, content in optional.items() if content}


def _plaintext(data: bytes) -> dict[str, Any]:
    """Its `nested` paths start at the plaintext. One that cannot be read has only its hex."""
    payload = read_plaintext((), data)
    document: dict[str, Any] = {"plaintext": data.hex().upper()}
    for view in _nested([payload]):
        document |= {"type": view["type"], "value": view["value"]}
        document["nested"] = _nested(payloads(payload.value))
    return document


def read_documents(text: str) -> Iterator[Any]:
    """One object, several in a row, or a list of them."""
    decoder, position = json.JSONDecoder(object_pairs_hook=_without_repeats), 0
    while (position := _skip_space(text, position)) < len(text):
        try:
            document, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            where = f"line {error.lineno}, column {error.colno}"
            raise InputError(f"it is not JSON: {error.msg} at {where}") from None
        except (RecursionError, ValueError):
            raise InputError("the JSON is nested too deeply, or has a huge number") from None
        yield from document if isinstance(document, list) else [document]


def from_document(document: Any) -> tuple[str, bytes]:
    """The name of its type, and its encoding."""
    match document:
        case {"type": str(typed), "value": item}:
            try:
                type_name = CODEC.schema.spelt(typed)
            except ParameterError as error:
                raise InputError(str(error)) from None
        case _:
            raise InputError('expected an object with "type" and "value", as `decode` prints it')
    for key in document.keys() - _KEYS:
        raise InputError(f"the key {key!r} is unknown{suggest(key, _KEYS)}")
    value = _value(type_name, item, document.get("extensions") or {})
    encoded, value = read_back(value, type_name)
    _check_nested(document.get("nested") or [], value)
    _check_decrypted(document.get("decrypted") or [])
    if original := document.get("nonCanonical"):
        return type_name, _original(original, type_name, value)
    return type_name, encoded


def read_back(value: Value, type_name: str) -> tuple[bytes, Value]:
    """The encoding, and what it decodes to. pcert writes nothing that it would refuse to read."""
    encoded = CODEC.encode(value, type_name)
    try:
        return encoded, CODEC.decode(encoded, type_name)
    except DecodeError as error:
        raise InputError(f"pcert could not read the result back: {error}") from None


def _value(type_name: str, item: Any, extensions: Any) -> Value:
    if not isinstance(extensions, dict) or not all(
        isinstance(e, dict) for e in extensions.values()
    ):
        raise InputError('"extensions" must map field paths to objects')
    unused = dict(extensions)
    try:
        value = jer.from_json(CODEC.schema, Reference(type_name), item, unused)
    except EncodeError as error:
        error.path = (type_name, *error.path)
        raise
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    if unused:
        raise InputError(f'"extensions" names {next(iter(unused))!r}, which the value lacks')
    return value


def _nested(found: Iterable[Payload]) -> list[dict[str, Any]]:
    return [
        {
            "path": format_path(payload.path),
            "type": payload.type_name,
            "value": jer.to_json(CODEC.schema, Reference(payload.type_name), payload.value, {}),
        }
        for payload in found
        if payload.value is not None
    ]


def _check_nested(given: Any, value: Value) -> None:
    """`nested` is a view of hex in `value`. An edit to it would otherwise vanish silently."""
    if given and given != _nested(payloads(value)):
        raise InputError(
            '"nested" differs from the hex in "value"; edit the hex, and drop "nested"'
        )


def _check_decrypted(given: Any) -> None:
    """`decrypted` is a view too, and `encode` has no key with which to write an edit back."""
    with suppress(TypeError, ValueError, KeyError):
        if all(view == view | _plaintext(bytes.fromhex(view["plaintext"])) for view in given):
            return
    raise InputError('"decrypted" was edited, but `encode` does not encrypt; drop "decrypted"')


def _original(digits: Any, type_name: str, value: Value) -> bytes:
    try:
        data = bytes.fromhex(digits)
        if CODEC.inspect(data, type_name).value == value:
            return data
    except (TypeError, ValueError, DecodeError):
        pass
    raise InputError('"nonCanonical" is not an encoding of "value"; drop it to get canonical OER')


def _skip_space(text: str, position: int) -> int:
    while position < len(text) and text[position].isspace():
        position += 1
    return position


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise InputError("a JSON object has the same key twice")
    return fields
