import re

import pytest

from pcert._bundled import bundled
from pcert._vectors import display, suite

CASES = list(suite.cases(bundled("vectors")))
FILES = sorted({case.file.stem for case in CASES})
(EXAMPLE,) = (case for case in CASES if case.kind == "paper-example")


@pytest.fixture(scope="module")
def show(run):
    return lambda *name: run("vectors", "show", *name).stdout


def told(case):
    return "\n".join(display.displayed([case]))


def test_the_example_has_the_papers_numbers_in_the_papers_order(show):
    printed = iter(re.findall(r"\d+", show("paper-example")))
    paper = [991, 827, 819557, 817740, 84983, 5572080361, 458967205620, 481499213580]
    paper += [917934476807, 1376901682427, 3325430544707, 4747396177487, 101]
    assert all(str(number) in printed for number in paper)


def test_the_example_names_the_misprint_and_ends_with_the_break(show):
    text = show("paper-example")
    assert 'misprints H2 as "1376901682427 + 7 * 4747396177487 = 917934476807"' in text
    assert re.search(r"the factors: N = (991·827|827·991)\n.* = 84983\n.* = 101\n", text)
    assert text.splitlines()[-1].startswith("The scheme is broken")


def test_the_example_is_computed_from_its_inputs_alone():
    assert told(EXAMPLE._replace(expected={})) == told(EXAMPLE)
    changed = {"rho": 1013, "zeta": 1019, "r": [11, 13], "plaintext": 77}
    text = told(EXAMPLE._replace(given=EXAMPLE.given | changed))
    modulus, phi = 1013 * 1019, 1012 * 1018
    h2 = 65567 + 13 * 937 * 599 * phi + 7 * 983 * 599 * phi
    assert f"N = {modulus}, H = {h2}\n" in text
    assert f"= {pow(65567, -1, phi)}\n     {pow(77, h2, modulus)}^s mod N = 77\n" in text
    stored = {"819557", "817740", "84983", "130465", "4747396177487", "991", "827", "101"}
    assert not stored & set(re.findall(r"\w+", text))


def test_without_a_name_it_lists_every_name(show):
    assert set(show().split()) == {*FILES, *(case.name for case in CASES)}


@pytest.mark.parametrize("file", [file for file in FILES if file != "paper-example"])
def test_a_file_shows_each_vector_with_all_its_fields(show, file):
    cases = [case for case in CASES if case.file.stem == file]
    for case, text in zip(cases, show(file).split("\n\n"), strict=True):
        assert text.startswith(f"{file}/{case.name}\n")
        assert re.findall(r"^    (\w+)", text, re.M) == [*case.given, *case.expected]
        if "not a readable" in text:
            assert case.expected["verdict"] == "malformed"


def test_long_numbers_are_folded_and_lose_no_digit(show):
    (case,) = (case for case in CASES if case.name == "rsa-3072")
    text = show("rsa-3072")
    assert max(map(len, text.splitlines())) <= 100
    assert all(digits in "".join(text.split()) for digits in case.expected["H"])


@pytest.mark.parametrize(
    ("name", "patterns"),
    [
        ("id-name", [r"certificateOer +Certificate explicit", r"start +\d+ \(20\d\d-.* UTC\)"]),
        ("truncated", ["not a readable Certificate: at byte", r"\n +80030080[0-9a-f]{56}\n"]),
        ("long-form-length", ["warning: .*not canonical"]),
        ("original-explicit", ["plaintext +Ieee1609Dot2Data", r"272_0, \d+ bytes"]),
        ("sound-ectl", ["holding EtsiTs102941Data", "crlsOer +none"]),
    ],
)
def test_objects_are_decoded(show, name, patterns):
    text = show(name)
    assert [pattern for pattern in patterns if not re.search(pattern, text)] == []


def test_a_name_may_have_its_file_and_any_case(show):
    assert show("P-256-1") == show("ecqv/P-256-1") == show("ECQV/p-256-1")
    assert show("ecqv.json") == show("ecqv")
    assert show("ten-bit-primes") == show("paper-example")


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("paper", "did you mean 'paper-example'?"),
        ("linkgae", "did you mean 'linkage'?"),
        ("verdict/expird", "did you mean 'verdict/expired'?"),
        ("", "lists the names"),
        ("../\x1b[2J", "lists the names"),
    ],
)
def test_an_unknown_name_gets_a_suggestion(run, name, hint):
    result = run("vectors", "show", name, status=2)
    assert hint in result.stderr
    assert (result.stdout, "\x1b" in result.stderr) == ("", False)
