"""The examples in the docs, run as a reader would: each page in order, in an empty folder."""

import os
import re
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


def execute(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|console|python)")], ids=name
)
def test_the_examples_run(page, tmp_path):
    (tmp_path / "asn1").symlink_to(ROOT / "asn1")
    for transcript in blocks(page, "console"):
        lines = transcript.splitlines()
        script = "\n".join(line[2:] for line in lines if line.startswith("$ "))
        shown = [line for line in lines if not line.startswith("$ ")]
        printed = execute(["sh", "-c", script], tmp_path).stdout.splitlines()
        if page.name == "README.md" and page.parent == ROOT:  # it shows freshly drawn keys
            shown, printed = (list(map(without_random, lines)) for lines in (shown, printed))
        assert printed == shown
    for language, command in [("sh", ["sh", "-ec"]), ("python", [sys.executable, "-c"])]:
        result = execute([*command, "\n".join(blocks(page, language))], tmp_path)
        assert result.returncode == 0, result.stderr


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
