"""A table of cells, read as text, numbers or times on demand."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.data.tables.layout import as_text, find_layout
from nashgrid.scenarios.data.tables.numbers import is_missing, looks_numeric, marks_shown, number
from nashgrid.scenarios.data.tables.reports import Wanted
from nashgrid.scenarios.data.tables.rows import Cell, Sheet, as_cell, check_cells
from nashgrid.scenarios.data.tables.sheets import is_named, read_sheet, read_sheets
from nashgrid.scenarios.data.tables.times import Stamps, UnreadableTime, read_stamps

FAULTS_SHOWN = 5
UNNAMED = re.compile(r"column \d+")
"""What a column with no heading is called."""


def fold(name: str) -> str:
    """A name without what people vary freely: case, spaces and underscores."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


@dataclass(frozen=True, eq=False)
class Table:
    """Columns by name. Every fault names the file, the line and the value."""

    source: str
    cells: Mapping[str, Sequence[Cell]]
    lines: Sequence[int]
    """The line of the file that each row is on."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By column, if the file has a row of units."""
    repeated: frozenset[str] = frozenset()
    """Names that head several columns which differ."""
    separator: str | None = None
    decimal: str | None = None
    usual_decimal: str | None = None
    """The publisher's mark, for when neither the table nor the user tells."""
    day_first: bool | None = None
    notes: list[str] = field(default_factory=list)
    """What was skipped or inferred so far, to tell the user."""
    sheet: str = ""
    """Its name in its workbook."""
    counts: str = "line"
    """What `lines` are: a DataFrame has rows."""

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.cells)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> str | None:
        """The column of this name, in any letter case and spacing, or None."""
        if name in self.cells:
            return name
        matches = [column for column in self.cells if fold(column) == fold(name)]
        if len(matches) > 1:
            raise InputError(f"{self.source}: {name!r} could be any of {matches}: write it exactly")
        return matches[0] if matches else None

    def texts(self, column: str) -> list[str]:
        return [as_text(cell) for cell in self._column(column)]

    def is_numeric(self, column: str) -> bool:
        """Whether most of its cells look like numbers. A few slips do not make it text."""
        cells = self.cells[column]
        filled = [cell for cell in cells[:: len(cells) // 500 + 1] if not is_missing(cell)]
        filled = filled or [cell for cell in cells if not is_missing(cell)]
        return 2 * sum(map(looks_numeric, filled)) >= len(filled)

    def numbers(self, column: str) -> Array:
        """NaN where a cell is blank, or says that it has no value ("-", "n/a")."""
        cells = self._column(column)
        distinct = dict.fromkeys(cells)
        mark = self._decimal_mark(column, list(distinct))
        values = {cell: number(cell, mark) for cell in distinct}
        if bad := [row for row, cell in enumerate(cells) if values[cell] is None]:
            problem = "is not a number: write the number alone, with no unit or remark"
            faults = [self.fault(column, row, problem) for row in bad[:FAULTS_SHOWN]]
            if len(bad) > FAULTS_SHOWN:
                faults.append(f"{self.source}: and {len(bad) - FAULTS_SHOWN} more in that column")
            raise InputError(*faults)
        return np.array([values[cell] for cell in cells], dtype=float)

    def times(self, column: str) -> pd.DatetimeIndex:
        """Each row's time on the clock that it is written in. For a range, its start."""
        return self.stamps(column).clock

    def stamps(self, column: str) -> Stamps:
        """The times with their offsets from UTC."""
        try:
            stamps, remark = read_stamps(self._column(column), self.day_first)
        except UnreadableTime as error:
            raise InputError(self.fault(column, error.row, error.problem)) from None
        if remark and (note := f"{self.source}: {remark}") not in self.notes:
            self.notes.append(note)
        return stamps

    def take(self, rows: Sequence[int]) -> Self:
        """These rows, in this order."""
        cells = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        return replace(self, cells=cells, lines=[self.lines[row] for row in rows])

    def fault(self, column: str, row: int, problem: str) -> str:
        """A message about one cell. The problem follows its value, as in "is too high"."""
        value = as_text(self._column(column)[row])[:60]
        where = f"{self.source}, {self.counts} {self.lines[row]}, column {column!r}"
        return f"{where}: {value!r} {problem}"

    def _column(self, name: str) -> Sequence[Cell]:
        column = self.find(name)
        if column is None:
            near = difflib.get_close_matches(name, self.columns, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"it has {list(self.columns[:20])}"
            raise InputError(f"{self.source} has no column {name!r}: {hint}")
        if column in self.repeated:
            raise InputError(f"{self.source} has several columns {column!r}: rename all but one")
        return self.cells[column]

    def _decimal_mark(self, column: str, cells: list[Cell]) -> str:
        """The mark that the column shows, or else the user's, or else the rest of the table's."""
        shown = marks_shown(cells)
        if len(shown) > 1:
            earlier, later = shown.values()
            problem = f"has another decimal mark than {earlier!r} above it: use one throughout"
            raise InputError(self.fault(column, self._column(column).index(later), problem))
        if shown:
            return next(iter(shown))
        doubtful = (c for c in cells if isinstance(c, str) and ("." in c or "," in c))
        unclear = [cell for cell in doubtful if number(cell, ".") is not None]
        if self.decimal or not unclear:
            return self.decimal or "."
        if len(self._marks_shown) == 1:
            return next(iter(self._marks_shown))
        if self.usual_decimal and not self._marks_shown:
            return self.usual_decimal
        if self.separator == "," and not any("," in cell for cell in unclear):
            return "."
        problem = (
            f"could be {number(unclear[0], '.'):g} or {number(unclear[0], ','):g}: name the decimal"
            ' mark with --decimal . or --decimal , (in a case file, `decimal = "."` or `","`)'
        )
        raise InputError(self.fault(column, self._column(column).index(unclear[0]), problem))

    @cached_property
    def _marks_shown(self) -> dict[str, Cell]:
        return marks_shown({cell for column in self.cells.values() for cell in column})


def table_of(columns: Mapping[str, Any], rows: int, source: str) -> Table:
    """Columns of Python's values, as if they had been saved and read."""
    cells = {
        name: ["" if pd.isna(value) is True else as_cell(value) for value in column]
        for name, column in columns.items()
    }
    return Table(source, cells, list(range(rows)), separator=",", counts="row")


def read_table(
    path: str | PathLike[str],
    *,
    decimal: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a CSV file or an .xlsx workbook.

    `decimal` ("." or ","), `day_first`, `sheet` and `encoding` settle what the file leaves open.
    """
    table = _table(read_sheet(Path(path), sheet, encoding), decimal, day_first)
    check_sheets([table], () if sheet is None else (sheet,))
    return table


def read_tables(
    path: str | PathLike[str],
    *,
    decimal: str | None = None,
    day_first: bool | None = None,
    sheets: Sequence[str] = (),
    wanted: Wanted = bool,
    encoding: str | None = None,
) -> list[Table]:
    """All of an archive's tables. Of a report or a workbook, those with `wanted` headings."""
    found = read_sheets(Path(path), sheets, wanted, encoding)
    return [_table(sheet, decimal, day_first) for sheet in found]


def check_sheets(tables: Sequence[Table], names: Sequence[str]) -> None:
    """A sheet that the user names must be in one of the workbooks, if there are any."""
    books = [table for table in tables if table.sheet]
    for name in names if books else ():
        if not any(is_named(table.sheet, name) for table in books):
            others = [note for table in books for note in table.notes if "read the sheet" in note]
            told = others[0] if others else f"{books[0].source} has {books[0].sheet!r}"
            raise InputError(f"There is no sheet {name!r}. {told}")


def _table(found: Sheet, decimal: str | None, day_first: bool | None) -> Table:
    if decimal not in (None, ".", ","):
        raise InputError(f'the decimal mark is "." or ",", not {decimal!r}')
    layout = find_layout(found)
    check_cells(len(layout.header) * len(layout.body), found.source)  # short rows are padded
    cells: dict[str, list[Cell]] = {}
    units, repeated = {}, set()
    for at, name in enumerate(layout.header):
        column = [row[at] if at < len(row) else "" for _, row in layout.body]
        if name or any(cell != "" for cell in column):
            name = name or f"column {at + 1}"
            if cells.setdefault(name, column) != column:
                repeated.add(name)
            units[name] = layout.units[at]
    return Table(
        source=found.source,
        cells=cells,
        lines=[line for line, _ in layout.body],
        units=units,
        repeated=frozenset(repeated),
        separator=found.separator,
        decimal=decimal,
        day_first=day_first,
        notes=[*found.notes, *layout.notes],
        sheet=found.name,
    )
