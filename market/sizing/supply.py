"""Prices as a function of supply, which is what the operator extrapolates.

    price = min(price_cap, floor + P(supply))

Supply is piecewise linear in a store's size, or nearly so, where a price on a steep curve is not.
A fixed load has no curve P, a table has no inverse, and a curve that a lever moves is not the same
in every trial. At such nodes, minus the price stands in for supply.
"""

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.demand import Demand, Linear
from nashgrid.market.engine.problem.observed import Observed
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.result import Result

FLATTEST = 1e-100
"""The least slope of a price, which is divided by."""


class Supply:
    def __init__(self, case: Setup) -> None:
        nodes, ones = list(case.nodes.values()), np.ones((len(case.scenarios), case.steps))
        moved = {key[:2] for lever in case.levers.values() for key in lever.moves if _bends(key)}
        self.moves = np.array([("nodes", name) in moved for name in case.nodes])[:, None]
        curved = [node.sloped and not isinstance(node.demand, Observed) for node in nodes]
        self.sloped = np.array(curved)[:, None] & ~self.moves
        self.floor = np.stack([node.floor * ones for node in nodes], axis=1) * self.sloped
        # Past the cap, a fixed load's price is known only from a solve.
        self.cap = np.where(self.sloped, np.stack([node.cap for node in nodes], axis=1), np.inf)
        stand_in = Linear(0 * ones, ones)
        curves = [node.demand if self.sloped[i, 0] else stand_in for i, node in enumerate(nodes)]
        self._kinds: list[tuple[list[int], Demand]] = []
        for kind in dict.fromkeys(map(type, curves)):
            at = [i for i, curve in enumerate(curves) if type(curve) is kind]
            keys = zip(*(vars(curves[i]).values() for i in at), strict=True)
            self._kinds.append((at, kind(*(np.stack(key, axis=1) for key in keys))))

    def of(self, result: Result) -> Array:
        return np.where(self.sloped, result.consumption - result.unserved, -result.price)

    def price(self, supply: Array) -> Array:
        price = np.empty_like(supply)
        for at, curve in self._kinds:
            price[:, at] = curve.premium(supply[:, at])
        return np.asarray(np.minimum(price + self.floor, self.cap))

    def price_slope(self, result: Result) -> Array:
        """How far each price falls for one more unit of supply."""
        slope = np.empty_like(result.price)
        for at, curve in self._kinds:
            slope[:, at] = curve.price_slope(curve.premium(result.consumption[:, at]))
        return np.maximum(slope, FLATTEST)


def _bends(key: tuple[str, ...]) -> bool:
    """Extra load takes supply from the curve, and leaves it as it is."""
    return key[2] != "extra_load"
