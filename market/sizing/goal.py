"""The operator's goal in one market: the measure that it steers by, and the size of a first try."""

import math

import numpy as np

from nashgrid.agents.operator.trials import STILL, Goal
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import Measure, find_measure
from nashgrid.market.sizing.investors import has_fixed_load
from nashgrid.market.sizing.objective import Objective

SLOW = 200_000
"""Firms times steps times scenarios, from which a search saves on equilibria."""
MANY = 400
"""Steps times scenarios, from which the first trial is sized by load and not by the peak."""
NOISE = 1e-8
"""The share of the dearest price by which a solve may miss a cap that it meets."""
HOURS = 4
"""The first trial holds so many hours of the MW that would lower the dearest price enough."""
LEAST, USUAL, MOST = 1e-3, 0.1, 0.25
"""Its MWh as shares of the peak load. It is the usual share where no curve tells."""


class Guide:
    """The standard deviation is nearer to linear in capacity than its square, so it stands in."""

    def __init__(self, market: Objective, before: Result) -> None:
        measure = market.measure
        # A user's function has no unit, whatever its name.
        self.squared = measure.name == "variance" and bool(measure.unit)
        self.measure: Measure = measure
        if self.squared:
            self.measure = find_measure(market.case, "std", measure.nodes or None)
        self.initial = self.measure(before.price)
        self.noise = NOISE * (abs(before.price).max() if measure.unit else abs(self.initial))

    def cap(self, cap: float) -> float:
        return math.sqrt(cap) if self.squared else cap


def goal_for(market: Objective, before: Result, guide: Guide, cap: float) -> Goal:
    case, choices = market.case, market.choices
    slots = case.steps * len(case.scenarios)
    slow = len(case.firms) * slots >= SLOW
    mwh = _first_mwh(market, before, guide, guide.cap(cap), long=slow or slots >= MANY)
    # With no store to go by, a lever is taken to be in MW.
    costs = [lever.cost * min(MOST * lever.most, mwh) for lever in case.levers.values()]
    scale = min(filter(None, costs), default=MOST * choices.limits.max()) or 1.0
    return Goal(
        lambda mw: guide.measure.cells(market.supply.price(mw)),
        guide.cap(cap) + guide.noise,
        choices.limits,
        mwh if choices.names else scale,
        choices.weights,
        choices.shares,
        slow,
        levers=choices.levers,
        stores=len(choices.sizes) if case.levers else None,
        jumps=has_fixed_load(case),
    )


def _first_mwh(market: Objective, before: Result, guide: Guide, cap: float, long: bool) -> float:
    price, nodes = before.price, list(market.case.nodes.values())
    capped = [not guide.measure.nodes or name in guide.measure.nodes for name in market.case.nodes]
    dearest = np.where(np.array(capped)[:, None], price, -np.inf).argmax()
    fall = guide.initial - cap
    if not guide.measure.unit and fall:  # then half as much of the price as of the measure
        fall *= abs(price.flat[dearest]) / max(abs(guide.initial), abs(cap)) / 2
    volumes = [node.demand.volume(before.consumption[:, i]) for i, node in enumerate(nodes)]
    load = max(np.abs(volumes).max(), STILL)
    mwh = HOURS * fall / market.supply.price_slope(before).flat[dearest]
    if not np.broadcast_to(market.supply.sloped, price.shape).flat[dearest]:
        mwh = np.float64(USUAL * load)
    first = float(np.clip(mwh, LEAST * load, MOST * load))
    if long:  # over many days the dearest price is a spike, which a few MW would cut
        at = np.unravel_index(dearest, price.shape)[1]
        return max(first, MOST * float(np.mean(volumes[at] + nodes[at].extra_load)))
    return first
