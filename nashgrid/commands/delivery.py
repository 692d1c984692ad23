"""The end of a run: its files, its report, and its summary."""

from pathlib import Path
from typing import Any

import pandas as pd

from nashgrid.commands.common import add_workbook, out_folder
from nashgrid.market.analysis.screens import screens
from nashgrid.market.results.result import Result, plain
from nashgrid.market.sizing.result import Sizing
from nashgrid.scenarios.bundled import bundled_cases
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.runtime.saving.folder import FILES, SCREENS, case_of, write_files
from nashgrid.scenarios.runtime.saving.output import check_folder, staged, write_csv
from nashgrid.text.terminal import Terminal
from nashgrid.text.words import REPORT

MOST_WARNINGS = 10
FORESIGHT, VERIFY = "foresight.csv", "verify.csv"


def destination(out: Path | None, case: Case, report: bool, *more: str) -> Path:
    """The folder for a run's files and these `more`, checked before the work begins."""
    folder = out_folder(out, folder_name(case))
    if out is None and (folder / "case.toml").resolve() in case.inputs:
        folder = folder.with_name(f"{folder.name}-again")  # a saved run is being repeated
    names = (*FILES, SCREENS, *more)
    check_folder(folder, (*names, REPORT) if report else names, case.inputs)
    return folder


def folder_name(case: Case) -> str:
    """The case's name. Copies of a bundled case all have its name, so each takes its file's."""
    path = case.inputs[0]
    if bundled_cases().get(case.name, path).resolve() == path.resolve():
        return case.name
    return path.parent.name if path.name == "case.toml" else path.stem


def deliver(
    terminal: Terminal,
    run: Result | Sizing,
    folder: Path,
    report: bool,
    markup: pd.DataFrame | None = None,
    foresight: pd.DataFrame | None = None,
    excel: bool = False,
    verified: pd.DataFrame | None = None,
) -> None:
    """Write everything together, and say where it is."""
    warnings = run.summary["warnings"]
    terminal.warn(*warnings[:MOST_WARNINGS])
    if len(warnings) > MOST_WARNINGS:
        terminal.warn(f"{len(warnings) - MOST_WARNINGS} more warnings are in summary.json.")
    more = {} if markup is None else {"markup": plain(markup.set_index("node").to_dict("index"))}
    if foresight is not None:
        more["foresight"] = plain(foresight.set_index("item").to_dict("index"))
    if verified is not None:
        more["verify"] = plain(verified.to_dict("records"))
    with (
        terminal.status("Drawing the report" if report else "Writing the results", minor=True),
        staged(folder, case_of(run).inputs) as stage,
    ):
        summary = write_files(run, stage, **more)
        for name, table in {"markup.csv": markup, FORESIGHT: foresight, VERIFY: verified}.items():
            if table is not None:
                write_csv(table, stage / name)
        if run.converged:
            result = run.result if isinstance(run, Sizing) else run
            write_csv(screens(result, markup), stage / SCREENS)
        report = report and _drew_report(terminal, run, stage, markup=markup, foresight=foresight)
    if excel:
        add_workbook(terminal, folder)
    terminal.summary(summary)
    terminal.point_to(folder, folder / REPORT if report else None)


def _drew_report(terminal: Terminal, run: Result | Sizing, stage: Path, **tables: Any) -> bool:
    try:
        from nashgrid.report import write_report

        write_report(run, stage, **tables)
    except Exception as error:  # a figure is no reason to lose a long solve
        terminal.warn(f"The report could not be drawn ({error!r}). The results are saved.")
        return False
    return True
