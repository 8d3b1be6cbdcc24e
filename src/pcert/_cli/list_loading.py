"""Reads the trust lists and CRLs that a verb's arguments name.

What is passed over may be the one that revokes, so all that is given is used or is reported.
"""

from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from pcert._cli import console, loading
from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import Spdu, UnsecuredMessage
from pcert._errors import InputError, PcertError
from pcert._inputs.items import CERTIFICATE, SPDU, Item, Kind
from pcert._inputs.sources import is_folder, read_items
from pcert._verify.trust.reading import crls_in, read_list, refuse_damaged_list

_NOT_NAMED = "a list that merely lies in a folder, a log or a capture is not vouched for"
_NEITHER = "it is neither a trust list nor a CRL, and is not used"
_SMALLEST_SIGNED_MESSAGE = 85


class _Found(NamedTuple):
    source: str
    trust_list: bytes | None
    crls: list[bytes]  # a composite CRL holds a list as well


def trust(names: Iterable[str]) -> list[Certificate | bytes]:
    """Anchors, and the lists that the user vouches for by naming their files."""
    found: list[Certificate | bytes] = []
    for name in names:
        before = len(found)
        for item, value in loading.values(name):
            found += loading.bare_certificates(item, value, name)
            if not (is_folder(name) or item.searched or item.frame is not None):
                found += filter(None, [_read(item, vouched=True).trust_list])
            elif _seems_a_list(item):
                console.warn(f"{item.source}: {_NOT_NAMED}")
        if len(found) == before:
            raise InputError(f"{name}: it holds no certificate, and no trust list")
    return found


def trust_lists(names: Iterable[str], crls: Container[bytes]) -> list[bytes]:
    """`crls` are those that count. Any other that lies among the lists is pointed out."""
    lists: list[bytes] = []
    for name in names:
        found = list(_lists_and_crls(name))
        if not (own := [one.trust_list for one in found if one.trust_list]):
            raise InputError(f"{name}: it holds no trust list; a CRL goes under --crl")
        if unused := [one.source for one in found if any(c not in crls for c in one.crls)]:
            console.warn(f"{unused[0]} holds a CRL, which counts only if you add --crl {name}")
        lists += own
    return lists


def crls(names: Iterable[str], list_names: Container[str] = ()) -> list[bytes]:
    """A trust list among them is pointed out, unless its input is one of `list_names`."""
    all_crls: list[bytes] = []
    for name in names:
        found = list(_lists_and_crls(name))
        if not (own := [crl for one in found for crl in one.crls]):
            raise InputError(f"{name}: it holds no CRL")
        unused = [one.source for one in found if one.trust_list and not one.crls]
        if unused and name not in list_names:
            console.warn(f"{unused[0]} is a trust list, which does not count as a CRL")
        all_crls += own
    return all_crls


def _lists_and_crls(name: str) -> Iterator[_Found]:
    """Each once, since a roadside unit repeats them."""
    seen: set[bytes] = set()
    with loading.Repeats() as repeats:
        for item in read_items([name]):
            if error := _damage(item):
                # A file of no known type, such as a README, may lie in a folder.
                is_stray = is_folder(name) and not (item.type_name or item.unread)
                if not is_stray and item.kind not in (Kind.LEGACY, Kind.RADIO_DAMAGE):
                    raise InputError(f"{item.source}: {error}")
                repeats.warn(item, str(error))
            elif item.kind is Kind.PASSED_OVER:
                repeats.note(item)
            elif item.reading and item.type_name != CERTIFICATE and item.data not in seen:
                found = _read(item)
                if found.trust_list or found.crls:
                    seen.add(item.data)
                    yield found
                elif item.frame is None:  # a capture is mostly other traffic
                    repeats.warn(item, _NEITHER)


def _damage(item: Item) -> PcertError | None:
    if item.unread >= _SMALLEST_SIGNED_MESSAGE:
        return InputError(f"{item.unread} bytes cannot be read, and may be a damaged list")
    return loading.fault_of(item)


def _read(item: Item, *, vouched: bool = False) -> _Found:
    """Reading all of it now lets an error name the file."""
    try:
        if item.type_name == "ScmsPdu":
            message: Spdu = UnsecuredMessage(payload=item.data)
        elif item.type_name == SPDU:
            message = Spdu.from_bytes(item.data)
        else:
            return _Found(item.source, None, [])
        trust_list, crls = read_list(message, vouched=vouched), crls_in(message)
        if trust_list is None and not crls:
            refuse_damaged_list(message)
    except PcertError as error:
        raise InputError(f"{item.source}: {error}") from None
    whole = message.to_bytes() if trust_list else None
    return _Found(item.source, whole, [crl.to_bytes() for crl in crls])


def _seems_a_list(item: Item) -> bool:
    try:
        return _read(item).trust_list is not None
    except InputError:
        return True
