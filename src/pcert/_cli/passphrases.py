"""Passphrases come from the environment or a prompt, never from the command line."""

import os
import sys

import click

from pcert._storage.key_formats import check_passphrase

_VARIABLE = "PCERT_PASSPHRASE"


def for_reading() -> bytes | None:
    """Asks once in a run, and only on a terminal."""
    remembered = click.get_current_context().meta
    if _VARIABLE not in remembered:
        given = os.environ.get(_VARIABLE)
        if not given and sys.stdin.isatty():
            given = click.prompt("Passphrase", hide_input=True, err=True)
        remembered[_VARIABLE] = os.fsencode(given) if given else None
    passphrase: bytes | None = remembered[_VARIABLE]
    return passphrase


def for_writing(ask: bool) -> bytes | None:
    """A passphrase that opened a key in this run also protects the keys derived from it."""
    remembered = click.get_current_context().meta
    given = os.environ.get(_VARIABLE)
    if ask:
        given = click.prompt("New passphrase", hide_input=True, confirmation_prompt=True, err=True)
    if given:
        remembered.setdefault(_VARIABLE, os.fsencode(given))
    return check_passphrase(os.fsencode(given) if given else remembered.get(_VARIABLE))
