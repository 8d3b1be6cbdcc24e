"""The rules for one ETSI list, link or CRL: its form, its dates, and its signer's right to it."""

from collections.abc import Iterator
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, is_self_signed
from pcert._dot2.messages import SignedMessage
from pcert._dot2.time import format_time64, to_time64
from pcert._errors import ConstraintError, DecodeError, UnsupportedError
from pcert._etsi import psids
from pcert._etsi.lists import CaRevocationList, EtsiList, Link, TrustList, list_in, may_list
from pcert._verify.verdicts import Finding, Verdict, unknown_extension

END_OF_TIME = 2**64
_KINDS = {"rca": "a root", "tlm": "a TLM", "ea": "an EA", "aa": "an AA", "dc": "a DC"}
_OF_A_TLM, _OF_A_ROOT = {"rca", "tlm"}, {"ea", "aa"}  # either may list DCs too


class Term(NamedTuple):
    """When a list is current, as Time64, with both ends included."""

    subject: str
    start: int
    end: int = END_OF_TIME

    def findings(self, at: int, rule: str = "trust-list-current") -> Iterator[Finding]:
        if at < self.start:
            verdict, edge = Verdict.NOT_YET_VALID, f"is dated {format_time64(self.start)}"
        elif at > self.end:
            verdict, edge = Verdict.EXPIRED, f"expired {format_time64(self.end)}"
        else:
            return
        detail = f"it {edge}, and the time is {format_time64(at)}"
        yield Finding(verdict, rule, self.subject, detail)


def term_of(message: EtsiList, subject: str) -> Term:
    start = message.header.generation_time64 or 0
    if isinstance(message, CaRevocationList):
        start = to_time64(message.this_update)
    due = to_time64(message.expiry if isinstance(message, Link) else message.next_update)
    return Term(subject, start, min(due, message.header.expiry_time64 or due))


def findings(message: SignedMessage, signer: Certificate, at: int) -> Iterator[Finding]:
    """Under the PSID of a list, anything but a list is malformed."""
    try:
        if one := list_in(message):
            subject = f"{one} of {signer}"
            rule = "crl-current" if isinstance(one, CaRevocationList) else "trust-list-current"
            yield from term_of(one, subject).findings(at, rule)
            yield from _signer_findings(one, signer, subject)
            if isinstance(one, TrustList):
                yield from _entry_findings(one, signer, subject)
    except (DecodeError, ConstraintError) as error:
        yield Finding(Verdict.MALFORMED, "encoding", "the list", str(error))
    except UnsupportedError as error:
        yield unknown_extension("the list", error)


def may_sign(signer: Certificate, one: EtsiList) -> bool:
    """Whether it has the right to this kind of list at all, whatever the list holds."""
    try:
        if isinstance(one, CaRevocationList):
            return is_self_signed(signer) and psids.CRL in (p.psid for p in signer.app_permissions)
        of_a_tlm = {"tlm"} if isinstance(one, Link) else _OF_A_TLM
        needed = of_a_tlm if one.by_tlm else _OF_A_ROOT
        return is_self_signed(signer) and bool(may_list(signer) & needed)
    except UnsupportedError:
        return False


def _signer_findings(one: EtsiList, signer: Certificate, subject: str) -> Iterator[Finding]:
    if not is_self_signed(signer):
        detail = "its signer is not self-signed, so it is neither a TLM nor a root"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "trust-list-signer", subject, detail)
    elif isinstance(one, Link) and not may_sign(signer, one):
        yield _forbidden(subject, f"sign a {one}")
    elif isinstance(one, TrustList) and not may_sign(signer, one):
        yield _forbidden(subject, f"sign the list of {_whose(one)}")
    if isinstance(one, Link) and one.inner is not one and not one.names(signer):
        yield _malformed(subject, f"its second signer {signer} is not the root that it names")


def _entry_findings(ctl: TrustList, signer: Certificate, subject: str) -> Iterator[Finding]:
    if ctl.full and len(ctl.entries) < len(ctl.commands):
        yield _malformed(subject, "it is a full list, and holds a deletion")
    kinds = {entry.kind for entry in ctl.entries}
    for kind in sorted(kinds & (_OF_A_ROOT if ctl.by_tlm else _OF_A_TLM)):
        detail = f"it lists {_KINDS[kind]}, which the list of {_whose(ctl)} cannot"
        yield _malformed(subject, detail)
    for kind in sorted(kinds - may_list(signer)):
        yield _forbidden(subject, f"list {_KINDS[kind]}")


def _whose(ctl: TrustList) -> str:
    return "a TLM" if ctl.by_tlm else "a root"


def _malformed(subject: str, detail: str) -> Finding:
    return Finding(Verdict.MALFORMED, "trust-list-form", subject, detail)


def _forbidden(subject: str, deed: str) -> Finding:
    detail = f"the SSP of its signer under PSID {psids.CTL} does not allow it to {deed}"
    return Finding(Verdict.BEYOND_PERMISSIONS, "trust-list-permissions", subject, detail)
