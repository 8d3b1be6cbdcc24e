"""Picks the rules that a signed object's kind and payload call for."""

from collections.abc import Iterator
from contextlib import suppress

from pcert._dot2.messages import SignedMessage
from pcert._dot2.permissions import CRL_PSID, SECURITY_MANAGEMENT_PSID
from pcert._dot2.revocation_list import crl_in
from pcert._dot2dot1.pdu import Signed, SignedCertificateRequest
from pcert._errors import DecodeError, UnsupportedError
from pcert._etsi import psids
from pcert._verify.chain.paths import Path
from pcert._verify.messages import crls, exchange, headers
from pcert._verify.verdicts import CRL, Finding, Verdict, subject_of

JUDGED_PSIDS = frozenset({1, SECURITY_MANAGEMENT_PSID, CRL_PSID, psids.CRL, psids.CTL})
"""Those whose payload has rules too: CRLs, which some sign under PSID 1, 1609.2.1 and lists."""


def form_findings(signed: Signed) -> Iterator[Finding]:
    """What needs no chain."""
    if isinstance(signed.signer, tuple):
        yield from headers.signer_list_findings(subject_of(signed), signed.signer)
    if isinstance(signed, SignedMessage):
        yield from headers.form_findings(signed)


def findings(signed: Signed, path: Path, at: int) -> Iterator[Finding]:
    if isinstance(signed, SignedCertificateRequest):
        yield from exchange.findings(signed, path.chain)
        yield from headers.request_findings(signed, path.chain[0])
        return
    if signed.psid in JUDGED_PSIDS:
        yield from _payload_findings(signed, path, at)
    yield from headers.header_findings(signed, path, at)


def _payload_findings(signed: SignedMessage, path: Path, at: int) -> Iterator[Finding]:
    yield from exchange.findings(signed, path.chain)
    try:
        if crl := crl_in(signed):
            yield from crls.findings(crl, path.chain[0], at)
    except DecodeError as error:
        yield Finding(Verdict.MALFORMED, "encoding", CRL, str(error))


def payload_notes(message: SignedMessage, detached: bytes | None) -> tuple[str, ...]:
    with suppress(UnsupportedError):
        if detached is None and message.external_hash:
            return ("it signs the hash of a payload that was not given",)
    if message.payload is None and message.data:
        return ("its payload is itself secured, and was not verified",)
    return ()
