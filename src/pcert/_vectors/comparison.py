"""Holds the outputs of another implementation against those of a vector."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from pcert._dot2.certificate import Certificate, signature_of, unchecked, value_of
from pcert._errors import PcertError
from pcert._vectors.fields import Fields, certificate, ecc_key
from pcert._vectors.suite import Case
from pcert._verify.signatures import SignerKey, certificate_fault

_RSA_NUMBERS = ("N", "S", "s", "alpha", "beta", "J", "H")
_ANY_REFUSAL = "invalid"  # for an implementation that does not have pcert's verdicts
_ABSENT = object()


class Difference(NamedTuple):
    field: str
    expected: Any
    found: Any


class Comparison(NamedTuple):
    compared: int
    differences: list[Difference]
    unknown: list[str]  # fields that the vector does not have


def compare(case: Case, output: Fields) -> Comparison:
    """The output may leave out any member of an object, at any depth."""
    pairs = list(_pairs("", _with_signatures_of(output, case), output))
    known = [pair for pair in pairs if pair.expected is not _ABSENT]
    return Comparison(
        len(known),
        [pair for pair in known if not _agree(case.kind, *pair)],
        [pair.field for pair in pairs if pair.expected is _ABSENT],
    )


def _pairs(field: str, expected: Any, found: Any) -> Iterator[Difference]:
    if isinstance(expected, dict) and isinstance(found, dict):
        for name in filter(found.__contains__, expected | found):  # in the order of the steps
            place = f"{field}.{name}".lstrip(".")
            yield from _pairs(place, expected.get(name, _ABSENT), found[name])
    elif isinstance(expected, list) and isinstance(found, list) and len(expected) == len(found) > 0:
        given = sorted(found, key=str) if field == "rules" else found
        for index, pair in enumerate(zip(expected, given, strict=True)):
            yield from _pairs(f"{field}[{index}]", *pair)
    else:
        yield Difference(field, expected, found)


def _agree(kind: str, field: str, expected: Any, found: Any) -> bool:
    if not (isinstance(expected, str) and isinstance(found, str)):
        return type(expected) is type(found) and bool(expected == found)
    if found == _ANY_REFUSAL and "verdict" in field.lower():
        return expected != "valid"
    if kind == "rsa-expansion" and field.partition("[")[0] in _RSA_NUMBERS:
        return expected.lstrip("0") == found.lower().lstrip("0")
    return expected.lower() == found.lower()


def _with_signatures_of(output: Fields, case: Case) -> Fields:
    """ECDSA may draw its nonce, so a certificate with another valid signature is right too."""
    expected = dict(case.expected)
    match case.kind, output:
        case "certificate", {"certificateOer": theirs}:
            if resigned := _resigned(expected["certificateOer"], theirs, case.given):
                expected |= {"certificateOer": theirs, "hashedId8": resigned.hashed_id8.hex()}
        case "paper-example", {"certificatesOer": [_, _] as both}:
            expected["certificatesOer"] = [
                theirs if _resigned(ours, theirs, case.given) else ours
                for ours, theirs in zip(expected["certificatesOer"], both, strict=True)
            ]
    return expected


def _resigned(ours: str, theirs: Any, given: Fields) -> Certificate | None:
    with suppress(PcertError, ValueError, TypeError):
        other = certificate(theirs)
        if signature := signature_of(other):
            issuer = certificate(given["issuerOer"]) if "issuerOer" in given else None
            key = SignerKey(ecc_key(given["issuerKey"]).public_key(), issuer)
            same = value_of(certificate(ours)) | {"signature": value_of(other)["signature"]}
            if unchecked(same).encoded == other.encoded and not certificate_fault(
                other, signature, key
            ):
                return other
    return None
