"""The page of `verify`: the verdict, the chains behind it, and a recording's timeline."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

from pcert._render import chain_drawing
from pcert._render.chain_drawing import tone
from pcert._render.escape import escape
from pcert._render.page import page
from pcert._render.psids import PSIDS, format_psid
from pcert._render.timeline import Numbering, Timeline
from pcert._verify.verdicts import Report, Verdict

_MOST_SINGLE_CARDS = 8
_MOST_CARDS = 100
_MOST_ROWS = 500
_RANKS = {verdict.value: rank for rank, verdict in enumerate(Verdict)}


class Check(NamedTuple):
    source: str
    report: Report
    at: datetime | None  # when it was judged; None where only its signature was
    time: datetime | None  # when it was captured, or else generated
    signer: bytes | None  # a HashedId8
    psid: int | None
    verdict: str = ""  # where it is not the report's, as for radio damage


@dataclass
class _Card:
    """The first of the items that fared alike."""

    check: Check
    number: int
    count: int = 1


class _Outcome(NamedTuple):
    verdict: str
    rules: tuple[str, ...]
    card: int | None


class _Cards:
    """Items share a card where the same rules fail at the same links, under the same issuers."""

    def __init__(self) -> None:
        self.first: list[_Card] = []
        self.shared: dict[Hashable, _Card] = {}
        self.left_out = 0
        self._kinds: set[Hashable] = set()

    def add(self, check: Check) -> _Outcome:
        report = check.report
        findings = (*report.findings, *report.waived)
        kind = check.verdict, tuple(dict.fromkeys(finding.rule for finding in report.findings))
        links = tuple((finding.rule, finding.subject) for finding in findings)
        key = kind, links, report.missing, report.chain[1:], bool(check.signer)
        if card := self.shared.get(key):
            card.count += 1
        elif len(self.shared) < _MOST_CARDS or kind not in self._kinds:
            card = self.shared[key] = _Card(check, len(self.shared))
            self._kinds.add(kind)
        else:
            self.left_out += 1
        if len(self.first) <= _MOST_SINGLE_CARDS:
            # A link from the timeline goes to the first card that has its number.
            self.first.append(_Card(check, card.number if card else -1))
        return _Outcome(*kind, card.number if card else None)

    def shown(self) -> list[_Card]:
        """The gravest first."""
        cards = self.first if len(self.first) <= _MOST_SINGLE_CARDS else self.shared.values()
        return sorted(cards, key=lambda card: _rank(card.check.verdict))


def verify_page(
    checks: Iterable[Check],
    *,
    title: str,
    summary: Callable[[], Mapping[str, Any]],
    signature_only: bool,
) -> str:
    """`summary` is called once the checks are used up, for the JSON of `verify --summary`."""
    cards, timeline = _Cards(), Timeline()
    outcomes: Numbering[_Outcome] = Numbering()
    for check in checks:
        outcome = cards.add(check._replace(verdict=str(check.verdict or check.report.verdict)))
        if check.time:
            timeline.add(check.source, check.time, check.signer, outcomes[outcome])
    totals = summary()
    return page(
        "verify",
        title=title,
        signature_only=signature_only,
        summary=totals,
        cards=cards.shown(),
        cards_left_out=cards.left_out,
        timeline=_timeline(timeline, outcomes, totals) if len(timeline) > 1 else None,
        untimed=totals["items"] - len(timeline),
        most_rows=_MOST_ROWS,
        verdicts=sorted(totals["verdicts"], key=_rank),
        tone=tone,
        links=chain_drawing.links,
        ticks=chain_drawing.ticks(),
        format_psid=format_psid,
        short_psid=_short_psid,
        utc=_utc,
    )


def _rank(verdict: str) -> float:
    """What could not be judged at all comes after the failures, and before the valid."""
    return _RANKS.get(verdict, _RANKS[Verdict.VALID] - 0.5)


def _timeline(
    timeline: Timeline, outcomes: Iterable[_Outcome], totals: Mapping[str, Any]
) -> dict[str, object]:
    named = [row for row in totals["signers"] if row["name"]][:_MOST_ROWS]
    return timeline.columns() | {
        "outcomes": [{**kind._asdict(), "tone": tone(kind.verdict)} for kind in outcomes],
        "names": {row["signer"]: escape(row["name"]) for row in named},
    }


def _short_psid(psid: int) -> str:
    return PSIDS.get(psid, (None,))[0] or str(psid)


def _utc(moment: datetime | str | None) -> str:
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment)
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S}" if moment else ""
