"""Writes the manual's reference tables from the code: `python -m scripts.reference`.

In a page, all between a line `<!-- WHAT: ARGUMENTS -->` and the next `<!-- end -->` is replaced.
"""

import ast
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import typer

import nashgrid
from nashgrid.agents import fields
from nashgrid.cli import app
from nashgrid.scenarios.case.faults import shown
from nashgrid.scenarios.case.schema import Keys

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"(<!-- (keys|commands|options|names):?([\w. ]*) -->\n).*?(<!-- end -->)", re.S)


def rewritten(page: str) -> str:
    """The page with its generated parts up to date."""
    makers: dict[str, Any] = {
        "keys": keys,
        "commands": commands,
        "options": options,
        "names": names,
    }
    return BLOCK.sub(lambda m: f"{m[1]}{makers[m[2]](*m[3].split())}\n{m[4]}", page)


def keys(*classes: str) -> str:
    """The keys that these classes declare, each with its attribute docstring."""
    rows = []
    for cls in map(class_at, classes):
        meanings = attribute_docstrings(cls)
        declared = cls.declared_keys() if hasattr(cls, "declared_keys") else cls.__annotations__
        defaults = {key: getattr(cls, key) for key in meanings if hasattr(cls, key)}
        own = Keys({key: declared[key] for key in meanings if key in declared}, defaults)
        for key, attribute in own.attributes.items():
            default = own.defaults.get(key, ...)
            given = (
                "required" if default is ... else "" if default is None else f"`{shown(default)}`"
            )
            rows.append([f"`{key}`{'†' if key in own.series else ''}", given, meanings[attribute]])
    return table(["key", "default", "meaning"], rows)


def class_at(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(f"nashgrid.{module}"), name)


def attribute_docstrings(holder: Any) -> dict[str, str]:
    """Of a class or a module."""
    tree: Any = ast.parse(textwrap.dedent(inspect.getsource(holder)))
    if inspect.isclass(holder):
        tree = tree.body[0]
    found = {}
    for pair in pairwise(tree.body):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = text
    return found


def commands() -> str:
    rows = [
        [f"`{' '.join([name, *_arguments(command)])}`", first_paragraph(command.help)]
        for name, command in _commands().items()
    ]
    return table(["command", "what it does"], rows)


def options() -> str:
    """Each option once, under the set of commands that have it."""
    having: dict[tuple[str, str], list[str]] = {}
    for name, command in _commands().items():
        for option in _options(command):
            having.setdefault(option, []).append(name)
    groups: dict[tuple[str, ...], list[tuple[str, str]]] = {}
    everywhere = len(_commands()) / 2
    for option, users in having.items():
        groups.setdefault(() if len(users) > everywhere else tuple(users), []).append(option)
    rows = [
        [(", ".join(f"`{user}`" for user in users) or "most") if not i else "", *option]
        for users in sorted(groups, key=lambda users: (bool(users), len(users) == 1))
        for i, option in enumerate(groups[users])
    ]
    return table(["commands", "option", "what it does"], rows)


def names() -> str:
    rows = [
        [f"`{name}`", first_paragraph(_doc(name))]
        for name in sorted(dir(nashgrid), key=lambda name: (name[0].isupper(), name))
    ]
    return table(["name", "what it is for"], rows)


def _doc(name: str) -> str:
    """A type alias has its docstring beneath it in the source."""
    if name in (aliases := attribute_docstrings(fields)):
        return aliases[name]
    return inspect.getdoc(getattr(nashgrid, name)) or ""


def _commands() -> dict[str, Any]:
    return dict(typer.main.get_command(app).commands)  # type: ignore[attr-defined]


def _arguments(command: Any) -> Iterator[str]:
    for each in command.params:
        if each.param_type_name == "argument":
            yield each.metavar or each.name.upper()


def _options(command: Any) -> Iterator[tuple[str, str]]:
    for each in command.params:
        if each.param_type_name == "option" and not each.hidden:
            value = "" if each.is_flag else f" {each.metavar or each.name.upper()}"
            spellings = (f"`{flag}{value}`" for flag in (each.opts[0], *each.secondary_opts))
            yield ", ".join(spellings), each.help or ""


def first_paragraph(text: str) -> str:
    return text.split("\n\n")[0]


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [[" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in rows]
    return "\n".join(f"|{'|'.join(row)}|" for row in (headers, ["---"] * len(headers), *lines))


def main() -> None:
    for path in DOCS.glob("*.md"):
        path.write_text(rewritten(path.read_text("utf-8")), "utf-8", newline="\n")


if __name__ == "__main__":
    main()
