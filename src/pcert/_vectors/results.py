"""What became of each case in `pcert vectors run`, in words and as JSON."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pcert._vectors.comparison import Comparison, compare
from pcert._vectors.fields import Fields
from pcert._vectors.names import full_name
from pcert._vectors.suite import Case

PASSED, FAILED, SKIPPED = RESULTS = "passed", "failed", "skipped"


class CaseResult(NamedTuple):
    case: Case
    comparison: Comparison
    reason: str | None = None  # why it was skipped

    @classmethod
    def of(cls, case: Case, answer: Fields | str) -> "CaseResult":
        if isinstance(answer, str):
            return cls(case, Comparison(0, [], []), answer)
        comparison = compare(case, answer)
        return cls(case, comparison, None if comparison.compared else "it gave no known output")

    @property
    def result(self) -> str:
        if self.reason is not None:
            return SKIPPED
        return FAILED if self.comparison.differences else PASSED

    def as_json(self) -> str:
        fields: Fields = {"kind": self.case.kind, "name": self.case.name, "result": self.result}
        fields["compared"] = self.comparison.compared
        fields["differences"] = [one._asdict() for one in self.comparison.differences]
        return json.dumps(fields | ({} if self.reason is None else {"reason": self.reason}))

    def failure_lines(self) -> Iterator[str]:
        if self.result == FAILED:
            yield f"{full_name(self.case)} failed. {self.case.description}".rstrip()
        for field, expected, found in self.comparison.differences:
            yield f"  {field}"
            yield f"    expected {json.dumps(expected)}"
            yield f"    found    {json.dumps(found)}"


def table(outcomes: Sequence[CaseResult]) -> Iterator[str]:
    counts = Counter((outcome.case.kind, outcome.result) for outcome in outcomes)
    counts.update(("all", outcome.result) for outcome in outcomes)
    kinds = [*dict.fromkeys(outcome.case.kind for outcome in outcomes), "all"]
    width = max(map(len, ["kind", *kinds]))
    yield f"{'kind':{width}}" + "".join(f"{result:>9}" for result in RESULTS)
    for kind in kinds:
        yield f"{kind:{width}}" + "".join(f"{counts[kind, result]:9}" for result in RESULTS)
