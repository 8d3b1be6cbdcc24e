"""Lays out a report as a chain from the object to its anchor, with a validity bar for each link."""

from datetime import datetime, timedelta
from math import copysign, log1p
from typing import NamedTuple

from pcert._dot2.certificate import Certificate, value_of
from pcert._verify.verdicts import Finding, Report, Verdict, link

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


class Link(NamedTuple):
    role: str
    name: str
    identifier: str
    own: list[Finding]
    upward: list[Finding]  # against the next link
    validity: str = ""
    bar: Bar | None = None
    absent: bool = False


def tone(verdict: str) -> str:
    if verdict in (Verdict.UNDECIDED, Verdict.UNPROVEN):
        return "open"
    return "good" if verdict == Verdict.VALID else "bad"


def links(report: Report, at: datetime | None, *, signed: bool) -> list[Link]:
    """`signed` says that the object is a message, below the first certificate of the chain."""
    findings = [*report.findings, *report.waived]
    subjects = [link(certificate) for certificate in report.chain]
    unplaced = [finding for finding in findings if finding.subject not in subjects]
    drawn = []
    if signed or unplaced or not report.chain:
        name = unplaced[0].subject if unplaced else "the message"
        drawn.append(Link("", name[0].upper() + name[1:], "", *_split(unplaced)))
    anchored = at is not None and not _UNANCHORED & {f.verdict for f in report.findings}
    for index, (certificate, subject) in enumerate(zip(report.chain, subjects, strict=True)):
        role = "issuer" if index else "signer" if drawn else "subject"
        if anchored and index == len(subjects) - 1:
            role = "trust anchor"
        own = _split([finding for finding in findings if finding.subject == subject])
        identifier, validity = certificate.hashed_id8.hex(), str(certificate.validity)
        bar = _bar(certificate, at) if at else None
        drawn.append(Link(role, name_of(certificate), identifier, *own, validity, bar))
    if report.missing:
        role = "issuer" if report.chain else "signer"
        drawn.append(Link(role, "Not given", report.missing.hex(), [], [], absent=True))
    top = drawn[-1]
    return [*drawn[:-1], top._replace(own=top.own + top.upward, upward=[])]


def name_of(certificate: Certificate) -> str:
    kind, name = value_of(certificate)["toBeSigned"]["id"]
    if kind == "linkageData":
        return f"Pseudonym of period {name['iCert']}"
    return str(name) if kind == "name" and name else "Unnamed certificate"


def ticks() -> list[tuple[float, str]]:
    before = [(_place(-_UNITS[unit]), f"−1 {unit}") for unit in ("year", "day")]
    return [*before, (50, "check"), *((100 - x, text.replace("−", "+")) for x, text in before)]


def _split(findings: list[Finding]) -> tuple[list[Finding], list[Finding]]:
    between = [finding for finding in findings if finding.verdict in _BETWEEN]
    return [finding for finding in findings if finding not in between], between


def _bar(certificate: Certificate, at: datetime) -> Bar:
    start, end = certificate.validity.not_before - at, certificate.validity.not_after - at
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
