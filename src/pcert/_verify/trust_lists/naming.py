"""A report's chain in words, with each list between what it lists and who signed it."""

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import Spdu
from pcert._dot2dot1.elector_lists import MultiSignedCtl
from pcert._dot2dot1.pdu import ScmsMessage
from pcert._etsi.lists import Link
from pcert._verify.trust_lists.reading import signed_parts
from pcert._verify.verdicts import Report


def chain_names(report: Report) -> list[str]:
    """The electors of one list share a name, as do a full list and its deltas."""
    names: list[str] = []
    waiting, elected = list(report.trust_lists), False
    for member in report.chain:
        if signed := [one for one in waiting if _signs(member, one)]:
            waiting = [one for one in waiting if one not in signed]
            names += [", ".join(map(str, signed)), str(member)]
            elected = isinstance(signed[0], MultiSignedCtl)
        elif elected:
            names[-1] += f", {member}"
        else:
            names.append(str(member))
    return names + list(map(str, waiting))


def _signs(certificate: Certificate, one: Spdu | ScmsMessage) -> bool:
    parts = signed_parts(one.inner if isinstance(one, Link) else one)
    named = (part.signer for part in parts)
    ids = (signer[0].hashed_id8 if isinstance(signer, tuple) else signer for signer in named)
    return certificate.hashed_id8 in ids
