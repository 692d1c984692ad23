"""The price at which an auction would have cleared, had a newcomer sold or bought more.

Every layout is first put as *blocks*: MW that are offered or bid for at one price. With a shift of
`x` MW, the price is the lowest `p` of any block at which

    x + MW offered at p or less  >=  MW bid at more than p + the fixed load
"""

from bisect import bisect_right

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array

ROUNDING = 1e-6  # MW, in a sum of blocks


def clear(blocks: pd.DataFrame, load: Array, shifts: Array) -> tuple[Array, Array, Array]:
    """By auction: the price at each shift, the MW that clear, and the MW that are left on offer.

    `blocks` has the columns auction, price, mw and sells. An auction with none, or with no load,
    gets NaN. Past the end of the bids, the price stays at that of the last.
    """
    prices = np.full((len(load), len(shifts)), np.nan)
    volume, spare = np.full((2, len(load)), np.nan)
    ordered = blocks.sort_values(["auction", "price"])
    auction, all_prices, all_mw, all_sells = (ordered[name].to_numpy() for name in blocks.columns)
    ends = np.searchsorted(auction, np.arange(len(load) + 1))
    for at in np.flatnonzero((np.diff(ends) > 0) & np.isfinite(load)):
        own = slice(ends[at], ends[at + 1])
        price, mw, sells = all_prices[own], all_mw[own], all_sells[own]
        # Each step up in price brings in an offer or drops a bid, and either adds to the excess.
        excess = mw.cumsum() - mw[~sells].sum() - load[at]
        first = np.searchsorted(excess, -np.append(shifts, 0) - ROUNDING)
        *prices[at], cleared = price[np.minimum(first, len(price) - 1)]
        bought = mw[~sells & (price >= cleared)].sum() + load[at]
        volume[at], spare[at] = min(mw[sells & (price <= cleared)].sum(), bought), excess[-1]
    return prices, volume, spare


def share_in_order(points: pd.DataFrame) -> float:
    """Of the changes in MW from one price to the next, the share that a cumulative curve has."""
    changes = _along(points).groupby(["auction", "sells", "price"], sort=False).mw.max()
    changes = changes.groupby(level=["auction", "sells"]).diff().dropna()
    return float((changes > 0).sum() / max((changes != 0).sum(), 1))


def differenced(points: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Cumulative curves as blocks, and how many rows were dropped for running backwards."""
    points = _along(points)
    curves = points.groupby(["auction", "sells"], sort=False).mw
    kept, mw = np.ones(len(points), bool), points.mw.to_numpy()
    curve = curves.ngroup().to_numpy()
    for bent in np.unique(curve[(curves.diff() < 0).to_numpy()]):
        own = slice(*np.searchsorted(curve, [bent, bent + 1]))
        kept[own] = _longest_rising(mw[own])
    points = points[kept]
    added = points.groupby(["auction", "sells"], sort=False).mw.diff().fillna(points.mw)
    return points.assign(mw=added), int((~kept).sum())


def _along(points: pd.DataFrame) -> pd.DataFrame:
    """In the order in which a cumulative curve grows: offers cheapest first, and bids dearest."""
    merit = np.where(points.sells, points.price, -points.price)
    return points.iloc[np.lexsort((points.mw, merit, points.sells, points.auction))]


def _longest_rising(values: Array) -> Array:
    """Which to keep, so that none falls and the fewest go. One slip then spoils no other row."""
    tops: list[float] = []
    lengths = []
    for value in values:
        lengths.append(at := bisect_right(tops, value))
        tops[at : at + 1] = [value]
    kept, wanted = np.zeros(len(values), bool), len(tops) - 1
    for row in reversed(range(len(values))):
        if lengths[row] == wanted:
            kept[row], wanted = True, wanted - 1
    return kept
