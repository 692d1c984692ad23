"""A backtest's prices, errors and volatility."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.plots import scales, style
from nashgrid.plots.choices import drawable, one_of
from nashgrid.plots.timeline import Timeline
from nashgrid.scenarios.studies.backtesting.observed import clock
from nashgrid.scenarios.studies.backtesting.periods import runs, whole_days
from nashgrid.scenarios.studies.backtesting.result import LABELS, MODELS, Backtest
from nashgrid.scenarios.studies.backtesting.scores import daily_spreads

MAX_NODES = 8
MOST_STEPS = 800
COLOURS = {
    "observed": style.INK,
    "fitted": style.BLUE,
    "price_taking": style.GREEN,
    "cournot": style.RED,
    "naive": style.ORANGE,
}


def backtest(test: Backtest, nodes: Sequence[str] | None = None, *, show: str = "prices") -> Figure:
    """For each node, its prices through both periods, and each model's error in the scored one.

    With `show="volatility"`, the scored period's duration curve, mean day and daily spreads.
    """
    errors = test.errors
    shown = list(errors.index[:MAX_NODES] if nodes is None else nodes)
    if not shown or not set(shown) <= set(errors.index):
        raise InputError(f"nodes = {nodes!r}: give a list from {list(errors.index)}")
    ratios = [(4, 1), (1, 1, 1)][one_of("show", show, ("prices", "volatility"))]
    size = (10.5, 0.8 + 2.2 * len(shown))
    figure, panels = style.new_figure(len(shown), len(ratios), size, width_ratios=ratios)
    for row, node in enumerate(shown):
        first, second, *third = panels[row * len(ratios) : (row + 1) * len(ratios)]
        own = test.forecasts[test.forecasts["node"] == node]
        prices = {model: drawable(own[model]) for model in LABELS}
        if third:
            samples = {model: np.atleast_2d(drawable(p)) for model, p in test.prices(node).items()}
            _volatility(first, second, third[0], test, node, samples)
        else:
            _prices(first, test, node, prices)
            _errors(second, errors.loc[node])
    key = panels[0].get_legend_handles_labels()[0]
    if show == "prices":
        key.append(Patch(color=style.PALE, alpha=0.6, label="not scored"))
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False)
    remarks = [] if test.converged else ["NOT CONVERGED."]
    if nodes is None and len(errors) > MAX_NODES:
        remarks.append(f"The first {MAX_NODES} of {len(errors)} nodes")
    if remarks:
        figure.suptitle(" ".join(remarks), **style.font())
    return figure


def _prices(ax: Axes, test: Backtest, node: str, prices: dict[str, Array]) -> None:
    time = Timeline(test.case, most=MOST_STEPS)
    for layer, model in enumerate(("observed", "fitted", "naive")):
        pen = {"color": COLOURS[model], "lw": 1.1 if model == "fitted" else 0.7}
        time.line(ax, prices[model], **pen, label=LABELS[model], zorder=5 - layer)
    for run in runs(~test.scored):
        start, stop = (step * test.case.step_hours for step in (run.start, run.stop))
        ax.axvspan(start, stop, color=style.PALE, alpha=0.6, lw=0)
    title = style.short(node)
    title += f", conduct {test.conduct[node]:.2f}" if node in test.conduct else ""
    # One spike would flatten all else.
    drawn = time.mean(np.stack([prices["observed"], prices["fitted"]]))
    least, low, high, most = pd.Series(drawn.ravel()).quantile([0, 0.01, 0.97, 1])
    spiky = high > low and most - least > 3 * (high - low)
    if spiky:
        title += f" (these run from {least:,.0f} to {most:,.0f})"
    time.finish(ax, title, style.PRICE, ())
    if spiky:
        ax.set_ylim(low - (high - low) / 4, high + (high - low))


def _errors(ax: Axes, errors: pd.Series) -> None:
    colours = [COLOURS[model] for model in MODELS]
    bars = ax.barh([LABELS[model] for model in MODELS], errors[list(MODELS)], color=colours)
    ax.bar_label(bars, fmt="{:,.1f}", padding=3, **style.font(9))
    ax.invert_yaxis()
    ax.margins(x=0.4)
    style.finish(ax, "Scored error", "mean absolute, $/MWh", key=False)
    ax.grid(False)
    ax.set_xticks([])


def _volatility(
    duration: Axes, day: Axes, spreads: Axes, test: Backtest, node: str, prices: dict[str, Array]
) -> None:
    """`prices` are (samples of outages, steps)."""
    case, steps = test.case, test.scored & np.isfinite(prices["observed"][0])
    days, times = whole_days(case, steps), clock(case)
    hour = np.arange(case.steps) * case.step_hours % 24
    hour = hour.round(3) if times is None else np.asarray(times.hour + times.minute / 60)
    models, by_day = ("price_taking", "observed", "fitted"), []
    for model in models:
        price, clipped = prices[model], test.rules.clipped(prices[model])
        pen: dict[str, Any] = {"color": COLOURS[model], "lw": 0.9 if model == models[0] else 1.5}
        _ranked(duration, price[:, steps].ravel(), **pen, label=LABELS[model])
        mean = pd.Series(clipped.mean(0)[steps]).groupby(hour[steps]).mean()
        day.stairs(mean, [*mean.index, 24], baseline=None, **pen)
        by_day.append(daily_spreads(clipped, days, case.step_hours).ravel())
        _ranked(spreads, by_day[-1], **pen)
    name = style.short(node, 16)
    y = scales.price_axis(duration, [prices[model][:, steps].ravel() for model in models])
    style.finish(duration, f"{name}: price duration", "share of time at or above, %", y, key=False)
    day.set(xlim=(0, 24), xticks=range(0, 25, 6))
    style.include_zero(day)
    style.finish(day, "Mean by time of day", "hour", style.PRICE, key=False)
    y = scales.price_axis(spreads, by_day).replace("price", "spread") if len(days) else ""
    title = "Daily spread" if len(days) else "No whole day is scored"
    style.finish(spreads, title, "share of days at or above, %", y, key=False)


def _ranked(ax: Axes, values: Array, **pen: Any) -> None:
    if len(values):
        ordered = -np.sort(-values)
        shares = np.linspace(0, 100, len(values) + 1)
        ax.plot(shares, np.append(ordered[0], ordered), drawstyle="steps-pre", **pen)
    ax.set_xlim(-2, 100)
