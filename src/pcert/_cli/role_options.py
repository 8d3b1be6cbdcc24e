"""Sets up one role from a PKI folder, and moves its messages through files."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import click

from pcert._cli import console, loading, options, passphrases
from pcert._errors import InputError, PcertError
from pcert._scms.admission import Policy
from pcert._scms.directory import Directory
from pcert._scms.messages import request_hash
from pcert._scms.party import Authority
from pcert._storage import pki_folder
from pcert._storage.files import write_file

_Party = TypeVar("_Party", bound=Authority)

trust = click.option(
    "--trust", multiple=True, type=options.FILE, metavar="FILE|DIR", help="More trust anchors."
)
policy_options = options.together(
    click.option(
        "--lenient", is_flag=True, help="Accept OpenSCMS's known departures, and list them."
    ),
    click.option("--max-age", type=options.SECONDS, default="24h", show_default=True),
)
party_options = options.together(
    options.pki,
    options.at,
    trust,
    click.option("--crl", multiple=True, type=options.FILE, help="CRLs to hold signers against."),
)
messages_in = click.argument(
    "files", nargs=-1, required=True, type=options.FILE, metavar="FILE|DIR..."
)
folder_out = click.option(
    "--out", required=True, type=options.FOLDER, metavar="DIR", help="A file for each message."
)


def policy(lenient: bool = False, max_age: int = Policy.max_age) -> Policy:
    def report(rule: str, detail: str) -> None:
        console.warn(f"let through [{rule}]: {detail}")

    return Policy(max_age=max_age, lenient=report if lenient else None)


def directory(pki: Path, trust: Iterable[str] = (), crl: Iterable[str] = ()) -> Directory:
    anchors = loading.certificates(trust, bare=True)
    return replace(pki_folder.read_directory(pki), also_trusted=anchors, crls=loading.crls(crl))


def authority(
    kind: type[_Party],
    role: str,
    pki: Path,
    trust: Iterable[str] = (),
    crl: Iterable[str] = (),
    **rules: Any,
) -> _Party:
    """Opens this role's folder, and no other's."""
    public = directory(pki, trust, crl)
    identity = pki_folder.read_identity(pki, public, role, passphrases.for_reading)
    store = click.get_current_context().with_resource(pki_folder.open_state(pki, role))
    return kind(identity, public, store, policy=policy(**rules))


def each_message(files: Iterable[str], handle: Callable[[bytes], object]) -> None:
    """One refusal does not stop the rest. Exits with the worst status."""
    status = done = 0
    for item in loading.items(files):
        try:
            if item.error:
                raise InputError(str(item.error))
            handle(item.data)
            done += 1
        except PcertError as error:
            status = max(status, console.fail(error, item.source))
    console.note(f"took {done} message(s)")
    raise SystemExit(status)


def send(folder: Path, message: bytes) -> None:
    """Named by its own hash, so that neither names nor their order tell anything."""
    write_file(folder / f"{request_hash(message).hex()}.oer", message)
