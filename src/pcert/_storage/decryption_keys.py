"""Fills a keyring from key files, and from the folders of a PKI, a device or a run."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, product, zip_longest
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from pcert._crypto import aes
from pcert._crypto.curves import CERTIFICATE_CURVES
from pcert._dot2.recipients import Recipient
from pcert._dot2dot1.roles import la_id_of
from pcert._errors import InputError, InvalidKeyError
from pcert._scms.directory import LINKAGE_AUTHORITIES, Directory
from pcert._scms.ee_responses import is_butterfly, response_keys
from pcert._scms.keyring import Keyring, NamedKey
from pcert._scms.la import shared_recipient
from pcert._scms.orders import Pending
from pcert._storage import device_files, pki_files
from pcert._storage.charsets import as_text
from pcert._storage.device_record import DeviceRecord
from pcert._storage.files import fields_of, read_file, read_versioned
from pcert._storage.key_formats import Passphrase, parse_key
from pcert._storage.keyfiles import FolderPassphrase, read_key
from pcert._storage.pki_files import ENCRYPTION_KEY, IN_A_RUN, RUN_RECORD

_AES_IN_HEX = re.compile(r"(?:0x)?([0-9a-fA-F]{32})")
_PSEUDONYM = re.compile(r"\d+_(\d{1,3})\b", re.ASCII)
_USUAL_COUNT, _LARGEST_COUNT, _MOST_PERIODS = 20, 255, 160
_MOST_GUESSES = 100_000


def add_key_file(keyring: Keyring, name: str, passphrase: Passphrase) -> None:
    """An AES key or a private key. A raw scalar names no curve, so it is taken on each."""
    data = read_file(name)
    digits = _AES_IN_HEX.fullmatch(re.sub(r"[\s:]", "", as_text(data) or ""))
    if digits or len(data) == aes.KEY_SIZE:
        keyring.add_secret(name, bytes.fromhex(digits[1]) if digits else data)
        return
    failures = []
    try:
        keyring.add_key(NamedKey(name, parse_key(data, passphrase)))
        return
    except InvalidKeyError as error:
        failures.append(error)
    for curve in CERTIFICATE_CURVES:
        try:
            keyring.add_key(NamedKey(name, parse_key(data, passphrase, curve)))
        except InvalidKeyError as error:
            failures.append(error)
    if len(failures) > len(CERTIFICATE_CURVES):
        raise InputError(f"{name}: {failures[0]}")


def add_folder(keyring: Keyring, folder: Path, passphrase: Passphrase) -> None:
    """Opens no key yet, and changes nothing."""
    pkis = [path for path in (folder, folder / IN_A_RUN) if (path / pki_files.SETTINGS).is_file()]
    places = (folder, folder / "device", *sorted(folder.glob("devices/*")))
    devices = [path for path in places if (path / device_files.SETTINGS).is_file()]
    if not pkis and not devices:
        raise InputError(f"{folder} is not a PKI, a device or the output of `pcert issue`")
    for pki in pkis:
        _add_authorities(keyring, pki, passphrase)
    keyring.add_derived(_request_keys(devices, passphrase))
    keyring.add_search(_device_keys(folder, devices, passphrase))


def _add_authorities(keyring: Keyring, folder: Path, passphrase: Passphrase) -> None:
    directory = pki_files.read_directory(folder)
    for role, holder in directory.certificates.items():
        if (path := folder / role / ENCRYPTION_KEY).is_file():
            keyring.add_holder(str(path), holder, partial(read_key, path, passphrase))
    keyring.add_derived(_linkage_keys(folder, directory, passphrase))


def _linkage_keys(
    folder: Path, directory: Directory, passphrase: Passphrase
) -> Iterator[tuple[str, Recipient]]:
    """Each linkage authority shares a key with the ACA, which either of the two can derive."""
    for la in LINKAGE_AUTHORITIES:
        for own, other in (("aca", la), (la, "aca")):
            if (folder / own / ENCRYPTION_KEY).is_file() and other in directory.certificates:
                identity = pki_files.read_identity(folder, directory, own, passphrase)
                shared = shared_recipient(identity, directory[other], la_id_of(directory[la]))
                yield f"the key that {la} and the aca share", shared
                break


def _request_keys(devices: list[Path], passphrase: Passphrase) -> Iterator[tuple[str, Recipient]]:
    """A European answer comes under the AES key of its request."""
    for device in devices:
        for request in DeviceRecord(device, FolderPassphrase(passphrase)).requests():
            if request.aes_key:
                name = f"the AES key of request {request.hash.hex()} in {device}"
                yield name, Recipient.from_symmetric_key(request.aes_key)


def _device_keys(folder: Path, devices: list[Path], passphrase: Passphrase) -> Iterator[NamedKey]:
    ordered = _ordered_by_run(folder)
    unbounded: list[list[Iterator[NamedKey]]] = []
    for device in devices:
        record = DeviceRecord(device, FolderPassphrase(passphrase))
        for request in record.requests():
            pending = record.pending(request)
            if not is_butterfly(pending) or isinstance(pending.key, RSAPrivateKey):
                name = f"the key of request {pending.request_hash.hex()} in {device}"
                yield from (NamedKey(name, key) for key in response_keys(pending, 0, 0))
            elif request.first_i is None:
                continue
            elif ordered and request.number == 1:
                yield from _cocoons(device, pending, request.first_i, *ordered)
            else:
                sizes = _likely_sizes(device)
                unbounded.append([_cocoons(device, pending, request.first_i, *s) for s in sizes])
    for holder in dict.fromkeys((folder, *devices)):
        for path in sorted(holder.glob("keys/*.pem")):
            yield NamedKey(str(path), read_key(path, passphrase))
    guesses = chain.from_iterable(zip_longest(*unbounded, fillvalue=()))
    yield from islice(chain.from_iterable(guesses), _MOST_GUESSES)


def _likely_sizes(device: Path) -> list[tuple[int, int]]:
    """Periods and counts, the likeliest first, since a device is not told how much it will get."""
    names = (_PSEUDONYM.match(path.name) for path in device.glob("certs/*"))
    count = max((int(name[1]) + 1 for name in names if name), default=_LARGEST_COUNT)
    sizes = [(1, _USUAL_COUNT), (4, _LARGEST_COUNT), (_MOST_PERIODS, _USUAL_COUNT)]
    return sizes + [(_MOST_PERIODS, count)] * (count > _USUAL_COUNT)


def _cocoons(
    device: Path, pending: Pending, first: int, periods: int, count: int
) -> Iterator[NamedKey]:
    for i, j in product(range(first, first + periods), range(count)):
        name = f"cocoon key {i}_{j} of {device}"
        yield from (NamedKey(name, key) for key in response_keys(pending, i, j))


def _ordered_by_run(folder: Path) -> tuple[int, int] | None:
    """The periods and the count of each device's first request, if `pcert issue` made it."""
    if not (folder / RUN_RECORD).is_file():
        return None
    record = read_versioned(folder / RUN_RECORD)
    with fields_of(folder / RUN_RECORD):
        return int(record["options"]["periods"]), int(record["options"]["count"])
