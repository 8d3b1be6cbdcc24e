import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "src/pcert"
_TABLE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").split("## Decisions")[0]
LAYERS = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", _TABLE, re.M)))
PURE = LAYERS[LAYERS.index("_oer") : LAYERS.index("_scms") + 1]


def nodes(layer):
    paths = *PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]


def imports(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_docs_list_every_layer():
    found = {path.stem for path in PACKAGE.iterdir() if not path.name.startswith(("__", "py."))}
    assert found == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_up_the_list(layer):
    used = {name.split(".")[1] for name in imports(nodes(layer)) if name.startswith("pcert.")}
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


@pytest.mark.parametrize("layer", PURE)
def test_the_core_has_no_output_clock_or_database(layer):
    found = nodes(layer)
    assert not {name.split(".")[0] for name in imports(found)} & {"click", "sqlite3", "sys", "time"}
    called = {ast.unparse(node.func) for node in found if isinstance(node, ast.Call)}
    assert not called & {"print", "open"}
    attributes = [node for node in found if isinstance(node, ast.Attribute) and node.attr == "now"]
    clocks = [node for node in attributes if ast.unparse(node) == "datetime.now"]
    assert len(clocks) == (layer == "_verify")  # in `check_all`, for an item without a time


def test_issuing_cannot_reach_fixed_randomness():
    """`_fleet` lies above `_vectors`, so only the verbs could hand it over."""
    assert LAYERS.index("_fleet") < LAYERS.index("_vectors")
    users = {
        path.name
        for path in (PACKAGE / "_cli").rglob("*.py")
        if "_vectors" in path.read_text("utf-8")
    }
    assert users == {"vectors.py"}
