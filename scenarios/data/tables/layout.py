"""Where in a sheet the table is: under any title, and above any total or remark."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import mode

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.tables.numbers import is_missing
from nashgrid.scenarios.data.tables.rows import Cell, Row, Sheet

HEADER_WITHIN = 50  # rows

_VALUE = re.compile(r"[-+(\u2212$€£\s]*[.,]?\d")
_UNIT = re.compile(r"[\[(]?([kMG]Wh?|%|\S{1,4} ?/ ?([kM]Wh?|h)|[$€£]|EUR|AUD|USD)[\])]?", re.I)
_PERIOD = re.compile(r"[^\d]{0,20}(\d\d?)(?:[ABab*h]|[:.]\d\d.*| ?- ?\d\d?)?")
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean):?", re.I)


@dataclass(frozen=True)
class Layout:
    header: list[str]
    units: list[str]
    """From a row of units under the header, else blank."""
    body: list[Row]
    notes: list[str]


def find_layout(sheet: Sheet) -> Layout:
    if not sheet.rows:
        raise InputError(f"{sheet.source} is empty: export or download it again")
    at = _header_row(sheet.rows)
    line, names = sheet.rows[at]
    # pandas writes no heading over its index, and numbers the columns that have no name.
    numbered = [*map(as_text, names)] == ["", *map(str, range(len(names) - 1))]
    if not _words(names) and not numbered:
        refuse_hours_across(sheet.source, (cells for _, cells in sheet.rows[:HEADER_WITHIN]))
        raise InputError(f"{sheet.source} has no header: add a first row that names the columns")
    # The header comes again where files were joined end to end.
    body = [row for row in sheet.rows[at + 1 :] if row[1] != names]
    notes = [f"{sheet.source}: skipped the title above the header on line {line}"] if at else []
    units = [""] * len(names)
    if body and _is_units(body[0][1]):
        units = [*map(as_text, body.pop(0)[1]), *units][: len(names)]
    while len(body) > 1 and _is_remark(body[-1][1], names):
        notes.append(f"{sheet.source}: skipped the remark at the foot, on line {body.pop()[0]}")
    if body and _is_total(body[-1][1]):
        notes.append(f"{sheet.source}: skipped the total on line {body.pop()[0]}")
    if not body:
        raise InputError(f"{sheet.source} has no rows under its header: export it again")
    if sheet.separator:
        _check_widths(sheet, names, body)
    return Layout([" ".join(as_text(name).split()) for name in names], units, body, notes)


def refuse_hours_across(source: str, rows: Iterable[Sequence[Cell]]) -> None:
    """The true cause, where a table that cannot be read has a column for each hour."""
    for cells in rows:
        found = [_PERIOD.fullmatch(as_text(cell)) for cell in cells[:400]]
        hours = list(dict.fromkeys(int(hour[1]) for hour in found if hour))
        if hours[:23] in (list(range(23)), list(range(1, 24))):
            raise InputError(
                f"{source}: the hours run across the table. Turn it so that each time has a row,"
                " with columns for the date, the hour and each quantity."
            )


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _header_row(rows: list[Row]) -> int:
    """The row with the most different words. Of equals, one that is set off, or else the first."""
    sample = rows[: 4 * HEADER_WITHIN]
    later = [cells for _, cells in sample[len(sample) // 2 :]]
    width, length = max(map(_span, later)), mode(map(len, later))

    def merit(at: int) -> tuple[bool, bool, bool, int]:
        line, cells = rows[at]
        heads_values = at + 1 < len(rows) and not _is_units(cells) and _mostly_values(rows[at + 1])
        return len(cells) == length, heads_values, at > 0 and line > rows[at - 1][0] + 1, -at

    counts = [len(_words(cells)) for _, cells in rows[:HEADER_WITHIN]]
    # A sentence with commas in it can have more parts than the table has columns.
    fitting = [n for n, (_, cells) in zip(counts, rows, strict=False) if len(cells) == length]
    enough = min(max(counts), width) if width in fitting else max(counts)
    best = max((at for at, count in enumerate(counts) if count >= enough), key=merit)
    return next(at for at, (_, cells) in enumerate(rows) if cells == rows[best][1])


def _words(cells: list[Cell]) -> set[Cell]:
    return {c for c in cells if isinstance(c, str) and not is_missing(c) and not _VALUE.match(c)}


def _mostly_values(row: Row) -> bool:
    return 2 * len(_words(row[1])) < _span(row[1])


def _span(cells: list[Cell]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if cell != ""), default=0)


def _is_units(cells: list[Cell]) -> bool:
    filled = [as_text(cell) for cell in cells if cell != ""]
    if all(re.fullmatch("[-=:\u2013]+", text) for text in filled):  # a rule, or "no unit"
        return True
    if cells[0] == "" and all(re.fullmatch(r"\w+ \(.*Wh?\b.*\)", text) for text in filled):
        return True  # as in "Power (MW)", with nothing under the time
    return any(map(_UNIT.fullmatch, filled)) and not any(map(_VALUE.match, filled))


def _is_remark(cells: list[Cell], names: list[Cell]) -> bool:
    """A phrase alone on its row, or the last line of one of AEMO's reports."""
    alone = _span(cells) == 1 < _span(names) and bool(_words(cells)) and " " in str(cells[0])
    return alone or "END OF REPORT" in cells


def _is_total(cells: list[Cell]) -> bool:
    words = _words(cells)
    return len(words) == 1 and bool(_TOTAL.fullmatch(str(words.pop())))


def _check_widths(sheet: Sheet, names: list[Cell], body: list[Row]) -> None:
    """Cells beyond the last heading are a column with no name, or else a value that was split."""
    width = _span(names)
    wide = [(line, cells) for line, cells in body if len(cells) > width and _span(cells) > width]
    if not wide or all(len(cells) == len(names) for _, cells in body):  # the header has room
        return
    # A split would push the last column's number out, and not a remark.
    last = [cells[width - 1 : width] for _, cells in body]
    ends_in_numbers = len(wide) < len(body) and all(
        cell and _VALUE.match(as_text(cell[0])) for cell in last
    )
    for line, cells in wide:
        if not (ends_in_numbers and _words(cells[width : width + 1])):
            refuse_hours_across(sheet.source, (row for _, row in sheet.rows[:HEADER_WITHIN]))
            raise InputError(
                f"{sheet.source}, line {line}: {_span(cells)} cells under a header of {width}."
                f" Name every column, and put quotes round a value that holds {sheet.separator!r}"
            )
