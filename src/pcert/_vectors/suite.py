"""Reads a folder of vectors, checks it, and exports it."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pcert._errors import InputError, PcertError
from pcert._storage.files import fields_of, read_file, read_versioned
from pcert._vectors import arithmetic, certificates, etsi_exchanges, exchanges
from pcert._vectors.corrections import corrected
from pcert._vectors.fields import Fields

KINDS: dict[str, Callable[[Fields], Fields]] = {
    "paper-example": certificates.paper_example,
    "rsa-expansion": arithmetic.rsa_expansion,
    "ecc-expansion": arithmetic.ecc_expansion,
    "linkage": arithmetic.linkage_value,
    "ecies": arithmetic.ecies_encryption,
    "ecqv": certificates.implicit_certificate,
    "certificate": certificates.explicit_certificate,
    "exchange": exchanges.exchange,
    "etsi-exchange": etsi_exchanges.etsi_exchange,
    "verdict": certificates.verdict,
    "trust-list": certificates.verdict,
}
SCHEMA = "schema/vectors.schema.json"  # apart, since every JSON file at the top holds cases
_RAW = "Oer"
_PLAIN_NAME = re.compile(r"[0-9A-Za-z][0-9A-Za-z-]{0,79}")
_BAD_INPUT = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, RecursionError)


class Case(NamedTuple):
    file: Path
    name: str
    kind: str
    given: Fields
    expected: Fields
    description: str = ""


def cases(folder: Path) -> Iterator[Case]:
    files = sorted(folder.glob("*.json"))
    if not files:
        raise InputError(f"{folder} holds no vector files")
    for file in files:
        contents = read_versioned(file)
        with fields_of(file):
            if contents["kind"] not in KINDS or not contents["cases"]:
                raise InputError(f"{file} has no cases, or a kind other than {', '.join(KINDS)}")
            found = [
                Case(
                    file,
                    case["name"],
                    contents["kind"],
                    dict(case["input"]),
                    dict(case["output"]),
                    str(case.get("description", "")),
                )
                for case in contents["cases"]
            ]
            if not all(_PLAIN_NAME.fullmatch(case.name) for case in found):
                raise InputError(f"{file}: a case's name may hold letters, digits and hyphens only")
        yield from found


def faults(case: Case) -> list[str]:
    """The places that are wrong. Values are not shown, since many are private keys."""
    try:
        computed = KINDS[case.kind](case.given)
        raw = list(raw_files(case))
    except PcertError as error:
        return [f"its input is refused: {error}"]
    except _BAD_INPUT:
        return ["its input lacks a field, or has one of the wrong form"]
    expected = corrected(case.name, case.expected)
    wrong = [f"{place} is wrong" for place in _differences("output", expected, computed)]
    exported = ((case.file.parent / name, data) for name, data in raw)
    stale = [path for path, data in exported if path.exists() and read_file(path) != data]
    return wrong + [f"{path} differs from the JSON" for path in stale]


def raw_files(case: Case) -> Iterator[tuple[str, bytes]]:
    """Each field whose name ends in `Oer`, as a file."""
    for field, content in (case.given | case.expected).items():
        if not field.endswith(_RAW):
            continue
        stem = field.removesuffix(_RAW)
        parts = dict(enumerate(content, start=1)) if isinstance(content, list) else content
        named = (
            {stem: parts} if isinstance(parts, str) else {f"{stem}-{k}": parts[k] for k in parts}
        )
        for name, digits in named.items():
            if not _PLAIN_NAME.fullmatch(name):
                raise InputError("a field's name may hold letters, digits and hyphens only")
            yield f"oer/{case.file.stem}/{case.name}/{name}.oer", bytes.fromhex(digits)


def export(source: Path) -> dict[str, bytes]:
    paths = [*sorted(source.glob("*.*")), source / SCHEMA]
    files = {path.relative_to(source).as_posix(): read_file(path) for path in paths}
    for case in cases(source):
        files |= raw_files(case)
    return files


def _differences(place: str, expected: Any, computed: Any) -> Iterator[str]:
    if isinstance(expected, dict) and isinstance(computed, dict):
        for key in expected | computed:
            yield from _differences(f"{place}.{key}", expected.get(key), computed.get(key))
    elif (
        isinstance(expected, list) and isinstance(computed, list) and len(expected) == len(computed)
    ):
        for index, pair in enumerate(zip(expected, computed, strict=True)):
            yield from _differences(f"{place}[{index}]", *pair)
    elif isinstance(expected, str) and isinstance(computed, str):
        if expected.lower() != computed.lower():
            yield place
    elif expected != computed:
        yield place
