"""The operator's search for the least storage."""

import textwrap

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from nashgrid.agents.errors import InputError
from nashgrid.market.sizing.result import Sizing
from nashgrid.plots import style
from nashgrid.plots.choices import drawable
from nashgrid.plots.rounds import round_axis


def search(sizing: Sizing, ax: Axes | None = None) -> Axes:
    """The capacity tried and the risk that it left, at each step of the search, against the cap."""
    steps, ax = _checked(sizing).steps, style.axes(ax)
    trial, failed = steps.evaluation.to_numpy(), ~steps.converged.to_numpy(bool)
    right = ax.twinx()
    width = 0.6 if len(trial) < 50 else 1
    bars = right.bar(trial, steps.total_storage, width, color=style.SKY, alpha=0.45)
    bars[0].set_label("capacity tried\n(right axis)")
    value = np.where(failed, np.nan, drawable(steps.value))
    look = style.pen(0, marker="o", markersize=5 if len(trial) < 50 else 2)
    label = textwrap.fill(style.literal(sizing.label, 40), 20)
    key: list[Artist] = [*ax.plot(trial, value, **look, label=label), bars[0]]
    key += _cap(ax, sizing)
    for at in trial[failed]:
        key.append(ax.axvline(at, color=style.INK, linestyle=":", label="no equilibrium"))
    ax.set_xlim(trial[0] - 0.6, trial[-1] + 0.6)
    round_axis(ax)
    style.include_zero(ax)
    low, high = ax.get_ylim()
    top = 1.05 * steps.total_storage.max() or 1
    right.set_ylim(top * low / high if -high < 10 * low < 0 else 0, top)  # so that the zeros meet
    style.finish(right, y="total storage, MWh", key=False)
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
        millions = bool(steps.annual_cost.max() >= 1e6)
        column, x = "annual_cost", f"cost, ${' million' * millions} a year"
        scale, what, best = 1e6 if millions else 1.0, "cost", "cheapest"
    tried = steps[steps.converged].sort_values(column, kind="stable")
    # A total that can be split, among stores or between MW and MWh, lies on no one curve.
    one_way = len(sizing.storage) == 1 and not sizing.power
    look = style.pen(0, marker="o", linestyle="-" if one_way else "none")
    look["markersize"] = 5 if len(tried) < 50 else 2.5
    along, answer = tried[column] / scale, getattr(sizing, column) / scale
    key: list[Artist] = [*ax.plot(along, drawable(tried.value), **look, label="tried")]
    key += _cap(ax, sizing)
    mwh = f"{style.number(sizing.total_storage)} MWh"
    if sizing.converged:
        label = f"{best} that meets it:\n{mwh}" if sizing.feasible else f"nearest miss:\n{mwh}"
        key += ax.plot(answer, sizing.reached, "*", color=style.INK, markersize=13, label=label)
    else:
        label = f"no equilibrium at\n{mwh}"
        key.append(ax.axvline(answer, color=style.INK, linestyle=":", label=label))
    if not steps.total_storage.any():
        ax.set_xlim(-0.05, 1)
    style.include_zero(ax)
    title = _titled(f"{sizing.label[:1].upper()}{sizing.label[1:]} against {what}", sizing)
    return style.finish(ax, title, x, _measure(sizing), key)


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
