import hashlib
import json
import sys
import time
from pathlib import Path

import jsonschema
import pytest

from pcert._bundled import bundled
from pcert._crypto.curves import P256
from pcert._vectors import suite
from pcert._vectors.comparison import compare
from tests.support.output import documents

CASES = {f"{case.kind}/{case.name}": case for case in suite.cases(bundled("vectors"))}
# Gives each case the vector's own output, after `change` has had its way.
ECHO = """
import json, pathlib, sys
for line in sys.stdin:
    asked = json.loads(line)
    assert list(asked) == ["kind", "name", "input"]
    cases = json.loads(pathlib.Path(sys.argv[1], asked["kind"] + ".json").read_text())["cases"]
    output = next(case["output"] for case in cases if case["name"] == asked["name"])
    is_first = asked["name"] == cases[0]["name"]
    exec(sys.argv[2])
    print(json.dumps({"output": output}), flush=True)
"""


@pytest.fixture
def harness(run):
    def harness(code, *options, status=0):
        command = sys.executable, "-c", code, bundled("vectors")
        return lambda change="": run(
            "vectors", "run", *options, "--", *command, change, status=status
        )

    return harness


def test_the_python_example_passes_and_the_table_counts_by_kind(run):
    result = run("vectors", "run", "--", sys.executable, bundled("vectors") / "harness.py")
    rows = {row[0]: row[1:] for row in map(str.split, result.stdout.splitlines())}
    assert rows["kind"] == ["passed", "failed", "skipped"]
    assert (rows["ecies"], rows["ecqv"]) == (["6", "0", "0"], ["0", "0", "4"])
    assert rows["all"] == ["6", "0", str(len(CASES) - 6)]


def test_one_deliberate_error_is_caught_in_every_kind(harness):
    change = """
holder, key = output, list(output)[-1]
while isinstance(holder[key], list) and holder[key]:
    holder, key = holder[key], 0
value = holder[key]
if is_first:
    holder[key] = value[:-1] + "01"[value[-1] == "0"] if value else ["signature"]
"""
    results = documents(harness(ECHO, "--format", "json", status=1)(change))
    failed = [one for one in results if one["result"] != "passed"]
    assert sorted(one["kind"] for one in failed) == sorted(suite.KINDS)
    assert {(one["result"], len(one["differences"])) for one in failed} == {("failed", 1)}


def test_a_failure_shows_the_case_the_field_and_both_values(harness):
    shown = harness(ECHO, "verdict/expired", status=1)("output['verdict'] = 'valid\\x1b'").stdout
    assert shown.splitlines()[:4] == [
        f"verdict/expired failed. {CASES['verdict/expired'].description}",
        "  verdict",
        '    expected "expired"',
        '    found    "valid\\u001b"',
    ]


@pytest.mark.parametrize("change", ["output = {}", "output = {'misspelt': 1}"])
def test_a_run_that_compares_nothing_fails(harness, change):
    result = harness(ECHO, "ecies", status=1)(change)
    assert "nothing was compared" in result.stderr
    assert ("ecies: misspelt" in result.stderr) == ("misspelt" in change)


def differing(name, **output):
    return [difference.field for difference in compare(CASES[name], output).differences]


def test_spelling_does_not_matter_and_types_do():
    rsa = CASES["rsa-expansion/rsa-1024"].expected
    assert not differing("rsa-expansion/rsa-1024", S="10001", N=f"00{rsa['N'].upper()}")
    assert differing("rsa-expansion/rsa-1024", signatureHoldsUnderH1=1, J=rsa["J"][:1], s=None) == [
        "s",
        "J",
        "signatureHoldsUnderH1",
    ]
    assert not differing("verdict/expired", verdict="invalid")
    assert differing("verdict/sound-message", verdict="invalid") == ["verdict"]


def other_s(digits):
    return digits[:-64] + (P256.order - int(digits[-64:], 16)).to_bytes(32).hex()


def test_another_signature_is_right_only_if_it_is_valid_and_on_the_same_certificate():
    name = "certificate/id-name"
    expected = CASES[name].expected
    twin = other_s(expected["certificateOer"])
    own_id = hashlib.sha256(bytes.fromhex(twin)).hexdigest()[-16:]
    assert not differing(name, certificateOer=twin, hashedId8=own_id)
    assert differing(name, certificateOer=twin, hashedId8=expected["hashedId8"]) == ["hashedId8"]
    sibling = CASES["certificate/id-none"].expected["certificateOer"]
    for wrong in (twin[:-2] + "00", sibling, "zz", 7):
        assert differing(name, certificateOer=wrong) == ["certificateOer"]
    paper = "paper-example/ten-bit-primes"
    assert not differing(
        paper, certificatesOer=list(map(other_s, CASES[paper].expected["certificatesOer"]))
    )


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("raise SystemExit(7)", "ended with status 7"),
        ("print('hello \\x1b[2J')", "printed 'hello \\x1b[2J', and not"),
        ("print('[]')", "printed '[]'"),
        ("""print('{"output": {}, "skip": "x"}')""", "printed"),
        ("import sys\nwhile True: sys.stdout.write('x' * 9999)", "printed 'xxx"),
    ],
)
def test_a_program_that_dies_or_prints_rubbish_gets_a_clear_error(harness, code, cause):
    assert cause in harness(code, "linkage", status=3)().stderr


def test_a_program_that_hangs_is_ended_with_all_that_it_started(run, here):
    script = "sleep 600 & echo $! > child; wait"
    result = run("vectors", "run", "--timeout", "500ms", "--", "sh", "-c", script, status=3)
    assert "gave no answer in 0.5 s" in result.stderr
    stat = Path(f"/proc/{int((here / 'child').read_text())}/stat")
    for _ in range(200):
        if not stat.exists() or ") Z " in stat.read_text():
            return
        time.sleep(0.01)
    pytest.fail("its child still runs")


def test_wrong_usage(run):
    assert "after --" in run("vectors", "run", "ecies", status=2).stderr
    assert "did you mean" in run("vectors", "run", "ecis", "--", "true", status=2).stderr
    assert (
        "cannot start"
        in run("vectors", "run", "--", "/no/such", "--timeout", "--timeout", status=2).stderr
    )


def test_the_exported_schema_holds_for_every_file_and_refuses_a_wrong_one(run, here):
    run("vectors", "export", "--out", "kit")
    assert {"harness.py", "Harness.java"} <= {path.name for path in here.glob("kit/*")}
    schema = json.loads((here / "kit" / suite.SCHEMA).read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in here.glob("kit/*.json"):
        validator.validate(file := json.loads(path.read_text()))
        case = file["cases"][0]
        question = {"kind": file["kind"], "name": case["name"], "input": case["input"]}
        validator.evolve(schema={"$ref": "#/$defs/question"}).validate(question)
        del case["output"][next(iter(case["output"]))]
        assert not validator.is_valid(file)


def test_each_verdict_has_one_sentence():
    sentences = [case.description for case in CASES.values() if "verdict" in case.expected]
    assert len(set(sentences)) == len(sentences) > 100
    assert all(one.endswith(".") and ". " not in one for one in sentences)
