"""A zone's demand as one curve, along which all its prices shift together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.demand import Demand, Linear


def pooled(demands: Sequence[Demand], premiums: Array) -> tuple[Demand, Array]:
    """The curve through the nodes' present premiums, and its own premium there."""
    demands = [demand.expected(premium) for demand, premium in zip(demands, premiums, strict=True)]
    positive = [i for i, demand in enumerate(demands) if demand.positive]
    if positive:
        lowest = premiums[positive].min(0)
        return Pooled(tuple(demands), premiums - lowest, lowest), lowest
    pairs, mean = list(zip(demands, premiums, strict=True)), premiums.mean(0)
    slope = 1 / np.sum([1 / demand.price_slope(premium) for demand, premium in pairs], axis=0)
    total = np.sum([demand.quantity(premium) for demand, premium in pairs], axis=0)
    return Linear(mean + slope * total, slope), mean


@dataclass(frozen=True, eq=False)
class Pooled(Demand):
    """`Q(p) = sum of D_i(p + offset_i)`, where `p` is the least premium that must stay positive."""

    demands: tuple[Demand, ...]
    offsets: Array
    present: Array

    @classmethod
    def through(cls, premium: Array, load: Array, elasticity: Array) -> Self:
        raise NotImplementedError

    def premium(self, quantity: Array) -> Array:
        premium = self.present
        for _ in range(200):  # Newton's method on log p
            step = (self.quantity(premium) - quantity) * self.price_slope(premium) / premium
            premium = np.clip(premium * np.exp(np.clip(step, -3, 1)), 1e-80, 1e80)
            if not ((abs(step) > 1e-10) & (premium > 1e-80) & (premium < 1e80)).any():
                break
        return premium

    def quantity(self, premium: Array) -> Array:
        return np.asarray(self._each("quantity", premium).sum(0))

    def price_slope(self, premium: Array) -> Array:
        return np.asarray(1 / (1 / self._each("price_slope", premium)).sum(0))

    def curvature(self, premium: Array) -> Array:
        shares = self.price_slope(premium) / self._each("price_slope", premium)
        return np.asarray((shares**2 * self._each("curvature", premium)).sum(0))

    def area(self, start: Array, end: Array) -> Array:
        before, after = (self._each("quantity", self.premium(mw)) for mw in (start, end))
        areas = np.array([d.area(before[i], after[i]) for i, d in enumerate(self.demands)])
        area = (areas - self.offsets * (after - before)).sum(0)
        # What rounding left between those quantities and the given ones is priced too.
        return np.asarray(area + self.premium(end) * (end - start - (after - before).sum(0)))

    def _each(self, method: str, premium: Array) -> Array:
        pairs = zip(self.demands, self.offsets, strict=True)
        return np.array([getattr(demand, method)(premium + offset) for demand, offset in pairs])
