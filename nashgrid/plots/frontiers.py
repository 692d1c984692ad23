"""The frontier of cost against risk."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from nashgrid.agents.errors import InputError
from nashgrid.market.sizing.frontier import Frontier
from nashgrid.plots import style
from nashgrid.text.words import ANNUAL

SERIES = {key: ANNUAL[key] for key in ("annual_cost", "support_needed")}


def frontier(found: Frontier, ax: Axes | None = None) -> Axes:
    """What each level of risk costs a year or, where stores have no costs, the MWh it takes."""
    if not isinstance(found, Frontier):
        raise InputError(f"Give what `frontier` returned, not {found!r:.60}.")
    table, ax = found.table.sort_values("reached"), style.axes(ax)
    series, scale, y = {"total_storage": "least storage"}, 1.0, "total storage, MWh"
    if found.by_cost:
        millions = bool(table.annual_cost.max() >= 1e6)
        series, scale, y = SERIES, 1e6 if millions else 1.0, f"${' million' * millions} a year"
    key: list[Artist] = []
    for i, (column, label) in enumerate(series.items()):
        look = style.pen(i, marker="o", markersize=4 if i else 6, linestyle="--" if i else "-")
        key += ax.plot(table.reached, table[column] / scale, **look, label=label)
    if len(missed := table[~table.feasible]):
        at = missed.reached, missed[next(iter(series))] / scale
        key += ax.plot(*at, "x", color=style.INK, markersize=10, label="lowest risk found")
    style.include_zero(ax)
    x = ", ".join(filter(None, (style.short(found.label, 60), found.unit)))
    title = f"{'Cost' if found.by_cost else 'Storage'} against risk"
    return style.finish(ax, title, x, y, key)
