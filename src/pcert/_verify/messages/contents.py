"""Picks the rules that a signed object's kind and payload call for."""

from collections.abc import Iterator

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage
from pcert._dot2.permissions import CRL_PSID, SECURITY_MANAGEMENT_PSID
from pcert._dot2.revocation_list import MISUSED_FOR_CRLS
from pcert._dot2dot1.pdu import Signed
from pcert._errors import UnsupportedError
from pcert._etsi import psids
from pcert._etsi.rights import missing_right
from pcert._verify.chain.paths import Path
from pcert._verify.messages import crls, exchange, headers, lists
from pcert._verify.verdicts import MESSAGE, Finding, Verdict

_CRL_PSIDS = {CRL_PSID, *MISUSED_FOR_CRLS}


def findings(signed: Signed, path: Path, at: int) -> Iterator[Finding]:
    """A signer that is unknown or unreadable leaves only the rules that need none."""
    yield from headers.form_findings(signed)
    if signed.signer is None:
        yield from exchange.findings(signed, ())
    elif not path.readable:
        return
    elif isinstance(signed, SignedMessage):
        yield from headers.header_findings(signed, path, at)
        yield from _payload_findings(signed, path, at)
    else:
        yield from exchange.findings(signed, path.chain)
        yield from headers.request_findings(signed, path.chain[0])


def notes(signed: Signed, detached: bytes | None) -> tuple[str, ...]:
    """What a good signature does not show."""
    if signed.signer is None:
        return ("self-signed: it shows possession of a key only",)
    if not isinstance(signed, SignedMessage):
        return ()
    try:
        if detached is None and signed.external_hash:
            return ("it signs the hash of a payload that was not given",)
    except UnsupportedError:  # that is a finding
        return ()
    if signed.payload is None and signed.data:
        return ("its payload is itself secured, and was not verified",)
    return ()


def _payload_findings(message: SignedMessage, path: Path, at: int) -> Iterator[Finding]:
    psid, signer = message.header.psid, path.chain[0]
    if psid == SECURITY_MANAGEMENT_PSID:
        yield from exchange.findings(message, path.chain)
    if psid in _CRL_PSIDS:
        yield from crls.findings(message, signer, at)
    elif psid in (psids.CRL, psids.CTL):
        yield from lists.findings(message, signer, at)
    elif psid == psids.REQUEST and psid in path.psids:
        yield from _right_findings(message, signer)


def _right_findings(message: SignedMessage, signer: Certificate) -> Iterator[Finding]:
    if right := missing_right(message, signer):
        detail = f"the SSP of {signer} under PSID {psids.REQUEST} does not allow it to sign {right}"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "message-ssp", MESSAGE, detail)
