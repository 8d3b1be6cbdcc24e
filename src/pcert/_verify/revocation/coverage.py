"""How far one CRL's silence about a certificate can be believed."""

from typing import NamedTuple


class Coverage(NamedTuple):
    """Times are Time64. `gap` says why the CRL would not show that the certificate is revoked."""

    crl: str
    issued: int
    due: int
    gap: str | None = None
