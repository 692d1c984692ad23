"""The page that every report fills in."""

import re
from importlib.resources import files
from pathlib import Path

import jinja2

from nashgrid.text.words import REPORT

FIGURES = "figures"
PRINTED_ROWS = 20
"""Of each table. On a screen the rest can be scrolled to."""
LONG_WORD = 18
"""A longer name may be broken across lines. No number in a table is as long."""
LONG_ANSWER = 200
"""Characters, which fill about three lines."""
CODE = re.compile(r"`([\w.-]+)`")
"""A key or a function, as messages name one."""
OPTIONAL = {"verdict": "", "question": "", "tiles": (), "warnings": "", "brief": {}}


def write_page(folder: Path, **parts: object) -> None:
    """Fill in page.html. It needs a name, an answer, a line `about` it, and sections.

    `brief` has sections of its own, which stand on the first page.
    """
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["wrapping"] = _wrapping
    environment.filters["parted"] = _parted
    environment.filters["pieces"] = CODE.split
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    page = template.render({**OPTIONAL, **parts}, printed_rows=PRINTED_ROWS)
    (folder / REPORT).write_text(page, "utf-8", errors="backslashreplace", newline="\n")


def _parted(answer: str) -> tuple[str, str]:
    """Of a long answer only the first sentence is set large."""
    lead, stop, more = answer.partition(". ")
    return (lead + stop.strip(), more) if len(answer) > LONG_ANSWER else (answer, "")


def _wrapping(cell: str) -> str:
    """The class of a cell of text, which says where its lines may break."""
    words = cell.replace("\N{NO-BREAK SPACE}", " ").split()
    if any(len(word) > LONG_WORD and word[0].isalpha() for word in words):
        return "name" if len(words) == 1 else "long name"
    return "long" if len(cell) > LONG_WORD else "short"
