"""The end of a run: its files, its report, and its summary."""

from pathlib import Path

import pandas as pd

from agents.errors import InputError
from market.result import Result, plain
from market.sized import Sizing
from nashgrid.terminal import Terminal
from scenarios.output import staged, write_csv
from scenarios.saved import case_of, write_files

REPORT = "report.html"


def deliver(
    terminal: Terminal,
    run: Result | Sizing,
    folder: Path,
    report: bool,
    markup: pd.DataFrame | None = None,
) -> None:
    """Write everything together, and say where it is."""
    terminal.warn(*run.summary["warnings"])
    more = {} if markup is None else {"markup": plain(markup.set_index("node").to_dict("index"))}
    with terminal.status("Writing the results"), staged(folder, case_of(run).inputs) as stage:
        summary = write_files(run, stage, **more)
        if markup is not None:
            write_csv(markup, stage / "markup.csv")
        report = report and _drew_report(terminal, run, stage)
    terminal.summary(summary)
    terminal.say()
    terminal.say(f"Results are in {folder}" + (f". Open {folder / REPORT}" if report else ""))


def _drew_report(terminal: Terminal, run: Result | Sizing, stage: Path) -> bool:
    try:
        from nashgrid.report import write_report

        write_report(run, stage)
    except InputError:
        raise
    except Exception as error:  # a figure is no reason to lose a long solve
        terminal.warn(f"The report could not be drawn ({error!r}). The results are saved.")
        return False
    return True
