"""The operator's search for the least storage, or for the cheapest mix of levers."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from nashgrid.agents.errors import InputError
from nashgrid.market.sizing.result import Sizing
from nashgrid.plots import style
from nashgrid.plots.choices import drawable
from nashgrid.plots.rounds import round_axis

MILLION = 1e6
CROWDED = 50
"""From so many trials on, bars touch and markers shrink."""


def search(sizing: Sizing, ax: Axes | None = None) -> Axes:
    """What was tried and the risk that it left, at each step of the search, against the cap."""
    steps, ax = _checked(sizing).steps, style.axes(ax)
    trial, failed = steps.evaluation.to_numpy(), ~steps.converged.to_numpy(bool)
    right = ax.twinx()
    width = 0.6 if len(trial) < CROWDED else 1
    if sizing.has_levers:
        scale, unit = money_scale(steps.annual_cost.max())
        bars = stack_costs(right, trial, _costs(sizing) / scale, width)
        most, unit = steps.annual_cost.max() / scale, f"cost (bars), {unit}"
    else:
        bars = [right.bar(trial, steps.total_storage, width, color=style.SKY, alpha=0.45)[0]]
        bars[0].set_label("capacity tried\n(right axis)")
        most, unit = steps.total_storage.max(), "total storage, MWh"
    value = np.where(failed, np.nan, drawable(steps.value))
    look = style.pen(0, marker="o", markersize=5 if len(trial) < CROWDED else 2)
    if sizing.has_levers:
        look["color"] = style.INK
    label = textwrap.fill(style.literal(sizing.label, 40), 20)
    key: list[Artist] = [*ax.plot(trial, value, **look, label=label), *bars]
    key += _cap(ax, sizing)
    for at in trial[failed]:
        key.append(ax.axvline(at, color=style.INK, linestyle=":", label="no equilibrium"))
    ax.set_xlim(trial[0] - 0.6, trial[-1] + 0.6)
    round_axis(ax)
    style.include_zero(ax)
    low, high = ax.get_ylim()
    top = 1.05 * most or 1
    right.set_ylim(top * low / high if -high < 10 * low < 0 else 0, top)  # so that the zeros meet
    style.finish(right, y=unit, key=False)
    right.grid(False)
    right.spines["right"].set(visible=True, color=style.GREY)
    right.set_zorder(ax.get_zorder() - 1)
    ax.patch.set_visible(False)
    title = _titled("The operator's search", sizing)
    style.finish(ax, title, "equilibria solved", _measure(sizing), key, gap=52).xaxis.grid(False)
    return ax


def risk_curve(sizing: Sizing, ax: Axes | None = None) -> Axes:
    """Volatility, or whichever measure was capped, against each capacity that was tried."""
    steps, ax = _checked(sizing).steps, style.axes(ax)
    column, x, scale, what, best = "total_storage", "total storage, MWh", 1.0, "storage", "least"
    if sizing.annual_cost is not None:
        scale, unit = money_scale(steps.annual_cost.max())
        column, x, what, best = "annual_cost", f"cost, {unit}", "cost", "cheapest"
    tried = steps[steps.converged].sort_values(column, kind="stable")
    # A total that can be split, among stores or between MW and MWh, lies on no one curve.
    one_way = len(sizing.levels or sizing.storage) == 1
    look = style.pen(0, marker="o", linestyle="-" if one_way else "none")
    look["markersize"] = 5 if len(tried) < CROWDED else 2.5
    along, answer = tried[column] / scale, getattr(sizing, column) / scale
    key: list[Artist] = [*ax.plot(along, drawable(tried.value), **look, label="tried")]
    key += _cap(ax, sizing)
    size = textwrap.fill(style.literal(sizing.size_in_words, 90), 24)
    if sizing.converged:
        label = f"{best} that meets it:\n{size}" if sizing.feasible else f"nearest miss:\n{size}"
        key += ax.plot(answer, sizing.reached, "*", color=style.INK, markersize=13, label=label)
    else:
        label = f"no equilibrium at\n{size}"
        key.append(ax.axvline(answer, color=style.INK, linestyle=":", label=label))
    if not steps[column].any():
        ax.set_xlim(-0.05, 1)
    style.include_zero(ax)
    title = _titled(f"{sizing.label[:1].upper()}{sizing.label[1:]} against {what}", sizing)
    return style.finish(ax, title, x, _measure(sizing), key)


def money_scale(most: float) -> tuple[float, str]:
    """What to divide a year's money by, and the unit that this gives."""
    return (MILLION, "$ million a year") if most >= MILLION else (1.0, "$ a year")


def stack_costs(ax: Axes, at: ArrayLike, costs: pd.DataFrame, width: float) -> list[Artist]:
    """A bar of each lever's cost at each place. Returns a handle for each lever that has any."""
    costs, most = costs.loc[:, costs.any()], len(style.COLOURS) - 1  # ink is for the line
    if len(costs.columns) > most:
        least = costs.sum().sort_values(ascending=False).index[most - 1 :]
        costs = costs.drop(columns=least).assign(**{"the others": costs[least].sum(axis=1)})
    handles, bottom = list[Artist](), np.zeros(len(costs))
    for (name, cost), colour in zip(costs.items(), style.COLOURS, strict=False):
        bar = ax.bar(at, cost, width, bottom=bottom, color=colour, alpha=0.6)[0]
        bar.set_label(style.literal(name, 24))
        handles.append(bar)
        bottom = bottom + cost.to_numpy()
    return handles[::-1]


def _costs(sizing: Sizing) -> pd.DataFrame:
    """What each trial spent on each lever, and on all candidates together."""
    steps, levers = sizing.steps, sizing.result.case.levers
    costs = pd.DataFrame(
        {name: steps.get(f"{name} (level)", steps.get(name)) * x.cost for name, x in levers.items()}
    )
    if sizing.storage:
        stores = (steps.annual_cost - costs.sum(axis=1)).where(steps.total_storage > 0, 0.0)
        costs.insert(0, "candidate stores", stores, allow_duplicates=True)
    return costs


def _checked(sizing: Sizing) -> Sizing:
    if not isinstance(sizing, Sizing):
        raise InputError(f"Give what `size` returned, not {sizing!r:.60}.")
    return sizing


def _cap(ax: Axes, sizing: Sizing) -> list[Artist]:
    return [ax.axhline(sizing.cap, **style.LIMIT, label="cap")] if np.isfinite(sizing.cap) else []


def _measure(sizing: Sizing) -> str:
    return ", ".join(filter(None, (style.short(sizing.label, 40), sizing.unit)))


def _titled(title: str, sizing: Sizing) -> str:
    verdict = "TARGET NOT MET" if sizing.converged else "NOT CONVERGED"
    return title if sizing.feasible else f"{verdict}. {title}"
