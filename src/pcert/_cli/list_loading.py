"""Reads the trust lists that a verb's arguments name."""

from collections.abc import Container, Iterable

from pcert._cli import console, loading
from pcert._dot2.certificate import Certificate
from pcert._errors import InputError, PcertError
from pcert._inputs.items import SPDU, Item
from pcert._inputs.payloads import enclosed_crls
from pcert._inputs.sources import is_folder

_NOT_NAMED = "a list that merely lies in a folder, a log or a capture is not vouched for"


def trust(names: Iterable[str]) -> list[Certificate | bytes]:
    """Anchors, and the lists that the user vouches for by naming their files."""
    found: list[Certificate | bytes] = []
    for name in names:
        before = len(found)
        for item, value in loading.values(name):
            found += loading.bare_certificates(item, value, name)
            named = not (is_folder(name) or item.searched or item.frame is not None)
            if named and _is_list(item, vouched=True):
                found.append(item.data)
            elif not named and _is_list(item, vouched=False, strict=False):
                console.warn(f"{item.source}: {_NOT_NAMED}")
        if len(found) == before:
            raise InputError(f"{name}: it holds no certificate, and no trust list")
    return found


def trust_lists(names: Iterable[str], crls: Container[bytes]) -> list[bytes]:
    """`crls` are those that count. Any other that lies among the lists is pointed out."""
    found: list[bytes] = []
    for name in names:
        before, unused = len(found), []
        # A list that is passed over may be the delta that deletes an authority.
        for item, value in loading.values(name, all_of_it=True, undamaged=True):
            if any(crl not in crls for crl in enclosed_crls(value)):
                unused.append(item.source)
            if _is_list(item, vouched=False):
                found.append(item.data)
        if len(found) == before:
            raise InputError(f"{name}: it holds no trust list; a CRL goes under --crl")
        if unused:
            console.warn(f"{unused[0]} holds a CRL, which counts only if you add --crl {name}")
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
