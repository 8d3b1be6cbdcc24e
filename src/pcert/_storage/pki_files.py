"""A PKI folder: public certificates at the top, and a private folder for each role."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from pcert._crypto.linkage import LinkageLayout
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.keys import as_ecc
from pcert._errors import ConstraintError, DecodeError, InputError, ParameterError, StorageError
from pcert._scms.directory import (
    ETSI,
    ISSUERS,
    LINKAGE_AUTHORITIES,
    US,
    Directory,
    Identity,
    Schedule,
    check_profile,
    party_for,
)
from pcert._storage import electors
from pcert._storage.database import Database
from pcert._storage.files import fields_of, read_file, read_versioned, versioned, write_file
from pcert._storage.key_formats import Passphrase
from pcert._storage.keyfiles import read_key, write_key

SETTINGS = "pki.json"
IN_A_RUN, RUN_RECORD = "pki", "issue.json"  # in the output of `pcert issue`
ROLES = {*ISSUERS[US], *ISSUERS[ETSI]}
ONLINE_ROLES = {US: ("eca", "ra", "aca", *LINKAGE_AUTHORITIES), ETSI: ("ea", "aa")}
_EUROPEAN_FORMAT = 2  # so that a release that knows only the US profile refuses the folder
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
    profile = Directory.of(identities).profile
    draft = target.with_name(f".{target.name}.{os.urandom(6).hex()}.part")
    try:
        for name, identity in identities.items():
            write_file(draft / f"{name}.oer", identity.credential.certificate.encoded)
            (draft / name).mkdir(0o700)
            write_key(draft / name / SIGNING_KEY, identity.credential.key, passphrase, force=False)
            if key := identity.encryption_key:
                write_key(draft / name / ENCRYPTION_KEY, key, passphrase, force=False)
            if name in (*ONLINE_ROLES[profile], party_for("crlg", profile)):
                Database(draft / name / STATE).close()
        settings: dict[str, object] = {
            "periodEpoch": schedule.epoch,
            "periodSeconds": schedule.length,
        }
        if profile == US:
            electors.add(draft, identities["root"].credential.certificate, passphrase)
            settings["linkageLayout"] = layout.value
        else:
            settings |= {"format": _EUROPEAN_FORMAT, "profile": profile}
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
    certificates, profile = {}, read_profile(folder)
    for name in ISSUERS[profile]:
        if (path := folder / f"{name}.oer").exists():
            try:
                certificates[name] = Certificate.from_bytes(read_file(path))
            except (DecodeError, ConstraintError) as error:
                raise InputError(f"{path}: {error}") from None
    if "root" not in certificates:
        below = folder / IN_A_RUN
        advice = f"; did you mean {below}?" if (below / SETTINGS).is_file() else ""
        raise InputError(f"{folder} is not a PKI folder: it has no root.oer{advice}")
    if not (folder / SETTINGS).exists() and not any(
        (folder / n).is_dir() for n in ISSUERS[profile]
    ):
        return Directory(certificates, profile=profile)
    settings = read_versioned(folder / SETTINGS, _EUROPEAN_FORMAT)
    with fields_of(folder / SETTINGS):
        schedule = Schedule(int(settings["periodEpoch"]), int(settings["periodSeconds"]))
        layout = LinkageLayout(settings["linkageLayout"]) if profile == US else LinkageLayout.CAMP
        return Directory(certificates, schedule, layout, profile=profile)


def read_profile(folder: Path) -> str:
    """A folder of certificates alone is European if it has an EA and an AA, and no RA."""
    if not (folder / SETTINGS).exists():
        has = {role for role in ("ea", "aa", "ra") if (folder / f"{role}.oer").exists()}
        return ETSI if has == {"ea", "aa"} else US
    settings = read_versioned(folder / SETTINGS, _EUROPEAN_FORMAT)
    if settings["format"] != _EUROPEAN_FORMAT:
        return US
    if settings.get("profile") != ETSI:
        raise InputError(f"{folder / SETTINGS} has format 2, but no profile that this pcert knows")
    return ETSI


def choose_profile(wanted: str | None, folder: Path | None) -> str:
    """A folder remembers its own."""
    if folder is None:
        return check_profile(wanted or US)
    if (own := read_profile(folder)) != check_profile(wanted or own):
        raise ParameterError(f"{folder} is a PKI of the profile {own}, not {wanted}")
    return own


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
