"""Counts what became of a recording's items, by verdict, by rule and by signer."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from pcert._dot2.certificate import Certificate
from pcert._dot2.permissions import CRL_PSID
from pcert._dot2.time import window
from pcert._errors import UnsupportedError
from pcert._etsi import psids
from pcert._inputs.items import Kind
from pcert._recordings.outcomes import BEYOND_VERDICTS, Outcome
from pcert._verify.clocks import TimeSource, Timing
from pcert._verify.late_signers import lacks_a_certificate
from pcert._verify.verdicts import INPUT, Finding, Report, Verdict

MOST_ROWS = 20_000
_MOST_SENTENCES = 1000
_LIST_PSIDS = (CRL_PSID, psids.CRL, psids.CTL)
_TIME_RULES = ("validity", "message-expiry", "trust-list-current")


@dataclass(slots=True)
class Occurrences:
    first: str  # the source
    example: str
    count: int = 0


@dataclass(slots=True)
class SignerRow:
    name: str | None = None
    issuer: bytes | None = None
    psids: tuple[int, ...] = ()
    verdicts: dict[str, int] = field(default_factory=dict)
    first: int | None = None  # Time64
    last: int | None = None


class Counts:
    """What the exit status and the closing lines rest on."""

    def __init__(self, timing: Timing | None, *, at_default: bool = False) -> None:
        self.timing = timing  # None where signatures alone are checked
        self.verdicts: Counter[str] = Counter()
        self.kinds: Counter[Kind] = Counter()  # of all but the objects
        self.any_signed_message = False
        self.with_waivers = 0
        # Each capture that holds a sound list, and whether that is a trust list or a CRL.
        self.broadcasts: dict[tuple[str, bool], None] = {}
        self.without_time = 0  # judged at the fixed time, since the clock had no time for them
        self.before_2004 = 0
        self.expired_since: Counter[TimeSource] = Counter()  # sound in time by that clock
        self._at_default = at_default

    @property
    def items(self) -> int:
        return self.verdicts.total()

    @property
    def valid(self) -> bool:
        return self.verdicts.keys() == {Verdict.VALID}

    @property
    def all_read(self) -> bool:
        return self.kinds.keys() <= {Kind.UNSECURED, Kind.PASSED_OVER}

    def counting(self, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
        for outcome in outcomes:
            self.add(outcome)
            yield outcome

    def add(self, outcome: Outcome) -> None:
        report = outcome.report
        if report is None or outcome.kind is not Kind.OBJECT:
            self.kinds[outcome.kind] += 1
            if report is not None:
                self.verdicts[outcome.verdict] += 1
            return
        self.verdicts[report.verdict] += 1
        self.any_signed_message |= outcome.psid is not None
        if outcome.psid in _LIST_PSIDS and outcome.in_frame and report.valid:
            self.broadcasts[outcome.origin, outcome.psid == psids.CTL] = None
        if report.waived:
            self.with_waivers += 1
        if self.timing and self.timing.clock:
            own = self.timing.own_time(outcome.captured, outcome.generated)
            self.without_time += own is None
            self.before_2004 += own is not None and own < 0
        elif report.findings and self._at_default and (better := _better_clock(outcome, report)):
            self.expired_since[better] += 1


class Summary(Counts):
    """The tables stop growing at `MOST_ROWS`, and `unlisted` counts the messages left out."""

    def __init__(self, timing: Timing | None, *, at_default: bool = False) -> None:
        super().__init__(timing, at_default=at_default)
        self.rules: dict[tuple[str, str], Occurrences] = {}  # by verdict and rule
        self.waived: dict[tuple[str, str], Occurrences] = {}
        self.signers: dict[bytes, SignerRow] = {}
        self.unlisted = 0
        self.missing: dict[tuple[bytes, str], Occurrences] = {}  # by HashedId8 and role
        self.remarks: dict[tuple[str, str], Occurrences] = {}  # the reader's, by file and text
        self.notes: dict[str, None] = {}  # the verifier's

    def add(self, outcome: Outcome) -> None:
        super().add(outcome)
        report, source = outcome.report, outcome.source
        if outcome.note and outcome.kind is not Kind.UNSECURED:
            self._remark(outcome, outcome.note)
        if report is None:
            return
        if outcome.kind is Kind.UNREADABLE:
            self._remark(outcome, report.findings[0].detail)
        if outcome.kind is Kind.LEGACY:
            first = Occurrences(source, f"{INPUT}: {report.findings[0].detail}")
            self.rules.setdefault((outcome.verdict, "encoding"), first).count += 1
        if outcome.kind in BEYOND_VERDICTS:
            return
        if report.findings:
            _count_rules(self.rules, report.findings, source)
            self._count_missing(report, source)
        elif len(self.notes) < _MOST_SENTENCES:
            self.notes.update(dict.fromkeys(report.notes))
        if report.waived:
            _count_rules(self.waived, report.waived, source)
        if outcome.signer:
            self._count_message(outcome, outcome.signer, report)

    def _remark(self, outcome: Outcome, text: str) -> None:
        key = outcome.origin, text
        if key not in self.remarks and len(self.remarks) >= _MOST_SENTENCES:
            key = "", "further remarks are not listed"
        self.remarks.setdefault(key, Occurrences(outcome.source, key[1])).count += 1

    def _count_missing(self, report: Report, source: str) -> None:
        if report.missing and lacks_a_certificate(report):
            key = report.missing, "issuer" if report.chain else "signer"
            # An issuer is never left out for a crowd of signers, since it matters more.
            if key in self.missing or len(self.missing) < MOST_ROWS * (1 + bool(report.chain)):
                self.missing.setdefault(key, Occurrences(source, "")).count += 1

    def _count_message(self, outcome: Outcome, signer: bytes, report: Report) -> None:
        if (row := self.signers.get(signer)) is None:
            if len(self.signers) >= MOST_ROWS:
                self.unlisted += 1
                return
            row = self.signers[signer] = SignerRow()
        if report.chain and row.issuer is None:
            row.name, row.issuer = _name_and_issuer(report.chain[0])
        if outcome.psid is not None and outcome.psid not in row.psids:
            row.psids = tuple(sorted((*row.psids, outcome.psid)))[:_MOST_SENTENCES]
        verdict = report.verdict
        row.verdicts[verdict] = row.verdicts.get(verdict, 0) + 1
        if (time := outcome.time) is not None:
            row.first = time if row.first is None else min(row.first, time)
            row.last = time if row.last is None else max(row.last, time)


def _count_rules(
    table: dict[tuple[str, str], Occurrences], findings: tuple[Finding, ...], source: str
) -> None:
    """An item counts once under a rule, at however many links it breaks it."""
    for key, finding in {(f.verdict.value, f.rule): f for f in reversed(findings)}.items():
        if key not in table:
            table[key] = Occurrences(source, f"{finding.subject}: {finding.detail}")
        table[key].count += 1


def _name_and_issuer(certificate: Certificate) -> tuple[str | None, bytes | None]:
    try:
        name = certificate.id if isinstance(certificate.id, str) else None
        return name, certificate.issuer_id or certificate.hashed_id8
    except UnsupportedError:
        return None, None


def _better_clock(outcome: Outcome, report: Report) -> TimeSource | None:
    """The one by which an item that is out of its time now was within its signer's validity."""
    if not report.chain or not any(finding.rule in _TIME_RULES for finding in report.findings):
        return None
    start, end = window(report.chain[0].validity)
    for clock, time in (
        (TimeSource.CAPTURE, outcome.captured),
        (TimeSource.GENERATION, outcome.generated),
    ):
        if time is not None and start <= time < end:
            return clock
    return None
