"""Rows of cells, and how text is split into them."""

import csv
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, time, timedelta
from numbers import Real
from typing import Any

from nashgrid.agents.errors import InputError

MAX_CELLS = 10_000_000
SEPARATORS = "\t;|,"  # in order of preference: commas may be parts of numbers

type Cell = str | float
"""Text, or a number that a workbook stored as one."""

type Row = tuple[int, list[Cell]]
"""A line number and the cells on that line."""


@dataclass(frozen=True)
class Sheet:
    """The rows of a file that are not empty."""

    source: str
    rows: list[Row]
    separator: str | None = None
    notes: tuple[str, ...] = ()
    name: str = ""
    """In its workbook."""


def split_again(sheet: Sheet) -> Sheet:
    """A spreadsheet that expects another separator keeps each whole line in its first column."""
    if not sheet.rows or any(cell != "" for _, cells in sheet.rows for cell in cells[1:]):
        return sheet
    lines = {line: str(cells[0]) for line, cells in sheet.rows}
    if not any(all(mark in text for text in lines.values()) for mark in SEPARATORS):
        return sheet
    text = "".join(lines.get(line + 1, "") + "\n" for line in range(max(lines)))
    return replace(delimited(text, sheet.source), notes=sheet.notes, name=sheet.name)


def delimited(text: str, source: str, first_line: int = 1) -> Sheet:
    check_cells(text.count("\n"), source)
    text = re.sub(r'(?m)^(```\w*|"?sep=.?"?)$', "", _plain(text))
    separator = _separator(text[:100_000].split("\n")[:200])
    check_cells(text.count(separator) + text.count("\n"), source)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    line = first_line
    try:
        for fields in reader:
            cells: list[Cell] = [field.strip() for field in fields]
            if any(cells):
                rows.append((line, cells))
            # An open quote swallows the rows after it. A real line break has no row inside.
            if reader.line_num + first_line > line + 1 and any(
                "\n" in field and field.count(separator) >= max(len(rows[0][1]) - 1, 1)
                for field in fields
            ):
                raise csv.Error
            line = reader.line_num + first_line
    except csv.Error, IndexError:
        raise InputError(
            f"{source}, line {line}: a cell does not end; close its quote or remove it"
        ) from None
    lengths = [len(cells) for _, cells in rows[-10:]]
    if len(lengths) == 10 and lengths[-1] < min(lengths[:-1]) and not text.endswith("\n"):
        note = f"{source}, line {rows[-1][0]} ends early: check that the file was not cut short"
        return Sheet(source, rows, separator, (note,))
    return Sheet(source, rows, separator)


def _separator(lines: list[str]) -> str:
    """The separator that splits the most lines, or a comma if there is but one column."""
    bare = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines if line.strip()]
    split = Counter({mark: sum(mark in line for line in bare) for mark in SEPARATORS})
    most = max(split.values())
    mark = next((mark for mark in SEPARATORS if split[mark] > 0.6 * most), ",")
    # Decimal commas spare the header. Commas that split even that line evenly part the columns,
    # and the other mark is text, as in BZN|FI.
    commas = Counter(line.count(",") for line in bare if "," in line)
    first = next((at for at, line in enumerate(bare) if mark in line), 0)
    even = [count for count, lines in commas.items() if lines > split[mark]]
    return "," if first and bare[first - 1].count(",") in even else mark


def as_cell(value: Any) -> Cell:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case Real():
            return float(value)
        case date() | time():
            return value.isoformat()
        case timedelta():
            return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return _plain(str(value)).strip()


def _plain(text: str) -> str:
    """Names that look the same must be the same, or one owner would count as two."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def check_cells(count: int, source: str) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"{source} is over the limit of {MAX_CELLS:,} cells a table: split it, or drop the"
            " columns that are not needed"
        )
