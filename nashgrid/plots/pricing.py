"""Prices."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from nashgrid.agents.fields import Array
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import variance
from nashgrid.market.sizing.result import Sizing
from nashgrid.plots import scales, style
from nashgrid.plots.choices import (
    Run,
    baseline,
    drawable,
    marked,
    nodes_by_unrest,
    one_of,
    pick_node,
    result_of,
)
from nashgrid.plots.timeline import MOST_SCENARIOS, Timeline, date_ticks, pens, years
from nashgrid.scenarios.studies.backtesting.observed import clock, recorded_prices

MOST_NODES = 30
BEFORE: dict[str, Any] = {"linestyle": (0, (2.5, 1.5)), "linewidth": 1.2, "zorder": 1.9}
"""It lies under the solid line: on top, the two colours would blend to the black of `OBSERVED`."""
OBSERVED: dict[str, Any] = {"color": style.INK, "linewidth": 0.9, "label": "observed"}


def prices(
    run: Run, ax: Axes | None = None, *, node: str | None = None, steps: range | None = None
) -> Axes:
    """A node's price through time in each scenario. For a sizing, with and without the storage."""
    result, (node, i) = result_of(run), pick_node(run, node)
    time, ax = Timeline(result.case, steps), style.axes(ax)
    key = time.scenarios(ax, result.price[:, i])
    if before := baseline(run):
        for row, pen in pens(result.case, before.price[:, i]):
            time.line(ax, row, color=_before_colour(pen, before), **BEFORE)
        if time.block > 1 or len(result.price) > MOST_SCENARIOS:
            fill = {"color": style.PALE, "zorder": 0.8, "label": "range without"}
            key.append(time.spread(ax, before.price[:, i], **fill))
    shown = [each.price[:, i] for each in (result, before or result)]
    if (observed := recorded_prices(result.case).get(node)) is not None:
        _as_model(result, key[0])
        key.append(time.line(ax, result.case.probabilities @ observed, **OBSERVED))
        shown.append(observed)
    y = style.PRICE
    if time.block > 1 or len(result.price) > MOST_SCENARIOS or observed is not None:
        y = scales.price_axis(ax, drawable(shown)[..., time.steps.start : time.steps.stop])
    title = marked(f"Price at {style.short(node)}", result)
    return time.finish(ax, title, y, _with_and_without(run, key))


def price_duration(run: Run, ax: Axes | None = None, *, node: str | None = None) -> Axes:
    """The share of time for which a node's price is above each level."""
    result, (node, i), ax = result_of(run), pick_node(run, node), style.axes(ax)
    key: list[Artist] = []
    for share, price, pen in _durations(result, i):
        key += ax.plot(share, price, drawstyle="steps-pre", **pen)
    if before := baseline(run):
        for share, price, pen in _durations(before, i):
            ax.plot(
                share, price, drawstyle="steps-pre", color=_before_colour(pen, before), **BEFORE
            )
    shown = [each.price[:, i] for each in (result, before or result)]
    if (observed := recorded_prices(result.case).get(node)) is not None:
        _as_model(result, key[0])
        seen = np.isfinite(observed)
        chance = np.broadcast_to(result.case.probabilities[:, None], seen.shape)
        if seen.any():
            key += ax.plot(
                *_ranked(observed[seen], chance[seen]), drawstyle="steps-pre", **OBSERVED
            )
        shown.append(observed)
    ax.set_xlim(-1, 100)
    y = scales.price_axis(ax, drawable(shown))
    title = marked(f"Price duration at {style.short(node)}", result)
    return style.finish(ax, title, "share of time at or above, %", y, _with_and_without(run, key))


def price_map(
    run: Run, ax: Axes | None = None, *, node: str | None = None, scenario: str | None = None
) -> Axes:
    """A node's price by day and hour, as a heat map: the expected price, or one scenario's."""
    result, (node, i) = result_of(run), pick_node(run, node)
    case = result.case
    price, words = in_scenario(result, result.price[:, i], scenario)
    column, row, rows = _calendar(result)
    grid = np.full((rows, column.max() + 1), np.nan)
    grid[row, column] = price
    ax = style.axes(ax)
    hours = max(24, case.step_hours)
    image = ax.imshow(
        grid,
        cmap=style.HEAT,
        norm=scales.price_norm(grid),
        aspect="auto",
        origin="lower",
        interpolation="nearest",
        extent=(0, grid.shape[1] * hours / 24, 0, 24),
    )
    scales.colour_bar(ax, image, style.PRICE)
    ax.set_yticks(range(0, 25, 6))
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    x, y = "days from the start", "hour of the day"
    if (times := clock(case)) is not None:
        ticks = date_ticks(times, 7, by_day=True)
        ax.set_xticks(column[list(ticks)] * hours / 24, list(ticks.values()))
        x, y = f"date, {years(times)}", "time of day, h"
    title = marked(f"Price at {style.short(node)}{words}", result)
    return style.finish(ax, title, x, y, key=False)


def node_prices(run: Run, ax: Axes | None = None) -> Axes:
    """Each node's mean price in each scenario, and its full range."""
    result = result_of(run)
    names = list(result.case.nodes)
    shown = sorted(map(names.index, nodes_by_unrest(run)[: style.rows_that_fit(ax, MOST_NODES)]))
    ax = style.axes(ax, style.size_for_rows(len(shown)))
    price, rows = drawable(result.price[:, shown]), np.arange(len(shown))
    low, high = price.min((0, 2)), price.max((0, 2))
    if (high > low).any():
        ax.hlines(rows, low, high, color=style.PALE, linewidth=7, label="full range")
    else:
        ax.hlines(rows, 0, high, color=style.BLUE, linewidth=1.6)
    for (mean, pen), marker in zip(pens(result.case, price.mean(2)), "osD^vP", strict=False):
        ax.plot(mean, rows, marker, color=pen["color"], label=pen["label"], mfc="none", mew=1.6)
    recorded = recorded_prices(result.case)
    if known := [row for row, i in enumerate(shown) if names[i] in recorded]:
        expected = (result.case.probabilities @ recorded[names[shown[row]]] for row in known)
        means = [pd.Series(own).mean() for own in expected]
        ax.plot(means, known, "|", color=style.INK, markersize=11, mew=1.6, label="observed")
    style.name_rows(ax, [names[i] for i in shown])
    some = f": the {len(shown)} most volatile of {len(names)}" if len(shown) < len(names) else ""
    x = scales.price_axis(ax, price, "x")
    what = "Mean price" if result.case.steps > 1 else "Price"
    return style.finish(ax, marked(f"{what} by node{some}", result), x)


def volatility(
    run: Run, ax: Axes | None = None, *, node: str | None = None, steps: range | None = None
) -> Axes:
    """The standard deviation of a node's price across scenarios, through time."""
    result, (node, i) = result_of(run), pick_node(run, node)
    time, ax = Timeline(result.case, steps), style.axes(ax)

    def draw(shown: Result, colour: str, label: str = "") -> Artist:
        std = np.sqrt(variance(drawable(shown.price), shown.case.probabilities))[i]
        return time.line(ax, time.peaks(std), color=colour, linewidth=1.6, label=label)

    key: list[Artist] = []
    if before := baseline(run):
        means = run.means if isinstance(run, Sizing) else ""
        key = [draw(before, style.GREY, f"without {means}"), draw(result, style.BLUE, _with(run))]
    else:
        draw(result, style.BLUE)
    if isinstance(run, Sizing) and run.unit and run.measure in ("std", "variance") and run.cap >= 0:
        cap = math.sqrt(run.cap) if run.measure == "variance" else run.cap
        key.append(ax.axhline(cap, **style.LIMIT, label="cap"))
    title = marked(f"Spread of price across scenarios at {style.short(node)}", result)
    return time.finish(ax, title, "standard deviation, $/MWh", key, "peaks")


def in_scenario(result: Result, values: Array, scenario: str | None) -> tuple[Array, str]:
    """One scenario's part of the values or else their expectation, and words for a title."""
    if scenario is not None:
        w = one_of("scenario", scenario, result.case.scenarios)
        return drawable(values[w]), f", scenario {style.short(scenario)}"
    words = ", mean of the scenarios" if len(values) > 1 else ""
    return np.tensordot(result.case.probabilities, drawable(values), 1), words


def _durations(result: Result, node: int) -> list[tuple[Array, Array, dict[str, Any]]]:
    """Each curve's shares of time, prices and pen. Too many scenarios are pooled in one."""
    case, price = result.case, drawable(result.price[:, node])
    curves = [(row, np.ones(case.steps), pen) for row, pen in pens(case, price)]
    if len(price) > MOST_SCENARIOS:
        pen = style.pen(0, label=f"all {len(price)} scenarios")
        curves = [(price.ravel(), np.repeat(case.probabilities, case.steps), pen)]
    return [(*_ranked(values, chance), pen) for values, chance, pen in curves]


def _as_model(result: Result, line: Artist) -> None:
    """Beside observed prices, the name of the only scenario would say nothing."""
    if len(result.price) == 1:
        line.set_label("model")


def _ranked(values: Array, chance: Array) -> tuple[Array, Array]:
    order = np.argsort(-values)
    share = 100 * np.append(0, chance[order].cumsum()) / chance.sum()
    return share, values[np.append(order[0], order)]


def _calendar(result: Result) -> tuple[np.ndarray, np.ndarray, int]:
    """Each step's day and its place in the day, and the places in a day."""
    case = result.case
    rows = max(round(24 / case.step_hours), 1)
    if (times := clock(case)) is None or rows == 1:
        hours = (np.arange(case.steps) + 0.5) * min(case.step_hours, 24)
        return (hours // 24).astype(int), (hours % 24 * rows // 24).astype(int), rows
    _, days = np.unique(times.normalize(), return_inverse=True)
    return days, (60 * times.hour + times.minute).to_numpy() * rows // 1440, rows


def _with(run: Run) -> str:
    assert isinstance(run, Sizing)
    if run.has_levers:
        return "with the levers"
    return f"with {rounded(run.total_storage, up=True)} MWh"


def _with_and_without(run: Run, key: list[Artist]) -> list[Artist]:
    """The legend, with entries that look like the lines that they stand for. Black is observed."""
    if not baseline(run):
        return key
    if 1 < len(result_of(run).price) <= MOST_SCENARIOS:  # the colours are the scenarios'
        solid = Line2D([], [], color=style.GREY, linewidth=1.8, label=f"solid: {_with(run)}")
        return [*key, solid, Line2D([], [], color=style.GREY, **BEFORE, label="dashed: without")]
    what = f"{key[0].get_label()},\n" if len(result_of(run).price) > 1 else ""
    key[0].set_label(what + _with(run))
    return [key[0], Line2D([], [], color=style.RED, **BEFORE, label="without"), *key[1:]]


def _before_colour(pen: dict[str, Any], result: Result) -> str:
    return str(pen["color"]) if 1 < len(result.price) <= MOST_SCENARIOS else style.RED
