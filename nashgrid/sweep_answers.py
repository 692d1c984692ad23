"""The end of a sweep: a short answer in the terminal, and its figure."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from agents.errors import InputError
from nashgrid.terminal import Terminal, counted
from scenarios.output import staged
from scenarios.sweeps import Sweep
from scenarios.sweeps.folder import TABLE
from scenarios.sweeps.plan import DRAW

PLOT = "sweep.png"
DRAWN = (PLOT,)
MOST_ROWS = 24
MOST_REASONS = 5
HEADS = {
    "total_storage": "storage, MWh",
    "mean_price": "mean price",
    "peak_price": "peak",
    "max_price_std": "largest std",
}


def folder_name(case: str, keys: Iterable[str]) -> str:
    """Sweeps of one case over different keys get different folders."""
    words = (word for key in keys for word in key.replace("*", "").split(".")[-2:] if word)
    return "-".join((case[:24], "by", *words))


def deliver_sweep(
    terminal: Terminal, sweep: Sweep, folder: Path, report: bool, columns: Sequence[str]
) -> None:
    table, summary = sweep.table, sweep.summary
    failures = [f"{count:,} {word}" for word, count in summary["status"].items() if word != "ok"]
    good = table[table.status == "ok"]
    terminal.headline(
        f"{sweep.name}: {len(good):,} of {counted(len(table), 'point')}"
        f" {'sized' if sweep.sized else 'solved'}{''.join(f'; {text}' for text in failures)}."
    )
    _show_figures(terminal, sweep, table)
    for text, points in table[table.warnings != ""].groupby("warnings", sort=False).point:
        if len(points) > len(table) / MOST_REASONS:
            terminal.warn(f"{_at(points)}: {text}")
    if (table.warnings != "").any():
        terminal.warn(f"{_at(table.point[table.warnings != ''])}: see `warnings` in {TABLE}.")
    reasons = list(table[table.status != "ok"].groupby("reason", sort=False).point)
    terminal.error(*(f"{_at(points)}: {reason}" for reason, points in reasons[:MOST_REASONS]))
    if len(reasons) > MOST_REASONS:
        terminal.error(f"For the other points that failed, see `reason` in {TABLE}.")
    drawn = report and len(good) and _drew(terminal, sweep, folder, columns)
    terminal.summary(summary)
    terminal.say()
    terminal.say(f"Results are in {folder / TABLE}" + (f". Open {folder / PLOT}" if drawn else ""))


def _show_figures(terminal: Terminal, sweep: Sweep, table: pd.DataFrame) -> None:
    """Every point if they are few, and else the range of each figure."""
    shown = [name for name in HEADS if name in table]
    good = table.status == "ok"
    if len(table) <= MOST_ROWS and DRAW not in sweep.keys:
        cells = table[list(sweep.keys)].map(_value).join(table[shown].where(good).astype(float))
        if not good.all():
            cells = cells.join(table.status)
        terminal.table([HEADS.get(name, name) for name in cells], cells.itertuples(index=False))
    elif good.any():
        spread = table.loc[good, shown].astype(float).quantile([0, 0.1, 0.5, 0.9, 1])
        terminal.table(
            ["over the points", "least", "10%", "median", "90%", "most"],
            [(HEADS[name], *spread[name]) for name in shown],
        )


def _value(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _at(points: pd.Series) -> str:
    more = f" and {len(points) - 3:,} more" * (len(points) > 3)
    return f"point{'s' * (len(points) > 1)} {', '.join(map(str, points[:3]))}{more}"


def _drew(terminal: Terminal, sweep: Sweep, folder: Path, columns: Sequence[str]) -> bool:
    from nashgrid.plots.style import save_figure
    from nashgrid.plots.sweeps import overview

    try:
        figure = overview(sweep, columns)
    except InputError as error:
        terminal.warn(f"There is no plot. {error}")
        return False
    with staged(folder, keep=True) as stage:
        save_figure(figure, stage / PLOT)
    return True
