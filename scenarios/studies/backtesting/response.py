"""The response test: how far prices move with load, which decides what storage does to them.

Each node's price is regressed on the residual loads of all nodes,

    price[i, t] = sum over j of b[i, j] * residual load[j, t] + a[i, month and time of day of t]

and its response is b[i, i]. So the seasons and the daily shape play no part, only the weather.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.market.results.result import Result
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.dimensions import Dimensions
from nashgrid.scenarios.studies.backtesting.observed import as_written
from nashgrid.scenarios.studies.backtesting.periods import Mask
from nashgrid.scenarios.studies.backtesting.resampling import Resamples
from nashgrid.scenarios.studies.backtesting.scores import Rules

EVENING = (17, 21)
"""The first hour of the evening, and the first after it."""
PER_MW = 100
MOST_LOADS = 8
"""With more nodes than this, the others' loads are summed: days could not tell them apart."""
DISTINCT = 1e-4
"""The least share of a load's variance that must be its own, for it to have a response."""
TAIL = 1000 / 300
"""Prices are also held below this many times the strike, which takes in all but the spikes."""


def residual_loads(case: Case, result: Result) -> pd.DataFrame:
    """By step and node: the load that the case gives, less the wind and solar that could run.

    A curve that is given by its own parameters has no load, so its MW at the mean price stand in.
    """
    plain, loads = as_written(case), {}
    dimensions = Dimensions(plain.steps, list(plain.scenarios), [], plain.source.columns)
    for at, (name, node) in enumerate(plain.nodes.items()):
        load = plain.source.document["nodes"][name].get("load")
        if load is None and node.sloped:
            mw = node.demand.quantity(np.maximum(result.price[:, at].mean() - node.floor, 1.0))
        else:
            mw = dimensions.spread(0.0 if load is None else load, {})
        loads[name] = plain.probabilities @ (mw + node.extra_load)
    for firm in result.outcomes.values():
        for name, mw in firm.injections.items() if firm.role == "wind" else ():
            loads[name] = loads[name] - result.case.probabilities @ (mw + firm.spare)
    return pd.DataFrame(loads)


def slopes(
    prices: Array, loads: Array, own: int, cells: np.ndarray, days: Index, counts: Array
) -> Array:
    """(resamples, series): the change in price for PER_MW more of the load in column `own`.

    `prices` is (steps, series) and `loads` (steps, nodes). Steps of one cell share a mean, and
    `counts` says how often each resample draws each of `days`. It is NaN where data cannot tell.
    """
    if loads.shape[1] > MOST_LOADS:
        loads, own = np.column_stack([loads[:, own], loads.sum(1) - loads[:, own]]), 0
    table = pd.DataFrame(np.hstack([loads, prices]))
    x, y = np.hsplit((table - table.groupby(cells).transform("mean")).to_numpy(), [loads.shape[1]])
    others = np.delete(x, own, axis=1)
    apart = x[:, own] - others @ np.linalg.lstsq(others, x[:, own])[0]
    if not apart @ apart > max(DISTINCT * x[:, own] @ x[:, own], 1e-12 * (loads**2).sum()):
        return np.full((len(counts), prices.shape[1]), np.nan)
    by_day = np.zeros((counts.shape[1], x.shape[1], table.shape[1]))
    np.add.at(by_day, days, x[:, :, None] * np.hstack([x, y])[:, None])
    xx, xy = np.split(np.tensordot(counts, by_day, 1), [x.shape[1]], axis=2)
    return np.asarray(PER_MW * (np.linalg.pinv(xx, hermitian=True) @ xy)[:, own])


def responses(
    prices: Mapping[str, Array],
    loads: pd.DataFrame,
    node: str,
    steps: Mask,
    resamples: Resamples,
    rules: Rules,
) -> Iterator[tuple[str, float, dict[str, Array]]]:
    """The hours, the price that all are held below, and each series' slope in every resample."""
    hour, lowest = resamples.minute / 60, rules.clip[0] if rules.clip else -np.inf
    evening = steps & (EVENING[0] <= hour) & (hour < EVENING[1])
    cells = resamples.month * 24 * 60 + resamples.minute
    for hours, used in (("evening", evening), ("all", steps)):
        for top in (rules.strike, TAIL * rules.strike, np.inf) if used.any() else ():
            held = [np.atleast_2d(own).clip(lowest, top).mean(0)[used] for own in prices.values()]
            found = slopes(
                np.transpose(held),
                loads.to_numpy()[used],
                loads.columns.get_loc(node),
                cells[used],
                resamples.day[used],
                resamples.counts,
            )
            yield hours, round(top, 6), dict(zip(prices, found.T, strict=True))
