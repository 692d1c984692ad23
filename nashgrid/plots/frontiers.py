"""The frontier of cost against risk."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from nashgrid.agents.errors import InputError
from nashgrid.market.sizing.frontier import Frontier
from nashgrid.plots import style
from nashgrid.plots.searching import money_scale, stack_costs
from nashgrid.text.words import ANNUAL

SERIES = {key: ANNUAL[key] for key in ("annual_cost", "support_needed")}
BAR = 0.6, 0.08
"""A bar's width is this share of the least gap between bars, and at most this of their range."""


def frontier(found: Frontier, ax: Axes | None = None) -> Axes:
    """What each level of risk costs a year, by lever, or else the MWh that it takes."""
    if not isinstance(found, Frontier):
        raise InputError(f"Give what `frontier` returned, not {found!r:.60}.")
    table, ax = found.table.drop_duplicates("reached").sort_values("reached"), style.axes(ax)
    series, scale, y = {"total_storage": "least storage"}, 1.0, "total storage, MWh"
    if found.by_cost:
        series = {column: label for column, label in SERIES.items() if column in table}
        scale, y = money_scale(table.annual_cost.max())
    key: list[Artist] = []
    for i, (column, label) in enumerate(series.items()):
        look = style.pen(i, marker="o", markersize=4 if i else 6, linestyle="--" if i else "-")
        if not found.costs.empty:
            look |= {"color": style.INK, "markersize": 4, "linewidth": 1}
        key += ax.plot(table.reached, table[column] / scale, **look, label=label)
    if not found.costs.empty and len(table) > 1:
        gaps = table.reached.diff()
        width = max(min(BAR[0] * gaps.min(), BAR[1] * gaps.sum()), BAR[1] * gaps.sum() / 4)
        key += stack_costs(ax, table.reached, found.costs.loc[table.index] / scale, width)
    if len(missed := found.table[~found.table.feasible]):
        at = missed.reached, missed[next(iter(series))] / scale
        key += ax.plot(*at, "x", color=style.INK, markersize=10, label="lowest risk found")
    style.include_zero(ax)
    x = ", ".join(filter(None, (style.short(found.label, 60), found.unit)))
    title = f"{'Cost' if found.by_cost else 'Storage'} against risk"
    return style.finish(ax, title, x, y, key)
