"""The end of a sweep: a short answer in the terminal, and its report."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.studies.sweeps import Sweep
from nashgrid.scenarios.studies.sweeps.plan import DRAW
from nashgrid.text.terminal import Terminal
from nashgrid.text.words import as_given, point_heads

PLOT = "sweep.png"
MOST_ROWS, MOST_EXTRA = 24, 3
MOST_GRID = [50, 6]
"""Rows and columns."""


def show_sweep(
    terminal: Terminal, sweep: Sweep, folder: Path, report: bool, columns: Sequence[str]
) -> None:
    terminal.headline(f"{sweep.name}: {sweep.answer}")
    _show_figures(terminal, sweep, sweep.table)
    terminal.warn(*sweep.warnings)
    terminal.error(*sweep.failures)
    if report:
        draw_sweep(terminal, sweep, folder, columns)


def _show_figures(terminal: Terminal, sweep: Sweep, table: pd.DataFrame) -> None:
    """Every point if they are few, one figure over a small grid, or else each figure's range."""
    good = table.status == "ok"
    heads = point_heads(table, MOST_EXTRA)
    figures = table[list(heads)].astype(float).where(good)
    figures = figures.dropna(axis=1, how="all") if good.any() else figures
    if "max_price_std" in figures and not figures.max_price_std.any():  # there is one scenario
        figures = figures.drop(columns="max_price_std")
    if len(table) <= MOST_ROWS and DRAW not in sweep.keys:
        cells = table[list(sweep.keys)].map(as_given).join(figures)
        if not good.all():
            cells = cells.join(table.status)
        terminal.table([heads.get(name, name) for name in cells], cells.itertuples(index=False))
    elif good.any() and (keys := _grid(sweep, table)):
        down, across = (table[key].map(as_given) for key in keys)
        name = figures.columns[0]
        grid = figures[name].groupby([down, across]).first().unstack()
        grid = grid.reindex(index=down.unique(), columns=across.unique())
        terminal.say(f"\n{heads[name].capitalize()}, with a column for each {keys[1]}:")
        terminal.table([keys[0], *grid.columns], grid.itertuples())
    elif good.any():
        spread = figures.quantile([0, 0.1, 0.5, 0.9, 1])
        terminal.table(
            ["over the points", "least", "10%", "median", "90%", "most"],
            [(heads[name], *spread[name]) for name in spread],
        )


def _grid(sweep: Sweep, table: pd.DataFrame) -> list[str]:
    """The key for the rows and the key for the columns, if the points fit such a table."""
    counts = table[list(sweep.keys)].nunique().sort_values(ascending=False, kind="stable")
    counts = counts[counts > 1]
    fits = len(counts) == 2 and DRAW not in counts and (counts <= MOST_GRID).all()
    return list(counts.index) if fits else []


def draw_sweep(terminal: Terminal, sweep: Sweep, folder: Path, columns: Sequence[str]) -> None:
    from nashgrid.plots.sweeps import overview, unknown_columns
    from nashgrid.report.sweep_page import write_sweep_report

    unknown = unknown_columns(sweep, columns)
    terminal.warn(*unknown.values())
    try:
        figure = overview(sweep, [column for column in columns if column not in unknown])
    except InputError as error:
        terminal.warn(f"There is no plot. {error}")
        figure = None
    write_sweep_report(sweep, folder, figure, PLOT)
