"""The verdict on one item, as text and as JSON."""

import re
from collections.abc import Iterator
from functools import lru_cache

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2dot1.elector_lists import MultiSignedCtl
from pcert._dot2dot1.pdu import ScmsMessage
from pcert._etsi.lists import Link
from pcert._recordings.outcomes import Outcome
from pcert._verify.verdicts import Finding, Report

SIGNATURE_ONLY = " (signature only)"
JSON_VERDICTS = {"legacy": "malformed"}
"""Programs read these names, and tell an old format from damage by its `kind`."""
_TIME = re.compile(r"[0-9-]{10} [0-9:.]+ UTC")


def verdict_document(outcome: Outcome, report: Report, signature_only: bool) -> dict[str, object]:
    """All but the source, which alone differs between items that share a report."""
    reason = report.reason if outcome.verdict in JSON_VERDICTS else outcome.reason
    return {
        "valid": report.valid,
        "reason": reason + SIGNATURE_ONLY * signature_only,
        "verdict": JSON_VERDICTS.get(outcome.verdict, outcome.verdict),
        "signatureOnly": signature_only,
        "findings": [vars(finding) for finding in report.findings],
        "chain": [member.hashed_id8.hex() for member in report.chain],
        "notes": report.notes,
        "waived": [vars(finding) for finding in report.waived],
        "trustLists": list(map(str, report.trust_lists)),
        "kind": outcome.kind.value,
        "revocation": [
            {"certificate": s.certificate.hashed_id8.hex(), "status": s.status, "reason": s.reason}
            for s in report.revocation
        ],
    }


def reason_lines(outcome: Outcome, report: Report) -> Iterator[str]:
    """What stands under the verdict, apart from the notes. Not yet escaped."""
    if outcome.verdict != report.verdict:
        yield from (finding.detail for finding in report.findings)
        return
    for finding in report.findings:
        yield str(finding).removeprefix(f"{report.verdict}: ")
    if report.trust_lists:
        yield f"chain: {' <- '.join(chain_names(report))}"
    elif report.findings and len(report.chain) > 1:
        yield f"chain: {' <- '.join(map(str, report.chain))}"


@lru_cache(maxsize=1024)
def gist(findings: tuple[Finding, ...]) -> tuple[str, ...]:
    """The findings without their times, which differ from each frame to the next."""
    return tuple(_TIME.sub("", str(finding)) for finding in findings)


def waiver_line(finding: Finding) -> str:
    return f"waived: {finding}"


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
