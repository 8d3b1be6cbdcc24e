"""A report's chain in words, with each list between what it lists and who signed it."""

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2dot1.elector_lists import MultiSignedCtl
from pcert._dot2dot1.pdu import ScmsMessage
from pcert._etsi.lists import Link
from pcert._verify.verdicts import Report


def chain_steps(report: Report) -> list[list[Certificate] | list[Spdu | ScmsMessage]]:
    """The electors of one list share a step, as do a full list and its deltas."""
    steps: list[list[Certificate] | list[Spdu | ScmsMessage]] = []
    waiting: list[Spdu | ScmsMessage] = list(report.trust_lists)
    electors: list[Certificate] = []
    for member in report.chain:
        if signed := [one for one in waiting if _signs(member, one)]:
            waiting = [one for one in waiting if one not in signed]
            steps.append(signed)
            steps.append(signers := [member])
            electors = signers if isinstance(signed[0], MultiSignedCtl) else []
        elif electors:
            electors.append(member)
        else:
            steps.append([member])
    return [*steps, waiting] if waiting else steps


def chain_names(report: Report) -> list[str]:
    return [", ".join(map(str, step)) for step in chain_steps(report)]


def _signs(certificate: Certificate, one: Spdu | ScmsMessage) -> bool:
    parts = one.signatures if isinstance(one, MultiSignedCtl) else [one]
    parts = [one.inner] if isinstance(one, Link) else parts
    named = (part.signer for part in parts if isinstance(part, SignedMessage))
    ids = (signer[0].hashed_id8 if isinstance(signer, tuple) else signer for signer in named)
    return certificate.hashed_id8 in ids
