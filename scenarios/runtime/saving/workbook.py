"""A run's tables as one Excel workbook."""

import math
import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from nashgrid.scenarios.paths import at_home
from nashgrid.scenarios.runtime.saving.output import original_text, staged, written

WORKBOOK = "results.xlsx"
MOST_ROWS, MOST_COLUMNS, LONGEST_TITLE = 1_048_576, 16_384, 31
"""Excel's limits for one sheet."""
NAMES = (
    *("cap", "firm", "fuel", "key", "lever", "limit", "line", "market", "name", "node", "owner"),
    *("from", "reserve", "rsi_owner", "scenario", "time", "to", "type", "variable", "zone"),
)
"""Columns of users' own words. A firm called 007 or 1e3 must not become a number."""
ALSO_NUMBERS = {"cap": "frontier.csv"}
"""Where one of those headings stands over numbers."""
MIXED = {"differences.csv": ("before", "after")}
"""Columns of values as they are typed in a case file, some of which are numbers."""


def write_workbook(folder: str | PathLike[str]) -> list[str]:
    """Add results.xlsx to a run's folder, with a sheet for each of its CSV files that fits.

    Returns a note for each that does not. The notes also stand on a last sheet.
    """
    from openpyxl import Workbook  # which is slow to import, and seldom needed

    folder, book, notes = at_home(folder), Workbook(write_only=True), []
    for name in (name for name in written(folder) if name.endswith(".csv")):
        words = [column for column in NAMES if ALSO_NUMBERS.get(column) != name]
        table = pd.read_csv(
            folder / name,
            dtype=dict.fromkeys((*words, *MIXED.get(name, ())), str),
            keep_default_na=False,
            na_values=[""],
            nrows=MOST_ROWS,
            low_memory=False,
        )
        for column in MIXED.get(name, ()):
            numbers = pd.to_numeric(table[column].map(original_text, "ignore"), errors="coerce")
            table[column] = table[column].astype(object).where(numbers.isna(), numbers)
        if len(table) >= MOST_ROWS or table.shape[1] > MOST_COLUMNS:
            notes.append(f"{name} is too large for a sheet, so it is left out of {WORKBOOK}.")
        else:
            _add_sheet(book, Path(name).stem, table)
    if notes or not book.sheetnames:
        _add_sheet(book, "notes", pd.DataFrame({"note": notes}))
    with staged(folder, keep=True) as stage:
        book.save(stage / WORKBOOK)
    return notes


def _add_sheet(book: Any, title: str, table: pd.DataFrame) -> None:
    sheet = book.create_sheet(re.sub(r"[\\*?:/\[\]]", "_", title)[:LONGEST_TITLE])
    sheet.freeze_panes = "A2"

    def cells(row: Iterable[Any]) -> list[Any]:
        return [_cell(sheet, value) for value in row]

    sheet.append(cells(table.columns))
    for row in table.itertuples(index=False, name=None):
        sheet.append(cells(row))


def _cell(sheet: Any, value: Any) -> Any:
    """Excel has no infinity, so that is written as in the CSV file: a blank would mean unknown."""
    if isinstance(value, str) or value in (math.inf, -math.inf):
        return _text(sheet, str(value))
    return value if value == value else None


def _text(sheet: Any, text: str) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", original_text(text)))
    cell.data_type = "s"  # or openpyxl would store text that starts with = as a formula
    return cell
