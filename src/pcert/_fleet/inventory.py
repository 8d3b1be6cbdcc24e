"""The list of what a run wrote, with a digest for each file. Nothing else is ever removed."""

import hashlib
import os
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from pcert._errors import ParameterError
from pcert._storage.pki_files import IN_A_RUN, ROLES

FILE = ".issued"
PKI = IN_A_RUN
OUTPUTS = ("certs", "keys", "messages", "device", "devices")

Digests = dict[str, str]
"""By name, relative to the run's folder."""

_NAME = rf"(?:{'|'.join(OUTPUTS)}|{PKI})(?:/\.*[\w-][\w.-]*)+"  # no step is . or ..
_LINE = re.compile(rf"([0-9a-f]{{64}})  ({_NAME})\n", re.ASCII)
_DRAFT = re.compile(r"\.[0-9a-f]{12}\.part")
_REQUEST = re.compile(r".*/request-[0-9a-f]{16}\.json")
_STATE = re.compile(rf"{PKI}/([^/]+).*\.sqlite(?:-wal|-shm)?")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def append(path: Path, digests: Mapping[str, str]) -> None:
    """Called before the files are written. The empty line ends one that a kill cut short."""
    with path.open("a", encoding="ascii") as stream:
        stream.write("\n" + "".join(f"{value}  {name}\n" for name, value in digests.items()))


def read(path: Path) -> Digests:
    with path.open(encoding="ascii", errors="replace") as stream:
        return {line[2]: line[1] for line in map(_LINE.fullmatch, stream) if line}


def digests_of(folder: Path, names: Iterable[str]) -> Digests:
    """The digests that these files have now. A database brings its side files."""
    digests: Digests = {}
    for name in names:
        if found := _digest_of(folder, _vouching_file(name)):
            sides = ("", "-wal", "-shm") if _STATE.fullmatch(name) else ("",)
            digests |= {name + side: found for side in sides}
    return digests


def unchanged(folder: Path, digests: Mapping[str, str]) -> Digests:
    return {
        name: value
        for name, value in digests.items()
        if _digest_of(folder, _vouching_file(name)) == digests.get(_vouching_file(name), value)
        and not (folder / name).is_symlink()
    }


def remove(folder: Path, digests: Mapping[str, str]) -> None:
    """Removes those files that are unchanged, and the folders that this leaves empty."""
    # A vouching file goes last, so that a second attempt can still tell what it vouches for.
    names = sorted(unchanged(folder, digests), key=lambda name: _vouching_file(name) == name)
    for name in names:
        if is_plain(folder, name):
            (folder / name).unlink()
    for parent in sorted({p for name in digests for p in Path(name).parents[:-1]}, reverse=True):
        if (folder / parent).resolve() == folder.resolve() / parent:
            with suppress(OSError):
                (folder / parent).rmdir()


def remove_drafts(folder: Path) -> None:
    """A kill can leave the draft of a file beside its place."""
    for name in [*(path.name for path in folder.glob(".*")), *names_under(folder, OUTPUTS)]:
        if _DRAFT.fullmatch(Path(name).name) and is_plain(folder, name):
            (folder / name).unlink()


def check_free(folder: Path, names: Iterable[str], going: Container[str] = ()) -> None:
    """Refuses if a file that is to stay has one of these names, or that of a folder above."""
    names = list(names)
    folders = {
        parent for last in {Path(n).parent for n in names} for parent in (last, *last.parents)
    }
    places = [Path(name) for name in names if name not in going]
    for place in [*places, *(path for path in folders if not (folder / path).is_dir())]:
        if os.path.lexists(folder / place):
            raise in_the_way(folder / place)


def in_the_way(path: Path) -> ParameterError:
    return ParameterError(f"{path} is in the way, and pcert cannot tell that it wrote it; move it")


def names_under(folder: Path, tops: Iterable[str]) -> Iterator[str]:
    for top in tops:
        for parent, _, files in os.walk(folder / top):
            prefix = Path(parent).relative_to(folder).as_posix()
            yield from (f"{prefix}/{name}" for name in files)


def is_plain(folder: Path, name: str) -> bool:
    """A run makes no symbolic links, so what lies behind one is the user's."""
    for part in name.split("/"):
        if (folder := folder / part).is_symlink():
            return False
    return folder.is_file()


def _vouching_file(name: str) -> str:
    """What changes with use is vouched for by a file that does not: a certificate, or a key."""
    if _REQUEST.fullmatch(name):
        return f"{name.removesuffix('.json')}.pem"
    if state := _STATE.fullmatch(name):
        return f"{PKI}/{state[1] if state[1] in ROLES else 'root'}.oer"
    return f"{PKI}/root.oer" if name == f"{PKI}/pki.json" else name


def _digest_of(folder: Path, name: str) -> str | None:
    with suppress(OSError):
        if is_plain(folder, name):
            with (folder / name).open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    return None
