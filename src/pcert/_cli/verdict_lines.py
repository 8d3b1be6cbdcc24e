"""Prints the verdict on each item of `pcert verify`, and counts what would only repeat."""

import json
from collections.abc import Hashable, Iterable

from pcert._cli import console
from pcert._cli.loading import Repeats
from pcert._errors import InputError
from pcert._inputs.items import Kind
from pcert._recent import Recent
from pcert._recordings.outcomes import Outcome
from pcert._render.escape import escape
from pcert._render.verdicts import SIGNATURE_ONLY, gist, reason_lines, verdict_document, waiver_line
from pcert._verify.verdicts import Report, Verdict

_LINES_AT_ONCE = 500


class VerdictLines:
    """Lines are written many at a time, which is quicker, unless they must appear `at_once`."""

    def __init__(self, *, as_json: bool, signature_only: bool, at_once: bool) -> None:
        self._print = self._json if as_json else self._text
        self._signature_only = signature_only
        self._most = 1 if at_once else _LINES_AT_ONCE
        self._lines: list[str] = []
        self._repeats = Repeats()
        self._said: Recent[Hashable, bool] = Recent()
        self._left_out = 0
        self._documents: Recent[int, tuple[Report, str]] = Recent()
        self._last_notes: tuple[str, ...] = ()
        self._valid = self._ending(Verdict.VALID, "green")

    def print(self, outcomes: Iterable[Outcome]) -> None:
        with self._repeats:
            try:
                for outcome in outcomes:
                    if outcome.note and self._repeats.is_new(outcome.origin, outcome.note):
                        self._flush()
                        console.note(f"{outcome.source}: {outcome.note}")
                    if outcome.report is not None:
                        self._print(outcome, outcome.report)
                    if len(self._lines) >= self._most:
                        self._flush()
            finally:
                self._flush()
        if self._left_out:
            console.note(
                f"{self._left_out} item(s) fail for reasons that stand above for the same file; "
                "--summary counts them by rule"
            )

    def _json(self, outcome: Outcome, report: Report) -> None:
        # The entry holds the report, so that its id cannot pass to another.
        if outcome.kind is not Kind.OBJECT or not (known := self._documents.get(id(report))):
            rest = json.dumps(verdict_document(outcome, report, self._signature_only))
            known = self._documents.put(id(report), (report, rest.removeprefix("{")))
        self._lines.append(f'{{"source": {json.dumps(outcome.source)}, {known[1]}')

    def _text(self, outcome: Outcome, report: Report) -> None:
        if report.findings:
            self._failure(outcome, report)
        else:
            self._lines.append(escape(outcome.source) + self._valid)
            if report.trust_lists and self._is_new((report.chain[1:], report.trust_lists)):
                self._indent(reason_lines(outcome, report))
        if report.waived:
            self._indent(map(waiver_line, report.waived))
        if not report.findings and report.notes != self._last_notes:
            self._last_notes = report.notes
            self._indent(f"note: {note}" for note in report.notes if self._is_new(note))

    def _failure(self, outcome: Outcome, report: Report) -> None:
        detail = report.findings[0].detail
        if outcome.kind is Kind.UNREADABLE:
            self._flush()
            console.fail(InputError(detail), outcome.source)
        elif outcome.kind is Kind.OBJECT or self._repeats.is_new(outcome.origin, detail):
            self._lines.append(escape(outcome.source) + self._ending(outcome.verdict, "red"))
            if self._is_new((outcome.origin, gist(report.findings))):
                self._indent(reason_lines(outcome, report))
            else:
                self._left_out += 1

    def _ending(self, verdict: str, colour: str) -> str:
        return f": {console.coloured(verdict, colour)}{SIGNATURE_ONLY * self._signature_only}"

    def _is_new(self, said: Hashable) -> bool:
        return not self._said.get(said) and self._said.put(said, True)

    def _indent(self, lines: Iterable[str]) -> None:
        self._lines += (f"  {escape(line)}" for line in lines)

    def _flush(self) -> None:
        if lines := self._lines:
            self._lines = []
            console.out("\n".join(lines))
