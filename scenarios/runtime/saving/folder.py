"""A folder of results: tables and a summary to read, and an archive to load."""

from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.firm import Firm
from nashgrid.agents.ours import is_ours
from nashgrid.market.analysis.markup import is_large
from nashgrid.market.analysis.screens import screens
from nashgrid.market.results.result import Result
from nashgrid.market.results.uncertainty import range_tables
from nashgrid.market.sizing.result import Sizing
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.paths import at_home
from nashgrid.scenarios.runtime.saving.archive import read_archive, write_archive
from nashgrid.scenarios.runtime.saving.output import (
    CASE,
    FORMAT,
    SUMMARY,
    staged,
    write_csv,
    write_json,
    write_text,
)
from nashgrid.scenarios.runtime.saving.workbook import write_workbook

ARCHIVE, SCREENS = "result.npz", "screens.csv"
TABLES = ("prices", "dispatch", "storage", "firms", "owners", "nodes", "risk", "convergence")
FILES = (SUMMARY, ARCHIVE, CASE, "accounts.csv", *(f"{name}.csv" for name in TABLES))
"""What every saved run has."""
IF_ANY = (
    *("lines", "shadow_prices", "investment", "reserves", "capacity_markets", "caps"),
    *("risk_weights", "scenario_profits", "risk_premiums"),
)
"""Tables that are written only where the case has such things."""
SIZING_FILES = {"sizing.csv": "steps", "profits.csv": "firms"}
"""What a sizing adds, and the table in each."""
LEVER_FILES = {"levers.csv": "levers", "gains.csv": "gains"}
"""What it adds besides, if the case has levers."""


def save(run: Result | Sizing, folder: str | PathLike[str], *, excel: bool = False) -> None:
    """Write a result or a sizing to a folder, in place of any that was saved there before.

    `excel` adds results.xlsx, which has a sheet for each table.
    """
    with staged(folder, case_of(run).inputs) as stage:
        write_files(run, stage)
        result = run.result if isinstance(run, Sizing) else run
        if result.converged:
            write_csv(screens(result) if is_large(result.case) else result.screens, stage / SCREENS)
    if excel:
        write_workbook(folder)


def load_result(
    folder: str | PathLike[str], firm_types: Iterable[type[Firm]] = ()
) -> Result | Sizing:
    """Read saved results back. Your own `firm_types` are needed only to solve the case again."""
    given = at_home(folder)
    path = given if given.name == ARCHIVE else given / ARCHIVE
    if not path.is_file():
        raise InputError(
            f"{folder}: no saved results, since there is no {ARCHIVE}."
            " Name a folder that `solve` or `size` wrote. A sweep opens with `load_sweep`,"
            " and a backtest draws its report when it is run."
        )
    return read_archive(path, firm_types)


def write_files(run: Result | Sizing, folder: Path, **more: Any) -> dict[str, Any]:
    """Write into a folder that is already staged. Returns the summary, with `more` added."""
    case = case_of(run)
    case_text = case.to_toml()
    write_text(case_text, folder / CASE)
    write_archive(run, case, case_text, folder / ARCHIVE)
    for name, table in _tables(run):
        write_csv(table, folder / name)
    summary = {"format": FORMAT, **run.summary, **more}
    summary["warnings"] = list(dict.fromkeys((*case.warnings, *summary["warnings"])))
    if case.caveats:
        summary["caveats"] = list(case.caveats)
    write_json(summary, folder / SUMMARY)
    return summary


def case_of(run: Result | Sizing) -> Case:
    if not isinstance(run, Result | Sizing):
        raise InputError(f"What `solve` or `size` returns can be saved, not {run!r:.60}.")
    case = (run.result if isinstance(run, Sizing) else run).case
    if not isinstance(case, Case):
        raise InputError("Only the results of a case from `load_case` or `build_case` are saved.")
    return case


def _tables(run: Result | Sizing) -> Iterator[tuple[str, pd.DataFrame]]:
    result = run.result if isinstance(run, Sizing) else run
    yield from ((f"{name}.csv", getattr(result, name)) for name in TABLES)
    yield "accounts.csv", run.accounts
    yield from range_tables(run).items()
    yield from ((f"{name}.csv", table) for name in IF_ANY if len(table := getattr(result, name)))
    if isinstance(run, Sizing):
        files = SIZING_FILES | (LEVER_FILES if result.case.levers else {})
        yield from ((name, getattr(run, table)) for name, table in files.items())
    if own := [name for name, firm in result.case.firms.items() if not is_ours(firm.cls)]:
        schedules = result.schedules
        yield "schedules.csv", schedules[schedules.firm.isin(own)]
