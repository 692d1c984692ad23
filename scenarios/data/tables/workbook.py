"""From an .xlsx workbook to rows of cells."""

import io
import warnings

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.tables.archives import Allowance, uncompressed
from nashgrid.scenarios.data.tables.rows import Row, as_cell, check_cells

MAX_BYTES = 100_000_000


def read_workbook(data: bytes, source: str) -> dict[str, list[Row]]:
    try:
        data = uncompressed(data, Allowance(source, MAX_BYTES))
        sheets = _sheets(data, source)
        if any(str(c).startswith("=") for rows in sheets.values() for _, r in rows for c in r):
            sheets = _sheets(data, source, formulas=sheets)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part raises
        raise InputError(
            f"{source} is not an .xlsx workbook that can be read ({error}): save it as CSV"
        ) from None
    return sheets


def _sheets(
    data: bytes, source: str, formulas: dict[str, list[Row]] | None = None
) -> dict[str, list[Row]]:
    """The visible sheets. A formula that was never computed stays as text, never as a blank."""
    import openpyxl  # slow to import, and most tables are CSV

    sheets: dict[str, list[Row]] = {}
    count = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=bool(formulas))
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs record them wrongly
            written = dict(formulas[sheet.title]) if formulas else {}
            rows = sheets[sheet.title] = []
            for line, row in enumerate(sheet.iter_rows(), start=1):
                check_cells(count := count + max(len(row), 1), source)
                cells = [
                    written[line][at]
                    if line in written and cell.value is None and cell.data_type == "n"
                    else as_cell(cell.value)
                    for at, cell in enumerate(row)
                ]
                if any(cell != "" for cell in cells):
                    rows.append((line, cells))
    return sheets
