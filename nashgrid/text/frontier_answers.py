"""A frontier in the terminal, and its files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nashgrid.market.sizing.frontier import Frontier
from nashgrid.scenarios.runtime.saving.output import FORMAT, SUMMARY, staged, write_csv, write_json
from nashgrid.text.terminal import Terminal
from nashgrid.text.words import ANNUAL, REPORT

TABLE, PLOT = "frontier.csv", "frontier.png"


def deliver_frontier(
    terminal: Terminal, found: Frontier, folder: Path, inputs: Iterable[Path], report: bool
) -> None:
    columns = _columns(found)
    terminal.headline(f"{found.name}: {found.answer}")
    terminal.table(list(columns), zip(*columns.values(), strict=True))
    terminal.say()
    for line in (_caption(found), f"Equilibria solved: {found.evaluations}.", *found.notes):
        terminal.say(line)
    terminal.warn(*found.warnings)
    summary = {"format": FORMAT, **found.summary}
    with staged(folder, inputs) as stage:
        write_csv(found.table, stage / TABLE)
        write_json(summary, stage / SUMMARY)
        try:
            if report:
                _draw(found, stage)
        except Exception as error:  # a figure is no reason to lose a long search
            terminal.warn(f"The report could not be drawn ({error!r}). The table is saved.")
            report = False
    terminal.summary(summary)
    terminal.point_to(folder, folder / REPORT if report else None)


def _columns(found: Frontier) -> dict[str, list[Any]]:
    table = found.table
    cuts = [
        f"{100 * cut:.1f}%" + ("" if met else " (most)")
        for cut, met in zip(table.cut.fillna(0), table.feasible, strict=True)
    ]
    columns = {"cut": cuts, "risk": table.reached, "MWh": table.total_storage}
    if found.by_cost:
        columns["MW"] = table.total_power
        columns |= {header: (table[key] / 1e3).round() for key, header in ANNUAL.items()}
    return {header: list(column) for header, column in columns.items()}


def _caption(found: Frontier) -> str:
    risk = ", in ".join(filter(None, (found.label, found.unit)))
    return f"Risk is the {risk}." + " Money is in thousands of $ a year." * found.by_cost


def _draw(found: Frontier, folder: Path) -> None:
    from nashgrid import plots
    from nashgrid.plots.style import save_figure
    from nashgrid.report.blocks import Block, Bullets, Picture, Table
    from nashgrid.report.page import write_page

    save_figure(plots.frontier(found), folder / PLOT)
    blocks: list[Block] = [
        Picture(folder / PLOT, "Each point is the operator's answer to one cap."),
        Table.of(_caption(found), _columns(found)),
        *[Bullets(found.notes)] * bool(found.notes),
    ]
    warnings = {"Warnings": [Bullets(found.warnings, "warnings")]} if found.warnings else {}
    write_page(
        folder,
        name=found.name,
        about=f"The frontier of storage against risk. All figures are in {TABLE}.",
        answer=found.answer,
        warnings="see the warnings" * bool(warnings),
        sections={"Frontier": blocks} | warnings,
    )
