"""A PKI's electors, and the certificate trust list (CTL) by which they approve its root.

The public files lie in a hidden folder, so that a PKI given as `--trust` brings no more anchors.
"""

import os
import shutil
from pathlib import Path

from pcert._crypto.curves import curve_named
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2dot1.elector_lists import MultiSignedCtl, root_entry
from pcert._errors import ConstraintError, DecodeError, InputError, StorageError, UnsupportedError
from pcert._scms.profiles import PROFILES, builder_for
from pcert._storage.files import read_file, write_file
from pcert._storage.keyfiles import write_key

FOLDER, PUBLIC, CTL = "electors", ".public", "ctl.oer"
HOME_SERIES = bytes.fromhex("ffffffffffffff00")  # the usual id of a provider's own lists
_ELECTORS, _QUORUM = 3, 2


def add(pki: Path, root: Certificate, passphrase: bytes | None) -> bool:
    """Gives the PKI electors, unless it has them. One rename adds them all."""
    target, added = pki / FOLDER, False
    if not target.exists():
        draft = pki / f".{FOLDER}.{os.urandom(6).hex()}.part"
        try:
            _write(draft, root, passphrase)
            draft.rename(target)
            added = True
        except (OSError, StorageError) as error:
            if not target.exists():  # or else another process was quicker
                shutil.rmtree(draft, ignore_errors=True)
                cause = error.strerror if isinstance(error, OSError) else error
                raise StorageError(f"cannot add electors to {pki}: {cause}") from None
    for left_over in pki.glob(f".{FOLDER}.{'[0-9a-f]' * 12}.part"):
        shutil.rmtree(left_over, ignore_errors=True)
    return added


def read_ctl(pki: Path, root: Certificate) -> bytes:
    """The whole message. It must be a list that approves this root."""
    data = read_file(path := pki / FOLDER / PUBLIC / CTL)
    try:
        approved = MultiSignedCtl.from_message(data).contents.root_ca_approve
    except (DecodeError, ConstraintError, UnsupportedError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if root_entry(root) not in approved:
        raise InputError(f"{path} does not approve the root {root}")
    return data


def _write(folder: Path, root: Certificate, passphrase: bytes | None) -> None:
    folder.mkdir(0o700)
    electors = []
    for number in range(1, _ELECTORS + 1):
        key = SYSTEM.private_key(curve_named(PROFILES["elector"].curve))
        certificate = builder_for("elector", root.validity, None).self_sign(key)
        electors.append(Credential(certificate, key))
        write_file(folder / PUBLIC / f"elector{number}.oer", certificate.encoded)
        write_key(folder / f"elector{number}.pem", key, passphrase, force=False)
    ctl = MultiSignedCtl.create(
        electors,
        series_id=HOME_SERIES,
        sequence_number=1,
        effective_date=root.validity.not_before,
        electors=[elector.certificate for elector in electors],
        roots=[root],
        quorum=_QUORUM,
    )
    write_file(folder / PUBLIC / CTL, ctl.to_message())
