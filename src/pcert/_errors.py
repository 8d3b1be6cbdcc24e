"""Every error that the library raises. None of them holds a secret."""

from collections.abc import Iterable

FieldPath = tuple[str | int, ...]
"""The way to a field: names of fields and alternatives, and list positions."""


def format_path(path: Iterable[str | int]) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    return "".join(steps).removeprefix(".")


class PcertError(Exception):
    """The base of every error that pcert raises."""


class ParameterError(PcertError, ValueError):
    """The caller asked for something that cannot be done."""


class ArgumentError(ParameterError, TypeError):
    """An argument is of the wrong type. The message names the argument."""


class DecodeError(PcertError):
    """The bytes are not an OER encoding of the type."""

    def __init__(self, cause: str, offset: int, path: FieldPath = ()) -> None:
        super().__init__(cause, offset)
        self.cause = cause
        self.offset = offset
        self.path = path

    def __str__(self) -> str:
        field = f", in {format_path(self.path)}" if self.path else ""
        return f"at byte {self.offset}{field}: {self.cause}"


class NonCanonicalError(DecodeError):
    """The bytes are valid OER, but not the one canonical encoding that 1609.2 hashes."""


class LimitError(DecodeError):
    """The input is larger or deeper than pcert is willing to read."""


class EncodeError(PcertError):
    """The value does not fit the type."""

    def __init__(self, cause: str, path: FieldPath = ()) -> None:
        super().__init__(cause)
        self.cause = cause
        self.path = path

    def __str__(self) -> str:
        return f"{format_path(self.path)}: {self.cause}" if self.path else self.cause


class ConstraintError(PcertError):
    """The object decodes, but breaks a rule that spans several fields."""


class UnsupportedError(PcertError):
    """The object uses an algorithm or an extension that pcert does not implement."""


class InvalidKeyError(PcertError):
    """A key is not on its curve, is out of range, or is not the one that is needed."""


class DecryptionError(PcertError):
    """The message is for somebody else, or was altered."""


class RefusedError(PcertError):
    """A party of the 1609.2.1 exchange refuses a message, under the named rule."""

    def __init__(self, rule: str, detail: str) -> None:
        super().__init__(rule, detail)
        self.rule = rule
        self.detail = detail

    def __str__(self) -> str:
        return f"refused [{self.rule}]: {self.detail}"


class InputError(PcertError):
    """A file is missing, or does not hold what it should."""


class StorageError(PcertError):
    """A file or a database cannot be written."""
