"""A PKI folder: public certificates at the top, and a private folder for each role."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from pcert._crypto.linkage import LinkageLayout
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.keys import as_ecc
from pcert._errors import ConstraintError, DecodeError, InputError, ParameterError, StorageError
from pcert._scms.directory import ISSUERS, LINKAGE_AUTHORITIES, Directory, Identity, Schedule
from pcert._storage import electors
from pcert._storage.database import Database
from pcert._storage.files import fields_of, read_file, read_versioned, versioned, write_file
from pcert._storage.key_formats import Passphrase
from pcert._storage.keyfiles import read_key, write_key

SETTINGS = "pki.json"
IN_A_RUN, RUN_RECORD = "pki", "issue.json"  # in the output of `pcert issue`
ONLINE_ROLES = ("eca", "ra", "aca", *LINKAGE_AUTHORITIES)
STATE, SIGNING_KEY, ENCRYPTION_KEY = "state.sqlite", "signing.pem", "encryption.pem"


def write_pki(
    folder: Path,
    identities: Mapping[str, Identity],
    schedule: Schedule,
    layout: LinkageLayout,
    passphrase: bytes | None,
) -> None:
    """Builds the folder beside its place, and renames it, so that half a PKI never exists."""
    taken = ParameterError(f"{folder} exists; a PKI is never overwritten, so name a new folder")
    target = folder.resolve()
    if target.exists() and (not target.is_dir() or any(target.iterdir()) or target == Path.cwd()):
        raise taken
    draft = target.with_name(f".{target.name}.{os.urandom(6).hex()}.part")
    try:
        for name, identity in identities.items():
            write_file(draft / f"{name}.oer", identity.credential.certificate.encoded)
            (draft / name).mkdir(0o700)
            write_key(draft / name / SIGNING_KEY, identity.credential.key, passphrase, force=False)
            if key := identity.encryption_key:
                write_key(draft / name / ENCRYPTION_KEY, key, passphrase, force=False)
            if name in (*ONLINE_ROLES, "crlg"):
                Database(draft / name / STATE).close()
        electors.add(draft, identities["root"].credential.certificate, passphrase)
        settings = {
            "periodEpoch": schedule.epoch,
            "periodSeconds": schedule.length,
            "linkageLayout": layout.value,
        }
        write_file(draft / SETTINGS, versioned(settings))
        draft.rename(target)
    except OSError as error:
        if (target / SETTINGS).exists():
            raise taken from None
        raise StorageError(f"cannot write {folder}: {error.strerror}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def read_directory(folder: Path) -> Directory:
    """Opens nothing private. A device can use a folder of another stack's certificates too."""
    certificates = {}
    for name in ISSUERS:
        if (path := folder / f"{name}.oer").exists():
            try:
                certificates[name] = Certificate.from_bytes(read_file(path))
            except (DecodeError, ConstraintError) as error:
                raise InputError(f"{path}: {error}") from None
    if "root" not in certificates:
        below = folder / IN_A_RUN
        advice = f"; did you mean {below}?" if (below / SETTINGS).is_file() else ""
        raise InputError(f"{folder} is not a PKI folder: it has no root.oer{advice}")
    if not (folder / SETTINGS).exists() and not any((folder / n).is_dir() for n in ISSUERS):
        return Directory(certificates)
    settings = read_versioned(folder / SETTINGS)
    with fields_of(folder / SETTINGS):
        schedule = Schedule(int(settings["periodEpoch"]), int(settings["periodSeconds"]))
        return Directory(certificates, schedule, LinkageLayout(settings["linkageLayout"]))


def read_identity(
    folder: Path, directory: Directory, role: str, passphrase: Passphrase
) -> Identity:
    certificate = directory[role]
    owners = [certificate.public_key()]
    signing = read_key(folder / role / SIGNING_KEY, passphrase, owners=owners)
    encryption = None
    if public := certificate.encryption_key:
        encryption = as_ecc(read_key(folder / role / ENCRYPTION_KEY, passphrase, owners=[public]))
    return Identity(Credential(certificate, signing), encryption)


def open_state(folder: Path, role: str) -> Database:
    path = folder / role / STATE
    if not path.is_file():
        # Starting afresh would forget what was issued and who is blocked.
        raise InputError(f"the state of the {role} is missing: {path}")
    return Database(path)
