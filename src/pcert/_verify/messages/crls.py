"""The rules for a CRL itself: its form, its dates, and its signer's right to it."""

from collections.abc import Iterator
from contextlib import suppress

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage
from pcert._dot2.permissions import CRL_PSID
from pcert._dot2.revocation_list import Crl, LinkedListing, crl_in, signer_rights
from pcert._dot2.time import format_time64, to_time64
from pcert._errors import DecodeError, UnsupportedError
from pcert._verify.verdicts import CRL, Finding, Verdict


def findings(message: SignedMessage, signer: Certificate, at: int) -> Iterator[Finding]:
    """A message that is no CRL has none."""
    try:
        if crl := crl_in(message):
            yield from _findings(crl, signer, at)
    except DecodeError as error:
        yield Finding(Verdict.MALFORMED, "encoding", CRL, str(error))


def _findings(crl: Crl, signer: Certificate, at: int) -> Iterator[Finding]:
    issued, due = to_time64(crl.contents.issue_date), to_time64(crl.contents.next_crl)
    if due <= issued:
        detail = f"its nextCrl {format_time64(due)} is not after its issueDate"
        yield Finding(Verdict.MALFORMED, "crl-dates", CRL, detail)
    if crl.psid != CRL_PSID:
        detail = f"it is signed under PSID {crl.psid}, not {CRL_PSID}"
        yield Finding(Verdict.MALFORMED, "crl-psid", CRL, detail)
    if _has_no_list(crl):
        detail = "it has none of individual, groups and groupsSingleSeed"
        yield Finding(Verdict.MALFORMED, "crl-lists", CRL, detail)
    yield from _signer_findings(crl, signer)
    now = f"and the time is {format_time64(at)}"
    if at < issued:
        detail = f"its issueDate is {format_time64(issued)}, {now}"
        yield Finding(Verdict.NOT_YET_VALID, "crl-current", CRL, detail)
    elif at > due:
        detail = f"its nextCrl was due {format_time64(due)}, {now}"
        yield Finding(Verdict.EXPIRED, "crl-current", CRL, detail)


def _has_no_list(crl: Crl) -> bool:
    with suppress(UnsupportedError):
        match crl.contents.listing:
            case LinkedListing(individuals=None, groups=None, single_seeds=None):
                return True
    return False


def _signer_findings(crl: Crl, signer: Certificate) -> Iterator[Finding]:
    if (rights := signer_rights(signer)) is None:
        detail = f"its signer {signer} has no CrlSsp under PSID {CRL_PSID}"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "crl-signer", CRL, detail)
        return
    (craca, series), stated = rights, crl.contents
    if stated.series not in series:
        detail = f"its crlSeries is {stated.series}, but {signer} may sign {series} only"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "crl-series", CRL, detail)
    if craca != stated.craca_id:
        detail = f"its crlCraca is {stated.craca_id.hex()}, but {signer} signs for {craca.hex()}"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "crl-craca", CRL, detail)
