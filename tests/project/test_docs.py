"""The examples in the docs, run as a reader would: each page in order, in an empty folder."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "vectors/README.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


def name(page):
    return str(page.relative_to(ROOT))


def without_random(line):
    return re.sub(r"\b[0-9a-f]{6,}\b", lambda digits: "x" * len(digits[0]), line)


def execute(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return result.stdout


def output_of(line, run, status=0):
    """A plain call of pcert runs in this process, which saves most of its time."""
    words = shlex.split(line, comments=True)
    if words[0] != "pcert" or re.search(r"[|<>*]|python", line):
        return execute("sh", "-c", line)
    return run(*words[1:], status=status).stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|console|python)")], ids=name
)
def test_the_examples_run(page, run, here):
    for transcript in blocks(page, "console"):
        lines = transcript.splitlines()
        shown = [line for line in lines if not line.startswith("$ ")]
        outputs = [output_of(line[2:], run, None) for line in lines if line.startswith("$ ")]
        printed = "".join(outputs).splitlines()
        if page == ROOT / "README.md":  # it shows freshly drawn keys
            shown, printed = (list(map(without_random, lines)) for lines in (shown, printed))
        assert printed == shown
    for script in blocks(page, "sh"):
        if "$" in script:  # its lines share variables
            execute("sh", "-ec", script)
        else:
            for line in filter(None, script.replace("\\\n", " ").splitlines()):
                output_of(line, run)
    if program := "\n".join(blocks(page, "python")):
        execute(sys.executable, "-c", program)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
