"""The published study's five plots, from our results. Each takes what `reproduce` returns."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from nashgrid.plots import style
from nashgrid.plots.choices import one_of
from nashgrid.scenarios.studies.paper import Study, published
from nashgrid.scenarios.studies.paper.experiments import AMPLE

__all__ = ["hourly_prices", "price_by_storage", "std_by_storage", "storage_by_cut", "two_nodes"]

COLOURS = {"regulated": style.BLUE, "strategic": style.RED}
CUT, STORAGE, NEEDED = "cut in the variance of price, %", "storage, MWh", "storage needed, MWh"


def hourly_prices(study: Study, ax: Axes | None = None, *, day: str = "sa-outage") -> Axes:
    """One day's prices without storage, with the paper's peaks."""
    one_of("day", day, published.PEAK_PRICES)
    ax, prices = style.axes(ax), study.prices[study.prices.case == day]
    for i, (wind, peak) in enumerate(published.PEAK_PRICES[day].items()):
        price = prices.price[prices.scenario == wind].to_numpy()
        ax.stairs(price, baseline=None, label=f"{wind} wind", **style.pen(i))
        _mark(ax, price.argmax() + 0.5, peak, style.COLOURS[i])
    _key_to_marks(ax, "paper's peak")
    ax.set(xlim=(0, 24), ylim=(0, None))
    ax.xaxis.set_major_locator(MultipleLocator(4))
    title = f"{published.DAY_NAMES[day].capitalize()} day, without storage"
    return style.finish(ax, title, "hour of the day", style.PRICE)


def storage_by_cut(study: Study, ax: Axes | None = None) -> Axes:
    """The storage of each kind that a cut in variance takes."""
    ax = style.axes(ax)
    for conduct, rows in study.cuts.groupby("conduct"):
        missed = rows.cut[rows.energy.isna()]
        beyond = f"\n(cannot reach {missed.min():.0%})" if len(missed) else ""
        _need(ax, rows, conduct + beyond, COLOURS[conduct])
        _mark(ax, 100 * published.CUT, published.PREDICTED[f"{conduct}_mwh"][2], COLOURS[conduct])
    _key_to_marks(ax, "paper")
    ax.set(xlim=(0, 100), ylim=(0, None))
    return style.finish(ax, "Storage needed on the outage day", CUT, NEEDED)


def price_by_storage(study: Study, ax: Axes | None = None, *, price: str = "peak") -> Axes:
    """The outage day's "peak" or "mean" price against storage of each kind."""
    one_of("price", price, ("peak", "mean"))
    ax, table = style.axes(ax), _storage(study)
    for conduct, rows in table[table.spread == published.SPREAD].groupby("conduct"):
        ax.plot(rows.energy, rows[f"{price}_price"], ".-", color=COLOURS[conduct], label=conduct)
    ax.set(xlim=(0, None), ylim=(0, None))
    return style.finish(ax, f"{price.capitalize()} price on the outage day", STORAGE, style.PRICE)


def std_by_storage(study: Study, ax: Axes | None = None) -> Axes:
    """The largest standard deviation against storage, for both kinds and both spreads of wind."""
    ax = style.axes(ax)
    for (conduct, spread), rows in _storage(study).groupby(["conduct", "spread"], sort=False):
        ax.plot(
            rows.energy,
            rows.max_price_std,
            "-" if spread == published.SPREAD else "--",
            color=COLOURS[conduct],
            label=f"{conduct}, wind \N{PLUS-MINUS SIGN}{spread:.0%}",
        )
    cap = published.STD_CAP
    ax.axhline(cap, color=style.GREY, linestyle=":", label=f"cap of {cap:,.0f}")
    ax.set(xlim=(0, None), ylim=(0, None))
    y = "largest standard deviation, $/MWh"
    return style.finish(ax, "Volatility on the outage day", STORAGE, y)


def two_nodes(study: Study, ax: Axes | None = None) -> Axes:
    """The regulated storage that a cut takes, by how much of the line is available."""
    ax = style.axes(ax)
    lines = study.line.groupby("availability", sort=False)
    for (share, rows), colour in zip(lines, (style.GREEN, style.ORANGE), strict=True):
        std = rows.max_price_std_before.iloc[0]
        _need(ax, rows, f"line at {share:.0%}\n(std {std:,.0f} before)", colour)
    ax.set(xlim=(0, 100), ylim=(0, None))
    return style.finish(ax, "Regulated storage needed, joined to Victoria", CUT, NEEDED)


def _storage(study: Study) -> pd.DataFrame:
    return study.storage[study.storage.energy < AMPLE]


def _need(ax: Axes, rows: pd.DataFrame, label: str, colour: str) -> None:
    ax.plot([0, *100 * rows.cut], [0, *rows.energy], ".-", color=colour, label=label)


def _mark(ax: Axes, x: float, y: float, colour: str) -> None:
    ax.plot(x, y, "D", color=colour, markerfacecolor="none", markersize=7)


def _key_to_marks(ax: Axes, label: str) -> None:
    ax.plot([], [], "D", color=style.INK, markerfacecolor="none", markersize=7, label=label)
