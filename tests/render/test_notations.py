import json
import re
from xml.etree import ElementTree

import pytest

from tools.vectors.chains import Chain

NAMES = ["a\tb", "a\\tb", "a\r\nb ", 'say "<x>" & go', "é\u00a0\u202e\x7f\x85", "", '"@utf-8:41@"']


def printed(run, name, form, status=0):
    data = Chain(leaf={"id": name}).leaf.certificate.encoded
    return run("decode", "--format", form, "-", stdin=data, status=status)


@pytest.mark.parametrize("name", NAMES)
def test_a_name_comes_back_from_xer_and_json_as_it_was(run, name):
    tree = ElementTree.fromstring(printed(run, name, "xer").stdout)
    assert (tree.find("toBeSigned/id/name").text or "") == name
    assert (
        json.loads(printed(run, name, "json").stdout)["value"]["toBeSigned"]["id"]["name"] == name
    )


def test_xer_names_the_control_characters_that_xml_lacks(run):
    assert "<name>a<esc/>[2J<nul/></name>" in printed(run, "a\x1b[2J\x00", "xer").stdout
    assert "cannot hold the character U+FFFF" in printed(run, "\uffff", "xer", status=3).stderr


@pytest.mark.parametrize(
    ("name", "notation"),
    [
        ("a\tb", '{ "a", {0, 0, 0, 9}, "b" }'),
        ("a\\tb", '"a\\tb"'),
        ('é"\u202e', '{ "é""", {0, 0, 32, 46} }'),
        ("", '""'),
    ],
)
def test_value_notation_numbers_what_cannot_be_printed(run, name, notation):
    assert f"name : {notation}," in printed(run, name, "asn1").stdout


@pytest.mark.parametrize("form", ["text", "explain"])
def test_different_names_never_read_alike(run, form):
    shown = [re.search(r'name:? (".*")', printed(run, name, form).stdout)[1] for name in NAMES]
    assert shown[:2] == ['"a\\tb"', '"a\\\\tb"']
    assert len(set(shown)) == len(NAMES)
