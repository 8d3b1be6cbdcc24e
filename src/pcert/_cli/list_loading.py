"""Reads the trust lists that a verb's arguments name."""

from collections.abc import Iterable

from pcert._cli import console, loading
from pcert._dot2.certificate import Certificate, unchecked
from pcert._errors import InputError, PcertError
from pcert._inputs.items import SPDU, Item
from pcert._inputs.payloads import enclosed_certificates
from pcert._inputs.sources import is_folder

_NOT_NAMED = "a list that merely lies in a folder, a log or a capture is not vouched for"


def trust(names: Iterable[str]) -> list[Certificate | bytes]:
    """Anchors, and the lists that the user vouches for by naming their files."""
    found: list[Certificate | bytes] = []
    for name in names:
        before = len(found)
        for item, value in loading._values(name):
            if item.type_name in loading._BARE and loading._is_meant(item, name):
                found += map(unchecked, enclosed_certificates(value))
            named = not (is_folder(name) or item.searched or item.frame is not None)
            if named and _is_list(item, vouched=True):
                found.append(item.data)
            elif not named and _is_list(item, vouched=False, strict=False):
                console.warn(f"{item.source}: {_NOT_NAMED}")
        if len(found) == before:
            raise InputError(f"{name}: it holds no certificate, and no trust list")
    return found


def trust_lists(names: Iterable[str]) -> list[bytes]:
    found: list[bytes] = []
    for name in names:
        held = [item.data for item, _ in loading._values(name) if _is_list(item, vouched=False)]
        if not held:
            raise InputError(f"{name}: it holds no trust list; a CRL goes under --crl")
        found += held
    return found


def _is_list(item: Item, *, vouched: bool, strict: bool = True) -> bool:
    if item.type_name != SPDU:
        return False
    from pcert._verify.trust_lists.reading import carried, read_list

    try:
        if found := read_list(item.data, vouched=vouched):
            # Reading all of it now lets an error name the file.
            _ = str(found[0]), list(carried(found[:1]))
    except PcertError as error:
        if strict:
            raise InputError(f"{item.source}: {error}") from None
        return False
    return found is not None
