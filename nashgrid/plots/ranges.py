"""Ranges: the spread of an answer, what drives it, and a fan of prices."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from nashgrid.agents.errors import InputError
from nashgrid.market.results.uncertainty import Ranged, Uncertainty, quantiles, scale_of
from nashgrid.plots import style
from nashgrid.plots.choices import one_of, result_of
from nashgrid.plots.scales import price_axis
from nashgrid.scenarios.studies.ranges.work import profiles, span_starts
from nashgrid.text.words import duration

MOST_KEYS = 12
OPEN_END = 0.15
"""The share of the axis that is added to show a range with no upper end."""
BAND: dict[str, Any] = {
    "color": style.SKY,
    "alpha": 0.3,
    "linewidth": 0,
    "label": "80% of the draws",
}
WRITTEN: dict[str, Any] = {"color": style.INK, "linestyle": "--", "label": "as written"}


def spread(run: Ranged, ax: Axes | None = None, *, figure: str | None = None) -> Axes:
    """How a figure of `ranges` is spread over the draws. By default it is the answer's own."""
    found, figure, label, unit = _chosen(run, figure)
    values, ax = found.values(figure), style.axes(ax)
    known = values[np.isfinite(values)]
    scale, word = scale_of(abs(known).max(initial=0), unit)
    low, median, high = np.array(quantiles(values)) / scale
    if known.size:
        steady = np.ptp(known) <= 1e-6 * abs(known).max()
        bins = 1 if steady else int(np.clip(np.sqrt(2 * known.size), 5, 30))
        shown = np.full_like(known, known[0]) if steady else known
        ax.hist(shown / scale, bins, color=style.BLUE, edgecolor="white")
    if np.isfinite(median):
        ax.axvline(median, color=style.ORANGE, linewidth=2, label="median")
    if np.isfinite(central := found.central[figure]):
        ax.axvline(central / scale, **WRITTEN)
    if np.isfinite(high):
        ax.axvspan(low, high, zorder=0.8, **BAND)
    elif np.isfinite(low):  # the band runs off the plot
        left, right = ax.get_xlim()
        edge = right + OPEN_END * (right - left)
        ax.axvspan(low, edge, zorder=0.8, **BAND).set_label("the range, with no upper end")
        ax.set_xlim(left, edge)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    title = f"The {label} in {len(values):,} draws"
    if missing := len(values) - known.size:
        title += f", of which {missing:,} have no answer or miss the cap, and are not shown"
    x = ", ".join(filter(None, (label, unit.replace("$", f"${word}"))))
    return style.finish(ax, title, x, "draws")


def tornado(run: Ranged, ax: Axes | None = None, *, figure: str | None = None) -> Axes:
    """How closely a figure follows each uncertain input, the strongest first."""
    found, figure, label, _ = _chosen(run, figure)
    strengths = list(found.correlations(figure).items())[: style.rows_that_fit(ax, MOST_KEYS)]
    ax = style.axes(ax, style.size_for_rows(len(strengths), 0.32))
    values = np.nan_to_num([value for _, value in strengths])
    colours = [style.RED if value > 0 else style.BLUE for value in values]
    bars = ax.barh(range(len(values)), values, 0.65, color=colours)
    ax.bar_label(bars, [style.number(round(x, 2)) for x in values], padding=3, **style.font(9))
    chance = found.chance
    ax.axvspan(-chance, chance, color=style.PALE, alpha=0.6, zorder=0.8, label="may be chance")
    ax.set_yticks(range(len(values)), [style.literal(key, 36) for key, _ in strengths])
    ax.set(xlim=(-1.25, 1.25), xticks=np.linspace(-1, 1, 5), ylim=(len(values) - 0.5, -0.5))
    x = "rank correlation: above 0, more of the input raises it"
    return style.finish(ax, f"What drives the {label}", x)


def fan(run: Any, ax: Axes | None = None, *, node: str | None = None) -> Axes:
    """The range of the expected price through the horizon, at one of up to three main nodes."""
    found, result, ax = _ranges_of(run), result_of(run), style.axes(ax)
    if not found.fan:
        raise InputError("No draw found an equilibrium, so there are no prices to draw.")
    node = next(iter(found.fan)) if node is None else node
    one_of("node", node, found.fan)
    case, (low, median, high) = result.case, found.fan[node]
    starts = span_starts(case.steps)
    hours = np.array([*starts, case.steps]) * case.step_hours
    edges, unit = (hours / 24, "days") if hours[-1] > 96 else (hours, "hours")
    ax.stairs(high, edges, baseline=low, fill=True, **BAND)
    ax.stairs(median, edges, baseline=None, color=style.BLUE, linewidth=1.8, label="median")
    ax.stairs(profiles(result, [node])[0], edges, baseline=None, **WRITTEN)
    ax.use_sticky_edges = False
    ax.margins(x=0)
    title = f"Expected price at {style.short(node)}"
    if starts.step > 1:
        title += f", as a mean over each {duration(starts.step * case.step_hours)}"
    return style.finish(ax, title, f"{unit} from the start", price_axis(ax, found.fan[node]))


def _ranges_of(run: Ranged) -> Uncertainty:
    if not isinstance(run, Ranged) or run.uncertainty is None:
        raise InputError("This plot needs ranges: run again with a number of draws, as ranges=128.")
    return run.uncertainty


def _chosen(run: Ranged, figure: str | None) -> tuple[Uncertainty, str, str, str]:
    found = _ranges_of(run)
    figure = next(iter(found.labels)) if figure is None else figure
    one_of("figure", figure, found.central)
    label, unit = found.labels.get(figure, (figure, ""))
    return found, figure, label, unit
