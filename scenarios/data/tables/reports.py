"""AEMO's reports, in which a line that starts with I heads each table."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.tables.rows import Sheet, check_cells, delimited

Wanted = Callable[[Sequence[str]], bool]
"""Whether a table with these headings is one to read."""

MAX_TABLES = 50_000

_HEADER = re.compile(r'\n"?I"?[,;\t][^\n]*')
_ROW = re.compile(r'\n"?D"?[,;\t]')
# A header names its table and that table's version, and then the columns.
_OPENING = re.compile(
    r'^"?I"?([,;\t]) *"?[A-Z][A-Z\d_]*"?\1[^\n,;\t]*\1 *"?\d+"?\1"?[^\n]*(DATE|TIME)', re.M
)


@dataclass(frozen=True)
class _Part:
    source: str
    line: int
    text: str


def is_report(text: str) -> bool:
    return bool(_OPENING.search(text, 0, 9999) and _ROW.search(text))


def report_sheets(reports: Mapping[str, str], source: str, wanted: Wanted) -> list[Sheet]:
    """The tables that are wanted, or else all. Those of one header are joined."""
    tables: dict[tuple[str, ...], list[_Part]] = {}
    headers = (header for text in reports.values() for header in _HEADER.finditer(text))
    if next(islice(headers, MAX_TABLES, None), None):
        raise InputError(f"{source} is over the limit of {MAX_TABLES:,} tables: split it")
    for name, text in reports.items():
        for line, part in _parts(name, text):
            cells = tuple(cell.strip('" ') for cell in re.split("[,;\t]", line.strip("\n,;\t")))
            tables.setdefault(cells, []).append(part)
    chosen = [header for header in tables if wanted(header)] or list(tables)
    # Most of a daily report is about single units, so only what is chosen is parsed.
    check_cells(sum(len(h) * p.text.count("\n") for h in chosen for p in tables[h]), source)
    notes = tuple(
        f"{name} has no END OF REPORT: check that the file was not cut short"
        for name, text in reports.items()
        if text.startswith("C") and "END OF REPORT" not in text[-999:]
    )
    sheets = []
    for header in chosen:
        read = [delimited(part.text, part.source, part.line) for part in tables[header]]
        rows = [row for sheet in read for row in sheet.rows if row[1][0] != "C"]
        name = " ".join(filter(None, header[1:4]))
        label = f"{source} [{name}]" if len(chosen) > 1 else source
        sheets.append(replace(read[0], source=label, rows=rows, notes=notes))
    return sheets


def _parts(source: str, text: str) -> Iterator[tuple[str, _Part]]:
    """Each table that has rows."""
    text = "\n" + text
    header, line = _HEADER.search(text), 0
    counted = 0
    while header:
        following = _HEADER.search(text, header.end())
        start, end = header.start() + 1, following.start() + 1 if following else len(text)
        line, counted = line + text.count("\n", counted, start), start
        if _ROW.search(text, start, end):
            yield header[0], _Part(source, line, text[start:end])
        header = following
