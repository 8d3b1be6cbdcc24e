"""An object as every format shows it: with its payloads opened, and decrypted where possible."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pcert._asn1 import CODEC, KEEPING
from pcert._errors import DecodeError, FieldPath, LimitError, PcertError, format_path
from pcert._inputs.items import SPDU, Item
from pcert._inputs.objects.payloads import Payload, payloads, profile_mismatch
from pcert._oer.codec import Reading
from pcert._oer.schema import Value


class Shown(NamedTuple):
    """A path leads to an octet string through those that enclose it, ciphertexts included."""

    source: str
    type_name: str
    data: bytes
    value: Value = None
    error: PcertError | None = None  # why there is no value
    departures: Sequence[DecodeError] = ()
    nested: Mapping[FieldPath, Payload] = {}
    keys: Mapping[FieldPath, str] = {}  # the payloads that were decrypted, and with what
    sealed: Sequence[str] = ()  # for each ciphertext without a key, why
    undecryptable: Sequence[PcertError] = ()  # for each that has one, and does not open
    steps: Mapping[str, str] = {}  # of the signing input


def show(source: str, type_name: str, data: bytes, reading: Reading) -> Shown:
    nested = {payload.path: payload for payload in payloads(reading.value)}
    return Shown(source, type_name, data, reading.value, None, reading.departures, nested)


def show_item(item: Item) -> Shown:
    if item.error or not item.type_name:
        return Shown(item.source, item.type_name or "", item.data, error=item.error)
    reading = item.reading or KEEPING.inspect(item.data, item.type_name)
    return show(item.source, item.type_name, item.data, reading)


def warnings(shown: Shown) -> Iterator[str]:
    yield from map(str, shown.departures)
    for path, payload in shown.nested.items():
        for problem in payload.problems:
            yield f"the payload at {format_path(path)}: {problem}"
    if not shown.error and (mismatch := profile_mismatch(shown.type_name, shown.value)):
        yield mismatch
    yield from shown.sealed


def has_fields(shown: Shown) -> bool:
    """A damaged object has them too, up to where the reading stopped."""
    stopped = isinstance(shown.error, DecodeError) and not isinstance(shown.error, LimitError)
    return not shown.error or (stopped and bool(shown.type_name))


def layer_of(shown: Shown, path: FieldPath) -> FieldPath:
    """The innermost ciphertext that is at, or around, a path. Empty for what was in the clear."""
    return max((key for key in shown.keys if path[: len(key)] == key), key=len, default=())


def read_plaintext(path: FieldPath, data: bytes) -> Payload:
    # Some ETSI stacks encrypt a bare authorization request, which starts with its version.
    type_name = "EtsiTs102941Data" if data[:1] == b"\x01" else SPDU
    try:
        reading = CODEC.inspect(data, type_name)
    except DecodeError as error:
        return Payload(path, type_name, data, None, [error])
    return Payload(path, type_name, data, reading.value, list(reading.departures))
