"""A frontier in the terminal, and its files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nashgrid.market.results.uncertainty import range_tables
from nashgrid.market.sizing.frontier import Frontier
from nashgrid.scenarios.runtime.saving.output import FORMAT, SUMMARY, staged, write_csv, write_json
from nashgrid.text.range_tables import show_ranges
from nashgrid.text.terminal import Terminal
from nashgrid.text.words import ANNUAL

TABLE, PLOT = "frontier.csv", "frontier.png"
MONEY = ANNUAL | {"welfare_gain": "welfare before cost"}


def save_frontier(
    terminal: Terminal, found: Frontier, folder: Path, inputs: Iterable[Path], report: bool
) -> dict[str, Any]:
    """Show it and write its files. Returns the summary."""
    columns = _columns(found)
    terminal.headline(f"{found.name}: {found.answer}")
    show_ranges(terminal, found.uncertainty)
    terminal.table(list(columns), zip(*columns.values(), strict=True))
    terminal.say()
    for line in (_caption(found), f"Equilibria solved: {found.evaluations}.", *found.notes):
        terminal.say(line)
    terminal.warn(*found.warnings)
    summary = {"format": FORMAT, **found.summary}
    with staged(folder, inputs) as stage:
        write_csv(found.table, stage / TABLE)
        for name, table in range_tables(found).items():
            write_csv(table, stage / name)
        write_json(summary, stage / SUMMARY)
        try:
            if report:
                _draw(found, stage)
        except Exception as error:  # a figure is no reason to lose a long search
            terminal.warn(f"The report could not be drawn ({error!r}). The table is saved.")
            (stage / PLOT).unlink(missing_ok=True)
    return summary


def _columns(found: Frontier) -> dict[str, list[Any]]:
    table = found.table
    cuts = [
        f"{100 * cut:.1f}%" + ("" if met else " (most)")
        for cut, met in zip(table.cut.fillna(0), table.feasible, strict=True)
    ]
    columns = {"cut": cuts, "risk": table.reached}
    if len(table.filter(regex=r"^storage\.").columns):
        columns["MWh"] = table.total_storage
        if found.by_cost:
            columns["MW"] = table.total_power
    for key, levels in table.filter(regex=r"^levers\.").items():
        name = key.removeprefix("levers.")
        columns[key if name in (*columns, *MONEY.values()) else name] = levels
    columns |= {head: (table[key] / 1e3).round() for key, head in MONEY.items() if key in table}
    return {header: list(column) for header, column in columns.items()}


def _caption(found: Frontier) -> str:
    risk = ", in ".join(filter(None, (found.label, found.unit)))
    money = " Money is in thousands of $ a year." if found.by_cost else ""
    return f"Risk is the {risk}.{money}"


def _draw(found: Frontier, folder: Path) -> None:
    from nashgrid import plots
    from nashgrid.plots.style import save_figure
    from nashgrid.report.blocks import Block, Bullets, Gallery, Picture, Table
    from nashgrid.report.page import FIGURES, write_page
    from nashgrid.report.ranges import ranges

    save_figure(plots.frontier(found), folder / PLOT)
    blocks: list[Block] = [
        Picture(folder / PLOT, "Each point is the operator's answer to one cap."),
        Table.of(_caption(found), _columns(found)),
    ]
    if found.notes:
        blocks.append(Bullets(found.notes))
    sections = {"Frontier": blocks}
    if found.uncertainty:
        sections["Ranges"] = list(ranges(found, Gallery(folder / FIGURES)))
    if found.warnings:
        sections["Warnings"] = [Bullets(found.warnings, "warnings")]
    write_page(
        folder,
        name=found.name,
        about=f"What each cut in risk takes. All figures are in {TABLE}.",
        answer=found.answer,
        warnings="see the warnings" if found.warnings else "",
        sections=sections,
    )
