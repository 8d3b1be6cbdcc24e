"""Lays out a report as a chain from the object to its anchor, with a validity bar for each link."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from math import copysign, log1p
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, value_of
from pcert._etsi.lists import TrustList
from pcert._render.verdicts import chain_steps
from pcert._verify.verdicts import Finding, Report, Verdict, subject_of

# These concern a certificate and its issuer together, so they are drawn between the two.
_BETWEEN = {
    Verdict.BAD_SIGNATURE,
    Verdict.MISSING_ISSUER,
    Verdict.BEYOND_VALIDITY,
    Verdict.BEYOND_PERMISSIONS,
    Verdict.BEYOND_REGION,
}
# After one of these, the top of the chain may be anything.
_UNANCHORED = {
    Verdict.MALFORMED,
    Verdict.UNSUPPORTED_ALGORITHM,
    Verdict.MISSING_ISSUER,
    Verdict.UNTRUSTED_ROOT,
}
_UNITS = {"year": 31_556_952, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_LONGEST = 50 * _UNITS["year"]


class Bar(NamedTuple):
    """`start` and `end` are percentages of the axis, on which the time of the check is at 50."""

    start: float
    end: float
    covers: bool
    words: str


@dataclass
class Box:
    name: str
    reached: str = ""  # how the link below leads to it
    role: str = ""
    identifier: str = ""
    subjects: Sequence[str] = ()  # its names in findings
    validity: str = ""
    bar: Bar | None = None
    absent: bool = False
    own: list[Finding] = field(default_factory=list)
    upward: list[Finding] = field(default_factory=list)  # against the next link


def tone(verdict: str) -> str:
    if verdict in (Verdict.UNDECIDED, Verdict.UNPROVEN):
        return "open"
    return "good" if verdict == Verdict.VALID else "bad"


def links(report: Report, at: datetime | None, *, signed: bool) -> list[Box]:
    """`signed` says that the object is a message, below the first certificate of the chain."""
    drawn = list(_chain(report, at))
    if report.missing and all(box.identifier != report.missing.hex() for box in drawn):
        role, reached = ("issuer", "issued by") if report.chain else ("signer", "signed by")
        drawn.append(Box("Not given", reached, role, report.missing.hex(), absent=True))
    findings = [*report.findings, *report.waived]
    places = [next((each for each in drawn if _is_on(each, f)), None) for f in findings]
    unplaced = [f.subject for f, place in zip(findings, places, strict=True) if not place]
    if signed or unplaced or not drawn:
        name = unplaced[0] if unplaced else "the message"
        drawn.insert(0, Box(name[0].upper() + name[1:]))
    elif drawn[0].role == "signer":
        drawn[0].role = ""
    for finding, place in zip(findings, places, strict=True):
        place = place or drawn[0]
        between = finding.verdict in _BETWEEN and place is not drawn[-1]
        (place.upward if between else place.own).append(finding)
    return drawn


def _chain(report: Report, at: datetime | None) -> Iterator[Box]:
    steps = chain_steps(report)
    anchored = at is not None and not _UNANCHORED & {f.verdict for f in report.findings}
    reached = "signed by"
    for step in steps:
        certificates = [member for member in step if isinstance(member, Certificate)]
        if not certificates:
            yield _lists(step, at)
            reached = "signed by"
            continue
        role = "signer" if reached == "signed by" else "issuer"
        role = "trust anchor" if anchored and step is steps[-1] else role
        for certificate in certificates:
            period = certificate.validity
            bar = _bar(period.not_before - at, period.not_after - at) if at else None
            identifier, subjects = certificate.hashed_id8.hex(), [subject_of(certificate)]
            yield Box(name_of(certificate), reached, role, identifier, subjects, str(period), bar)
            reached = "and by"
        reached = "issued by"


def _lists(step: Sequence[object], at: datetime | None) -> Box:
    """A full list and its deltas last until the next update that the newest of them names."""
    names = list(map(str, step))
    drawn = Box(", ".join(names), "listed in", "trust list", subjects=names)
    dated = [one for one in step if isinstance(one, TrustList)]
    if dated and at:
        newest = max(dated, key=lambda one: one.generation_time or at)
        start, end = newest.generation_time or at, newest.next_update
        drawn.validity = f"next update {end:%Y-%m-%d %H:%M:%S} UTC"
        drawn.bar = _bar(start - at, end - at)
    return drawn


def _is_on(drawn: Box, finding: Finding) -> bool:
    """A finding on a list is about "ECTL 3 of …" or "signature 1 of CTL 3 …"."""
    if drawn.role != "trust list":
        return finding.subject in drawn.subjects
    names = "|".join(map(re.escape, drawn.subjects))
    return bool(re.match(rf"(signature \d+ of )?({names})( of |$)", finding.subject))


def name_of(certificate: Certificate) -> str:
    kind, name = value_of(certificate)["toBeSigned"]["id"]
    if kind == "linkageData":
        return f"Pseudonym of period {name['iCert']}"
    return str(name) if kind == "name" and name else "Unnamed certificate"


def ticks() -> list[tuple[float, str]]:
    before = [(_place(-_UNITS[unit]), f"−1 {unit}") for unit in ("year", "day")]
    return [*before, (50, "check"), *((100 - x, text.replace("−", "+")) for x, text in before)]


def _bar(start: timedelta, end: timedelta) -> Bar:
    """Both count from the time of the check."""
    if start > timedelta():
        words = f"starts {_roughly(start)} after the check"
    elif end <= timedelta():
        words = f"ended {_roughly(end)} before the check"
    else:
        words = f"{_roughly(end)} left"
    covers = start <= timedelta() < end
    return Bar(_place(start.total_seconds()), _place(end.total_seconds()), covers, words)


def _place(seconds: float) -> float:
    """The axis is logarithmic to both sides, so that an hour and thirty years both show."""
    share = log1p(min(abs(seconds), _LONGEST) / 600) / log1p(_LONGEST / 600)
    return round(50 + copysign(50 * share, seconds), 2)


def _roughly(span: timedelta) -> str:
    seconds = abs(span.total_seconds())
    for unit, size in _UNITS.items():
        if seconds >= 2 * size:
            return f"{int(seconds // size)} {unit}s"
    return "a moment"
