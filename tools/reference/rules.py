"""The page of rules, from the tables in the source."""

from pcert import _rules
from pcert._http.refusals import _CODE_OF_RULE

_HEAD = """# Rules

pcert names the rule behind every finding and refusal. `--waive` takes those that are marked as
waivable. A code is the one that the US server sends in `Ieee-1609.2.1-Error`, after the status 400
or 403. Some rules have a code for each kind of request, and the other refusals have 99.
`make reference` writes this page from the source.

## Verdicts

The verdicts are listed from the gravest down. The parties apply these rules too, to what they
receive and to what they are asked to issue. [Verdicts](verdicts.md) explains the harder ones."""
_LINT = """## Lint

Lint also reports the rules that make a certificate malformed. The rules that start with `etsi-`
need `--profile etsi`."""


def _table(rules, in_full=True):
    rows = [["Rule", "Broken when", "Waivable", "Code"], ["---"] * 4]
    for rule in rules:
        codes = ", ".join(map(str, dict.fromkeys(_CODE_OF_RULE.get(rule.name, ()))))
        rows.append([f"`{rule.name}`", rule.broken_when, "Yes" * rule.waivable, codes])
    return "\n".join(f"| {' | '.join(row if in_full else row[:2])} |" for row in rows)


def page():
    parts = [_HEAD]
    for verdict, rules in _rules.BY_VERDICT.items():
        parts += [f"### {verdict.capitalize()}", _table(rules)]
    parts += ["## Refusals of the parties", _table(_rules.OF_PARTIES)]
    parts += ["## HTTP", _table(_rules.OF_HTTP, in_full=False)]
    parts += [_LINT, _table(_rules.OF_LINT, in_full=False)]
    return "\n\n".join(parts) + "\n"
