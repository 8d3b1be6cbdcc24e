"""A recording's summary as JSON and as text, and the lines that close a run of `verify`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import TypeVar

from pcert._dot2.time import SECOND, format_time64, from_time64
from pcert._inputs.items import Kind
from pcert._recordings.summary import Counts, Occurrences, SignerRow, Summary
from pcert._render.escape import escape
from pcert._render.verdicts import SIGNATURE_ONLY
from pcert._verify.clocks import TimeSource
from pcert._verify.verdicts import Verdict

_Key = TypeVar("_Key")
_RANKS = {verdict.value: rank for rank, verdict in enumerate(Verdict)} | {Verdict.VALID.value: -1}
_NOT_JUDGED = {
    "unsecured": Kind.UNSECURED,
    "legacy": Kind.LEGACY,
    "damaged": Kind.DAMAGED,
    "radioDamage": Kind.RADIO_DAMAGE,
}


def summary_document(summary: Summary, renamed: Mapping[str, str]) -> dict[str, object]:
    """`renamed` has the verdicts that are counted under another name."""
    verdicts: Counter[str] = Counter()
    for verdict, count in summary.verdicts.items():
        verdicts[renamed.get(verdict, verdict)] += count
    rules: dict[tuple[str, str], Occurrences] = {}
    for (verdict, rule), seen in summary.rules.items():
        key = renamed.get(verdict, verdict), rule
        rules.setdefault(key, replace(seen, count=0)).count += seen.count
    return {
        "items": summary.items,
        "valid": summary.valid,
        "signatureOnly": summary.timing is None,
        "verdicts": _ranked(verdicts),
        "rules": _rule_documents(rules),
        "waived": _rule_documents(summary.waived),
        "signers": [_signer_document(*entry) for entry in summary.signers.items()],
        "unlistedMessages": summary.unlisted,
        "missing": [
            {"certificate": digest.hex(), "role": role, "count": seen.count, "first": seen.first}
            for (digest, role), seen in _most_first(summary.missing)
        ],
        "frames": {key: summary.kinds[kind] for key, kind in _NOT_JUDGED.items()},
        "unreadable": summary.kinds[Kind.UNREADABLE],
        "passedOver": remarks(summary),
        "notes": [*summary.notes, *advice(summary)],
    }


def summary_lines(summary: Summary) -> Iterator[str]:
    """Escaped already."""
    yield counts_line(summary)
    for title, table in (("Broken rules", summary.rules), ("Waived", summary.waived)):
        rows = (
            (seen.count, verdict, rule, f"{seen.first}: {seen.example}")
            for (verdict, rule), seen in _most_first(table)
        )
        yield from _table(title, ("items", "verdict", "rule", "the first"), rows)
    headings = ("signer", "issuer", "PSIDs", "messages", "first (UTC)", "last (UTC)", "verdicts")
    yield from _table("Signers", headings, (_signer_row(*e) for e in summary.signers.items()))
    if summary.unlisted:
        yield f"  and {_counted(summary.unlisted, 'message')} of further signers"
    missing = (
        (digest.hex(), role, seen.count, seen.first)
        for (digest, role), seen in _most_first(summary.missing)
    )
    yield from _table("Missing certificates", ("HashedId8", "role", "items", "the first"), missing)
    unjudged = ((summary.kinds[k], k.value) for k in _NOT_JUDGED.values() if summary.kinds[k])
    yield from _table("Not verified", (), unjudged)
    yield from _table("Notes", (), ((note,) for note in [*remarks(summary), *summary.notes]))


def counts_line(counts: Counts) -> str:
    line = f"{_counted(counts.items, 'item')}: {_listed(counts.verdicts) or 'none valid'}"
    line += SIGNATURE_ONLY * (counts.timing is None)
    if counts.with_waivers:
        line += f"; {counts.with_waivers} with a waiver"
    if unsecured := counts.kinds[Kind.UNSECURED]:
        line += f"; passed over {_counted(unsecured, 'unsecured frame')}"
    if counts.kinds[Kind.PASSED_OVER]:
        line += "; other data was passed over"
    return line


def advice(counts: Counts) -> Iterator[str]:
    """On the time at which the items were judged."""
    if since := counts.expired_since:
        clock = TimeSource.GENERATION if since[TimeSource.GENERATION] else TimeSource.CAPTURE
        yield (
            f"the time of the check was now, which is too late or too early for "
            f"{_counted(since.total(), 'item')}; to judge each at its {clock.field}, "
            f"use --at {clock}"
        )
    if counts.without_time and counts.timing and (used := counts.timing.clock):
        yield f"{_counted(counts.without_time, 'item')} had no {used.field}, so now was used"
    if counts.before_2004:
        yield (
            f"the capture time of {_counted(counts.before_2004, 'item')} is before 2004, when "
            "nothing is valid yet; if the recorder's clock was not set, use --at generation"
        )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _ranked(verdicts: Mapping[str, int]) -> dict[str, int]:
    order = sorted(verdicts, key=lambda verdict: (_RANKS.get(verdict, len(_RANKS)), verdict))
    return {str(verdict): verdicts[verdict] for verdict in order}


def _listed(verdicts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {verdict}" for verdict, count in _ranked(verdicts).items())


def _most_first(table: Mapping[_Key, Occurrences]) -> list[tuple[_Key, Occurrences]]:
    return sorted(table.items(), key=lambda entry: -entry[1].count)


def remarks(summary: Summary) -> list[str]:
    return [
        f"{seen.first}: {seen.example}" + f" (and {seen.count - 1} more)" * (seen.count > 1)
        for seen in summary.remarks.values()
    ]


def _rule_documents(table: Mapping[tuple[str, str], Occurrences]) -> list[dict[str, object]]:
    return [
        {"rule": rule, "verdict": verdict, **asdict(seen)}
        for (verdict, rule), seen in _most_first(table)
    ]


def _signer_document(signer: bytes, row: SignerRow) -> dict[str, object]:
    first, last = (None if t is None else from_time64(t).isoformat() for t in (row.first, row.last))
    return {
        "signer": signer.hex(),
        "name": row.name,
        "issuer": row.issuer and row.issuer.hex(),
        "psids": row.psids,
        "messages": sum(row.verdicts.values()),
        "verdicts": _ranked(row.verdicts),
        "first": first,
        "last": last,
    }


def _signer_row(signer: bytes, row: SignerRow) -> tuple[object, ...]:
    return (
        signer.hex() + f" {row.name!r}" * (row.name is not None),
        row.issuer.hex() if row.issuer else "unknown",
        ",".join(map(str, row.psids)) or "-",
        sum(row.verdicts.values()),
        *("-" if t is None else _to_the_second(t) for t in (row.first, row.last)),
        _listed(row.verdicts),
    )


def _to_the_second(time64: int) -> str:
    return format_time64(time64 - time64 % SECOND).removesuffix(" UTC")


def _table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Numbers stand to the right. Nothing is cut or wrapped, so that a row can be searched for."""
    if not (body := list(rows)):
        return
    aligns = [str.rjust if isinstance(cell, int) else str.ljust for cell in body[0]]
    lines = [[escape(str(cell)) for cell in row] for row in (headings, *body) if row]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    yield from ("", title)
    for line in lines:
        cells = (
            align(cell, width) for align, cell, width in zip(aligns, line, widths, strict=True)
        )
        yield "  " + "  ".join(cells).rstrip()
