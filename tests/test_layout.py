"""Imports point one way: between the packages, and between their files."""

import ast
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["agents", "market", "scenarios", "nashgrid"]


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    name = ".".join(parts if parts[0] == "nashgrid" else ("nashgrid", *parts))
    return name.removesuffix(".__init__")


FILES = {module_name(path): path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")}


def imported(path):
    """Each module that it imports, inside a function or only for its types too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in inner)


@pytest.fixture(scope="module")
def imports():
    return nx.DiGraph((name, other) for name, path in FILES.items() for other in imported(path))


def layer(module):
    top, inner, *_ = f"{module}.".split(".")
    return inner if top == "nashgrid" and inner in LAYERS else top


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_one_way(imports, package):
    forbidden = {*LAYERS[LAYERS.index(package) + 1 :], "benchmarks", "scripts", "examples", "tests"}
    edges = [(a, b) for a, b in imports.edges if layer(a) == package and b != "nashgrid.aliases"]
    assert edges
    assert [(a, b) for a, b in edges if layer(b) in forbidden] == []


def test_no_files_import_each_other(imports):
    assert [
        sorted(files) for files in nx.strongly_connected_components(imports) if len(files) > 1
    ] == []


def test_no_file_imports_by_an_old_name(imports):
    assert [(a, b) for a, b in imports.edges if b.partition(".")[0] in LAYERS[:-1]] == []
