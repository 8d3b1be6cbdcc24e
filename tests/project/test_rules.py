"""The table of rules, from which the manual's reference is written, agrees with the code."""

import re
from pathlib import Path

import pcert
from pcert import _rules
from pcert._http import refusals
from tools.vectors.verdicts import defects

TABLES = [_rules.OF_THE_VERIFIER, _rules.OF_PARTIES, _rules.OF_HTTP, _rules.OF_LINT]
NAMES = [rule.name for table in TABLES for rule in table]
FILES = set(Path(pcert.__file__).parent.rglob("*.py")) - {Path(_rules.__file__)}
SOURCE = "".join(path.read_text(encoding="utf-8") for path in FILES)


def test_every_rule_in_the_code_is_in_the_table_once():
    makers = r"RefusedError\(|tolerate\(|refused_as\(|Shortfall\(|Finding\((?:\s*[\w.]+,)?"
    named = set(re.findall(rf'(?:{makers})\s*"([a-z0-9-]+)"', SOURCE))
    named |= set(re.findall(r'yield \(?\s*"([a-z]+(?:-[a-z]+)+)",\s', SOURCE))
    assert len(named) > 100
    assert named - set(NAMES) == set()
    assert len(NAMES) == len(set(NAMES))


def test_every_rule_in_the_table_is_in_the_code():
    assert [name for name in NAMES if f'"{name}"' not in SOURCE] == []


def test_the_table_of_codes_names_real_rules():
    assert refusals._CODE_OF_RULE.keys() <= set(NAMES)


def test_a_rule_stands_under_the_verdict_that_its_vector_gets():
    said = {
        rule.name: f"{verdicts} {rule.broken_when}"
        for verdicts, rules in _rules.BY_VERDICT.items()
        for rule in rules
    }
    assert [d.name for d in defects() if d.rule and d.verdict not in said[d.rule]] == []
