"""Which tables a file holds: it may be text, a workbook, a report or an archive of them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.tables.archives import ZIP, Allowance, tables_in
from nashgrid.scenarios.data.tables.layout import find_layout
from nashgrid.scenarios.data.tables.reports import Wanted, is_report, report_sheets
from nashgrid.scenarios.data.tables.rows import Row, Sheet, check_cells, delimited, split_again
from nashgrid.scenarios.data.tables.text import MAX_BYTES, decoded, read_bytes
from nashgrid.scenarios.data.tables.workbook import read_workbook


def read_sheets(
    path: Path, names: Sequence[str], wanted: Wanted, encoding: str | None
) -> list[Sheet]:
    """Of a workbook, the sheets that are named, or else the first large one that is wanted."""
    sheets: list[Sheet] = []
    reports, cells = {}, 0
    for source, data in tables_in(read_bytes(path), str(path), Allowance(str(path), MAX_BYTES)):
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                f"{source} is an old or locked Excel workbook: save it as .xlsx or CSV"
            )
        if data.startswith(ZIP):
            found = _chosen(read_workbook(data, source), source, names, wanted)
        else:
            text, notes = decoded(data, source, encoding)
            if is_report(text):
                reports[source] = text
                continue
            sheet = delimited(text, source)
            found = [replace(sheet, notes=(*notes, *sheet.notes))]
        check_cells(cells := cells + sum(len(r) for s in found for _, r in s.rows), str(path))
        sheets += map(split_again, found)
    return sheets + report_sheets(reports, str(path), wanted)


def read_sheet(path: Path, name: str | None = None, encoding: str | None = None) -> Sheet:
    """The one table of a file."""
    sheet, *others = read_sheets(path, () if name is None else (name,), bool, encoding)
    if others:
        raise InputError(f"{path} holds {len(others) + 1} tables: give each a file of its own")
    return sheet


def is_named(sheet: str, name: str) -> bool:
    return sheet.strip().casefold() == name.strip().casefold()


def _chosen(
    book: dict[str, list[Row]], source: str, names: Sequence[str], wanted: Wanted
) -> list[Sheet]:
    if named := [sheet for name in names for sheet in book if is_named(sheet, name)]:
        return [Sheet(f"{source} [{sheet}]", book[sheet], name=sheet) for sheet in named]
    filled = {name: sum(c != "" for _, r in rows for c in r) for name, rows in book.items() if rows}
    if not filled:
        return [Sheet(source, [])]
    fit = [name for name in filled if wanted(_header(book[name]))] or list(filled)
    first = next(name for name in fit if filled[name] > max(map(filled.__getitem__, fit)) / 2)
    others = ", ".join(repr(name) for name in filled if name != first)
    notes = (f"{source}: read the sheet {first!r}, and not {others}",) if others else ()
    return [Sheet(source, book[first], notes=notes, name=first)]


def _header(rows: list[Row]) -> list[str]:
    try:
        return find_layout(Sheet("", rows)).header
    except InputError:
        return []
