"""Puts a new run in the place of an old one.

The new run is made whole in a hidden folder first, so a failure costs nothing. The swap writes
only a list, and can be taken up again wherever it was killed.
"""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from pcert._fleet import inventory, journal
from pcert._fleet.record import FILE as RECORD

FOLDER = ".replacement"
_DRAFT, _REMOVING, _MOVING = ".to-remove", ".removing", ".moving"
_TOPS = (inventory.PKI, *inventory.OUTPUTS)


def is_under_way(out: Path) -> bool:
    staged = out / FOLDER
    return (staged / RECORD).exists() and any((staged / s).exists() for s in (_REMOVING, _MOVING))


def swap(out: Path, old: inventory.Digests) -> None:
    """`old` is not needed once the swap is under way."""
    staged = out / FOLDER
    if not is_under_way(out):
        old = inventory.unchanged(out, old)
        inventory.check_free(out, inventory.names_under(staged, _TOPS), old)
        inventory.append(staged / _DRAFT, old)
        (staged / _DRAFT).rename(staged / _REMOVING)
    if (staged / _REMOVING).exists():
        (out / RECORD).unlink(missing_ok=True)
        inventory.remove_drafts(out)
        inventory.remove(out, inventory.read(staged / _REMOVING))
        (out / inventory.FILE).unlink(missing_ok=True)
        journal.clear(out)
        (staged / _REMOVING).rename(staged / _MOVING)
    for name in (*_TOPS, inventory.FILE, RECORD):
        if (staged / name).exists():
            _move(staged / name, out / name)
    discard(out)


def move_aside(out: Path, tops: Iterable[str], aside: Path) -> None:
    """For a run without an inventory, whose files cannot be told from the user's."""
    aside.mkdir(exist_ok=True)
    for name in (*tops, journal.FOLDER, inventory.FILE, RECORD):
        if os.path.lexists(out / name):
            (out / name).rename(aside / name)


def discard(out: Path) -> None:
    if (staged := out / FOLDER).is_dir() and not staged.is_symlink():
        (staged / RECORD).unlink(missing_ok=True)  # first, or half a run could be resumed
        shutil.rmtree(staged)


def _move(source: Path, target: Path) -> None:
    if source.is_dir() and target.is_dir():
        for entry in list(source.iterdir()):
            _move(entry, target / entry.name)
    elif os.path.lexists(target):
        raise inventory.in_the_way(target)
    else:
        shutil.move(source, target)
