"""The verdict on one item, as text and as JSON."""

import re
from collections.abc import Iterator
from functools import lru_cache

from pcert._recordings.outcomes import Outcome
from pcert._render.chain_steps import chain_names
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
