"""An object as every format shows it: with its payloads opened, and decrypted where possible."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from pcert import _limits
from pcert._asn1 import CODEC
from pcert._errors import DecodeError, LimitError, Path, PcertError, format_path
from pcert._inputs.items import SPDU
from pcert._inputs.payloads import Payload, payloads, profile_mismatch
from pcert._oer.codec import Reading
from pcert._oer.schema import Value

Opener: TypeAlias = Callable[[Value], tuple[bytes, str] | None]
"""From an EncryptedData to its plaintext and the name of the key; None without a key for it."""


class Shown(NamedTuple):
    """A path leads to an octet string through those that enclose it, ciphertexts included."""

    source: str
    type_name: str
    data: bytes
    value: Value = None
    error: PcertError | None = None  # why there is no value
    departures: tuple[DecodeError, ...] = ()
    nested: Mapping[Path, Payload] = {}
    keys: Mapping[Path, str] = {}  # the payloads that were decrypted, and with what
    sealed: Mapping[Path, PcertError | None] = {}  # those that were not; None for lack of a key
    steps: Mapping[str, str] = {}  # of the signing input


def show(
    source: str, type_name: str, data: bytes, reading: Reading, opener: Opener | None
) -> Shown:
    found = list(payloads(reading.value))
    keys: dict[Path, str] = {}
    sealed: dict[Path, PcertError | None] = {}
    if opener:
        found += _decrypted([((), reading.value), *_values(found)], opener, keys, sealed, 0)
    nested = {payload.path: payload for payload in found}
    departures = tuple(reading.departures)
    return Shown(source, type_name, data, reading.value, None, departures, nested, keys, sealed)


def warnings(shown: Shown) -> Iterator[str]:
    yield from map(str, shown.departures)
    for path, payload in shown.nested.items():
        for problem in payload.problems:
            yield f"the payload at {format_path(path)}: {problem}"
    if mismatch := profile_mismatch(shown.type_name, shown.value):
        yield mismatch


def has_fields(shown: Shown) -> bool:
    """A damaged object has them too, up to where the reading stopped."""
    stopped = isinstance(shown.error, DecodeError) and not isinstance(shown.error, LimitError)
    return not shown.error or (stopped and bool(shown.type_name))


def layer_of(shown: Shown, path: Path) -> Path:
    """The innermost ciphertext that is at, or around, a path. Empty for what was in the clear."""
    return max((key for key in shown.keys if path[: len(key)] == key), key=len, default=())


def _values(found: list[Payload]) -> list[tuple[Path, Value]]:
    return [(payload.path, payload.value) for payload in found]


def _decrypted(
    values: list[tuple[Path, Value]],
    opener: Opener,
    keys: dict[Path, str],
    sealed: dict[Path, PcertError | None],
    depth: int,
) -> Iterator[Payload]:
    for path, encrypted in (found for place in values for found in _encrypted_within(*place)):
        try:
            if depth >= _limits.NESTED_PAYLOADS:
                raise DecodeError(f"encryption nests above the limit of {depth}", 0)
            opened = opener(encrypted)
        except PcertError as error:
            sealed[path] = error
            continue
        if opened is None:
            sealed[path] = None
            continue
        plaintext, keys[path] = opened
        first = read_plaintext(path, plaintext)
        found = [first, *payloads(first.value, path)]
        yield from found
        yield from _decrypted(_values(found), opener, keys, sealed, depth + 1)


def read_plaintext(path: Path, data: bytes) -> Payload:
    # Some ETSI stacks encrypt a bare authorization request, which starts with its version.
    type_name = "EtsiTs102941Data" if data[:1] == b"\x01" else SPDU
    try:
        reading = CODEC.inspect(data, type_name)
    except DecodeError as error:
        return Payload(path, type_name, data, None, [error])
    return Payload(path, type_name, data, reading.value, list(reading.departures))


def _encrypted_within(path: Path, value: Value) -> Iterator[tuple[Path, Value]]:
    """Each EncryptedData, under the path of its ciphertext."""
    match value:
        case {"recipients": _, "ciphertext": (cipher, content)}:
            inner = (cipher, "ccmCiphertext") if isinstance(content, dict) else (cipher,)
            yield (*path, "ciphertext", *inner), value
        case tuple((str(name), content)):
            yield from _encrypted_within((*path, name), content)
        case dict():
            for name, content in value.items():
                yield from _encrypted_within((*path, name), content)
        case list():
            for index, content in enumerate(value):
                yield from _encrypted_within((*path, index), content)
