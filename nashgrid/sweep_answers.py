"""The end of a sweep: a short answer in the terminal, and its report."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from agents.errors import InputError
from nashgrid.delivery import REPORT
from nashgrid.terminal import Terminal
from scenarios.sweeps import Sweep
from scenarios.sweeps.folder import TABLE
from scenarios.sweeps.plan import DRAW
from scenarios.sweeps.result import HEADS, as_given

PLOT = "sweep.png"
MOST_ROWS = 24


def deliver_sweep(
    terminal: Terminal, sweep: Sweep, folder: Path, report: bool, columns: Sequence[str]
) -> None:
    terminal.headline(f"{sweep.name}: {sweep.answer}")
    _show_figures(terminal, sweep, sweep.table)
    terminal.warn(*sweep.warnings)
    terminal.error(*sweep.failures)
    if report:
        _draw(terminal, sweep, folder, columns)
    terminal.summary(sweep.summary)
    terminal.say()
    terminal.say(f"Results are in {folder / TABLE}" + f". Open {folder / REPORT}" * report)


def _show_figures(terminal: Terminal, sweep: Sweep, table: pd.DataFrame) -> None:
    """Every point if they are few, and else the range of each figure."""
    good = table.status == "ok"
    figures = table[[name for name in HEADS if name in table]].astype(float).where(good)
    if len(table) <= MOST_ROWS and DRAW not in sweep.keys:
        cells = table[list(sweep.keys)].map(as_given).join(figures)
        if not good.all():
            cells = cells.join(table.status)
        terminal.table([HEADS.get(name, name) for name in cells], cells.itertuples(index=False))
    elif good.any():
        spread = figures.quantile([0, 0.1, 0.5, 0.9, 1])
        terminal.table(
            ["over the points", "least", "10%", "median", "90%", "most"],
            [(HEADS[name], *spread[name]) for name in spread],
        )


def _draw(terminal: Terminal, sweep: Sweep, folder: Path, columns: Sequence[str]) -> None:
    from nashgrid.plots.sweeps import overview
    from nashgrid.report.sweep_page import write_sweep_report

    try:
        figure = overview(sweep, columns)
    except InputError as error:
        terminal.warn(f"There is no plot. {error}")
        figure = None
    write_sweep_report(sweep, folder, figure, PLOT)
