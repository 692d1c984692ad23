"""The report of a comparison."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from nashgrid.market.results.digits import rounded
from nashgrid.plots import scales, style
from nashgrid.report.blocks import Block, Bullets, Gallery, Table, first_few
from nashgrid.report.page import FIGURES, write_page
from nashgrid.report.ranges import ranges
from nashgrid.scenarios.runtime.saving.output import staged
from nashgrid.scenarios.studies.comparing import SIDES, Comparison
from nashgrid.text.comparison_tables import changed_keys, tables
from nashgrid.text.terminal import counted
from nashgrid.text.words import HEADLINES, listed

MOST_ASKED, MOST_KEYS, MOST_ROWS = 2, 12, 15


def write_comparison_report(comparison: Comparison, folder: Path) -> None:
    """Add the page and its figure to a comparison's folder."""
    names = dict.fromkeys(getattr(comparison, side).case.name for side in SIDES)
    keys, warnings = changed_keys(comparison, MOST_KEYS), comparison.warnings
    keys = keys.rename(columns={keys.columns[0]: "key"})
    brief: dict[str, list[Block]] = {
        "What was changed": [Table.from_frame("", keys) if len(keys) else "Nothing."]
    }
    if comparison.caveats:
        brief["Caveats"] = [Bullets(comparison.caveats)]
    sections: dict[str, list[Block]] = {}
    with staged(folder, comparison.inputs, keep=True) as stage:
        gallery = Gallery(stage / FIGURES)
        for heading, table in tables(comparison, MOST_ROWS):
            caption = table.columns[0]
            block = Table.from_frame(
                caption[0].upper() + caption[1:], table.rename(columns={caption: ""})
            )
            sections.setdefault(heading, []).append(block)
        moved = comparison.compare.query("table == 'node' and item == 'mean_price'").dropna()
        if nodes := list(moved.sort_values("change", key=abs, ascending=False).name):
            caption = "The share of the time for which the price is above each level."
            sections["Prices"].append(
                gallery.panels(
                    "price_duration",
                    nodes,
                    lambda ax, node: _durations(comparison, ax, node),
                    caption + first_few(nodes, "nodes whose mean price moved most"),
                )
            )
        if comparison.uncertainty:
            sections["Ranges"] = list(ranges(comparison, gallery))
        if warnings:
            sections["Warnings"] = [Bullets(warnings, "warnings")]
        write_page(
            stage,
            name=" against ".join(names) if len(names) > 1 else f"{next(iter(names))}, changed",
            about="Two equilibria, each with its Nash gap checked. All figures are in compare.csv.",
            question=_question(comparison),
            answer=comparison.answer,
            tiles=list(_tiles(comparison)),
            brief=brief,
            warnings=counted(len(warnings), "warning") if warnings else "",
            sections=sections,
        )


def _question(comparison: Comparison) -> str:
    keys = list(comparison.differences.key)
    what = listed(keys) if 0 < len(keys) <= MOST_ASKED else counted(len(keys), "key")
    return f"What does changing {what} do to prices, and who gains and pays?"


def _tiles(comparison: Comparison) -> Iterator[tuple[str, str, str, str]]:
    figures = comparison.summary["headline"]
    for key, label in HEADLINES.items():
        if (row := figures[key])["before"] or row["after"]:
            yield label, rounded(row["after"]), "$/MWh", f"{rounded(row['before'])} before"


def _durations(comparison: Comparison, ax: Axes, node: str) -> Axes:
    prices = []
    for side, colour in zip(SIDES, (style.GREY, style.BLUE), strict=True):
        result = getattr(comparison, side)
        price = result.price[:, list(result.case.nodes).index(node)].ravel()
        weight = np.repeat(result.case.probabilities, result.case.steps) / result.case.steps
        order = np.argsort(-price)
        share = 100 * np.append(0, weight[order].cumsum())
        steps = np.append(price[order[0]], price[order])
        ax.plot(share, steps, drawstyle="steps-pre", color=colour, label=side)
        prices.append(price)
    label = scales.price_axis(ax, np.concatenate(prices))
    return style.finish(ax, f"Price at {style.short(node)}", "share of the time, %", label)
