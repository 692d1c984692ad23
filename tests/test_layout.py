import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["agents", "market", "scenarios", "nashgrid"]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_one_way(package):
    forbidden = {*LAYERS[LAYERS.index(package) + 1 :], "benchmarks", "scripts", "examples", "tests"}
    files = list((ROOT / package).rglob("*.py"))
    assert files
    assert not [path.name for path in files if forbidden & set(imported(path))]
