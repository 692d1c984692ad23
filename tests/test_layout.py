import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["agents", "market", "scenarios", "nashgrid"]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (layer(alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module not in (None, "nashgrid.aliases"):
            yield layer(node.module)


def layer(module):
    top, inner, *_ = f"{module}.".split(".")
    return inner if top == "nashgrid" and inner in LAYERS else top


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_one_way(package):
    forbidden = {*LAYERS[LAYERS.index(package) + 1 :], "benchmarks", "scripts", "examples", "tests"}
    files = list((ROOT / package).rglob("*.py"))
    assert files
    assert not [path.name for path in files if forbidden & set(imported(path))]
